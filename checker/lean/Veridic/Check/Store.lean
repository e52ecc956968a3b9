import Veridic.Kernel.Constraints
/-! The variables' domains while some atoms are assumed. -/
namespace Veridic
variable {ρ : Point} {ds : Doms}

/-- Whether it is true of every value that is left. -/
@[inline] def Atom.entailed (a : Atom) (ds : Doms) : Bool :=
  let d := ds.at a.x
  match a.rel with
  | .ge => a.v ≤ d.lo
  | .lt => d.hi < a.v
  | .eq => d.lo = a.v && d.hi = a.v
  | .ne => !d.contains a.v

theorem Atom.entailed_holds {a : Atom} (h : Within ds ρ) (e : a.entailed ds) : a.holds ρ := by
  have := h a.x
  unfold entailed at e; unfold holds; grind
grind_pattern Atom.entailed_holds => Within ds ρ, a.entailed ds

theorem allHold_of_entailed {atoms : List Atom} (h : Within ds ρ) (e : atoms.all (·.entailed ds)) :
    allHold atoms ρ := fun a ha => Atom.entailed_holds h (List.all_eq_true.1 e a ha)

namespace View
variable {v : View}
@[inline] def lo (v : View) (ds : Doms) : Int := v.map (if v.negative then (ds.at v.x).hi else (ds.at v.x).lo)
@[inline] def hi (v : View) (ds : Doms) : Int := v.map (if v.negative then (ds.at v.x).lo else (ds.at v.x).hi)
def admits (v : View) (ds : Doms) (u : Int) : Bool := (ds.at v.x).contains (v.unmap u)

theorem lo_le (h : Within ds ρ) : v.lo ds ≤ v.eval ρ := by have := (h v.x).bounds; grind [lo, eval, map]
theorem le_hi (h : Within ds ρ) : v.eval ρ ≤ v.hi ds := by have := (h v.x).bounds; grind [hi, eval, map]
theorem admits_eval (h : Within ds ρ) (e : v.eval ρ = u) : v.admits ds u := by
  rw [admits, ← unmap_iff.2 e]; exact (h _).contains
grind_pattern lo_le => Within ds ρ, v.lo ds
grind_pattern le_hi => Within ds ρ, v.hi ds
grind_pattern admits_eval => Within ds ρ, v.admits ds u
end View

def Dom.raise (d : Dom) (v : Int) : Dom := if d.lo < v then { d with lo := d.ceiling v } else d
def Dom.cap (d : Dom) (v : Int) : Dom := if v < d.hi then { d with hi := d.floor v } else d

def Dom.restrict (d : Dom) (a : Atom) : Dom :=
  match a.rel with
  | .ge => d.raise a.v
  | .lt => d.cap (a.v - 1)
  | .eq => (d.raise a.v).cap a.v
  | .ne =>
    if a.v = d.lo then d.raise (a.v + 1)
    else if a.v = d.hi then d.cap (a.v - 1)
    else { d with removed := d.removed.insert a.v }

theorem Dom.Has.restrict {d : Dom} {a : Atom} (h : d.Has (ρ a.x)) (holds : a.holds ρ) :
    (d.restrict a).Has (ρ a.x) := by
  unfold Atom.holds at holds
  generalize ρ a.x = u at *
  have raise {d : Dom} (h : d.Has u) (v) (le : v ≤ u) : (d.raise v).Has u := by
    unfold Dom.raise; split
    · exact ⟨(ceiling_le h).2 le, h.2⟩
    · exact h
  have cap {d : Dom} (h : d.Has u) (v) (le : u ≤ v) : (d.cap v).Has u := by
    unfold Dom.cap; split
    · exact ⟨h.1, (le_floor h).2 le, h.2.2⟩
    · exact h
  have := h.bounds
  unfold Dom.restrict
  split <;> simp only [*, decide_eq_true_eq] at holds
  · exact raise h _ holds
  · exact cap h _ (by omega)
  · exact cap (raise h _ (by omega)) _ (by omega)
  · split
    · exact raise h _ (by omega)
    split
    · exact cap h _ (by omega)
    · exact ⟨h.1, h.2.1, h.2.2.1, by have := h.2.2.2; simp [this]; omega⟩

structure Store (initial : Doms) where
  cells : Doms
  touched : List Nat
  failed : Bool
  size : cells.size = initial.size
  clean : ∀ x, x ∉ touched → cells[x]? = initial[x]?

namespace Store

def Has (s : Store ds) (ρ : Point) : Prop := s.failed = false ∧ Within s.cells ρ

@[inline] def of (ds : Doms) : Store ds := ⟨ds, [], false, rfl, by simp⟩

@[inline] def push (s : Store ds) (d : Dom) : Store (ds.push d) :=
  ⟨s.cells.push d, s.touched, s.failed, by simp [s.size], by have := s.clean; have := s.size; grind⟩

def restore (initial : @& Doms) (cells : Doms) : List Nat → Doms
  | [] => cells
  | x :: xs => restore initial (cells.setIfInBounds x (initial.at x)) xs

theorem restore_eq {cells : Doms} (size : cells.size = ds.size) (h : ∀ x, x ∉ xs → cells[x]? = ds[x]?) :
    restore ds cells xs = ds := by
  induction xs generalizing cells with
  | nil => exact Array.ext_getElem? (by simpa [restore] using h)
  | cons x xs ih =>
    refine ih (by simpa) fun y hy => ?_
    have := h y
    simp only [Array.getElem?_setIfInBounds, Doms.at, Array.getD_eq_getD_getElem?]; grind

def reset (s : Store ds) : Store ds :=
  have := restore_eq s.size s.clean
  ⟨restore ds s.cells s.touched, [], false, by rw [this], by simp [this]⟩

theorem reset_has {s : Store ds} (h : Within ds ρ) : s.reset.Has ρ :=
  ⟨rfl, by simpa only [reset, restore_eq s.size s.clean]⟩

def assume (s : Store ds) (a : Atom) : Store ds :=
  let d := (s.cells.at a.x).restrict a
  ⟨s.cells.setIfInBounds a.x d, a.x :: s.touched, s.failed || d.hi < d.lo, by simp [s.size],
    by have := s.clean; grind⟩

theorem Has.assume {s : Store ds} (h : s.Has ρ) (holds : a.holds ρ) : (s.assume a).Has ρ := by
  have own := (h.2 a.x).restrict holds
  have := own.bounds
  have := within_iff.1 h.2
  exact ⟨by simp [Store.assume, h.1]; omega, within_iff.2 (by simp only [Store.assume]; grind)⟩

def assumeOnly (s : Store ds) (atoms : List Atom) : Store ds := atoms.foldl assume s.reset

theorem assumeOnly_has {s : Store ds} (h : Within ds ρ) (all : allHold atoms ρ) : (s.assumeOnly atoms).Has ρ :=
  List.foldlRecOn (motive := (Store.Has · ρ)) _ _ (reset_has h) fun _ has a ha => has.assume (all a ha)

/-- Unit propagation of one nogood. -/
def propagate (s : Store ds) : List Atom → Store ds
  | [] => { s with failed := true }
  | a :: rest =>
    if a.entailed s.cells then s.propagate rest
    else if rest.all (·.entailed s.cells) then s.assume a.not else s

theorem Has.propagate {s : Store ds} (h : s.Has ρ) (nogood : ¬allHold atoms ρ) : (s.propagate atoms).Has ρ := by
  induction atoms with
  | nil => simp at nogood
  | cons a rest ih =>
    have := @allHold_of_entailed ρ _ rest h.2
    have := @Atom.entailed_holds ρ _ a h.2
    rw [allHold_cons] at nogood
    unfold Store.propagate
    split
    · exact ih (by grind)
    split
    · exact h.assume (by simp_all)
    · exact h

end Store
end Veridic
