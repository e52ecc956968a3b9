import Veridic.Lowering.Operators
/-! Circuits and routes. -/
namespace Veridic
variable {σ : Assignment} {ρ : Point}

theorem walk_stays {P : Nat → Prop} (h : ∀ a ∈ arcs, P a.1 ↔ P a.2) (hj : j ∈ walk arcs n i) : P j ↔ P i := by
  induction n generalizing i with
  | zero => simp [walk] at hj
  | succ n ih =>
    rcases List.mem_cons.1 hj with rfl | hj
    · rfl
    · rw [ih hj]
      cases e : arcs.lookup i with
      | none => rfl
      | some k => exact (h (i, k) (by grind [List.lookup_eq_some_iff])).symm

theorem tour_of {count : Nat} {depot : Bool} (connected : Connected count depot arcs) (within : ∀ a b, (a, b) ∈ arcs → a < count ∧ b < count)
    (leaves : ∀ a < count, ¬(depot ∧ a = 0) → ∃ b, (a, b) ∈ arcs)
    (once : ∀ a b c, ¬(depot ∧ a = 0) → ((a, b) ∈ arcs → (a, c) ∈ arcs → b = c) ∧ ((b, a) ∈ arcs → (c, a) ∈ arcs → b = c)) :
    Tour count depot fun a b => (a, b) ∈ arcs := by
  refine ⟨fun a b h => (within a b h).2, fun a b c h => (once a b c h).1, ?_⟩
  intro w i inside nodup small first visited_w visited_i
  have hi : i ∈ i :: inside := by simp
  generalize i :: inside = S at *
  rw [List.nodup_cons] at nodup
  apply Classical.byContradiction fun none => ?_
  have closed (a b) (h : (a, b) ∈ arcs) (ha : a ∈ S) : b ∈ S :=
    Classical.byContradiction fun hb => none ⟨a, ha, b, h, hb⟩
  have plain : ∀ a ∈ S, ¬(depot ∧ a = 0) := by grind
  obtain ⟨next, follows⟩ : ∃ next : Nat → Nat, ∀ a ∈ S, (a, next a) ∈ arcs :=
    Classical.axiomOfChoice (r := fun a b => a ∈ S → (a, b) ∈ arcs) fun a =>
      if h : a ∈ S then (leaves a (small a (by simp [h])) (plain a h)).imp fun _ p _ => p else ⟨0, by simp [h]⟩
  have into (a) (h : a ∈ S) := closed _ _ (follows a h) h
  -- As many arcs enter the set as it has nodes, so none comes from outside.
  have stays : ∀ a ∈ arcs.filter fun a => a.1 ≠ a.2, a.1 ∈ S ↔ a.2 ∈ S := fun ⟨a, b⟩ h => by
    have h := (List.mem_filter.1 h).1
    refine ⟨closed a b h, fun hb => ?_⟩
    obtain ⟨p, hp, rfl⟩ := onto nodup.2 into
      (fun a ha b hb e => (once _ a b (plain _ (into a ha))).2 (follows a ha) (e ▸ follows b hb)) hb
    exact (once _ a p (plain _ hb)).2 h (follows p hp) ▸ hp
  have start (u b) (h : (u, b) ∈ arcs) (_ : ¬(u, u) ∈ arcs) :=
    List.mem_flatMap.1 (connected (List.mem_map.2 ⟨(u, b), List.mem_filter.2 ⟨h, by grind⟩, rfl⟩))
  obtain ⟨s, hs, way⟩ := start i _ (follows i hi) visited_i
  have inS := (walk_stays (P := (· ∈ S)) stays way).1 hi
  cases depot with
  | true =>
    have ⟨hs, zero⟩ := List.mem_filter.1 hs
    exact plain _ ((stays s hs).2 inS) (by simpa using zero)
  | false =>
    obtain ⟨b, hb⟩ := leaves w (small w (by simp)) (by simp)
    obtain ⟨t, ht, way⟩ := start w b hb visited_w
    have : s = t := by
      simp only [Bool.false_eq_true, ↓reduceIte, List.take_one, Option.mem_toList] at hs ht; grind
    exact nodup.1 ((walk_stays (P := (· ∈ S)) stays way).2 (this ▸ inS))

def postDistinct (items : List View) (excepted : Domain) : M Unit :=
  if 1 < items.length then add (.distinct items.toArray excepted) else pure ()

theorem postDistinct_spec (h : (items.map (·.eval ρ)).Pairwise fun a b => a = b → excepted.has a) :
    wp σ ρ (postDistinct items excepted) fun _ => True := by unfold postDistinct; wp <;> trivial
specifies postDistinct_spec

def postCircuit (next : List View) : M Unit := do
  each next (restrict · (.span 0 (next.length - 1)))
  postDistinct next []
  if 3 < next.length then add (.circuit next.toArray)

theorem postCircuit_spec {xs : List Int} (e : next.map (·.eval ρ) = xs) (nodup : xs.Nodup)
    (within : ∀ j ∈ xs, 0 ≤ j ∧ j < xs.length)
    (connected : Connected xs.length false (xs.zipIdx.map fun p => (p.2, p.1.toNat))) :
    wp σ ρ (postCircuit next) fun _ => True := by
  have length : xs.length = next.length := by simp [← e]
  have range (v) (h : v ∈ next) := within _ (e ▸ List.mem_map_of_mem h)
  have arc (a b : Nat) : (a, b) ∈ xs.zipIdx.map (fun p => (p.2, p.1.toNat)) ↔ xs[a]? = some (b : Int) := by
    simp only [List.mem_map, Prod.exists, List.mem_zipIdx_iff_getElem?, Prod.mk.injEq]
    exact ⟨fun ⟨j, _, h, _⟩ => by have := within j (List.mem_of_getElem? h); grind, fun h => ⟨b, a, by simpa⟩⟩
  have tour := tour_of connected
    (fun a b h => by rw [arc] at h; have := within _ (List.mem_of_getElem? h); grind)
    (fun a h _ => ⟨xs[a].toNat, by have := within xs[a] (by simp); rw [arc]; grind⟩)
    (fun a b c _ => by
      simp only [arc]
      exact ⟨by grind, fun p q => (List.getElem?_inj (by grind) nodup).1 (p.trans q.symm)⟩)
  unfold postCircuit; wp <;> first
    | trivial
    | exact e ▸ nodup.imp (by grind)
    | exact ⟨fun v h => (range v (by simpa using h)).1, by simpa only [arc, length, e, List.size_toArray] using tour⟩
    | (have := range _ ‹_›; rw [Dom.span_has]; omega)

def postRoutes (count : Nat) (depot : Bool) (arcs : List ((Nat × Nat) × Atom)) : M Unit := do
  let merged ← fold arcs (∅ : Std.HashMap (Nat × Nat) Atom) fun merged a => do
    let either ← anyOf [merged.getD a.1 .never, a.2]
    let _ ← indicator a.2
    return merged.insert a.1 either
  let (leaving, entering) := (groups arcs (·.1.1), groups arcs (·.1.2))
  each (List.range count) fun i => if depot ∧ i = 0 then pure () else do
    postEq ((← tally (leaving.getD i []) (pure ·.2)).shifted (-1))
    postEq ((← tally (entering.getD i []) (pure ·.2)).shifted (-1))
  add (.routes count depot merged)

theorem of_count_one {l : List α} (h : l.countP p = 1) : ∃ a ∈ l, p a ∧ ∀ b ∈ l, p b → b = a := by
  obtain ⟨a, e⟩ := List.length_eq_one_iff.1 (List.countP_eq_length_filter ▸ h)
  have (b : α) : b ∈ l ∧ p b ↔ b = a := by rw [← List.mem_filter, e, List.mem_singleton]
  exact ⟨a, by grind⟩

theorem postRoutes_spec {depot : Bool} (e : (arcs.filter (·.2.holds ρ)).map (·.1) = taken)
    (within : ∀ a ∈ taken, a.1 < n ∧ a.2 < n) (connected : Connected n depot taken)
    (degrees : ∀ i < n, (depot ∧ i = 0) ∨ (taken.countP (·.1 = i) = 1 ∧ taken.countP (·.2 = i) = 1)) :
    wp σ ρ (postRoutes n depot arcs) fun _ => True := by
  have one (i h plain) := (degrees i h).resolve_left plain
  have tour := tour_of connected (fun a b => within (a, b))
    (fun a h plain => by obtain ⟨⟨u, b⟩, _, _, _⟩ := of_count_one (one a h plain).1; exact ⟨b, by grind⟩)
    (fun a b c plain => ⟨fun p q => by
      obtain ⟨_, _, _, only⟩ := of_count_one (one a (within _ p).1 plain).1
      have := only _ p; have := only _ q; grind, fun p q => by
      obtain ⟨_, _, _, only⟩ := of_count_one (one a (within _ p).2 plain).2
      have := only _ p; have := only _ q; grind⟩)
  refine wp_bind ((wp_fold (fun (done : List ((Nat × Nat) × Atom)) (merged : Std.HashMap (Nat × Nat) Atom) => ∀ k,
    (merged.getD k .never).holds ρ ↔ k ∈ (done.filter (·.2.holds ρ)).map (·.1)) (by simp) ?_).weaken
    fun merged same => wp_bind ((wp_each fun i hi => wp_ite (fun _ => wp_pure trivial) fun plain => ?_).weaken
    fun _ _ => add_spec (by simpa only [Kind.Holds, same, e] using tour)))
  · intro done a _ merged _ same
    clear tour one degrees within
    wp
    simp only [List.filter_append, List.map_append, List.mem_append, ← same, Std.HashMap.getD_insert]
    cases h : a.2.holds ρ <;> simp [h] <;> clear same <;> settle
  · have degree := one i (List.mem_range.1 hi) plain
    simp only [← e, List.countP_map, List.countP_filter, Function.comp_def] at degree
    iterate 2
      refine wp_bind ((tally_spec (·.2.holds ρ) fun _ _ => wp_pure rfl).weaken fun _ e => ?_)
      simp only [groups_get, List.countP_filter, Bool.and_comm (Atom.holds ..), degree] at e
      first | refine wp_bind ((postEq_spec (by simp [e])).weaken fun _ _ => ?_) | exact postEq_spec (by simp [e])

end Veridic
