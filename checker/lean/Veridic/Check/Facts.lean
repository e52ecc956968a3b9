import Veridic.Check.Implications
import Veridic.Check.Steps
/-! What the constraints and steps state, by id, and the steps that follow from such facts. -/
namespace Veridic
variable {ρ : Point} {ds : Doms}

inductive Fact
  | nogood (atoms : List Atom)
  | row (r : Indexed)
  | definition (first second : Indexed)
  | table (t : Table)
  | kind (c : Kind)

def Fact.Holds (ρ : Point) : Fact → Prop
  | .nogood atoms => ¬allHold atoms ρ
  | .row r => r.Holds ρ
  | .definition first second => first.Holds ρ ∧ second.Holds ρ
  | .table t => t.Holds ρ
  | .kind c => c.Holds ρ

def Fact.of (ds : Doms) : Kind → Fact
  | .nogood atoms => .nogood atoms
  | .linear guard value => .row ((Row.under guard (.linear value)).indexed ds)
  | .table rows => .table (.of rows)
  | c => .kind c

theorem Fact.of_holds {c : Kind} (h : Within ds ρ) (holds : c.Holds ρ) : (of ds c).Holds ρ := by
  unfold of; split
  · exact holds
  · exact Row.Holds.indexed (by simpa [Kind.Holds] using holds) h
  · exact Table.of_holds holds
  · exact holds

abbrev Facts := Std.HashMap Nat Fact

def Facts.Hold (facts : Facts) (ρ : Point) : Prop := ∀ (id : Nat) f, facts[id]? = some f → f.Holds ρ

namespace Facts
variable {facts : Facts} {id : Int}

def find (facts : Facts) (id : Int) : Option Fact := if id < 0 then none else facts[id.toNat]?

theorem find_holds (hold : facts.Hold ρ) (e : facts.find id = some f) : f.Holds ρ := by
  unfold find at e; split at e; contradiction; exact hold _ _ e

def rows (facts : Facts) (ds : Doms) : RowsAt := fun id part =>
  match facts.find id with
  | some (.nogood atoms) => if part = 0 then some (.ofNogood ds atoms) else none
  | some (.row r) => if part = 0 then r.toRow else none
  | some (.definition first second) => if part = 0 then first.toRow else if part = 1 then second.toRow else none
  | some (.kind c) => c.row ds part
  | _ => none

theorem rows_sound (hold : facts.Hold ρ) (h : Within ds ρ) : (facts.rows ds).Sound ρ := by
  intro id part r e
  unfold rows at e
  split at e <;> (try have own := find_holds hold ‹_›) <;> (repeat' split at e) <;> first
    | exact Kind.row_holds h own e
    | (cases e <;> first | exact Row.ofNogood_holds h own | exact own.1.1 | exact own.2.1 | exact own.1)

def kinds (facts : Facts) (id : Int) : Option Kind :=
  match facts.find id with
  | some (.kind c) => c
  | _ => none

theorem kinds_sound (hold : facts.Hold ρ) (id c) (e : facts.kinds id = some c) : c.Holds ρ := by
  unfold kinds at e; split at e <;> cases e; exact find_holds hold ‹_›

def violated (facts : Facts) (ds : Doms) (s : Store ds) (rule : String) (witness : List Int) : Fact → Bool
  | .nogood atoms => atoms.all (·.entailed s.cells)
  | .row r => r.violated s.cells s.touched
  | .definition first second => (if witness.headD 0 = 0 then first else second).violated s.cells s.touched
  | .table t => t.violated s.cells
  | .kind c => c.violated s.cells (facts.rows ds) rule witness

theorem not_violated {s : Store ds} (hold : facts.Hold ρ) (h : Within ds ρ) (has : s.Has ρ) (own : f.Holds ρ) :
    ¬facts.violated ds s rule witness f := by
  cases f <;> simp only [violated]
  · exact fun e => own (allHold_of_entailed has.2 e)
  · exact Indexed.not_violated own has.2
  · split
    · exact Indexed.not_violated own.1 has.2
    · exact Indexed.not_violated own.2 has.2
  · exact Table.not_violated own has.2
  · exact Kind.not_violated has.2 (rows_sound hold h) own

/-- Takes the antecedents once, in order. None if one of them is no nogood. -/
def propagate (facts : @& Facts) (s : Store ds) : List Nat → Option (Store ds)
  | [] => s
  | id :: ids => match facts[id]? with
    | some (.nogood atoms) => facts.propagate (if s.failed then s else s.propagate atoms) ids
    | _ => none

theorem propagate_has {s t : Store ds} (hold : facts.Hold ρ) (has : s.Has ρ) (e : facts.propagate s ids = some t) : t.Has ρ := by
  induction ids generalizing s with
  | nil => cases e; exact has
  | cons id ids ih =>
    unfold propagate at e; split at e
    · next atoms own => exact ih (by simpa [has.1] using has.propagate (atoms := atoms) (hold _ _ own)) e
    · contradiction

/-- Under the atoms and the antecedents, each of the inequalities must be violated. -/
def refute (facts : @& Facts) (s : Store ds) (atoms : List Atom) (antecedents : List Nat) (totals : Option (List Form)) :
    Option (Store ds) :=
  (facts.propagate (s.assumeOnly atoms) antecedents).filter fun s => s.failed || totals.any (·.all (0 < ·.lo s.cells))

theorem refute_sound {s t : Store ds} (hold : facts.Hold ρ) (h : Within ds ρ)
    (e : facts.refute s atoms antecedents totals = some t) (all : allHold atoms ρ) :
    ∃ fs, totals = some fs ∧ ∀ f ∈ fs, 0 < f.eval ρ := by
  obtain ⟨e, refuted⟩ := Option.filter_eq_some_iff.1 e
  have has := propagate_has hold (Store.assumeOnly_has h all) e
  simp only [has.1, Bool.false_or, Option.any_eq_true, List.all_eq_true, decide_eq_true_eq] at refuted
  exact refuted.imp fun _ ⟨e, over⟩ => ⟨e, fun f hf => Int.lt_of_lt_of_le (over f hf) (Form.lo_le has.2)⟩

/-- The same, in each range into which the points cut `x` from `above` on. -/
def refuteCases (facts : @& Facts) (s : Store ds) (guards : List Atom) (antecedents : List Nat) (totals : List Form)
    (x : Nat) (above : Atom) : List Int → Option (Store ds)
  | [] => facts.refute s (guards ++ [above]) antecedents totals
  | p :: points => (facts.refute s (guards ++ [above, (Atom.ge x p).not]) antecedents totals).bind
    (facts.refuteCases · guards antecedents totals x (.ge x p) points)

theorem refuteCases_sound {s t : Store ds} (hold : facts.Hold ρ) (h : Within ds ρ) (all : allHold guards ρ)
    (e : facts.refuteCases s guards antecedents totals x above points = some t) (_ : above.holds ρ) :
    ∀ f ∈ totals, 0 < f.eval ρ := by
  induction points generalizing s above with
  | nil => simpa using refute_sound hold h e (by simp [*])
  | cons p points ih =>
    obtain ⟨_, first, rest⟩ := Option.bind_eq_some_iff.1 e
    by_cases p ≤ ρ x
    · exact ih rest (by simpa)
    · simpa using refute_sound hold h first (by simp [*])

def combined (facts : Facts) (ds : Doms) (claim side : Form) (c : Combination) : Option Form :=
  let parts := c.facts.filterMap fun f => (facts.rows ds f.2.1 f.2.2).map fun r => ((f.1 : Int), r.unguarded ds)
  if parts.length = c.facts.length then some (.sum ((c.negation, claim.opposite) :: (c.side, side) :: parts)) else none

theorem combined_le (hold : facts.Hold ρ) (h : Within ds ρ) (e : facts.combined ds claim side c = some f)
    (fails : 0 < claim.eval ρ) (own : side.eval ρ ≤ 0) : f.eval ρ ≤ 0 := by
  simp only [combined, Option.ite_none_right_eq_some, Option.some.injEq] at e
  rw [← e.2, Form.sum_eval]
  refine Int.le_trans (total_le (g := fun _ => 0) ?_) (by simp)
  have scaled (n : Nat) {v : Int} (h : v ≤ 0) : n * v ≤ 0 := Int.mul_nonpos_of_nonneg_of_nonpos (by omega) h
  simp only [List.forall_mem_cons, List.forall_mem_filterMap, Option.map_eq_some_iff]
  refine ⟨scaled _ (by simp; omega), scaled _ own, ?_⟩
  rintro _ _ _ ⟨r, e, rfl⟩
  exact scaled _ ((rows_sound hold h _ _ r e).unguarded h)

/-- Inequalities of which one holds if the claim fails. -/
def totals (facts : Facts) (ds : Doms) (claim : Form) : Method → Option (List Form)
  | .combination c => (facts.combined ds claim (.const 0) c).map ([·])
  | .split row within beyond =>
    let side := row.respelled ds
    (facts.combined ds claim side within).bind fun f => (facts.combined ds claim side.opposite beyond).map ([f, ·])
  | .cases .. => [claim.opposite]

theorem totals_sound (hold : facts.Hold ρ) (h : Within ds ρ) (e : facts.totals ds claim method = some fs)
    (fails : 0 < claim.eval ρ) : ∃ f ∈ fs, f.eval ρ ≤ 0 := by
  cases method <;> simp only [totals, Option.map_eq_some_iff, Option.bind_eq_some_iff, Option.some.injEq] at e
  · obtain ⟨f, own, rfl⟩ := e; simpa using combined_le hold h own fails (by simp)
  · obtain ⟨f, first, g, second, rfl⟩ := e
    have := combined_le hold h first fails; have := combined_le hold h second fails
    simp only [Form.opposite_eval] at this; simp; omega
  · subst e; simp; omega

def derive (facts : @& Facts) (s : Store ds) (r : Row) (antecedents : List Nat) (method : Method) : Option (Store ds) :=
  let (x, points) := if let .cases x points := method then (x, points) else (0, [])
  (facts.totals ds r.form method).bind (facts.refuteCases s r.guards antecedents · x .always points)

theorem derive_sound {s t : Store ds} (hold : facts.Hold ρ) (h : Within ds ρ)
    (e : facts.derive s r antecedents method = some t) : r.Holds ρ := fun guards => Int.not_lt.1 fun fails => by
  obtain ⟨fs, sums, refuted⟩ := Option.bind_eq_some_iff.1 e
  obtain ⟨f, hf, _⟩ := totals_sound hold h sums fails
  have := refuteCases_sound hold h guards refuted (by simp) f hf
  omega

def inTwos : List Int → List (Int × Int)
  | a :: b :: rest => (a, b) :: inTwos rest
  | _ => []

def inThrees : List Int → List (View × Int)
  | x :: offset :: n :: rest => (⟨false, x.toNat, offset⟩, n) :: inThrees rest
  | _ => []

def imply (facts : Facts) (ds : Doms) (rule : String) (numbers : List Int) (atoms : List Atom) (ids : List Int) : Option Fact :=
  let row (r : Row) := Fact.row (r.indexed ds)
  if rule = "clique" then (clique facts.kinds (positions numbers) ids).map .kind
  else if rule = "apart" then (apart ds (facts.rows ds) ((inTwos numbers).map fun p => (.var p.1.toNat, p.2)) atoms ids).map .kind
  else if rule = "capacity" then
    let split := numbers.length - 2 * atoms.length
    let arcs := ((inTwos (numbers.drop split)).zip atoms).map fun (p, a) => ⟨p.1.toNat, p.2.toNat, a⟩
    (vehicles ds (facts.rows ds) (numbers.headD 0) (inThrees (numbers.take split).tail).toArray arcs ids).map row
  else match rule, numbers, facts.kinds (ids.headD 0) with
    | "attained", [], some (.maximum result items) => (attained ds (facts.rows ds) result items.toList atoms ids.tail).map row
    | "load", first :: x :: offset :: tasks, some (.noOverlap boxes) =>
      ((pick boxes (positions tasks)).bind (machineLoad ds (facts.rows ds) first ⟨false, x.toNat, offset⟩ · ids.tail)).map row
    | "area", first :: x :: offset :: k :: tasks, some (.noOverlap boxes) =>
      ((pick boxes (positions tasks)).bind (areaLoad ds (facts.rows ds) first ⟨false, x.toNat, offset⟩ k.toNat · ids.tail)).map row
    | "energy", first :: x :: offset :: most :: rest, some (.cumulative activities capacity) =>
      ((pick activities (positions ((inTwos rest).map (·.1)))).bind (resourceLoad ds (facts.rows ds) first
        ⟨false, x.toNat, offset⟩ most capacity · (((inTwos rest).map (·.2)).zip atoms) ids.tail)).map row
    | _, _, _ => none

theorem imply_sound (hold : facts.Hold ρ) (h : Within ds ρ) (e : facts.imply ds rule numbers atoms ids = some f) :
    f.Holds ρ := by
  have sound := rows_sound hold h
  unfold imply at e; dsimp only at e
  repeat' split at e
  all_goals first | contradiction | obtain ⟨_, own, rfl⟩ := Option.map_eq_some_iff.1 e
  · exact clique_sound (kinds_sound hold) own
  · exact apart_sound h sound own
  · exact (vehicles_sound h sound own).indexed h
  · have greatest := kinds_sound hold _ (.maximum _ _) ‹_›
    exact (attained_sound h sound (by simpa using greatest.1) own).indexed h
  · obtain ⟨_, picked, row⟩ := Option.bind_eq_some_iff.1 own
    have machine := kinds_sound hold _ (.noOverlap _) ‹_›
    exact (machineLoad_sound h sound ((pick_spec picked).pairwise machine (·.symm)) row).indexed h
  · obtain ⟨_, picked, row⟩ := Option.bind_eq_some_iff.1 own
    have boxes := kinds_sound hold _ (.noOverlap _) ‹_›
    exact (areaLoad_sound h sound ((pick_spec picked).pairwise boxes (·.symm)) row).indexed h
  · obtain ⟨_, picked, row⟩ := Option.bind_eq_some_iff.1 own
    exact (resourceLoad_sound h sound (kinds_sound hold _ (.cumulative _ _) ‹_›) (pick_spec picked) row).indexed h

end Facts
end Veridic
