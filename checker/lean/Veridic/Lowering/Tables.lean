import Veridic.Lowering.Rows
/-! Tables, and automata as chains of tables. -/
namespace Veridic
variable {σ : Assignment} {ρ : Point}

def cells (views : List View) (row : List (Option Int)) : Tuple :=
  (row.zip views).filterMap fun p => p.1.map fun u => (p.2.x, p.2.unmap u)

theorem cells_iff : (∀ c ∈ cells views row, ρ c.1 = c.2) ↔ Matches row (views.map (·.eval ρ)) := by
  simp only [cells, Matches, List.zip_map_right, List.forall_mem_map, List.forall_mem_filterMap]
  refine forall₂_congr fun ⟨c, v⟩ _ => ?_
  cases c <;> simp [View.unmap_iff, eq_comm (b := v.eval ρ)]

def postConflicts (views : List View) (rows : List (List (Option Int))) : M Unit :=
  each rows fun row => clause ((cells views row).map fun c => (Atom.eq c.1 c.2).not)

theorem postConflicts_spec (h : ∀ row ∈ rows, ¬Matches row (views.map (·.eval ρ))) :
    wp σ ρ (postConflicts views rows) fun _ => True :=
  wp_each fun row hr => clause_spec (by have := mt cells_iff.1 (h row hr); simpa using this)
specifies postConflicts_spec

def postSupports (views : List View) (rows : List (List (Option Int))) : M Unit := do
  let repeats : Bool := ¬(views.map (·.x)).Nodup
  let kept ← inspect fun ds => (rows.map (cells views)).filter fun row =>
    row.all fun c => (ds.at c.1).contains c.2 && (!repeats || row.all fun d => c.1 ≠ d.1 ∨ c.2 = d.2)
  if kept.isEmpty then clause []
  else if views.any (·.x ≠ 0) then add (.table kept)

theorem postSupports_spec (h : ∃ row ∈ rows, Matches row (views.map (·.eval ρ))) :
    wp σ ρ (postSupports views rows) fun _ => True := by
  obtain ⟨row, hr, met⟩ := h
  rw [← cells_iff] at met
  refine wp_bind ((inspect_spec _).weaken fun kept ⟨ds, within, e⟩ => ?_)
  have : cells views row ∈ kept := by
    rw [e, List.mem_filter]
    refine ⟨List.mem_map_of_mem hr, List.all_eq_true.2 fun c hc => ?_⟩
    simp only [Bool.and_eq_true, Bool.or_eq_true, List.all_eq_true]
    exact ⟨met c hc ▸ (within c.1).contains, .inr fun d hd => by grind⟩
  clear e
  wp <;> first | exact ⟨_, this, met⟩ | simp_all
specifies postSupports_spec

/-- One step of the subset construction: the new sets, and by old set and letter, the new one. -/
structure Layer where
  sets : Array (List Nat) := #[]
  next : Std.HashMap (Nat × Int) Nat := ∅

abbrev Arcs := Std.HashMap Nat (List (Nat × Int × Nat))

/-- Nothing is proved of this, since `Layer.covers` tests what it gives. -/
def Layer.after (arcs : Arcs) (sets : Array (List Nat)) (allowed : Int → Bool) : Layer := Id.run do
  let mut layer : Layer := {}
  let mut numbers : Std.HashMap (List Nat) Nat := ∅
  for (states, k) in sets.zipIdx do
    let leaving := (states.flatMap (arcs.getD · [])).filter (allowed ·.2.1)
    for (letter, own) in (groups leaving (·.2.1)).toList.mergeSort (·.1 ≤ ·.1) do
      let heads := (own.map (·.2.2)).mergeSort.eraseReps
      if heads ∉ numbers then
        numbers := numbers.insert heads layer.sets.size
        layer := { layer with sets := layer.sets.push heads }
      layer := { layer with next := layer.next.insert (k, letter) numbers[heads]! }
  return layer

def Layer.covers (layer : Layer) (arcs : Arcs) (sets : Array (List Nat)) (allowed : Int → Bool) : Bool :=
  (List.range sets.size).all fun k => (sets.getD k []).all fun q => (arcs.getD q []).all fun a =>
    !allowed a.2.1 || layer.next[(k, a.2.1)]?.any fun j => a.2.2 ∈ layer.sets.getD j []

/-- After each letter, a variable numbers the set of states that the word has led to. -/
def readLetter (arcs : Arcs) (s : Array (List Nat) × View) (letter : View) : M (Array (List Nat) × View) := do
  let d ← domainOf letter.x
  let allowed u := d.contains (letter.unmap u)
  let layer := Layer.after arcs s.1 allowed
  if !layer.covers arcs s.1 allowed then malformed else
  let x ← fresh (.span 0 (layer.sets.size - 1)) [] [.ofView s.2, .ofView letter]
    fun _ xs => (layer.next.getD (xs[0]!.toNat, xs[1]!) 0 : Nat)
  postSupports [s.2, letter, .var x]
    (layer.next.toList.map fun p => [some (p.1.1 : Int), some p.1.2, some (p.2 : Int)])
  return (layer.sets, .var x)

def Tracks (ρ : Point) (states : List Nat) (s : Array (List Nat) × View) : Prop :=
  ∃ k : Nat, s.2.eval ρ = k ∧ ∀ q ∈ states, q ∈ s.1.getD k []

theorem lt_of_mem_getD {sets : Array (List Nat)} (h : q ∈ sets.getD k []) : k < sets.size := by
  by_cases k < sets.size <;> simp_all

theorem readLetter_spec (t : Tracks ρ states s) (alive : advance arcs states (letter.eval ρ) ≠ []) :
    wp σ ρ (readLetter (groups arcs (·.1)) s letter) (Tracks ρ (advance arcs states (letter.eval ρ))) := by
  obtain ⟨k, now, known⟩ := t
  refine wp_bind (domainOf_spec.weaken fun d has => ?_)
  dsimp only
  generalize Layer.after _ _ _ = layer
  refine wp_ite (fun _ => wp_refuse) fun covers => ?_
  simp only [Layer.covers, Bool.not_eq_true, Bool.not_eq_false', List.all_eq_true, groups_get] at covers
  have step : ∀ q ∈ advance arcs states (letter.eval ρ),
      ∃ j, layer.next[(k, letter.eval ρ)]? = some j ∧ q ∈ layer.sets.getD j [] := by
    simp only [advance, List.forall_mem_map, List.mem_filter, decide_eq_true_eq]
    intro a ⟨ha, label, tail⟩
    have := covers k (List.mem_range.2 (lt_of_mem_getD (known _ tail))) _ (known _ tail) a (by simp [ha])
    rw [label, ← View.unmap_iff.2 rfl, has.contains] at this
    simpa [Option.any_eq_true] using this
  obtain ⟨q, hq⟩ := List.exists_mem_of_ne_nil _ alive
  obtain ⟨j, e, hj⟩ := step q hq
  have := lt_of_mem_getD hj
  have value : layer.next.getD (k, letter.eval ρ) 0 = j := by simp [Std.HashMap.getD_eq_getD_getElem?, e]
  clear covers
  refine wp_bind ((fresh_spec (by simp [now, value]; omega)).weaken fun x own => ?_)
  have own : ρ x = j := by simpa [now, value] using own
  exact wp_bind ((postSupports_spec ⟨_, List.mem_map_of_mem (Std.HashMap.mem_toList_iff_getElem?_eq_some.2 e),
    by simp [Matches, now, own]⟩).weaken fun _ _ => wp_pure ⟨j, by simpa, by grind⟩)

def postAutomaton (scope : List View) (arcs : List (Nat × Int × Nat)) (start : Nat) (final : List Nat) : M Unit := do
  let (sets, now) ← fold scope (#[[start]], .const 0) (readLetter (groups arcs (·.1)))
  each (List.range sets.size) fun k =>
    if (sets.getD k []).any (· ∈ final) then pure () else clause [(now.equals k).not]

theorem postAutomaton_spec (h : ∃ q ∈ (scope.map (·.eval ρ)).foldl (advance arcs) [start], q ∈ final) :
    wp σ ρ (postAutomaton scope arcs start final) fun _ => True := by
  have dead (xs : List Int) : xs.foldl (advance arcs) [] = [] := by
    have (x : Int) : advance arcs [] x = [] := by simp [advance]
    induction xs <;> simp [*]
  obtain ⟨q, reached, _⟩ := h
  refine wp_bind ((wp_fold (fun (done : List View) => Tracks ρ ((done.map (·.eval ρ)).foldl (advance arcs) [start]))
    ⟨0, by simp⟩ ?_).weaken fun ⟨sets, now⟩ ⟨k, _, known⟩ => ?_)
  · rintro done letter rest s rfl t
    simp only [List.map_append, List.foldl_append, List.map_cons, List.foldl_cons] at reached ⊢
    exact readLetter_spec t fun none => by simp [none, dead] at reached
  · have := known q reached
    wp <;> settle
specifies postAutomaton_spec

end Veridic
