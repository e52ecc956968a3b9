import Veridic.Lowering.Decompositions
import Veridic.Lowering.Routes
import Veridic.Lowering.Tables
/-! Lowering 3. Each solution of the model extends to one of the kernel, at the same cost. -/
namespace Veridic
variable {σ : Assignment} {ρ : Point} {r : Lowerer}

def Lowerer.views (r : Lowerer) (es : List Expr) : M (List View) := do asViews (← r.numbers es)

theorem views_spec (s : r.Sound σ ρ) (h : Defined σ es) :
    wp σ ρ (r.views es) (·.map (·.eval ρ) = es.map (·.value σ)) := by
  unfold Lowerer.views; wp <;> simp only [*]

def Lowerer.require (r : Lowerer) (operands facts : List Expr) : M Unit :=
  each (definedness operands ++ facts) (r.post · true .always)

theorem facts_spec (s : r.Sound σ ρ) (d : Defined σ operands) (h : AllTrue σ facts) :
    wp σ ρ (r.require operands facts) fun _ => True :=
  wp_each fun e he => have ⟨d, h⟩ := facts_append.2 ⟨definedness_facts d, h⟩ e he; s.post d (by simpa)

/-- After its operands have been lowered once. -/
def lowerGlobal (r : Lowerer) (c : Constraint) : M Unit := do
  match c with
  | .table scope rows true => postSupports (← r.views scope) rows
  | .table scope rows false => postConflicts (← r.views scope) rows
  | .distinct scope excepted => postDistinct (← r.views scope) excepted
  | .automaton scope arcs start final => postAutomaton (← r.views scope) arcs start final
  | .circuit next => postCircuit (← r.views next)
  | .noOverlap boxes zeroIgnored => postNoOverlap r boxes zeroIgnored
  | .routes count depot arcs =>
    postRoutes count depot (← collect arcs fun a => do return (a.1, ← r.nonzero a.2))
  | .cumulative as capacity =>
    let tasks ← r.activities as
    if ← inspect fun ds => tasks.all (0 ≤ ·.height.lo ds) then postCumulative tasks (← r.number capacity)
    else r.require c.operands (loadFacts as capacity)
  | .lex xs ys strict => r.require c.operands (lexFacts strict (.const 1) xs ys)
  | .precedence scope chain covered => r.require c.operands (precedenceFacts scope chain covered)
  | .channel xs ys =>
    r.require c.operands (inverseFacts xs ys ++ if xs.length = ys.length then inverseFacts ys xs else [])
  | .distinctLists lists excepted =>
    if lists.Pairwise (·.length = ·.length) then r.require c.operands (differentFacts lists excepted)
    else malformed
  | _ => malformed

theorem lowerGlobal_spec (s : r.Sound σ ρ) (d : Defined σ c.operands) (h : c.Holds σ) :
    wp σ ρ (lowerGlobal r c) fun _ => True := by
  unfold lowerGlobal; split
  · exact wp_bind ((views_spec s d).weaken fun _ e => postSupports_spec (e ▸ h.2 rfl))
  · exact wp_bind ((views_spec s d).weaken fun _ e =>
      postConflicts_spec fun row hr m => nomatch h.1 ⟨row, hr, e ▸ m⟩)
  · exact wp_bind ((views_spec s d).weaken fun _ e => postDistinct_spec (e ▸ h))
  · exact wp_bind ((views_spec s d).weaken fun _ e => postAutomaton_spec (e ▸ h))
  · exact wp_bind ((views_spec s d).weaken fun _ e => postCircuit_spec e h.1 h.2.1 h.2.2)
  · exact postNoOverlap_spec s d h
  · refine wp_bind ((wp_map (fun a => (a.1, a.2.holds ρ)) (fun a => (a.1, decide (a.2.value σ ≠ 0)))
      fun a ha => ?_).weaken fun _ e => postRoutes_spec ?_ h.1 h.2.1 h.2.2)
    · exact wp_bind ((nonzero_spec s (d _ (List.mem_map_of_mem ha))).weaken fun _ e => wp_pure (by rw [e]))
    · simpa only [List.filter_map, List.map_map, Function.comp_def] using
        congrArg (fun l => (l.filter (·.2)).map (·.1)) e
  · next as capacity =>
    have ⟨each, own⟩ : (∀ a ∈ as, a.start.defined σ ∧ a.length.defined σ ∧ a.height.defined σ) ∧
        capacity.defined σ := by
      simp only [Defined, Constraint.operands, List.forall_mem_append, List.forall_mem_map] at d; grind
    refine wp_bind ((activities_spec s each).weaken fun tasks same => wp_bind ((inspect_spec _).weaken ?_))
    rintro _ ⟨ds, within, rfl⟩
    refine wp_ite (fun all => ?_) fun _ => facts_spec s d (load_facts each own h)
    exact wp_bind ((Lowerer.number_spec s own (by simp)).weaken fun _ e => postCumulative_spec
      (fun a ha => Int.le_trans (by simpa using List.all_eq_true.1 all a ha) (Linear.lo_le within))
      fun t => by rw [load_congr same, e]; exact h t)
  · have ⟨dx, dy⟩ := defined_append.1 d
    exact facts_spec s d (lex_facts (by simp) dx dy fun _ => h)
  · exact facts_spec s d (precedence_facts d h)
  · have ⟨dx, dy⟩ := defined_append.1 d
    refine facts_spec s d (facts_append.2 ⟨inverse_facts dx dy h, ?_⟩)
    split
    · exact inverse_facts dy dx (channel_symm ‹_› h)
    · simp
  · exact wp_ite (fun even => facts_spec s d
      (different_facts (fun l hl e he => d e (List.mem_flatten.2 ⟨l, hl, he⟩)) even h)) fun _ => wp_refuse
  · exact wp_refuse

def lowerConstraint (r : Lowerer) : Constraint → M Unit
  | .intension (.test .ne (a :: b :: c :: es)) => do postDistinct (← r.views (a :: b :: c :: es)) []
  | .intension e => r.post e true .always
  | .clause literals => do clause (← collect literals fun l => do return .eq (← source l.1) l.2)
  | .linear terms degree => do
    let sums ← collect terms fun t => do return (← sumOf (← source t.1)).times t.2
    postLe ((Linear.sum sums).negated.shifted degree)
  | c => do
    let operands ← r.numbers c.operands
    requireOf fun ds => operands.all (·.fits ds)
    lowerGlobal r c

theorem lowerConstraint_spec (s : r.Sound σ ρ) (d : Defined σ c.operands) (h : c.Holds σ) :
    wp σ ρ (lowerConstraint r c) fun _ => True := by
  unfold lowerConstraint; split
  · refine wp_bind ((views_spec s (Expr.test_defined.1 (defined_cons.1 d).1)).weaken
      fun _ e => postDistinct_spec ?_)
    simp only [Constraint.Holds, ne_eq, Expr.test_true, Test.holds, Bool.not_eq_false, decide_eq_true_eq] at h
    exact e ▸ h.imp fun ne eq => absurd eq ne
  · exact s.post (defined_cons.1 d).1 (by simpa [Constraint.Holds] using h)
  · exact wp_bind ((wp_map (·.holds ρ) (fun l => decide (σ l.1 = l.2)) (by wp; simp [*])).weaken fun _ e =>
      clause_spec (by rw [any_of_map e]; simpa [Constraint.Holds] using h))
  · exact wp_bind ((wp_map (·.eval ρ) (fun t => t.2 * σ t.1) (by wp; simp [*])).weaken fun _ e =>
      postLe_spec (by simp only [Constraint.Holds] at h; simp [e]; omega))
  · wp <;> first | assumption | exact lowerGlobal_spec s d h

def lowerCost (r : Lowerer) (m : Model) : M View := do
  match m.objective with
  | none => return .const 0
  | some e =>
    let value ← r.number e
    let v ← if m.named ∧ !value.isConst then do
        let own := Linear.var (← fresh (.span (← lo value) (← hi value)) [] [value] fun _ xs => xs[0]!)
        add (.linear .always (value.minus own))
        add (.linear .always (own.minus value))
        asView own
      else asView value
    return if m.maximise then v.negated else v

theorem lowerCost_spec (s : r.Sound σ ρ) (d : ∀ e ∈ m.objective, e.defined σ) :
    wp σ ρ (lowerCost r m) (·.eval ρ = m.cost σ) := by
  unfold lowerCost Model.cost; cases e : m.objective <;> wp <;> (try simp only [Kind.Holds]) <;> settle

/-- Source variable `i` is kernel variable `i + 1`. -/
def Builder.initial (ds : List Dom) : Builder where
  domains := (.span 0 0 :: ds.map fun d => if d.hi < d.lo then .span 0 0 else d).toArray
  definitions := .none (ds.length + 1) (by omega)
  constraints := ((ds.filter fun d => d.hi < d.lo).map fun _ => .nogood []).toArray

/-- `ds` are the domains of the model's variables. -/
def lower (m : Model) (ds : List Dom) : Except Failure Kernel :=
  let r := Lowerer.toDepth 1000000
  if ¬∀ d ∈ ds, d.lo.natAbs ≤ min narrow far ∧ d.hi.natAbs ≤ min narrow far then
    .error (.unsupported "integers beyond 2^36")
  else match (do each m.constraints (lowerConstraint r); lowerCost r m : M View).run (.initial ds) with
    | .ok (cost, b) => .ok ⟨b.domains, b.constraints, cost⟩
    | .error e => .error e

theorem lower_sound (e : lower m ds = .ok k) (solution : m.Solution σ)
    (within : ∀ i (h : i < ds.length), ds[i].Has (σ i)) : ∃ ρ, k.Solution ρ ∧ k.cost.eval ρ = m.cost σ := by
  unfold lower at e
  generalize 1000000 = depth at e
  dsimp only at e
  split at e <;> try contradiction
  next small =>
  split at e <;> cases e
  next cost b run =>
  have small (i) (h : i < ds.length) := Classical.not_not.1 small ds[i] (by simp)
  let start : Point := ⟨fun x => if 0 < x ∧ x ≤ ds.length then σ (x - 1) else 0, by simp, fun x => by
    split
    · have := small (x - 1) (by omega); have := (within (x - 1) (by omega)).bounds; omega
    · omega⟩
  have ⟨ρ, met, same⟩ := b.definitions.extend start
  rw [(M.grows _ _ _ _ run).1] at same
  have sources (i) (h : i < ds.length) : ρ (i + 1) = σ i := by
    rw [same _ (Nat.succ_lt_succ h)]; simp [start]; omega
  have first : (Builder.initial ds).True σ ρ := by
    refine ⟨fun i h => sources i (Nat.lt_of_succ_lt_succ h), within_iff.2 fun x h => ?_, ?_,
      by simp [Builder.initial], by simp [Builder.initial]⟩
    · cases x with
      | zero => simp [Builder.initial]
      | succ i =>
        have h : i < ds.length := by simpa [Builder.initial] using h
        have := within i h
        simp [Builder.initial, sources i h]; grind
    · simp only [Builder.initial, List.mem_toArray, List.forall_mem_map, List.mem_filter]
      intro d ⟨hd, _⟩
      obtain ⟨i, h, rfl⟩ := List.getElem_of_mem hd
      have := within i h; grind
  have s := @Lowerer.toDepth_sound σ ρ depth
  have spec := wp_bind (f := fun _ => lowerCost _ m) ((wp_each fun c hc =>
    lowerConstraint_spec s (solution.2.1 c hc).1 (solution.2.1 c hc).2).weaken
    fun _ _ => lowerCost_spec s solution.2.2)
  unfold wp at spec
  have ⟨t, value⟩ := spec _ _ _ run met first
  exact ⟨ρ, ⟨t.within, t.constraints⟩, value⟩

end Veridic
