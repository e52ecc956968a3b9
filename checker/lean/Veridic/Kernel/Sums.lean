import Veridic.Kernel.Atoms
/-! Linear expressions over kernel variables. -/
namespace Veridic
variable {ρ : Point}

/-- The operations keep the terms in the order of their variables, and none with the weight 0. -/
structure Linear where
  terms : List (Nat × Int)
  offset : Int
deriving DecidableEq, Hashable, Inhabited

theorem le_div {w : Int} (h : 0 < w) : x ≤ k / w ↔ w * x ≤ k := by
  rw [Int.le_ediv_iff_mul_le h, Int.mul_comm]

/-- A product with `w` lies between the products of the ends. -/
theorem mul_between {lo v hi : Int} (w : Int) (_ : lo ≤ v) (_ : v ≤ hi) :
    w * (if 0 < w then lo else hi) ≤ w * v ∧ w * v ≤ w * (if 0 < w then hi else lo) := by
  split
  · constructor <;> apply Int.mul_le_mul_of_nonneg_left <;> omega
  · constructor <;> apply Int.mul_le_mul_of_nonpos_left <;> omega

namespace Linear
variable {a b : Linear}

def eval (a : Linear) (ρ : Point) : Int := total a.terms (fun t => t.2 * ρ t.1) + a.offset

def squash (terms : List (Nat × Int)) : List (Nat × Int) :=
  (terms.foldr step []).filter (·.2 ≠ 0)
where step (t : Nat × Int) : List (Nat × Int) → List (Nat × Int)
  | u :: rest => if t.1 = u.1 then (t.1, t.2 + u.2) :: rest else t :: u :: rest
  | [] => [t]

theorem squash_total : total (squash ts) (fun t => t.2 * ρ t.1) = total ts fun t => t.2 * ρ t.1 := by
  rw [squash, total_filter, total_congr (g := fun t => t.2 * ρ t.1) (by grind)]
  induction ts with
  | nil => rfl
  | cons t ts ih => rw [List.foldr_cons, total_cons, ← ih]; unfold squash.step; grind

def const (c : Int) : Linear := ⟨[], c⟩
def var (x : Nat) : Linear := ⟨[(x, 1)], 0⟩
def isConst (a : Linear) : Bool := a.terms.isEmpty
def shifted (a : Linear) (c : Int) : Linear := ⟨a.terms, a.offset + c⟩
def times (a : Linear) (k : Int) : Linear :=
  if k = 0 then const 0 else ⟨a.terms.map fun t => (t.1, k * t.2), k * a.offset⟩
def negated (a : Linear) : Linear := a.times (-1)
def plus (a b : Linear) : Linear := ⟨squash (a.terms.merge b.terms (·.1 ≤ ·.1)), a.offset + b.offset⟩
def minus (a b : Linear) : Linear := a.plus b.negated
/-- It is at most zero exactly when `a` is not. -/
def opposite (a : Linear) : Linear := a.negated.shifted 1
def sorted (a : Linear) : Linear := ⟨squash (a.terms.mergeSort (·.1 ≤ ·.1)), a.offset⟩
def sum (as : List Linear) : Linear := sorted ⟨as.flatMap (·.terms), total as (·.offset)⟩
def ofView (v : View) : Linear :=
  ⟨if v.x = 0 then [] else [(v.x, if v.negative then -1 else 1)], v.offset⟩

@[simp, grind =] theorem const_eval : (const c).eval ρ = c := by simp [const, eval]
@[simp, grind =] theorem var_eval : (var x).eval ρ = ρ x := by simp [var, eval]
@[grind =] theorem isConst_eval (h : a.isConst) : a.eval ρ = a.offset := by simp_all [isConst, eval]
@[simp, grind =] theorem shifted_eval : (a.shifted c).eval ρ = a.eval ρ + c := by grind [shifted, eval]
@[simp, grind =] theorem times_eval : (a.times k).eval ρ = k * a.eval ρ := by
  unfold times; split
  · simp [*]
  · simp [eval, Int.mul_assoc, total_mul, Int.mul_add]
@[simp, grind =] theorem negated_eval : a.negated.eval ρ = -a.eval ρ := by simp [negated]
@[simp, grind =] theorem plus_eval : (a.plus b).eval ρ = a.eval ρ + b.eval ρ := by
  simp only [plus, eval, squash_total, total_perm (List.merge_perm_append _), total_append]; omega
@[simp, grind =] theorem minus_eval : (a.minus b).eval ρ = a.eval ρ - b.eval ρ := by grind [minus]
@[simp, grind =] theorem opposite_eval : a.opposite.eval ρ = 1 - a.eval ρ := by grind [opposite]
@[simp, grind =] theorem sorted_eval : a.sorted.eval ρ = a.eval ρ := by
  simp only [sorted, eval, squash_total, total_perm (List.mergeSort_perm ..)]
@[simp] theorem sum_eval : (sum as).eval ρ = (as.map (·.eval ρ)).sum := by
  rw [sum, sorted_eval, total_eq]; simp [eval, total_add]
@[simp, grind =] theorem ofView_eval : (ofView v).eval ρ = v.eval ρ := by
  grind [ofView, eval, View.eval, View.map]

theorem eval_congr {ρ' : Point} (h : ∀ t ∈ a.terms, ρ t.1 = ρ' t.1) : a.eval ρ = a.eval ρ' := by
  unfold eval; rw [total_congr]; grind

def lo (a : Linear) (ds : Doms) : Int :=
  total a.terms (fun t => t.2 * if 0 < t.2 then (ds.at t.1).lo else (ds.at t.1).hi) + a.offset
def hi (a : Linear) (ds : Doms) : Int :=
  total a.terms (fun t => t.2 * if 0 < t.2 then (ds.at t.1).hi else (ds.at t.1).lo) + a.offset

theorem lo_le (h : Within ds ρ) : a.lo ds ≤ a.eval ρ :=
  Int.add_le_add_right (total_le fun t _ => (mul_between t.2 (h t.1).1 (h t.1).2.1).1) _
theorem le_hi (h : Within ds ρ) : a.eval ρ ≤ a.hi ds :=
  Int.add_le_add_right (total_le fun t _ => (mul_between t.2 (h t.1).1 (h t.1).2.1).2) _
grind_pattern lo_le => Within ds ρ, a.lo ds
grind_pattern le_hi => Within ds ρ, a.hi ds

/-- The greatest common divisor of the weights. -/
def divisor (a : Linear) : Int :=
  let g : Int := a.terms.foldl (fun g t => Int.gcd g t.2) 0
  if 1 < g ∧ a.terms.all (·.2 % g = 0) then g else 1

/-- Divided by that, with the constant rounded up. -/
def reduced (a : Linear) : Linear :=
  let g := a.divisor
  ⟨a.terms.map fun t => (t.1, t.2 / g), -(-a.offset / g)⟩

theorem reduced_eval : 0 < a.divisor ∧ a.eval ρ = a.divisor * a.reduced.eval ρ - -a.offset % a.divisor := by
  have g : 0 < a.divisor ∧ ∀ t ∈ a.terms, t.2 % a.divisor = 0 := by
    unfold divisor; extract_lets g; split <;> simp_all <;> grind
  have : total a.terms (fun t => t.2 * ρ t.1) = total a.terms fun t => a.divisor * (t.2 / a.divisor * ρ t.1) :=
    total_congr fun t ht => by rw [← Int.mul_assoc, Int.mul_ediv_cancel' (Int.dvd_of_emod_eq_zero (g.2 t ht))]
  simp only [eval, reduced, total_map, this, total_mul, Int.emod_def]
  grind

theorem reduced_le (h : a.eval ρ ≤ 0) : a.reduced.eval ρ ≤ 0 := by
  have ⟨g, e⟩ := @reduced_eval ρ a
  have := Int.emod_lt_of_pos (-a.offset) g
  have := @Int.mul_le_mul_of_nonneg_left 1 (a.reduced.eval ρ) a.divisor
  omega

/-- Whether the weights allow it to be zero. -/
def divisible (a : Linear) : Bool := -a.offset % a.divisor = 0

theorem zero_iff : a.eval ρ = 0 ↔ a.divisible ∧ a.reduced.eval ρ = 0 := by
  have ⟨g, e⟩ := @reduced_eval ρ a
  have := Int.emod_lt_of_pos (-a.offset) g
  have := Int.emod_nonneg (-a.offset) (Int.ne_of_gt g)
  have := @Int.mul_le_mul_of_nonneg_left 1 (a.reduced.eval ρ) a.divisor
  have := @Int.mul_le_mul_of_nonneg_left (a.reduced.eval ρ) (-1) a.divisor
  by_cases z : a.reduced.eval ρ = 0
  · rw [z] at e; simp only [divisible, z, decide_eq_true_eq, and_true]; omega
  · simp only [z, and_false, iff_false]; omega

end Linear
end Veridic
