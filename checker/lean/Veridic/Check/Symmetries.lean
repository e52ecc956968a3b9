import Veridic.Check.Substitutions
/-!
The Order and Break steps.

An order is a weighted sum, the *score*. Of the best solutions, one has the least score. A symmetry
turns it into another best one, whose score is no less. That is the row of a Break step.
-/
namespace Veridic
variable {ρ ρ' : Point} {ds : Doms} {k : Kernel} {s : Substitution}

def Kernel.Best (k : Kernel) (ρ : Point) : Prop :=
  k.Solution ρ ∧ ∀ ρ', k.Solution ρ' → k.cost.eval ρ ≤ k.cost.eval ρ'

/-- Lexicographic. An atom comes first if it is true. -/
def scoreOf (ds : Doms) (terms : List Term) : Form :=
  let weighted := terms.foldr (init := (1, [])) fun t (s : Int × List (Term × Int)) => match t with
    | .var x => (s.1 * ((ds.at x).hi - (ds.at x).lo + 1), (t, s.1) :: s.2)
    | .atom _ => (s.1 * 2, (t, -s.1) :: s.2)
  Form.respelled ⟨weighted.2, 0⟩ ds

/-- By variable, the constraints that have it, with their positions. -/
def Kernel.uses (k : Kernel) : Std.HashMap Nat (List (Nat × Nat)) :=
  groups ((List.range k.constraints.size).flatMap fun i => k.constraints[i]!.variables.map (·, i)) (·.1)

theorem Kernel.mem_uses (h : i < k.constraints.size) (hx : x ∈ k.constraints[i].variables) : (x, i) ∈ k.uses.getD x [] := by
  simp only [uses, groups_get, List.mem_filter, List.mem_flatMap, List.mem_map]
  exact ⟨⟨i, by simpa, x, by simpa [h], rfl⟩, by simp⟩

namespace Substitution

def term (s : Substitution) (ds : Doms) : Term → Option Term
  | .var x => if s.swaps x then none else some (.var (s.image x))
  | .atom a => (s.atom ds a).map .atom

theorem term_eval (m : s.Maps ds ρ ρ') (e : s.term ds t = some u) : u.eval ρ = t.eval ρ' := by
  cases t <;> simp only [term] at e
  · split at e <;> cases e; exact plain_get m (Bool.eq_false_iff.2 ‹_›)
  · obtain ⟨_, own, rfl⟩ := Option.map_eq_some_iff.1 e; simp only [Term.eval, atom_holds m own]

/-- The score, less the new one. -/
def row (s : Substitution) (ds : Doms) (score : Form) : Option Form :=
  let moved := score.terms.filter (s.moves ·.1.x)
  if moved.all (s.term ds ·.1 |>.isSome) then
    Form.respelled ⟨moved.flatMap fun t => [t, ((s.term ds t.1).getD t.1, -t.2)], 0⟩ ds
  else none

theorem row_eval (m : s.Maps ds ρ ρ') (e : s.row ds score = some f) : f.eval ρ = score.eval ρ - score.eval ρ' := by
  simp only [row, Option.ite_none_right_eq_some, Option.some.injEq, List.all_eq_true, List.mem_filter] at e
  rw [← e.2, Form.respelled_eval m.old]
  simp only [Form.eval, total_flatMap, total_filter]
  rw [total_congr (g := fun t => t.2 * t.1.eval ρ - t.2 * t.1.eval ρ'), total_sub]
  · omega
  intro t ht
  split
  · obtain ⟨u, own⟩ := Option.isSome_iff_exists.1 (e.1 t ⟨ht, ‹_›⟩)
    simp only [own, total_cons, total_nil, Option.getD_some, term_eval m own, Int.neg_mul]; omega
  · rw [Term.eval_congr (m.stays ‹_›)]; omega

/-- The positions of the constraints on a moved variable. -/
def touched (s : Substitution) (uses : Std.HashMap Nat (List (Nat × Nat))) : List Nat :=
  (s.moved.flatMap fun x => (uses.getD x []).map (·.2)).mergeSort.eraseReps

/-- Whether each of those constraints, but for one that is `spared`, becomes one of them. -/
def permutes (s : Substitution) (k : Kernel) (touched : List Nat) (spared : Option Nat) : Bool :=
  let known := groups (touched.filterMap (k.constraints[·]?)) (·.fingerprint)
  touched.all fun i => spared = some i ||
    (s.kind k.domains k.constraints[i]!).any fun c => (known.getD c.fingerprint []).any (·.restates c)

theorem permutes_holds (m : s.Maps k.domains ρ ρ') (solution : k.Solution ρ) (e : s.permutes k (s.touched k.uses) spared)
    (h : i < k.constraints.size) (other : spared ≠ some i) : k.constraints[i].Holds ρ' := by
  by_cases moved : i ∈ s.touched k.uses
  · have := List.all_eq_true.1 e i moved
    simp only [other, decide_false, Bool.false_or, Option.any_eq_true, List.any_eq_true, groups_get,
      List.mem_filter, List.mem_filterMap, getElem!_pos, h] at this
    obtain ⟨c, becomes, d, ⟨⟨_, _, own⟩, _⟩, same⟩ := this
    exact kind_holds m becomes ((solution.2 d (Array.mem_of_getElem? own)).restated same)
  · refine (solution.2 _ (Array.getElem_mem h)).congr fun x hx => (m.stays fun e => moved ?_).symm
    simp only [touched, mem_eraseReps, List.mem_mergeSort, List.mem_flatMap]
    exact ⟨x, mem_moved.2 e, List.mem_map_of_mem (f := (·.2)) (k.mem_uses h hx)⟩

/-- Whether constraint `i` is the maximum of just the swapped variables, and its result is free to fall. -/
def mayFall (s : Substitution) (k : Kernel) (uses : Std.HashMap Nat (List (Nat × Nat))) (score : Form) (i : Nat) : Bool :=
  match k.constraints[i]? with
  | some (.maximum result items) =>
    let (r, xs) := (result.x, items.toList.map (·.x))
    result = .var r ∧ items.toList = xs.map .var ∧ r ≠ 0 ∧ ¬s.moves r ∧ (k.domains.at r).Has s.value ∧
      (∀ x ∈ xs, s.swaps x) ∧ s.swapped.toList ⊆ xs ∧ xs.map s.image ⊆ xs ∧ xs ⊆ xs.map s.image ∧
      (∀ u ∈ uses.getD r [], u.2 = i) ∧ (k.cost.x = r → k.cost.negative = false) ∧ ∀ t ∈ score.terms, t.1.x ≠ r
  | _ => false

/-- Whether the row holds unless a swapped variable has the greater of the two values. -/
def needsGreater (s : Substitution) (ds : Doms) (row : Form) : Bool :=
  row.hi ((Store.of ds).assumeOnly (s.swapped.toList.map fun x => (Atom.eq x (s.value + 1)).not)).cells ≤ 0

/-- The maximum stays, or else it can fall to the lesser value. -/
theorem falls (m : s.Maps k.domains ρ ρ') (solution : k.Solution ρ) (may : s.mayFall k k.uses score i)
    (others : ∀ j (h : j < k.constraints.size), j ≠ i → k.constraints[j].Holds ρ')
    (greater : ∃ x ∈ s.swapped.toList, ρ x = s.value + 1) :
    ∃ new, k.Solution new ∧ k.cost.eval new ≤ k.cost.eval ρ' ∧ score.eval new = score.eval ρ' := by
  unfold mayFall at may; split at may <;> try contradiction
  next result items own =>
  dsimp only at may
  generalize result.x = r, items.toList.map (·.x) = xs at may
  obtain ⟨rfl, plain, zero, stays, has, swaps, just, into, onto, alone, cheaper, unscored⟩ := of_decide_eq_true may
  have holds (p : Point) : (Kind.maximum (.var r) items).Holds p ↔ (∃ x ∈ xs, p x = p r) ∧ ∀ x ∈ xs, p x ≤ p r := by
    simp only [Kind.Holds, ← Array.mem_toList_iff, plain, List.forall_mem_map, View.var_eval]
    simp only [List.mem_map]
    exact and_congr_left' ⟨fun ⟨_, ⟨x, hx, e⟩, own⟩ => ⟨x, hx, by simpa [← e] using own⟩,
      fun ⟨x, hx, e⟩ => ⟨_, ⟨x, hx, rfl⟩, by simpa using e⟩⟩
  obtain ⟨⟨top, ht, reached⟩, most⟩ := (holds ρ).1 (solution.2 _ (Array.mem_of_getElem? own))
  obtain ⟨g, hg, _⟩ := greater
  have := most g (just hg)
  obtain ⟨y, hy, greatest⟩ := exists_greatest ρ'.get (List.ne_nil_of_mem ht)
  have value : ρ' y = ρ r ∨ (ρ' y = s.value ∧ ρ r = s.value + 1) := by
    obtain ⟨z, hz, rfl⟩ := List.mem_map.1 (onto ht)
    have := greatest z hz
    have := most _ (into (List.mem_map_of_mem hy))
    have := m.get y; have := m.get z
    simp only [new, swaps y hy, swaps z hz, true_and] at *
    omega
  let p : Point := ⟨fun x => if x = r then ρ' y else ρ' x, by simp [zero.symm], fun x => by split <;> exact ρ'.bounded _⟩
  have same (x) (h : x ≠ r) : p x = ρ' x := if_neg h
  have fallen : p r = ρ' y := if_pos rfl
  refine ⟨p, ⟨fun x => ?_, fun c hc => ?_⟩, ?_, Form.eval_congr fun t ht => same _ (unscored t ht)⟩
  · by_cases e : x = r
    · rw [e, fallen]; obtain v | ⟨v, _⟩ := value <;> rw [v]
      · exact m.old r
      · exact has
    · exact same x e ▸ m.within x
  · obtain ⟨j, h, rfl⟩ := Array.getElem_of_mem hc
    by_cases e : j = i
    · have item (x) (hx : x ∈ xs) := same x fun e => stays (by simp [moves, ← e, swaps x hx])
      rw [show k.constraints[j] = .maximum (.var r) items by simpa [← e, h] using own, holds, fallen]
      exact ⟨⟨y, hy, item y hy⟩, fun x hx => item x hx ▸ greatest x hx⟩
    · exact (others j h e).congr fun x hx => (same x fun is => e (alone _ (k.mem_uses h (is ▸ hx)))).symm
  · by_cases e : k.cost.x = r
    · have := m.stays stays
      simp only [View.eval, View.map, cheaper e, e, fallen, Bool.false_eq_true, ↓reduceIte]; omega
    · exact Int.le_of_eq (View.eval_congr (same _ e))

/-- The row of a Break step, if it is a symmetry. -/
def broken (s : Substitution) (k : Kernel) (uses : Std.HashMap Nat (List (Nat × Nat))) (score : Form) : Option Form :=
  (s.row k.domains score).filter fun row =>
    let touched := s.touched uses
    let spared := (touched.find? (s.mayFall k uses score)).filter fun _ => s.needsGreater k.domains row
    s.keepsDomains k.domains && !s.moves k.cost.x && s.permutes k touched spared

theorem broken_sound (e : s.broken k k.uses score = some f) (best : k.Best ρ)
    (least : ∀ ρ', k.Best ρ' → score.eval ρ ≤ score.eval ρ') : f.eval ρ ≤ 0 := by
  obtain ⟨own, checked⟩ := Option.filter_eq_some_iff.1 e
  simp only [Bool.and_eq_true, Bool.not_eq_true'] at checked
  obtain ⟨⟨keeps, fixed⟩, permutes⟩ := checked
  obtain ⟨ρ', m⟩ := exists_maps best.1.1 keeps
  have cost : k.cost.eval ρ' = k.cost.eval ρ := View.eval_congr (m.stays (by simp [fixed]))
  have others {i} := @permutes_holds ρ ρ' k s _ i m best.1 permutes
  apply Int.not_lt.1 fun fails => ?_
  suffices ∃ new, k.Solution new ∧ k.cost.eval new ≤ k.cost.eval ρ' ∧ score.eval new = score.eval ρ' by
    obtain ⟨new, solution, _, _⟩ := this
    have := least new ⟨solution, fun p h => by have := best.2 p h; omega⟩
    have := row_eval m own
    omega
  generalize e : Option.filter _ (List.find? _ (s.touched k.uses)) = spared at others
  cases spared with
  | none => exact ⟨ρ', ⟨m.within, Array.forall_mem_iff_forall_getElem.2 fun _ h => others h (by simp)⟩, Int.le_refl _, rfl⟩
  | some i =>
    obtain ⟨found, needs⟩ := Option.filter_eq_some_iff.1 e
    refine falls m best.1 (List.find?_some found) (fun j h ne => others h (by simpa using ne.symm)) ?_
    apply Classical.byContradiction fun none => ?_
    refine Int.not_le.2 fails (Int.le_trans (Form.le_hi (Store.assumeOnly_has m.old ?_).2) (of_decide_eq_true needs))
    exact List.forall_mem_map.2 fun x hx => by simpa using fun e => none ⟨x, hx, e⟩

end Substitution
end Veridic
