import Veridic.Lowering.Operators
/-! Lowers an expression: to a sum as a number, to an atom as a truth, to constraints as a fact. -/
namespace Veridic
variable {σ : Assignment} {ρ : Point}

/-- The three functions, for expressions that are less deep. -/
structure Lowerer where
  value : (g : Bool) → Expr → (result : Option Linear) → M (Linear × List Atom)
  truth : (g : Bool) → Expr → M (Atom × List Atom)
  post : Expr → (positive : Bool) → (guard : Atom) → M Unit

def Decides (ρ : Point) (defined : Prop) (value : Int) (r : Atom × List Atom) : Prop :=
  (allHold r.2 ρ ↔ defined) ∧ (defined → r.1.holds ρ = decide (value ≠ 0))

structure Lowerer.Sound (r : Lowerer) (σ : Assignment) (ρ : Point) : Prop where
  value : ∀ {g e result}, Given ρ g result (e.defined σ) (e.value σ) →
    wp σ ρ (r.value g e result) (Denotes ρ (e.defined σ) (e.value σ))
  truth : ∀ {g e}, (g = false → e.defined σ) → wp σ ρ (r.truth g e) (Decides ρ (e.defined σ) (e.value σ))
  post : ∀ {e positive guard}, e.defined σ → (guard.holds ρ → decide (e.value σ ≠ 0) = positive) →
    wp σ ρ (r.post e positive guard) fun _ => True

macro_rules | `(tactic| wp_rule) => `(tactic| first
  | with_reducible apply wp.weaken (Lowerer.Sound.value ‹_› _)
  | with_reducible apply wp.weaken (Lowerer.Sound.truth ‹_› _)
  | with_reducible apply wp.weaken (Lowerer.Sound.post ‹_› _ _))

def Defined (σ : Assignment) (es : List Expr) : Prop := ∀ e ∈ es, e.defined σ

@[simp] theorem defined_nil : Defined σ [] := by simp [Defined]
@[simp] theorem defined_cons : Defined σ (e :: es) ↔ e.defined σ ∧ Defined σ es := by simp [Defined]
@[simp] theorem defined_append : Defined σ (a ++ b) ↔ Defined σ a ∧ Defined σ b := by grind [Defined]

namespace Expr
@[simp] theorem test_defined : (test t es).defined σ ↔ Defined σ es := by simp [defined, Defined]
@[simp] theorem call_defined :
    (call f es).defined σ ↔ Defined σ es ∧ f.defined (es.map (·.value σ)) := by simp [defined, Defined]
@[simp] theorem test_true : (test t es).value σ = 0 ↔ t.holds (es.map (·.value σ)) = false := by simp [value]
@[simp] theorem call_value : (call f es).value σ = f.value (es.map (·.value σ)) := by simp [value]
@[simp] theorem const_value : (const v).value σ = v := by simp [value]
@[simp] theorem const_defined : (const v).defined σ := by simp [defined]

def isTest : Expr → Bool
  | test .. | guard _ => true
  | _ => false

theorem isTest_value {e : Expr} (h : e.isTest) : e.value σ = 0 ∨ e.value σ = 1 := by
  cases e <;> simp only [isTest, value] at * <;> grind

/-- Whether it is a constant, or compares one variable with a constant. -/
def isAtomic : Expr → Bool
  | test .not [e] => e.isAtomic
  | test t [var _, const _] | test t [const _, var _] => (t matches .lt | .le | .ge | .gt | .eq | .ne)
  | const _ | var _ | test _ [] | call _ [] => true
  | _ => false

def takesResult : Expr → Bool
  | call f _ => (f matches .max | .min | .element | .lookup .. | .mul)
  | _ => false
end Expr

def gather (es : List Expr) (f : Expr → M (α × List Atom)) : M (List α × List Atom) := do
  let found ← collect es f
  return (found.map (·.1), found.flatMap (·.2))

theorem gather_spec {f : Expr → M (α × List Atom)} (mean : α → γ) (want : Expr → γ)
    (h : ∀ e ∈ es, wp σ ρ (f e) fun r => (allHold r.2 ρ ↔ e.defined σ) ∧ (e.defined σ → mean r.1 = want e)) :
    wp σ ρ (gather es f) fun r =>
      (allHold r.2 ρ ↔ Defined σ es) ∧ (Defined σ es → r.1.map mean = es.map want) := by
  refine wp_bind ((wp_collect _ h).weaken ?_)
  rintro _ ⟨ps, rfl, rfl, all⟩
  clear h
  apply wp_pure
  induction ps with
  | nil => simp
  | cons p ps ih =>
    rw [List.forall_mem_cons] at all
    have ⟨needs, values⟩ := ih all.2
    simp only [List.map_cons, List.flatMap_cons, allHold_append, defined_cons, all.1.1, needs, true_and]
    exact fun d => by rw [all.1.2 d.1, values d.2]

namespace Lowerer
variable {r : Lowerer} {guard : Atom}

def values (r : Lowerer) (g : Bool) (es : List Expr) := gather es (r.value g · none)

theorem values_spec (s : r.Sound σ ρ) (h : g = false → Defined σ es) : wp σ ρ (r.values g es) fun p =>
    (allHold p.2 ρ ↔ Defined σ es) ∧ (Defined σ es → p.1.map (·.eval ρ) = es.map (·.value σ)) :=
  gather_spec _ _ fun e he => s.value ⟨(h · e he), by simp⟩

/-- The value of an expression that must be defined. -/
def number (r : Lowerer) (e : Expr) (result : Option Linear := none) : M Linear := do
  return (← r.value false e result).1

theorem number_spec {result : Option Linear} (s : r.Sound σ ρ) (h : e.defined σ)
    (_ : ∀ v, result = some v → v.eval ρ = e.value σ) : wp σ ρ (r.number e result) (·.eval ρ = e.value σ) := by
  unfold number; wp <;> simp_all [Given, Denotes]

def numbers (r : Lowerer) (es : List Expr) : M (List Linear) := collect es r.number

theorem numbers_spec (s : r.Sound σ ρ) (h : Defined σ es) :
    wp σ ρ (r.numbers es) (·.map (·.eval ρ) = es.map (·.value σ)) :=
  wp_map _ _ fun e he => number_spec s (h e he) (by simp)

def signedTruth (r : Lowerer) (e : Expr) (positive : Bool) : M Atom := do
  return (← r.truth false e).1.signed positive

theorem signedTruth_spec (s : r.Sound σ ρ) (h : e.defined σ) :
    wp σ ρ (r.signedTruth e p) (·.holds ρ = (decide (e.value σ ≠ 0) == p)) := by
  unfold signedTruth; wp <;> simp_all [Decides]

/-- Its value, and an atom for its being defined, which is not required. -/
def within (r : Lowerer) (e : Expr) : M (Linear × Atom) := do
  let found ← r.value true e none
  return (found.1, ← allOf found.2)

theorem within_spec (s : r.Sound σ ρ) : wp σ ρ (r.within e) fun p =>
    p.2.holds ρ = e.defined σ ∧ (e.defined σ → p.1.eval ρ = e.value σ) := by
  unfold within; wp <;> simp only [Given, Denotes] at * <;> grind

def isBoolean (e : Expr) : M Bool := do
  match e with
  | .const v => return 0 ≤ v ∧ v ≤ 1
  | .var i => let d ← domainOf (← source i); return 0 ≤ d.lo ∧ d.hi ≤ 1
  | _ => return e.isTest

def areBoolean (es : List Expr) : M Bool := fold es true fun all e => if all then isBoolean e else pure false

theorem areBoolean_spec :
    wp σ ρ (areBoolean es) fun all => all → ∀ e ∈ es, e.value σ = 0 ∨ e.value σ = 1 := by
  refine wp_fold (fun (done : List Expr) (all : Bool) => all → ∀ e ∈ done, e.value σ = 0 ∨ e.value σ = 1) (by simp) ?_
  intro _ e _ _ _ _
  have := @Expr.isTest_value σ e
  unfold isBoolean; simp only [List.forall_mem_append, List.forall_mem_singleton]
  wp <;> grind [Expr.value]

end Lowerer
specifies Lowerer.areBoolean_spec
macro_rules | `(tactic| wp_rule) => `(tactic| first
  | with_reducible apply wp.weaken (Lowerer.values_spec ‹_› _)
  | with_reducible apply wp.weaken (Lowerer.number_spec ‹_› _ _)
  | with_reducible apply wp.weaken (Lowerer.numbers_spec ‹_› _)
  | with_reducible apply wp.weaken (Lowerer.signedTruth_spec ‹_› _)
  | with_reducible apply wp.weaken (Lowerer.within_spec ‹_›))
namespace Lowerer
variable {r : Lowerer} {guard : Atom}

/-- If it is `lazy`, only the side that is taken need be defined. -/
def branch (r : Lowerer) (g lazy : Bool) (c yes no : Expr) : M (Linear × List Atom) := do
  let taken ← r.truth g c
  let (a, b) := (← r.within yes, ← r.within no)
  let side (taken defined : Atom) := do need g (← anyOf [if lazy then taken.not else .never, defined])
  let needs := (← side taken.1 a.2) ++ (← side taken.1.not b.2)
  return (← chosen taken.1 a.1 b.1, taken.2 ++ needs)

theorem branch_spec (s : r.Sound σ ρ) {D : Prop} (h : g = false → D)
    (d : D ↔ c.defined σ ∧ (c.value σ ≠ 0 ∨ !lazy → yes.defined σ) ∧ (c.value σ = 0 ∨ !lazy → no.defined σ)) :
    wp σ ρ (r.branch g lazy c yes no) (Denotes ρ D (if c.value σ ≠ 0 then yes.value σ else no.value σ)) := by
  unfold branch
  cases lazy <;> wp <;> (try simp only [Denotes, Decides, allHold_append] at *) <;> settle

def valueOf (r : Lowerer) (g : Bool) (e : Expr) (result : Option Linear) : M (Linear × List Atom) := do
  match e with
  | .const v => return (.const v, [])
  | .var i => return (← sumOf (← source i), [])
  | .case c a b => r.branch g true c a b
  | .call .ite [c, a, b] => r.branch g false c a b
  | .call f es =>
    let xs ← r.values g es
    let found ← operate g result f xs.1
    return (found.1, xs.2 ++ found.2)
  | .test .. | .guard _ =>
    let t ← r.truth g e
    return (← indicator t.1, t.2)

theorem valueOf_spec (s : r.Sound σ ρ) (h : Given ρ g result (e.defined σ) (e.value σ)) :
    wp σ ρ (r.valueOf g e result) (Denotes ρ (e.defined σ) (e.value σ)) := by
  have := @Expr.isTest_value σ e
  unfold valueOf; split
  · wp; simp [Denotes]
  · wp; simp_all [Denotes, Expr.value, Expr.defined]
  · rw [Expr.value]; exact branch_spec s h.1 (by rw [Expr.defined]; grind)
  · rw [Expr.call_value]; exact branch_spec s h.1 (by simp [Operator.defined])
  · simp only [Given, Expr.call_defined, Expr.call_value] at h ⊢
    refine wp_bind ((values_spec s fun e => (h.1 e).1).weaken fun _ ⟨needs, same⟩ => wp_bind ?_)
    refine (operate_spec ⟨fun e => ?_, fun v e => ?_⟩).weaken fun _ ⟨own, value⟩ => wp_pure ⟨?_, fun d => ?_⟩
    · exact same (h.1 e).1 ▸ (h.1 e).2
    · exact same (h.1 (h.2 v e).1).1 ▸ h.2 v e
    · rw [allHold_append, needs, own]; exact and_congr_right fun d => by rw [same d]
    · exact same d.1 ▸ value (same d.1 ▸ d.2)
  all_goals have := this rfl; wp <;> simp only [Denotes, Decides, Given] at * <;> grind

theorem eq_as_iff {xs : List Int} (h : ∀ x ∈ xs, x = 0 ∨ x = 1) : Test.iff.holds xs = Test.eq.holds xs := by
  obtain _ | ⟨a, xs⟩ := xs <;> simp only [Test.holds]
  rw [Bool.eq_iff_iff]; simp only [List.all_eq_true, decide_eq_true_eq]
  exact forall₂_congr fun x hx => by have := h a (by simp); have := h x (by simp [hx]); omega

def logical (r : Lowerer) (g : Bool) (t : Test) (es : List Expr) : M (Atom × List Atom) := do
  let found ← gather es (r.truth g)
  return (← connected t found.1, found.2)

theorem logical_spec (s : r.Sound σ ρ) (h : g = false → Defined σ es)
    (same : u.holds (es.map (·.value σ)) = t.holds (es.map (·.value σ))) :
    wp σ ρ (r.logical g u es) (Decides ρ ((Expr.test t es).defined σ) ((Expr.test t es).value σ)) := by
  refine wp_bind ((gather_spec (·.holds ρ) (decide <| ·.value σ ≠ 0) fun e he => s.truth (h · e he)).weaken
    fun found ⟨needs, truths⟩ => wp_bind ?_)
  by_cases d : Defined σ es
  · exact (connected_spec (xs := es.map (·.value σ)) (by rw [truths d, List.map_map]; rfl)).weaken
      fun _ e => wp_pure (by simp [Decides, needs, e, same])
  · refine (connected_spec (xs := found.1.map (if ·.holds ρ then 1 else 0)) (by simp)).weaken
      fun _ _ => wp_pure (by simp [Decides, needs, d])

def comparing (r : Lowerer) (g : Bool) (t : Test) (es : List Expr) : M (Atom × List Atom) := do
  let xs ← r.values g es
  return (← compared t xs.1, xs.2)

theorem comparing_spec (s : r.Sound σ ρ) (h : g = false → Defined σ es) :
    wp σ ρ (r.comparing g t es) (Decides ρ ((Expr.test t es).defined σ) ((Expr.test t es).value σ)) :=
  wp_bind ((values_spec s h).weaken fun _ ⟨needs, same⟩ => wp_bind (compared_spec.weaken fun _ e =>
    wp_pure (by simp +contextual [Decides, needs, e, same])))

def truthOf (r : Lowerer) (g : Bool) (e : Expr) : M (Atom × List Atom) := do
  match e with
  | .guard e =>
    let found ← r.within e
    return (← allOf [found.2, (← isZero found.1).not], [])
  | .test .eq es => if ← areBoolean es then r.logical g .iff es else r.comparing g .eq es
  | .test t es =>
    if t matches .not | .and | .or | .xor | .iff | .imp then r.logical g t es else r.comparing g t es
  | _ =>
    let found ← r.value g e none
    return ((← isZero found.1).not, found.2)

theorem truthOf_spec (s : r.Sound σ ρ) (h : g = false → e.defined σ) :
    wp σ ρ (r.truthOf g e) (Decides ρ (e.defined σ) (e.value σ)) := by
  unfold truthOf; split
  · wp; rw [Decides, Expr.defined, Expr.value]; settle
  · wp
    · exact logical_spec s (by simpa using h) (eq_as_iff (by simp_all))
    · exact comparing_spec s (by simpa using h)
  · exact wp_ite (fun _ => logical_spec s (by simpa using h) rfl) fun _ => comparing_spec s (by simpa using h)
  · wp <;> simp only [Given, Denotes, Decides] at * <;> grind

/-- If `guard` holds, `all` of the expressions have their signs, or else one does. -/
def junction (r : Lowerer) (all : Bool) (signed : List (Expr × Bool)) (guard : Atom) : M Unit := do
  let some := do clause (guard.not :: (← collect signed fun p => r.signedTruth p.1 p.2))
  if all then each signed fun p => r.post p.1 p.2 guard else
  match signed with
  | [a, b] =>
    if guard ≠ .always then some
    else if b.1.isAtomic then r.post a.1 a.2 (← r.signedTruth b.1 !b.2)
    else r.post b.1 b.2 (← r.signedTruth a.1 !a.2)
  | _ => some

theorem junction_spec {signed : List (Expr × Bool)} (s : r.Sound σ ρ) (d : ∀ p ∈ signed, p.1.defined σ)
    (h : guard.holds ρ → if all then ∀ p ∈ signed, decide (p.1.value σ ≠ 0) = p.2
      else ∃ p ∈ signed, decide (p.1.value σ ≠ 0) = p.2) :
    wp σ ρ (r.junction all signed guard) fun _ => True := by
  have some (_ : ¬all) : wp σ ρ (collect signed fun p => r.signedTruth p.1 p.2) fun atoms =>
      wp σ ρ (clause (guard.not :: atoms)) fun _ => True :=
    (wp_map (·.holds ρ) _ fun p hp => signedTruth_spec s (d p hp)).weaken fun _ e =>
      clause_spec (by rw [List.any_cons, any_of_map e]; simp only [Bool.or_eq_true, List.any_eq_true, beq_iff_eq]; grind)
  unfold junction; wp <;> first
    | exact some ‹_›
    | (clear some; simp only [List.mem_cons, List.not_mem_nil, or_false, exists_eq_or_imp, exists_eq_left, forall_eq_or_imp, forall_eq] at h d; settle)
    | (clear some; settle)

/-- If `guard` holds, the two have the `same` truth or else different ones. -/
def equivalence (r : Lowerer) (left right : Expr) (same : Bool) (guard : Atom) : M Unit := do
  let side ← r.signedTruth left same
  if guard = .always then
    r.post right true side
    r.post right false side.not
  else
    let other ← r.signedTruth right true
    clause [guard.not, side.not, other]
    clause [guard.not, side, other.not]

theorem equivalence_spec (s : r.Sound σ ρ) (_ : left.defined σ ∧ right.defined σ)
    (h : guard.holds ρ → decide (left.value σ = 0 ↔ right.value σ = 0) = same) :
    wp σ ρ (r.equivalence left right same guard) fun _ => True := by
  unfold equivalence
  cases same <;> by_cases left.value σ = 0 <;> by_cases right.value σ = 0 <;> wp <;> simp_all

def equation (r : Lowerer) (left right : Expr) (same : Bool) (guard : Atom) : M Unit := do
  let y ← r.number right
  let named := same ∧ guard = .always ∧ y.view?.isSome ∧ (← inspect y.isNarrow)
  let gap := (← r.number left (if named then y else none)).minus y
  requireOf gap.fits
  if same then postEq gap guard else postNe gap guard

theorem equation_spec (s : r.Sound σ ρ) (_ : left.defined σ ∧ right.defined σ)
    (h : guard.holds ρ → decide (left.value σ = right.value σ) = same) :
    wp σ ρ (r.equation left right same guard) fun _ => True := by
  unfold equation; wp <;> try (refine (inspect_spec _).weaken fun _ _ => ?_; wp)
  all_goals settle

def pair (r : Lowerer) (logic : Bool) (a b : Expr) (same : Bool) (guard : Atom) : M Unit := do
  if logic ∨ (← areBoolean [a, b]) then
    if b.isAtomic then r.equivalence b a same guard else r.equivalence a b same guard
  else if b.takesResult then r.equation b a same guard
  else r.equation a b same guard

theorem pair_spec (s : r.Sound σ ρ) (_ : a.defined σ ∧ b.defined σ)
    (h : guard.holds ρ → decide (if logic then a.value σ = 0 ↔ b.value σ = 0 else a.value σ = b.value σ) = same) :
    wp σ ρ (r.pair logic a b same guard) fun _ => True := by
  unfold pair; wp <;> first | apply equivalence_spec s | apply equation_spec s
  all_goals simp only [List.forall_mem_cons] at *; settle

def membership (a : Linear) (d : Domain) (positive : Bool) (guard : Atom) : M Unit := do
  let (lo, hi) := (← lo a, ← hi a)
  restrict (← asView a) (.union ((if positive then d else d.complement lo hi).clipped lo hi)) guard

theorem membership_spec (h : guard.holds ρ → d.has (a.eval ρ) = positive) :
    wp σ ρ (membership a d positive guard) fun _ => True := by
  unfold membership; wp <;> try trivial
  refine Dom.union_has (Domain.clipped_has ?_ (by omega) (by omega))
  split
  · grind
  · exact Domain.complement_has (by grind) (by omega) (by omega)

def postOf (r : Lowerer) (e : Expr) (positive : Bool) (guard : Atom) : M Unit := do
  let plain := do clause [guard.not, ← r.signedTruth e positive]
  match e with
  | .test .not [a] => r.post a (!positive) guard
  | .test .and es => r.junction positive (es.map (·, positive)) guard
  | .test .or es => r.junction (!positive) (es.map (·, positive)) guard
  | .test .imp [a, b] => r.junction (!positive) [(a, !positive), (b, positive)] guard
  | .test .eq [a, b] => r.pair false a b positive guard
  | .test .ne [a, b] => r.pair false a b (!positive) guard
  | .test .iff [a, b] => r.pair true a b positive guard
  | .test .xor [a, b] => r.pair true a b (!positive) guard
  | .test (.member d) [a] => membership (← r.number a) d positive guard
  | .test t [a, b] =>
    if t matches .lt | .le | .ge | .gt then
      match excess t (← r.numbers [a, b]) with
      | some over => postLe (if positive then over else over.opposite) guard
      | none => malformed
    else plain
  | _ => plain

theorem postOf_spec (s : r.Sound σ ρ) (d : e.defined σ)
    (h : guard.holds ρ → decide (e.value σ ≠ 0) = positive) :
    wp σ ρ (r.postOf e positive guard) fun _ => True := by
  have plain : wp σ ρ (do clause [guard.not, ← r.signedTruth e positive]) fun _ => True := by wp <;> settle
  unfold postOf; dsimp only; split <;> try exact plain
  case h_10 =>
    refine wp_ite (fun _ => ?_) fun _ => plain
    clear plain
    simp only [Expr.test_defined, ne_eq, Expr.test_true] at d h
    wp <;> try trivial
    have := excess_spec (ρ := ρ) ‹_›
    grind
  all_goals clear plain; simp [Test.holds] at d h
  · exact s.post d (by grind)
  · exact junction_spec s (by simpa [Defined] using d) (by cases positive <;> simpa using h)
  · exact junction_spec s (by simpa [Defined] using d) (by cases positive <;> simpa using h)
  · exact junction_spec s (by simpa using d) (by cases positive <;> simpa using h)
  iterate 4 exact pair_spec s d (by grind)
  exact wp_bind ((number_spec s d (by simp)).weaken fun _ e => membership_spec (by simpa [e] using h))

def toDepth : Nat → Lowerer
  | 0 => ⟨fun _ _ _ => malformed, fun _ _ => malformed, fun _ _ _ => malformed⟩
  | n + 1 => ⟨fun g e r => (toDepth n).valueOf g e r, fun g e => (toDepth n).truthOf g e,
    fun e p g => (toDepth n).postOf e p g⟩

theorem toDepth_sound : (toDepth n).Sound σ ρ := by
  induction n with
  | zero => constructor <;> intros <;> exact wp_refuse
  | succ n s => exact ⟨valueOf_spec s, truthOf_spec s, postOf_spec s⟩

end Lowerer
end Veridic
