import Std.Data.TreeSet
import Veridic.Spec
import Veridic.Lists
/-! The domains of kernel variables. Only this is proved of a search in one: it loses no member. -/
namespace Veridic

/-- Beyond every value that a kernel variable can take. -/
@[irreducible] def far : Nat := 2 ^ 400

/-- A value for each kernel variable. Variable 0 is the constant zero. -/
structure Point where
  get : Nat → Int
  zero : get 0 = 0
  bounded : ∀ x, -(far : Int) ≤ get x ∧ get x ≤ far

instance : CoeFun Point fun _ => Nat → Int := ⟨Point.get⟩
attribute [simp, grind =] Point.zero

/-- The values of `lo..hi` that are neither strictly within a gap nor removed. -/
structure Dom where
  lo : Int
  hi : Int
  gaps : Array (Int × Int) := #[]
  removed : Std.TreeSet Int := ∅

namespace Dom
variable {d : Dom} {lo hi : Int}

def Has (d : Dom) (v : Int) : Prop :=
  d.lo ≤ v ∧ v ≤ d.hi ∧ (∀ g ∈ d.gaps, v ≤ g.1 ∨ g.2 ≤ v) ∧ v ∉ d.removed
deriving Decidable

@[grind →] theorem Has.bounds (h : d.Has v) : d.lo ≤ v ∧ v ≤ d.hi := ⟨h.1, h.2.1⟩

def span (lo hi : Int) : Dom := { lo, hi }

@[simp, grind =] theorem span_has : (span lo hi).Has v ↔ lo ≤ v ∧ v ≤ hi := by simp [span, Has]

def bisect (gaps : Array (Int × Int)) (v : Int) (low high : Nat) : Nat :=
  if low < high then
    let middle := (low + high) / 2
    if gaps[middle]!.2 ≤ v then bisect gaps v (middle + 1) high else bisect gaps v low middle
  else low
termination_by high - low

@[inline] def gapAt (d : Dom) (v : Int) : Option (Int × Int) :=
  if d.gaps.isEmpty then none
  else d.gaps[bisect d.gaps v 0 d.gaps.size]?.filter fun g => g.1 < v ∧ v < g.2

theorem gapAt_spec (e : d.gapAt v = some g) (h : d.Has u) :
    g.1 < v ∧ v < g.2 ∧ (u ≤ g.1 ∨ g.2 ≤ u) := by
  have : g ∈ d.gaps ∧ g.1 < v ∧ v < g.2 := by grind [gapAt, Option.filter_eq_some_iff]
  grind [Has]

def contains (d : Dom) (v : Int) : Bool :=
  d.lo ≤ v && v ≤ d.hi && (d.gapAt v).isNone && !d.removed.contains v

@[grind →] theorem Has.contains (h : d.Has v) : d.contains v := by
  have : d.gapAt v = none := Option.eq_none_iff_forall_ne_some.2 fun _ e => by
    have := gapAt_spec e h; omega
  have := h.2.2.2
  grind [Dom.contains, Has]

/-- Steps over what is missing, upward or downward. -/
def skip (d : Dom) (up : Bool) : Nat → Int → Int
  | 0, v => v
  | fuel + 1, v =>
    match d.gapAt v with
    | some g => d.skip up fuel (if up then g.2 else g.1)
    | none => if d.removed.contains v then d.skip up fuel (if up then v + 1 else v - 1) else v

theorem skip_spec (h : d.Has u) :
    (d.skip true fuel v ≤ u ↔ v ≤ u) ∧ (u ≤ d.skip false fuel v ↔ u ≤ v) := by
  induction fuel generalizing v with
  | zero => simp [skip]
  | succ n ih =>
    simp only [skip]
    split
    · next e => have := gapAt_spec e h; simp [ih]; omega
    · have := h.2.2.2
      split <;> simp [ih] <;> grind

def ceiling (d : Dom) (v : Int) : Int := d.skip true (2 * d.removed.size + 1) v
def floor (d : Dom) (v : Int) : Int := d.skip false (2 * d.removed.size + 1) v

theorem ceiling_le (h : d.Has u) : d.ceiling v ≤ u ↔ v ≤ u := (skip_spec h).1
theorem le_floor (h : d.Has u) : u ≤ d.floor v ↔ u ≤ v := (skip_spec h).2
grind_pattern ceiling_le => d.Has u, d.ceiling v
grind_pattern le_floor => d.Has u, d.floor v

/-- Without regard to what was removed. -/
def size (d : Dom) : Int := d.gaps.foldl (fun n g => n - (g.2 - g.1 - 1)) (d.hi - d.lo + 1)

def valuesFrom (d : Dom) : Nat → Int → Option (List Int)
  | 0, v => if d.hi < v then some [] else none
  | most + 1, v => if d.hi < v then some [] else (d.valuesFrom most (d.ceiling (v + 1))).map (v :: ·)

/-- Unless there are more than `most`. -/
def values (d : Dom) (most : Nat) : Option (List Int) := d.valuesFrom most d.lo

theorem values_spec (e : d.values most = some vs) (h : d.Has u) : u ∈ vs ∧ vs.length ≤ most := by
  have : ∀ v vs, d.valuesFrom most v = some vs → (v ≤ u → u ∈ vs) ∧ vs.length ≤ most := by
    clear e
    induction most with
    | zero => grind [valuesFrom]
    | succ most ih =>
      intro v vs e
      have := ih (d.ceiling (v + 1))
      cases rest : d.valuesFrom most (d.ceiling (v + 1)) <;> grind [valuesFrom]
  grind [values]

def intervals (d : Dom) : Domain := go d.lo d.gaps.toList where
  go (lo : Int) : List (Int × Int) → Domain
    | [] => [(lo, d.hi)]
    | g :: gs => (lo, g.1) :: go g.2 gs

theorem Has.intervals (h : d.Has v) : d.intervals.has v := by
  have : ∀ gs lo, lo ≤ v → (∀ g ∈ gs, v ≤ g.1 ∨ g.2 ≤ v) → (intervals.go d lo gs).has v := by
    intro gs
    induction gs <;> simp only [intervals.go, Domain.has] at * <;> grind
  exact this _ _ h.1 (by simpa using h.2.2.1)

def sweep (hi : Int) : Domain → Int × List (Int × Int)
  | [] => (hi, [])
  | r :: rs =>
    let rest := sweep (max hi r.2) rs
    (rest.1, if hi + 1 < r.1 then (hi, r.1) :: rest.2 else rest.2)

theorem sweep_spec {rs : Domain} (sorted : rs.Pairwise (·.1 ≤ ·.1))
    (h : v ≤ hi ∨ ∃ r ∈ rs, r.1 ≤ v ∧ v ≤ r.2) :
    v ≤ (sweep hi rs).1 ∧ ∀ g ∈ (sweep hi rs).2, v ≤ g.1 ∨ g.2 ≤ v := by
  induction rs generalizing hi with
  | nil => simpa [sweep] using h
  | cons r rs ih =>
    rw [List.pairwise_cons] at sorted
    have := @ih (max hi r.2) sorted.2 (by grind)
    simp only [sweep]
    grind

def union (rs : Domain) : Dom :=
  match (rs.filter fun r => r.1 ≤ r.2).mergeSort (·.1 ≤ ·.1) with
  | [] => span 1 0
  | r :: rs => let swept := sweep r.2 rs; { lo := r.1, hi := swept.1, gaps := swept.2.toArray }

theorem union_has {rs : Domain} (h : rs.has v) : (union rs).Has v := by
  have sorted := List.pairwise_mergeSort (le := fun a b : Int × Int => a.1 ≤ b.1) (by grind)
    (by grind) (rs.filter fun r => r.1 ≤ r.2)
  have : ∃ r ∈ (rs.filter fun r => r.1 ≤ r.2).mergeSort (·.1 ≤ ·.1), r.1 ≤ v ∧ v ≤ r.2 := by
    obtain ⟨r, _, _⟩ := List.any_eq_true.1 h
    exact ⟨r, by simp only [List.mem_mergeSort]; grind⟩
  unfold union
  split
  · grind
  · next r rest e =>
    simp only [e, List.pairwise_cons, decide_eq_true_eq] at sorted this
    have := sweep_spec (v := v) (hi := r.2) sorted.2 (by grind)
    exact ⟨by grind, this.1, by simpa using this.2, by simp⟩

end Dom

def Domain.clipped (d : Domain) (lo hi : Int) : Domain := d.map fun r => (max r.1 lo, min r.2 hi)

theorem Domain.clipped_has {d : Domain} (h : d.has v) (_ : lo ≤ v) (_ : v ≤ hi) :
    (d.clipped lo hi).has v := by
  simp only [has, clipped, List.any_map] at *; grind

def Domain.complement (lo hi : Int) : Domain → Domain
  | [] => [(lo, hi)]
  | r :: rs => (lo, r.1 - 1) :: complement (r.2 + 1) hi rs

theorem Domain.complement_has {d : Domain} (h : d.has v = false) (_ : lo ≤ v) (_ : v ≤ hi) :
    (d.complement lo hi).has v := by
  induction d generalizing lo <;> simp only [has, complement] at * <;> grind

/-- By variable. One that is not listed may take any value. -/
abbrev Doms := Array Dom

def Dom.all : Dom := .span (-far) far

@[inline] def Doms.at (ds : Doms) (x : Nat) : Dom := ds.getD x .all

def Within (ds : Doms) (ρ : Point) : Prop := ∀ x, (ds.at x).Has (ρ x)

theorem Within.has (h : Within ds ρ) (x) : (ds.at x).Has (ρ x) := h x
grind_pattern Within.has => Within ds ρ, ds.at x

theorem within_iff : Within ds ρ ↔ ∀ x (h : x < ds.size), ds[x].Has (ρ x) := by
  have := ρ.bounded
  simp only [Within, Doms.at, Array.getD]
  exact ⟨fun h x lt => by simpa [lt] using h x, fun h x => by split <;> simp [Dom.all, *]⟩

theorem Within.push (h : Within ds ρ) (own : d.Has (ρ ds.size)) : Within (ds.push d) ρ := by
  rw [within_iff] at *; grind

end Veridic
