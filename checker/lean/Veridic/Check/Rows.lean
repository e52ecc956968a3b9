import Veridic.Check.Store
/-! Linear inequalities over variables and atoms, and those that each kind of constraint states. -/
namespace Veridic
variable {ρ : Point} {ds : Doms}

inductive Term | var (x : Nat) | atom (a : Atom)
deriving DecidableEq, Hashable, Inhabited

@[simp, grind] def Term.eval (ρ : Point) : Term → Int
  | .var x => ρ x
  | .atom a => if a.holds ρ then 1 else 0

def Term.x : Term → Nat
  | .var x => x
  | .atom a => a.x

theorem Term.eval_congr {t : Term} {ρ' : Point} (h : ρ t.x = ρ' t.x) : t.eval ρ = t.eval ρ' := by
  cases t
  · exact h
  · simp only [eval, Atom.holds_congr h]

/-- The least that the weighted term can be. -/
def least (ds : Doms) (t : Term × Int) : Int :=
  match t.1 with
  | .var x => t.2 * if 0 < t.2 then (ds.at x).lo else (ds.at x).hi
  | .atom a => if 0 < t.2 then (if a.entailed ds then t.2 else 0) else if a.not.entailed ds then 0 else t.2

theorem least_le (h : Within ds ρ) : least ds t ≤ t.2 * t.1.eval ρ := by
  obtain ⟨x | a, w⟩ := t
  · exact (mul_between w (h x).1 (h x).2.1).1
  · have := @Atom.entailed_holds ρ ds a h
    have := @Atom.entailed_holds ρ ds a.not h
    cases e : a.holds ρ <;> simp_all [least] <;> grind

/-- As an inequality, it says that its value is at most zero. -/
structure Form where
  terms : List (Term × Int)
  offset : Int
deriving Inhabited

namespace Form
variable {f g : Form}

def eval (f : Form) (ρ : Point) : Int := total f.terms (fun t => t.2 * t.1.eval ρ) + f.offset

def const (c : Int) : Form := ⟨[], c⟩
def var (x : Nat) : Form := ⟨[(.var x, 1)], 0⟩
def view (v : View) : Form := ⟨[(.var v.x, if v.negative then -1 else 1)], v.offset⟩
def linear (a : Linear) : Form := ⟨a.terms.map fun t => (.var t.1, t.2), a.offset⟩
def shifted (f : Form) (c : Int) : Form := ⟨f.terms, f.offset + c⟩
def negated (f : Form) : Form := ⟨f.terms.map fun t => (t.1, -t.2), -f.offset⟩
/-- The negation of the inequality. -/
def opposite (f : Form) : Form := f.negated.shifted 1

def positive (ds : Doms) (a : Atom) : Form :=
  let d := ds.at a.x
  if a = .always then const 1
  else if d.hi = d.lo + 1 ∧ a = .ge a.x d.hi then (var a.x).shifted (-d.lo) else ⟨[(.atom a, 1)], 0⟩

/-- In the one spelling that lets equal terms cancel. -/
def atom (ds : Doms) (given : Atom) : Form :=
  let a := given.canonical ds
  if a.isNegation then (positive ds a.not).opposite else positive ds a

@[simp] theorem const_eval : (const c).eval ρ = c := by simp [const, eval]
@[simp] theorem var_eval : (var x).eval ρ = ρ x := by simp [var, eval]
@[simp] theorem view_eval : (view v).eval ρ = v.eval ρ := by grind [view, eval, View.eval, View.map]
@[simp] theorem linear_eval : (linear a).eval ρ = a.eval ρ := by simp [linear, eval, Linear.eval]
@[simp] theorem shifted_eval : (f.shifted c).eval ρ = f.eval ρ + c := by simp [shifted, eval, Int.add_assoc]
@[simp] theorem negated_eval : f.negated.eval ρ = -f.eval ρ := by
  have := @total_mul _ f.terms (fun t => t.2 * t.1.eval ρ) (-1)
  simp only [Int.neg_mul, Int.one_mul] at this
  simp only [negated, eval, total_map, Int.neg_mul, this]; omega
@[simp] theorem opposite_eval : f.opposite.eval ρ = 1 - f.eval ρ := by simp [opposite]; omega

theorem atom_eval (h : Within ds ρ) : (atom ds a).eval ρ = if a.holds ρ then 1 else 0 := by
  have own (b : Atom) : (positive ds b).eval ρ = if b.holds ρ then 1 else 0 := by
    have := (h b.x).bounds
    unfold positive; dsimp only; split
    · simp [‹b = _›]
    split
    · next e =>
      conv => rhs; rw [e.2]
      simp; grind
    · simp [eval]
  rw [← Atom.canonical_holds h, atom]
  split <;> simp only [opposite_eval, own] <;> grind

/-- Adds a term to those `found`. The table only hints at where it is. -/
@[inline] def accrue (s : Array (Term × Int) × Std.HashMap Term Nat) (t : Term) (w : Int) :
    Array (Term × Int) × Std.HashMap Term Nat :=
  let (found, places) := s
  let i := places.getD t found.size
  if h : i < found.size then
    if found[i].1 = t then (found.set i (t, found[i].2 + w), places) else (found.push (t, w), places)
  else (found.push (t, w), places.insert t i)

theorem total_set {l : List α} {f : α → Int} (h : i < l.length) :
    total (l.set i a) f = total l f - f l[i] + f a := by
  induction l generalizing i <;> cases i <;> grind

theorem accrue_total : total (accrue s t w).1.toList (fun t => t.2 * t.1.eval ρ) =
    total s.1.toList (fun t => t.2 * t.1.eval ρ) + w * t.eval ρ := by
  unfold accrue; dsimp only
  split
  · split
    · next h e => rw [Array.toList_set, total_set h]; simp only [Array.getElem_toList, e, Int.add_mul]; omega
    · simp
  · simp

/-- The sum of these multiples, in which equal terms are added up. -/
def sum (parts : List (Int × Form)) : Form :=
  let s := parts.foldl (fun s p => p.2.terms.foldl (fun s t => accrue s t.1 (p.1 * t.2)) s) (#[], ∅)
  ⟨s.1.toList.filter (·.2 ≠ 0), total parts fun p => p.1 * p.2.offset⟩

@[simp] theorem sum_eval : (sum parts).eval ρ = total parts fun p => p.1 * p.2.eval ρ := by
  let value (s : Array (Term × Int) × Std.HashMap Term Nat) := total s.1.toList fun t => t.2 * t.1.eval ρ
  have inner (k : Int) (ts : List (Term × Int)) : ∀ s, value (ts.foldl (fun s t => accrue s t.1 (k * t.2)) s) =
      value s + k * total ts fun t => t.2 * t.1.eval ρ := by
    induction ts with
    | nil => simp
    | cons t ts ih =>
      intro s; rw [List.foldl_cons, ih, total_cons]
      simp only [value, accrue_total, Int.mul_add, Int.mul_assoc, Int.add_assoc]
  have outer : ∀ s, value (parts.foldl (fun s p => p.2.terms.foldl (fun s t => accrue s t.1 (p.1 * t.2)) s) s) =
      value s + total parts fun p => p.1 * total p.2.terms fun t => t.2 * t.1.eval ρ := by
    induction parts with
    | nil => simp
    | cons p ps ih => intro s; rw [List.foldl_cons, ih, inner, total_cons, Int.add_assoc]
  simp only [sum, eval, total_filter, Int.mul_add, total_add]
  rw [total_congr (g := fun t => t.2 * t.1.eval ρ) (by intro t _; split <;> simp_all)]
  simpa [value] using outer (#[], ∅)

def term (ds : Doms) : Term → Form
  | .var x => var x
  | .atom a => atom ds a

/-- What a step writes, respelled. -/
def respelled (f : Form) (ds : Doms) : Form := (sum (f.terms.map fun t => (t.2, term ds t.1))).shifted f.offset

theorem respelled_eval (h : Within ds ρ) : (f.respelled ds).eval ρ = f.eval ρ := by
  have (t : Term) : (term ds t).eval ρ = t.eval ρ := by cases t <;> simp [term, atom_eval h]
  simp only [respelled, shifted_eval, sum_eval, total_map, this]; rfl

def lo (f : Form) (ds : Doms) : Int := total f.terms (least ds) + f.offset
def hi (f : Form) (ds : Doms) : Int := -f.negated.lo ds

theorem lo_le (h : Within ds ρ) : f.lo ds ≤ f.eval ρ := Int.add_le_add_right (total_le fun _ _ => least_le h) _
theorem le_hi (h : Within ds ρ) : f.eval ρ ≤ f.hi ds := by
  have := @lo_le ρ ds f.negated h; simp only [negated_eval, hi] at *; omega
grind_pattern lo_le => Within ds ρ, f.lo ds
grind_pattern le_hi => Within ds ρ, f.hi ds

theorem eval_congr {ρ' : Point} (h : ∀ t ∈ f.terms, ρ t.1.x = ρ' t.1.x) : f.eval ρ = f.eval ρ' := by
  unfold eval; rw [total_congr fun t ht => by rw [Term.eval_congr (h t ht)]]

/-- How many of the atoms hold. -/
def count (ds : Doms) (atoms : List Atom) : Form := sum (atoms.map fun a => (1, atom ds a))

theorem count_eval (h : Within ds ρ) : (count ds atoms).eval ρ = atoms.countP (·.holds ρ) := by
  simp only [count, sum_eval, total_map, atom_eval h, Int.one_mul, total_count]

/-- `a + b - c`. -/
def gap (a b c : View) : Form := sum [(1, view a), (1, view b), (-1, view c)]

@[simp] theorem gap_eval : (gap a b c).eval ρ = a.eval ρ + b.eval ρ - c.eval ρ := by simp [gap]; omega

end Form

structure Row where
  guards : List Atom
  form : Form
deriving Inhabited

def Row.Holds (r : Row) (ρ : Point) : Prop := allHold r.guards ρ → r.form.eval ρ ≤ 0

def Row.under (guard : Atom) (f : Form) : Row := ⟨if guard = .always then [] else [guard], f⟩

@[simp] theorem Row.under_holds : (under g f).Holds ρ ↔ (g.holds ρ → f.eval ρ ≤ 0) := by
  unfold under Holds; split <;> simp [*]

/-- With each guard as a term that is just large enough to make the row void. -/
def Row.unguarded (r : Row) (ds : Doms) : Form :=
  if r.guards = [] then r.form
  else .sum [(1, r.form), (max (r.form.hi ds) 0, (Form.count ds r.guards).shifted (-r.guards.length))]

theorem Row.Holds.unguarded {r : Row} (holds : r.Holds ρ) (h : Within ds ρ) : (r.unguarded ds).eval ρ ≤ 0 := by
  unfold Row.unguarded; split
  · exact holds (by simp [*])
  have := @Form.le_hi ρ ds r.form h
  have := @List.countP_le_length _ (·.holds ρ) r.guards
  simp only [Form.sum_eval, total_cons, total_nil, Form.shifted_eval, Form.count_eval h]
  by_cases all : r.guards.countP (·.holds ρ) = r.guards.length
  · simpa [all, Int.add_right_neg] using holds (List.countP_eq_length.1 all)
  · have := @Int.mul_le_mul_of_nonneg_left (r.guards.countP (·.holds ρ) + -r.guards.length) (-1)
      (max (r.form.hi ds) 0) (by omega) (by omega)
    omega

def Row.ofNogood (ds : Doms) (atoms : List Atom) : Row := ⟨[], (Form.count ds atoms).shifted (1 - atoms.length)⟩

theorem Row.ofNogood_holds (h : Within ds ρ) (nogood : ¬allHold atoms ρ) : (ofNogood ds atoms).Holds ρ := by
  have := @List.countP_le_length _ (·.holds ρ) atoms
  have := mt List.countP_eq_length.1 nogood
  simp [ofNogood, Holds, Form.count_eval h]; omega

/-- If `guard` holds, `a ≤ b`, or if `reversed`, `b ≤ a`. -/
def Row.ordered (guard : Atom) (a b : View) (reversed : Bool := false) : Row :=
  .under guard (if reversed then .gap b (.const 0) a else .gap a (.const 0) b)

@[simp] theorem Row.ordered_holds {reversed : Bool} : (ordered g a b reversed).Holds ρ ↔
    (g.holds ρ → if reversed then b.eval ρ ≤ a.eval ρ else a.eval ρ ≤ b.eval ρ) := by
  cases reversed <;> simp [ordered] <;> grind

/-- The constraint's row with that number, if it has one. -/
def Kind.row (ds : Doms) (part : Int) : Kind → Option Row
  | .equal guard left right => if part = 0 ∨ part = 1 then some (.ordered guard left right (part = 1)) else none
  | .element index items result =>
    if part < 0 then none
    else items[(part / 2).toNat]?.map (.ordered (index.equals (part / 2)) · result (part % 2 = 1))
  | .maximum result items =>
    let (rounds, i) := (part / items.size, (part % items.size).toNat)
    let level := result.lo ds + rounds - 1
    items[i]?.map fun item => if rounds = 0 then .ordered .always item result else
      ⟨result.atLeast level :: (items.toList.eraseIdx i).map (·.atMost (level - 1)), .gap result (.const 0) item⟩
  | .product x y z =>
    let mccormick (sign a b : Int) : Row :=
      ⟨[], .sum [(sign * b, .var x), (sign * a, .var y), (-sign, .var z), (-sign, .const (a * b))]⟩
    if part = 0 then mccormick 1 (ds.at x).lo (ds.at y).lo
    else if part = 1 then mccormick (-1) (ds.at x).lo (ds.at y).hi else none
  | .distinct items excepted =>
    if excepted.has part then none else some ⟨[], (Form.count ds (items.toList.map (·.equals part))).shifted (-1)⟩
  | _ => none

theorem countP_le_one {l : List α} {p : α → Bool} (h : l.Pairwise fun a b => ¬(p a ∧ p b)) : l.countP p ≤ 1 := by
  induction h with
  | nil => simp
  | @cons a l first _ ih =>
    by_cases pa : p a
    · simp [pa]; grind
    · simpa [pa]

theorem Kind.row_holds {c : Kind} (h : Within ds ρ) (holds : c.Holds ρ) (e : c.row ds part = some r) : r.Holds ρ := by
  cases c <;> simp only [row, reduceCtorEq] at e <;> simp only [Holds] at holds
  case equal => split at e <;> cases e; rw [Row.ordered_holds]; grind
  case element =>
    split at e <;> try contradiction
    obtain ⟨item, found, rfl⟩ := Option.map_eq_some_iff.1 e
    obtain ⟨i, _, _, _⟩ := holds
    simp only [Row.ordered_holds, View.equals_holds, decide_eq_true_eq]
    intro
    rw [show (part / 2).toNat = i by omega] at found; grind
  case maximum result items =>
    generalize Int.toNat _ = i at e
    obtain ⟨item, found, rfl⟩ := Option.map_eq_some_iff.1 e
    split
    · simpa using holds.2 _ (Array.mem_of_getElem? found)
    obtain ⟨v, hv, _⟩ := holds.1
    obtain ⟨j, hj⟩ := Array.mem_iff_getElem?.1 hv
    simp only [Row.Holds, allHold_cons, View.atLeast_holds, decide_eq_true_eq, Form.gap_eval, View.const_eval]
    intro ⟨_, others⟩
    by_cases same : j = i
    · simp_all
    · have := others _ (List.mem_map_of_mem (List.mem_eraseIdx_iff_getElem?.2 ⟨j, same, by simpa using hj⟩))
      simp only [View.atMost_holds, decide_eq_true_eq] at this; omega
  case product x y z =>
    have := (h x).bounds; have := (h y).bounds
    have := @Int.mul_nonneg (ρ x - (ds.at x).lo) (ρ y - (ds.at y).lo) (by omega) (by omega)
    have := @Int.mul_nonneg (ρ x - (ds.at x).lo) ((ds.at y).hi - ρ y) (by omega) (by omega)
    repeat' split at e
    all_goals cases e
    all_goals simp [Row.Holds, holds.2.2]; grind
  case distinct items _ =>
    split at e <;> cases e
    have := @countP_le_one _ (items.toList.map (·.equals part)) (·.holds ρ)
      (List.pairwise_map.2 ((List.pairwise_map.1 holds).imp (by grind)))
    simp only [Row.Holds, Form.shifted_eval, Form.count_eval h]; omega

/-- For a long row: its least value at first, and by variable its terms, each with its least. -/
structure Index where
  floor : Int
  terms : Thunk (Std.HashMap Nat (List ((Term × Int) × Int)))

/-- A row that costs as much to look at as was assumed, however long it is. -/
structure Indexed extends Row where
  index : Option Index

def Indexed.Holds (r : Indexed) (ρ : Point) : Prop :=
  r.toRow.Holds ρ ∧ ∀ i, r.index = some i → ∀ xs : List Nat, xs.Nodup →
    i.floor + total xs (fun x => total (i.terms.get.getD x []) fun t => t.1.2 * t.1.1.eval ρ - t.2) ≤ r.form.eval ρ

def Row.indexed (r : Row) (ds : Doms) : Indexed :=
  ⟨r, if r.form.terms.length < 32 then none else
    let terms := r.form.terms.map fun t => (t, least ds t)
    some ⟨r.form.lo ds, .mk fun _ => groups terms (·.1.1.x)⟩⟩

theorem Row.Holds.indexed {r : Row} (holds : r.Holds ρ) (h : Within ds ρ) : (r.indexed ds).Holds ρ := by
  refine ⟨holds, fun i e xs nodup => ?_⟩
  simp only [Row.indexed] at e
  split at e <;> cases e
  simp only [Thunk.get, groups_get]
  rw [total_classes _ nodup]
  refine Int.le_trans (Int.add_le_add_left (total_sublist List.filter_sublist ?_) _) ?_
  · exact List.forall_mem_map.2 fun t _ => Int.sub_nonneg.2 (least_le h)
  · simp only [total_map, total_sub, Row.indexed, Form.lo, Form.eval]
    change total _ (least ds) + _ + (_ - total _ (least ds)) ≤ _
    omega

def Indexed.violated (r : Indexed) (cells : Doms) (touched : List Nat) : Bool :=
  r.guards.all (·.entailed cells) && match r.index with
    | none => 0 < r.form.lo cells
    | some i =>
      let xs := touched.mergeSort.eraseReps
      rising cells.size 0 xs &&
        0 < i.floor + total xs fun x => total (i.terms.get.getD x []) fun t => least cells t.1 - t.2

theorem Indexed.not_violated {r : Indexed} (holds : r.Holds ρ) (h : Within ds ρ) : ¬r.violated ds touched := by
  unfold violated; rw [Bool.and_eq_true]
  intro ⟨guards, over⟩
  have := holds.1 (allHold_of_entailed h guards)
  split at over
  · grind
  next i e =>
  generalize List.eraseReps (α := Nat) _ = xs at over
  simp only [Bool.and_eq_true, decide_eq_true_eq] at over
  have := holds.2 i e xs (rising_spec (xs := ds.toList) over.1).2.1
  have := total_le (l := xs) fun x _ => total_le (l := i.terms.get.getD x [])
    fun t _ => Int.sub_le_sub_right (least_le (t := t.1) h) t.2
  omega

end Veridic
