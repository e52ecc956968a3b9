import Veridic.Lowering.Clauses
/-! Linear constraints, their truths, and views. -/
namespace Veridic
variable {σ : Assignment} {ρ : Point} {guard : Atom}

def Linear.fits (a : Linear) (ds : Doms) : Bool :=
  a.terms.foldl (init := a.offset.natAbs) (fun sum t =>
    sum + t.2.natAbs * max 1 (max (ds.at t.1).lo.natAbs (ds.at t.1).hi.natAbs)) < 2 ^ 59

def Linear.isNarrow (a : Linear) (ds : Doms) : Bool :=
  a.fits ds && (a.lo ds).natAbs ≤ narrow && (a.hi ds).natAbs ≤ narrow

/-- Where this fails, the lowering in Python goes on with limbs. -/
def requireOf (test : Doms → Bool) : M Unit := do require (← inspect test)

theorem requireOf_spec : wp σ ρ (requireOf test) fun _ => True :=
  wp_bind ((inspect_spec _).weaken fun _ _ => require_spec)
specifies requireOf_spec

def requireNarrow (as : List Linear) : M Unit := requireOf fun ds => as.all (·.isNarrow ds)

theorem requireNarrow_spec : wp σ ρ (requireNarrow as) fun _ => True := requireOf_spec
specifies requireNarrow_spec

/-- The atom that says `a ≤ 0`, if one does. -/
def boundAtom (a : Linear) : M (Option Atom) := do
  if (← hi a) ≤ 0 then return some .always
  else if 0 < (← lo a) then return some .never
  else match a.terms with
    | [(x, w)] =>
      if 0 < w then return some (← canonical (Atom.ge x (-a.offset / w + 1)).not)
      else if w < 0 then return some (← canonical (.ge x (-(-a.offset / -w))))
      else return none
    | _ => return none

theorem boundAtom_spec : wp σ ρ (boundAtom a) fun found => ∀ s, found = some s → (s.holds ρ ↔ a.eval ρ ≤ 0) := by
  have single (x w) (e : a.terms = [(x, w)]) : (0 < w → (a.eval ρ ≤ 0 ↔ ρ x ≤ -a.offset / w)) ∧
      (w < 0 → (a.eval ρ ≤ 0 ↔ -ρ x ≤ -a.offset / -w)) := by
    constructor <;> intro <;> rw [le_div (by omega)] <;> simp [Linear.eval, e, Int.neg_mul_neg] <;> omega
  unfold boundAtom; wp <;> (try have := single _ _ ‹_›) <;> clear single <;> settle
specifies boundAtom_spec

/-- The atom that says `a = 0`, if one does. -/
def zeroAtom (a : Linear) : M (Option Atom) := do
  if a.isConst then return some (Atom.always.signed (a.offset = 0))
  else if 0 < (← lo a) ∨ (← hi a) < 0 ∨ !a.divisible then return some .never
  else match a.reduced with
    | ⟨[(x, 1)], c⟩ => return some (← canonical (.eq x (-c)))
    | ⟨[(x, -1)], c⟩ => return some (← canonical (.eq x c))
    | _ => return none

theorem zeroAtom_spec : wp σ ρ (zeroAtom a) fun found =>
    (∀ s, found = some s → (s.holds ρ ↔ a.eval ρ = 0)) ∧ (found = none → a.divisible) := by
  have := @Linear.zero_iff ρ a
  have single (x w c) : Linear.eval ⟨[(x, w)], c⟩ ρ = w * ρ x + c := by simp [Linear.eval]
  unfold zeroAtom; wp <;> (try rw [‹a.reduced = _›, single] at this) <;> settle
specifies zeroAtom_spec

def guarded (guard : Atom) (kind : Atom → Kind) : M Unit := do
  let guard ← canonical guard
  if guard ≠ .never then add (kind guard)

theorem guarded_spec (h : ∀ g : Atom, g.holds ρ = guard.holds ρ → (kind g).Holds ρ) :
    wp σ ρ (guarded guard kind) fun _ => True := by unfold guarded; wp <;> grind
specifies guarded_spec

def postLe (a : Linear) (guard : Atom := .always) : M Unit := do
  match ← boundAtom a with
  | some single => clause [guard.not, single]
  | none =>
    requireOf a.fits
    guarded guard (.linear · a.reduced)

theorem postLe_spec (h : guard.holds ρ → a.eval ρ ≤ 0) : wp σ ρ (postLe a guard) fun _ => True := by
  unfold postLe; wp <;> grind [Kind.Holds, Linear.reduced_le]
specifies postLe_spec

def postEq (a : Linear) (guard : Atom := .always) : M Unit := do
  match ← zeroAtom a with
  | some single => clause [guard.not, single]
  | none =>
    let b := a.reduced
    let rows := do postLe b guard; postLe b.negated guard
    match b.terms with
    | [(x, v), (y, w)] =>
      if v.natAbs = 1 ∧ w.natAbs = 1 ∧ 2 < (← domainOf x).size ∧ 2 < (← domainOf y).size then
        guarded guard (.equal · ⟨v < 0, x, b.offset⟩ ⟨0 < w, y, 0⟩)
      else rows
    | _ => rows

theorem postEq_spec (h : guard.holds ρ → a.eval ρ = 0) : wp σ ρ (postEq a guard) fun _ => True := by
  have := @Linear.zero_iff ρ a
  have two (x y v w) (e : a.reduced.terms = [(x, v), (y, w)]) (_ : v.natAbs = 1) (_ : w.natAbs = 1)
      (zero : a.reduced.eval ρ = 0) :
      View.eval ⟨v < 0, x, a.reduced.offset⟩ ρ = View.eval ⟨0 < w, y, 0⟩ ρ := by
    obtain rfl | rfl : v = 1 ∨ v = -1 := by omega
    all_goals obtain rfl | rfl : w = 1 ∨ w = -1 := by omega
    all_goals simp [Linear.eval, View.eval, View.map, e] at zero ⊢; omega
  unfold postEq; wp <;> first
    | exact fun _ => two _ _ _ _ ‹_› (by omega) (by omega) (by grind)
    | settle
specifies postEq_spec

def postNe (a : Linear) (guard : Atom := .always) : M Unit := do
  match ← zeroAtom a with
  | some single => clause [guard.not, single.not]
  | none =>
    if (← lo a) = 0 then postLe a.opposite guard
    else if (← hi a) = 0 then postLe (a.shifted 1) guard
    else guarded guard (.differs · a.reduced)

theorem postNe_spec (h : guard.holds ρ → a.eval ρ ≠ 0) : wp σ ρ (postNe a guard) fun _ => True := by
  have := @Linear.zero_iff ρ a
  unfold postNe; wp <;> grind [Kind.Holds]
specifies postNe_spec

def Linear.leadsNegative (a : Linear) : Bool := a.terms.head?.any (·.2 < 0)

def isLe (a : Linear) : M Atom := do
  match ← boundAtom a with
  | some single => return single
  | none =>
    let b := if a.leadsNegative then a.opposite else a
    let found ← gate (.le b) do
      let g := Atom.ge (← flag [] [b] fun _ xs => xs[0]! ≤ 0) 1
      postLe b g
      postLe b.opposite g.not
      return g
    return found.signed !a.leadsNegative

theorem isLe_spec : wp σ ρ (isLe a) (·.holds ρ = decide (a.eval ρ ≤ 0)) := by
  unfold isLe; wp <;> settle
specifies isLe_spec

def isZero (a : Linear) : M Atom := do
  requireOf a.fits
  match ← zeroAtom a with
  | some single => return single
  | none =>
    let b := if a.leadsNegative then a.negated else a
    gate (.zero b) do
      let g := Atom.ge (← flag [] [b] fun _ xs => xs[0]! = 0) 1
      postEq b g
      postNe b g.not
      return g

theorem isZero_spec : wp σ ρ (isZero a) (·.holds ρ = decide (a.eval ρ = 0)) := by
  unfold isZero; wp <;> settle
specifies isZero_spec

def Linear.variable? : Linear → Option Nat
  | ⟨[(x, 1)], 0⟩ => some x
  | _ => none

theorem Linear.variable?_eval {a : Linear} (h : a.variable? = some x) : a.eval ρ = ρ x := by
  unfold variable? at h; split at h <;> simp_all [eval]
grind_pattern Linear.variable?_eval => a.variable?, a.eval ρ, some x

def asVariable (a : Linear) : M Nat := do
  let own ← if a.variable?.isSome then pure a else shared (.named a) do
    let x ← fresh (.span (← lo a) (← hi a)) [] [a] fun _ xs => xs[0]!
    postEq (a.minus (← sumOf x))
    return .var x
  match own.variable? with
  | some x => return x
  | none => malformed

theorem malformed_spec : wp σ ρ (malformed : M α) fun _ => False := wp_refuse
specifies malformed_spec

theorem asVariable_spec : wp σ ρ (asVariable a) (ρ · = a.eval ρ) := by
  unfold asVariable; wp <;> settle
specifies asVariable_spec

def Linear.view? : Linear → Option View
  | ⟨[], c⟩ => some (.const c)
  | ⟨[(x, w)], c⟩ => if w = 1 ∨ w = -1 then some ⟨w = -1, x, c⟩ else none
  | _ => none

theorem Linear.view?_eval {a : Linear} (h : a.view? = some v) : v.eval ρ = a.eval ρ := by
  unfold view? at h; split at h <;> grind [eval, View.eval, View.map, View.const]

def asView (a : Linear) : M View := do
  requireNarrow [a]
  match a.view? with
  | some v => return v
  | none => return .var (← asVariable a)

theorem asView_spec : wp σ ρ (asView a) (·.eval ρ = a.eval ρ) := by
  unfold asView; wp <;> grind [Linear.view?_eval]
specifies asView_spec

def asViews (as : List Linear) : M (List View) := collect as asView

theorem asViews_spec : wp σ ρ (asViews as) (·.map (·.eval ρ) = as.map (·.eval ρ)) :=
  wp_map _ _ fun _ _ => asView_spec
specifies asViews_spec


/-- The values of any of the views. -/
def unionOf (views : List View) : M Dom :=
  inspect fun ds => .union (views.flatMap fun v => v.image (ds.at v.x).intervals)

theorem unionOf_spec : wp σ ρ (unionOf views) fun d => ∀ v ∈ views, d.Has (v.eval ρ) :=
  (inspect_spec _).weaken fun _ ⟨_, within, e⟩ v hv =>
    e ▸ Dom.union_has (Domain.has_flatMap hv (View.image_has (within v.x).intervals))
specifies unionOf_spec

end Veridic
