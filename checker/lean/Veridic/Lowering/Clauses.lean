import Veridic.Lowering.Monad
/-! Variables, clauses and gates. -/
namespace Veridic
variable {σ : Assignment} {ρ : Point} {guard : Atom}

def domainOf (x : Nat) : M Dom := inspect (·.at x)
def canonical (a : Atom) : M Atom := inspect a.canonical
def lo (a : Linear) : M Int := inspect a.lo
def hi (a : Linear) : M Int := inspect a.hi

theorem domainOf_spec : wp σ ρ (domainOf x) (·.Has (ρ x)) := (inspect_spec _).weaken (by grind)
theorem canonical_spec : wp σ ρ (canonical a) (·.holds ρ = a.holds ρ) := (inspect_spec _).weaken (by grind)
theorem lo_spec : wp σ ρ (lo a) (· ≤ a.eval ρ) := (inspect_spec _).weaken (by grind)
theorem hi_spec : wp σ ρ (hi a) (a.eval ρ ≤ ·) := (inspect_spec _).weaken (by grind)
specifies domainOf_spec
specifies canonical_spec
specifies lo_spec
specifies hi_spec

/-- The greatest magnitude of a kernel variable. -/
def narrow : Nat := 2 ^ 36 - 1

def require (condition : Bool) : M Unit := if condition then pure () else refuse "integers beyond 2^36"

theorem require_spec : wp σ ρ (require c) fun _ => True := by unfold require; wp; trivial
specifies require_spec

/-- Of adjacent atoms, keeps one where it implies the other. -/
def strongest (atoms : List Atom) : List Atom := atoms.foldr step [] where
  step (a : Atom) : List Atom → List Atom
    | b :: rest =>
      if a.x = b.x ∧ a.rel = b.rel ∧ (a.v = b.v ∨ a.rel = .ge ∧ a.v < b.v) then b :: rest
      else if a.x = b.x ∧ a.rel = .lt ∧ b.rel = .lt ∧ a.v < b.v then a :: rest
      else a :: b :: rest
    | [] => [a]

theorem strongest_holds (h : allHold (strongest atoms) ρ) : allHold atoms ρ := by
  induction atoms with
  | nil => simp
  | cons a atoms ih =>
    simp only [strongest, List.foldr_cons] at *
    generalize atoms.foldr strongest.step [] = rest at *
    unfold strongest.step at h
    grind [Atom.holds]

def byVariable (a b : Atom) : Bool :=
  ((compare a.x b.x).then ((compare a.rel b.rel).then (compare a.v b.v))).isLE

/-- At least one of the atoms holds. -/
def clause (atoms : List Atom) : M Unit := do
  let nogood ← inspect fun ds => atoms.map (·.not.canonical ds)
  if .never ∉ nogood then
    add (.nogood (strongest ((nogood.filter (· ≠ .always)).mergeSort byVariable)))

theorem clause_spec (h : atoms.any (·.holds ρ)) : wp σ ρ (clause atoms) fun _ => True := by
  refine wp_bind ((inspect_spec _).weaken fun _ ⟨ds, _, e⟩ => ?_)
  wp <;> try trivial
  intro all
  obtain ⟨a, _, _⟩ := List.any_eq_true.1 h
  have := strongest_holds all (a.not.canonical ds)
  simp only [List.mem_mergeSort] at this
  grind
specifies clause_spec

def fresh (d : Dom) (atoms : List Atom) (sums : List Linear) (f : List Bool → List Int → Int) : M Nat := do
  if d.hi < d.lo then
    clause []
    define (.span 0 0) atoms sums f
  else
    require (d.lo.natAbs ≤ narrow && d.hi.natAbs ≤ narrow)
    define d atoms sums f

theorem fresh_spec (h : d.Has (f (atoms.map (·.holds ρ)) (sums.map (·.eval ρ)))) :
    wp σ ρ (fresh d atoms sums f) (ρ · = f (atoms.map (·.holds ρ)) (sums.map (·.eval ρ))) := by
  unfold fresh; wp <;> grind
specifies fresh_spec

def sumOf (x : Nat) : M Linear := do
  let d ← domainOf x
  return if d.lo = d.hi then .const d.lo else .var x

theorem sumOf_spec : wp σ ρ (sumOf x) (·.eval ρ = ρ x) := by unfold sumOf; wp; grind
specifies sumOf_spec

/-- A new Boolean variable, which is the truth of `p`. -/
def flag (atoms : List Atom) (sums : List Linear) (p : List Bool → List Int → Bool) : M Nat :=
  define (.span 0 1) atoms sums fun bs xs => if p bs xs then 1 else 0

theorem flag_spec : wp σ ρ (flag atoms sums p)
    (ρ · = if p (atoms.map (·.holds ρ)) (sums.map (·.eval ρ)) then 1 else 0) :=
  define_spec (by grind)
specifies flag_spec

def anyOf (atoms : List Atom) : M Atom := do
  let given ← inspect fun ds => atoms.map (·.canonical ds)
  if .always ∈ given then return .always else
  match ((given.filter (· ≠ .never)).mergeSort (compare · · |>.isLE)).eraseReps with
  | [] => return .never
  | [a] => return a
  | distinct => gate (.any distinct) do
    let g := Atom.ge (← flag distinct [] fun bs _ => bs.any id) 1
    clause (g.not :: distinct)
    each distinct fun a => clause [g, a.not]
    return g

theorem anyOf_spec : wp σ ρ (anyOf atoms) (·.holds ρ = atoms.any (·.holds ρ)) := by
  refine wp_bind ((inspect_spec _).weaken fun given ⟨ds, within, e⟩ => ?_)
  have same : atoms.any (·.holds ρ) = given.any (·.holds ρ) := by
    simp [e, Function.comp_def, Atom.canonical_holds within]
  refine wp_ite (fun h => wp_pure (by rw [same]; grind)) fun _ => ?_
  generalize e' : List.eraseReps (α := Atom) _ = distinct
  have : given.any (·.holds ρ) = distinct.any (·.holds ρ) := by
    rw [← e', Bool.eq_iff_iff]; simp only [List.any_eq_true, mem_eraseReps, List.mem_mergeSort]; grind
  rw [same, this]
  clear same this e e'
  wp <;> (try simp only [List.any_map, Function.comp_def, id] at *) <;> settle
specifies anyOf_spec

def allOf (atoms : List Atom) : M Atom := do return (← anyOf (atoms.map (·.not))).not

theorem allOf_spec : wp σ ρ (allOf atoms) (·.holds ρ ↔ allHold atoms ρ) := by
  unfold allOf; wp; simp_all [allHold]
specifies allOf_spec

def differ (a b : Atom) : M Atom :=
  if a = .always ∨ a = .never then return b.signed (a = .never)
  else if b = .always ∨ b = .never then return a.signed (b = .never)
  else gate (if (compare a b).isLE then .xor a b else .xor b a) do
    let g := Atom.ge (← flag [a, b] [] fun bs _ => bs[0]! != bs[1]!) 1
    clause [a, b, g.not]
    clause [a, b.not, g]
    clause [a.not, b, g]
    clause [a.not, b.not, g.not]
    return g

theorem differ_spec : wp σ ρ (differ a b) (·.holds ρ = (a.holds ρ != b.holds ρ)) := by
  have : Atom.always ≠ .never := by decide
  unfold differ; wp <;> settle
specifies differ_spec

/-- 1 if the atom holds, and otherwise 0. -/
def indicator (given : Atom) : M Linear := do
  let own ← canonical given
  let a := own.signed !own.isNegation
  let d ← domainOf a.x
  let found ←
    if a = .always then pure (.const 1)
    else if d.hi = d.lo + 1 ∧ a = .ge a.x d.hi then pure ((Linear.var a.x).shifted (-d.lo))
    else shared (.indicator a) do
      let x ← flag [a] [] fun bs _ => bs[0]!
      clause [(Atom.ge x 1).not, a]
      clause [.ge x 1, a.not]
      return .var x
  return if own.isNegation then found.opposite else found

theorem indicator_spec : wp σ ρ (indicator a) (·.eval ρ = if a.holds ρ then 1 else 0) := by
  refine wp_bind (canonical_spec.weaken fun own _ => ?_)
  have := @Atom.signed_holds ρ own (!own.isNegation)
  generalize own.signed _ = b at *
  have (v : Int) (e : b = .ge b.x v) : b.holds ρ = decide (v ≤ ρ b.x) := by
    conv => lhs; rw [e]
    rfl
  have (e : b = .always) : b.holds ρ := by simp [e]
  wp <;> settle
specifies indicator_spec

/-- If `guard` holds, the view takes one of these values. -/
def restrict (v : View) (allowed : Dom) (guard : Atom := .always) : M Unit := do
  clause [guard.not, v.atLeast allowed.lo]
  clause [guard.not, v.atMost allowed.hi]
  each allowed.gaps.toList fun g => clause [guard.not, v.atMost g.1, v.atLeast g.2]

theorem restrict_spec (h : guard.holds ρ → allowed.Has (v.eval ρ)) :
    wp σ ρ (restrict v allowed guard) fun _ => True := by
  unfold restrict; wp <;> grind [Dom.Has]
specifies restrict_spec

def isIn (v : View) (allowed : Domain) : M Atom := do
  anyOf (← collect allowed fun r =>
    if r.1 = r.2 then pure (v.equals r.1) else allOf [v.atLeast r.1, v.atMost r.2])

theorem any_of_map {l : List α} {m : List β} (h : l.map p = m.map q) : l.any p = m.any q := by
  simpa [Function.comp_def] using congrArg (·.any id) h

theorem isIn_spec : wp σ ρ (isIn v allowed) (·.holds ρ = allowed.has (v.eval ρ)) := by
  refine wp_bind ((wp_map (·.holds ρ) (fun r => decide (r.1 ≤ v.eval ρ ∧ v.eval ρ ≤ r.2)) ?_).weaken
    fun _ e => anyOf_spec.weaken fun _ h => h.trans (any_of_map e))
  wp <;> grind
specifies isIn_spec

end Veridic
