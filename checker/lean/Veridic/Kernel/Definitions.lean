import Veridic.Kernel.Domains
/-! Definitions of fresh variables. They exist only in proofs, and exclude no point. -/
namespace Veridic

def Agree (count : Nat) (ρ ρ' : Point) : Prop := ∀ x < count, ρ x = ρ' x

/-- Those of the variables from `base` up to `size`. `Met` says that a point follows them all. -/
structure Definitions where
  base : Nat
  size : Nat
  Met : Point → Prop
  ordered : 0 < base ∧ base ≤ size
  extend : ∀ ρ, ∃ ρ', Met ρ' ∧ Agree base ρ' ρ
  congr : ∀ ρ ρ', Agree size ρ ρ' → Met ρ → Met ρ'

def Definitions.none (base : Nat) (h : 0 < base) : Definitions :=
  ⟨base, base, fun _ => True, ⟨h, Nat.le_refl _⟩, fun ρ => ⟨ρ, trivial, fun _ _ => rfl⟩, by simp⟩

def clamp (v : Int) : Int := max (-far) (min v far)

/-- `x` takes the value `f` of earlier variables. Those that are passed over are zero. -/
@[inline] def Definitions.add (d : Definitions) (x : Nat) (f : Point → Int) (fresh : d.size ≤ x)
    (earlier : ∀ ρ ρ', Agree d.size ρ ρ' → f ρ = f ρ') : Definitions where
  base := d.base
  size := x + 1
  Met ρ := d.Met ρ ∧ ρ x = clamp (f ρ) ∧ ∀ y, d.size ≤ y → y < x → ρ y = 0
  ordered := by have := d.ordered; omega
  extend ρ := by
    have ⟨old, met, same⟩ := d.extend ρ
    have := d.ordered
    let new : Point := ⟨fun y => if y < d.size then old y else if y = x then clamp (f old) else 0,
      by grind, fun y => by have := old.bounded y; grind [clamp]⟩
    have kept : Agree d.size old new := by grind [Agree]
    exact ⟨new, ⟨d.congr _ _ kept met, by rw [← earlier _ _ kept]; grind, by grind⟩, by grind [Agree]⟩
  congr ρ ρ' same h := by
    have kept : Agree d.size ρ ρ' := by grind [Agree]
    exact ⟨d.congr _ _ kept h.1, by rw [← earlier _ _ kept]; grind [Agree], by grind [Agree]⟩

end Veridic
