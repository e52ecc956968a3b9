import Veridic.Lowering.Expressions
/-!
No-overlaps and cumulatives.

Lowering a thing twice adds nothing. So a first pass makes the variables in their order, and a second
gathers them by task.
-/
namespace Veridic
variable {σ : Assignment} {ρ : Point} {r : Lowerer}

def Lowerer.view (r : Lowerer) (e : Expr) : M View := do asView (← r.number e)

theorem view_spec (s : r.Sound σ ρ) (h : e.defined σ) : wp σ ρ (r.view e) (·.eval ρ = e.value σ) := by
  unfold Lowerer.view; wp <;> grind

def Lowerer.nonzero (r : Lowerer) (e : Expr) : M Atom := do return (← isZero (← r.number e)).not

theorem nonzero_spec (s : r.Sound σ ρ) (h : e.defined σ) :
    wp σ ρ (r.nonzero e) (·.holds ρ = decide (e.value σ ≠ 0)) := by
  unfold Lowerer.nonzero; wp <;> grind

macro_rules | `(tactic| wp_rule) => `(tactic| first
  | with_reducible apply wp.weaken (view_spec ‹_› _)
  | with_reducible apply wp.weaken (nonzero_spec ‹_› _))

def presence (r : Lowerer) (zeroIgnored : Bool) (b : Box Expr) : M Atom := do
  allOf (← collect (b.present :: if zeroIgnored then b.sides.map (·.2) else []) r.nonzero)

def Box.Defined (σ : Assignment) (b : Box Expr) : Prop :=
  b.present.defined σ ∧ ∀ s ∈ b.sides, s.1.defined σ ∧ s.2.defined σ

theorem presence_spec (s : r.Sound σ ρ) (d : b.Defined σ) : wp σ ρ (presence r z b)
    (·.holds ρ ↔ b.present.value σ ≠ 0 ∧ (z → ∀ s ∈ b.sides, s.2.value σ ≠ 0)) :=
  wp_bind ((wp_map (·.holds ρ) _ fun e _ => nonzero_spec s (by grind [Box.Defined])).weaken fun _ e =>
    allOf_spec.weaken fun _ all => by
      rw [all, allHold_of_map e]
      cases z <;> simp only [↓reduceIte, List.forall_mem_cons, List.forall_mem_map] <;> simp)

def postNoOverlap (r : Lowerer) (boxes : List (Box Expr)) (zeroIgnored : Bool) : M Unit := do
  each boxes (r.nonzero ·.present)
  each boxes (presence r zeroIgnored)
  each (List.range ((boxes.head?.map (·.sides.length)).getD 0)) fun k => do
    let sides := boxes.filterMap (·.sides[k]?)
    let firsts ← collect sides fun s => do lo (← r.number s.1)
    require ((firsts.min?.getD 0).natAbs ≤ narrow / 2)
    each sides (r.view ·.1)
    each sides (r.view ·.2)
  let found ← collect boxes fun b => do
    return Rectangle.mk (← presence r zeroIgnored b) (← collect b.sides fun s => do return (← r.view s.1, ← r.view s.2))
  if 1 < boxes.length then add (.noOverlap found.toArray)

theorem apart_iff {v : α → Int} :
    Apart v a b ↔ Apart id (a.map (Prod.map v v)) (b.map (Prod.map v v)) := by
  simp only [Apart, List.zip_map, List.mem_map]
  exact ⟨fun ⟨p, h, q⟩ => ⟨_, ⟨p, h, rfl⟩, q⟩, fun ⟨_, ⟨p, h, e⟩, q⟩ => ⟨p, h, by subst e; exact q⟩⟩

theorem postNoOverlap_spec (s : r.Sound σ ρ) (defined : Defined σ (Constraint.noOverlap boxes z).operands)
    (h : (Constraint.noOverlap boxes z).Holds σ) : wp σ ρ (postNoOverlap r boxes z) fun _ => True := by
  have d : ∀ b ∈ boxes, b.Defined σ := by
    simp only [Constraint.operands, defined_append] at defined
    simp only [Defined, List.forall_mem_flatMap, List.forall_mem_map] at defined
    exact fun b hb => ⟨defined.2 b hb, fun s hs => ⟨defined.1.1 b hb s hs, defined.1.2 b hb s hs⟩⟩
  have side (k : Nat) (p : Expr × Expr) (h : p ∈ boxes.filterMap (·.sides[k]?)) : p.1.defined σ ∧ p.2.defined σ :=
    let ⟨b, hb, e⟩ := List.mem_filterMap.1 h; (d b hb).2 p (List.mem_of_getElem? e)
  refine wp_bind ((wp_each fun b hb => (nonzero_spec s (d b hb).1).weaken (by simp)).weaken fun _ _ =>
    wp_bind ((wp_each fun b hb => (presence_spec s (d b hb)).weaken (by simp)).weaken fun _ _ =>
    wp_bind ((wp_each fun k _ => ?_).weaken fun _ _ => wp_bind ((wp_collect (fun b q =>
      (q.present.holds ρ ↔ b.present.value σ ≠ 0 ∧ (z → ∀ s ∈ b.sides, s.2.value σ ≠ 0)) ∧
      q.sides.map (Prod.map (·.eval ρ) (·.eval ρ)) = b.sides.map (Prod.map (·.value σ) (·.value σ)))
      fun b hb => ?_).weaken ?_))))
  · have := side k
    refine wp_bind ((wp_collect (fun _ _ => True) ?_).weaken ?_) <;> wp <;>
      first | trivial | exact (this _ ‹_›).1 | exact (this _ ‹_›).2
  · have := (d b hb).2
    refine wp_bind ((presence_spec s (d b hb)).weaken fun _ p =>
      wp_bind ((wp_map _ _ ?_).weaken fun _ e => wp_pure ⟨p, e⟩))
    wp <;> first | exact (this _ ‹_›).1 | exact (this _ ‹_›).2 | simp only [Prod.map, *]
  · rintro _ ⟨ps, rfl, rfl, all⟩
    wp <;> try trivial
    simp only [Constraint.Holds, Kind.Holds, List.pairwise_filter, List.pairwise_map, decide_eq_true_eq] at h ⊢
    refine h.imp_of_mem fun {a b} ha hb apart p q => ?_
    rw [apart_iff, (all a ha).2, (all b hb).2, ← apart_iff]
    exact apart ((all a ha).1.1 p) ((all b hb).1.1 q)

theorem load_eq : load v as t =
    total as fun a => if v a.start ≤ t ∧ t < v a.start + v a.length then v a.height else 0 := total_eq

/-- Before any activity starts, the load is zero. -/
theorem exists_idle (v : α → Int) (as : List (Activity α)) : ∃ t, load v as t = 0 := by
  by_cases e : as = []
  · exact ⟨0, by simp [e, load]⟩
  obtain ⟨first, _, least⟩ := exists_greatest (-v ·.start) e
  exact ⟨v first.start - 1, by rw [load_eq, total_congr (g := fun _ => 0) (by grind)]; simp⟩

def Activity.map (f : α → β) (a : Activity α) : Activity β := ⟨f a.start, f a.length, f a.height⟩

theorem load_congr {v : α → Int} {w : β → Int} (h : as.map (Activity.map v) = bs.map (Activity.map w)) :
    load v as t = load w bs t := by
  have := congrArg (load id · t) h
  simp only [load, List.map_map] at this
  exact this

def Lowerer.activities (r : Lowerer) (as : List (Activity Expr)) : M (List (Activity Linear)) :=
  collect as fun a => do return ⟨← r.number a.start, ← r.number a.length, ← r.number a.height⟩

theorem activities_spec (s : r.Sound σ ρ) (d : ∀ a ∈ as, a.start.defined σ ∧ a.length.defined σ ∧ a.height.defined σ) :
    wp σ ρ (r.activities as) (·.map (Activity.map (·.eval ρ)) = as.map (Activity.map (·.value σ))) :=
  wp_map _ _ fun a ha => by have := d a ha; clear d; wp <;> simp_all [Activity.map]

def heightView (a : Linear) : M View := do if a.isConst then asView a else return .var (← asVariable a)

theorem heightView_spec : wp σ ρ (heightView a) (·.eval ρ = a.eval ρ) := by unfold heightView; wp <;> grind
specifies heightView_spec

def postCumulative (as : List (Activity Linear)) (capacity : Linear) : M Unit := do
  postLe capacity.negated
  let tasks ← inspect fun ds => as.filter fun a => 0 < a.length.hi ds ∧ 0 < a.height.hi ds
  if tasks.isEmpty then return else
  each tasks fun a => do
    if (← lo capacity) < (← hi a.height) then postLe (a.height.minus capacity) (← isLe a.length).not
  requireOf fun ds =>
    let first := (tasks.map (·.start.lo ds)).min?.getD 0
    let last := (tasks.map fun a => a.start.hi ds + a.length.hi ds).max?.getD 0 - 1
    max (-first) last ≤ narrow ∧ (last - first + 1) * (total tasks (·.height.hi ds) + capacity.hi ds) < 2 ^ 61
  each tasks (asView ·.start)
  each tasks (asView ·.length)
  let found ← collect tasks fun a => do
    return Activity.mk (← asView a.start) (← asView a.length) (← heightView a.height)
  add (.cumulative found.toArray (← asView capacity))

theorem postCumulative_spec (nonneg : ∀ a ∈ as, 0 ≤ a.height.eval ρ)
    (h : ∀ t, load (·.eval ρ) as t ≤ capacity.eval ρ) : wp σ ρ (postCumulative as capacity) fun _ => True := by
  have ⟨t, idle⟩ := exists_idle (·.eval ρ) as
  have part {tasks} (sub : List.Sublist tasks as) (t) : load (·.eval ρ) tasks t ≤ capacity.eval ρ :=
    Int.le_trans (by simp only [load_eq]; exact total_sublist sub (by grind)) (h t)
  refine wp_bind ((postLe_spec (by have := h t; grind)).weaken fun _ _ =>
    wp_bind ((inspect_spec _).weaken fun tasks ⟨_, _, e⟩ => ?_))
  have sub : tasks.Sublist as := e ▸ List.filter_sublist
  have alone (a) (ha : a ∈ tasks) := part (List.singleton_sublist.2 (sub.subset ha)) (a.start.eval ρ)
  simp only [load_eq, total_cons, total_nil] at alone
  clear e h idle
  refine wp_ite (fun _ => wp_pure trivial) fun _ => wp_bind ((wp_each fun a ha => ?_).weaken fun _ _ => ?_)
  · have := alone a ha; clear alone part; wp <;> settle
  iterate 3 refine wp_bind (wp.weaken (P := fun _ => True) (by wp <;> trivial) fun _ _ => ?_)
  refine wp_bind ((wp_map (Activity.map fun v : View => v.eval ρ) (Activity.map fun a : Linear => a.eval ρ)
    (by clear alone part; wp; simp only [Activity.map, *])).weaken fun found same =>
    wp_bind (asView_spec.weaken fun _ e => add_spec ⟨fun a ha => ?_, fun t => ?_⟩))
  rotate_left
  · rw [load_congr same, e]; exact part sub t
  obtain ⟨b, hb, e⟩ := List.mem_map.1 (same ▸ List.mem_map_of_mem (List.mem_toArray.1 ha))
  have := nonneg b (sub.subset hb)
  simp only [Activity.map, Activity.mk.injEq] at e; omega

end Veridic
