import Veridic.Lowering.Scheduling
/-! Whether an assignment is a solution, decided by the specification itself. -/
namespace Veridic

instance : Decidable (Matches row xs) := by unfold Matches; infer_instance
instance : Decidable (Apart v a b) := by unfold Apart; infer_instance
instance : Decidable (Connected n depot arcs) := by unfold Connected; infer_instance

/-- The load changes only where an activity starts or ends. -/
theorem load_le_iff {v : α → Int} : (∀ t, load v as t ≤ c) ↔
    0 ≤ c ∧ ∀ t ∈ as.flatMap fun a => [v a.start, v a.start + v a.length], load v as t ≤ c := by
  refine ⟨fun h => ⟨let ⟨t, e⟩ := exists_idle v as; e ▸ h t, fun t _ => h t⟩, fun ⟨idle, h⟩ t => ?_⟩
  generalize e : as.flatMap _ = times at h
  have listed (a) (ha : a ∈ as) : v a.start ∈ times ∧ v a.start + v a.length ∈ times := by
    simp only [← e, List.mem_flatMap]; exact ⟨⟨a, ha, by simp⟩, a, ha, by simp⟩
  by_cases none : times.filter (· ≤ t) = []
  · rw [load_eq, total_congr (g := fun _ => 0) fun a ha => if_neg fun now =>
      List.filter_eq_nil_iff.1 none _ (listed a ha).1 (by simpa using now.1)]
    simpa
  obtain ⟨u, hu, last⟩ := exists_greatest id none
  simp only [List.mem_filter, decide_eq_true_eq, id] at hu last
  refine Int.le_trans (Int.le_of_eq ?_) (h u hu.1)
  rw [load_eq, load_eq]
  refine total_congr fun a ha => ?_
  have := fun le => last _ ⟨(listed a ha).1, le⟩; have := fun le => last _ ⟨(listed a ha).2, le⟩
  split <;> split <;> omega

instance {c : Constraint} : Decidable (c.Holds σ) := by
  cases c <;> dsimp only [Constraint.Holds]
  case cumulative => exact decidable_of_iff' _ load_le_iff
  all_goals infer_instance

instance {m : Model} : Decidable (m.Solution σ) := by unfold Model.Solution; infer_instance

end Veridic
