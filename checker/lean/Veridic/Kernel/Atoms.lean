import Veridic.Kernel.Domains
/-! Atoms and views. -/
namespace Veridic
variable {ρ : Point}

inductive Relation | ge | lt | eq | ne
deriving DecidableEq, Hashable, Ord, Inhabited

/-- Atoms are ordered by these fields in turn, which decides the order of a gate's clauses. -/
structure Atom where
  v : Int
  x : Nat
  rel : Relation
deriving DecidableEq, Hashable, Ord, Inhabited

namespace Atom
variable {a : Atom} {x : Nat} {v : Int}

def holds (a : Atom) (ρ : Point) : Bool :=
  match a.rel with
  | .ge => a.v ≤ ρ a.x
  | .lt => ρ a.x < a.v
  | .eq => ρ a.x = a.v
  | .ne => ρ a.x ≠ a.v

@[inline] def not (a : Atom) : Atom :=
  { a with rel := match a.rel with | .ge => .lt | .lt => .ge | .eq => .ne | .ne => .eq }

@[inline] def isNegation (a : Atom) : Bool := a.rel = .lt || a.rel = .ne
@[inline] def signed (a : Atom) (positive : Bool) : Atom := if positive then a else a.not
@[inline] def ge (x : Nat) (v : Int) : Atom := ⟨v, x, .ge⟩
@[inline] def eq (x : Nat) (v : Int) : Atom := ⟨v, x, .eq⟩
def always : Atom := ge 0 0
def never : Atom := always.not

@[simp, grind =] theorem not_holds : a.not.holds ρ = !a.holds ρ := by
  rcases a with ⟨_, _, _ | _ | _ | _⟩ <;> simp only [not, holds] <;> grind
@[simp, grind =] theorem signed_holds : (a.signed p).holds ρ = (a.holds ρ == p) := by grind [signed]
@[simp, grind =] theorem ge_holds : (ge x v).holds ρ = decide (v ≤ ρ x) := rfl
@[simp, grind =] theorem eq_holds : (eq x v).holds ρ = decide (ρ x = v) := rfl
@[simp, grind =] theorem always_holds : always.holds ρ = true := by simp [always]
@[simp, grind =] theorem never_holds : never.holds ρ = false := by simp [never]

theorem holds_congr {ρ' : Point} (h : ρ a.x = ρ' a.x) : a.holds ρ = a.holds ρ' := by simp [holds, h]

def atLeastIn (d : Dom) (x : Nat) (v : Int) : Atom :=
  if v ≤ d.lo then always else if d.hi < v then never else ge x (d.ceiling v)

def equalIn (d : Dom) (x : Nat) (v : Int) : Atom :=
  if !d.contains v then never
  else if v = d.lo then (if v = d.hi then always else (ge x (d.ceiling (v + 1))).not)
  else if v = d.hi then ge x v else eq x v

/-- The one spelling shared by all atoms that mean the same. -/
def canonical (a : Atom) (ds : Doms) : Atom :=
  match a.rel with
  | .ge => atLeastIn (ds.at a.x) a.x a.v
  | .lt => (atLeastIn (ds.at a.x) a.x a.v).not
  | .eq => equalIn (ds.at a.x) a.x a.v
  | .ne => (equalIn (ds.at a.x) a.x a.v).not

@[grind =] theorem canonical_holds (h : Within ds ρ) : (a.canonical ds).holds ρ = a.holds ρ := by
  have := h a.x
  have : (atLeastIn (ds.at a.x) a.x a.v).holds ρ = decide (a.v ≤ ρ a.x) := by grind [atLeastIn]
  have : (equalIn (ds.at a.x) a.x a.v).holds ρ = decide (ρ a.x = a.v) := by grind [equalIn]
  conv => rhs; unfold holds
  unfold canonical
  grind

end Atom

def allHold (atoms : List Atom) (ρ : Point) : Prop := ∀ a ∈ atoms, a.holds ρ

@[simp, grind .] theorem allHold_nil : allHold [] ρ := by simp [allHold]
@[simp, grind =] theorem allHold_cons : allHold (a :: l) ρ ↔ a.holds ρ ∧ allHold l ρ := by
  simp [allHold]
@[simp, grind =] theorem allHold_append : allHold (l ++ m) ρ ↔ allHold l ρ ∧ allHold m ρ := by
  grind [allHold]

/-- `±x + offset`. -/
structure View where
  negative : Bool
  x : Nat
  offset : Int
deriving DecidableEq, Hashable, Ord, Inhabited

namespace View
variable {v : View} {x : Nat}

@[inline] def map (v : View) (u : Int) : Int := if v.negative then v.offset - u else v.offset + u
@[inline] def unmap (v : View) (u : Int) : Int := if v.negative then v.offset - u else u - v.offset
def eval (v : View) (ρ : Point) : Int := v.map (ρ v.x)
def const (c : Int) : View := ⟨false, 0, c⟩
def var (x : Nat) : View := ⟨false, x, 0⟩
def negated (v : View) : View := ⟨!v.negative, v.x, -v.offset⟩
def equals (v : View) (u : Int) : Atom := .eq v.x (v.unmap u)
def atLeast (v : View) (u : Int) : Atom :=
  if v.negative then (Atom.ge v.x (v.offset - u + 1)).not else .ge v.x (u - v.offset)
def atMost (v : View) (u : Int) : Atom := (v.atLeast (u + 1)).not

@[simp, grind =] theorem const_eval : (const c).eval ρ = c := by simp [const, eval, map]
@[simp, grind =] theorem var_eval : (var x).eval ρ = ρ x := by simp [var, eval, map]
@[simp, grind =] theorem negated_eval : v.negated.eval ρ = -v.eval ρ := by grind [negated, eval, map]
theorem unmap_iff : ρ v.x = v.unmap u ↔ v.eval ρ = u := by grind [eval, map, unmap]
@[simp, grind =] theorem equals_holds : (v.equals u).holds ρ = decide (v.eval ρ = u) := by
  simp [equals, unmap_iff]
@[simp, grind =] theorem atLeast_holds : (v.atLeast u).holds ρ = decide (u ≤ v.eval ρ) := by
  grind [atLeast, eval, map]
@[simp, grind =] theorem atMost_holds : (v.atMost u).holds ρ = decide (v.eval ρ ≤ u) := by
  grind [atMost]

theorem eval_congr {ρ' : Point} (h : ρ v.x = ρ' v.x) : v.eval ρ = v.eval ρ' := by simp [eval, h]

/-- The image of its variable's values. -/
def image (v : View) (d : Domain) : Domain :=
  d.map fun r => if v.negative then (v.map r.2, v.map r.1) else (v.map r.1, v.map r.2)

theorem image_has {d : Domain} (h : d.has (ρ v.x)) : (v.image d).has (v.eval ρ) := by
  simp only [Domain.has, image, List.any_map, List.any_eq_true] at *
  obtain ⟨r, hr, _⟩ := h
  exact ⟨r, hr, by grind [eval, map]⟩

end View

theorem Domain.has_flatMap {l : List α} {f : α → Domain} (ha : a ∈ l) (h : (f a).has v) :
    Domain.has (l.flatMap f) v := by
  simp only [Domain.has, List.any_flatMap] at *; grind

def Domain.ofValues (vs : List Int) : Domain := vs.map fun v => (v, v)

theorem Domain.ofValues_has (h : v ∈ vs) : (Domain.ofValues vs).has v := by
  simp only [Domain.has, ofValues, List.any_map]; grind

end Veridic
