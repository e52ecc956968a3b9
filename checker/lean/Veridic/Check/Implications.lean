import Veridic.Check.Rules
/-! The rules of the Imply step. -/
namespace Veridic
variable {ρ : Point} {ds : Doms} {rows : RowsAt}

/-- Each premise follows from the first row of its id, with each term that does not cancel at its worst. -/
def follow (ds : Doms) (rows : RowsAt) (premises : List Row) (ids : List Int) : Bool :=
  allZipped (fun p id => (rows id 0).any fun r =>
    r.guards.all (· ∈ p.guards) && (Form.sum [(1, p.form), (-1, r.form)]).hi ds ≤ 0) premises ids

theorem follow_sound (h : Within ds ρ) (sound : rows.Sound ρ) (e : follow ds rows premises ids) :
    ∀ p ∈ premises, p.Holds ρ := fun p hp guards => by
  obtain ⟨id, found⟩ := allZipped_spec e p hp
  simp only [Option.any_eq_true, Bool.and_eq_true, decide_eq_true_eq, List.all_eq_true] at found
  obtain ⟨r, e, fewer, rest⟩ := found
  have := sound _ _ _ e fun a ha => guards a (fewer a ha)
  have := Int.le_trans (Form.le_hi h) rest
  simp at this; omega

/-- If `guard` holds, `early + gap ≤ late`. -/
def before (guard : Atom) (early : View) (gap : Int) (late : View) : Row := ⟨[guard], .gap early (.const gap) late⟩

@[simp] theorem before_holds : (before g a n b).Holds ρ ↔ (g.holds ρ → a.eval ρ + n ≤ b.eval ρ) := by
  simp [before, Row.Holds]; grind

def saysDiffer (x y : Nat) : Kind → Bool
  | .differs guard value =>
    guard = .always ∧ (value = (Linear.var x).minus (.var y) ∨ value = (Linear.var y).minus (.var x))
  | _ => false

def clique (kinds : Int → Option Kind) (xs : List Nat) (ids : List Int) : Option Kind :=
  if allZipped (fun p id => (kinds id).any (saysDiffer p.1 p.2)) (pairs xs) ids then
    some (.distinct (xs.map .var).toArray [])
  else none

theorem clique_sound (sound : ∀ id c, kinds id = some c → c.Holds ρ) (e : clique kinds xs ids = some c) :
    c.Holds ρ := by
  unfold clique at e; split at e <;> cases e
  next all =>
  refine List.pairwise_map.2 (List.pairwise_map.2 ((forall_pairs.1 (allZipped_spec all)).imp ?_))
  intro x y ⟨id, found⟩
  obtain ⟨c, e, says⟩ := (Option.any_eq_true ..).1 found
  have := sound _ _ e
  unfold saysDiffer at says; split at says <;> grind [Kind.Holds]

/-- For each two tasks, an atom gives one order and its negation the other. -/
def apart (ds : Doms) (rows : RowsAt) (tasks : List (View × Int)) (atoms : List Atom) (ids : List Int) : Option Kind :=
  let premises := ((pairs tasks).zip atoms).flatMap fun ((p, q), a) => [before a p.1 p.2 q.1, before a.not q.1 q.2 p.1]
  if (pairs tasks).length = atoms.length ∧ follow ds rows premises ids then
    some (.noOverlap (tasks.map fun t => ⟨.always, [(t.1, .const t.2)]⟩).toArray)
  else none

theorem apart_sound (h : Within ds ρ) (sound : rows.Sound ρ) (e : apart ds rows tasks atoms ids = some c) :
    c.Holds ρ := by
  unfold apart at e; dsimp only at e; split at e <;> cases e
  next checked =>
  have all := List.forall_mem_flatMap.1 (follow_sound h sound checked.2)
  have : ∀ p ∈ pairs tasks, p.1.1.eval ρ + p.1.2 ≤ p.2.1.eval ρ ∨ p.2.1.eval ρ + p.2.2 ≤ p.1.1.eval ρ := by
    rw [← List.map_fst_zip (Nat.le_of_eq checked.1), List.forall_mem_map]
    intro q hq
    have := all q hq
    simp at this; grind
  exact List.pairwise_map.2 ((forall_pairs.1 this).imp fun h => by simpa [Rectangle.Apart, Apart] using h.symm)

/-- Each item is below the maximum unless its atom holds, so one of the atoms does. -/
def attained (ds : Doms) (rows : RowsAt) (result : View) (items : List View) (atoms : List Atom) (ids : List Int) : Option Row :=
  if items.length = atoms.length ∧ follow ds rows ((items.zip atoms).map fun p => before p.2.not p.1 1 result) ids then
    some ⟨[], .sum ((1, .const 1) :: atoms.map fun a => (-1, .atom ds a))⟩
  else none

theorem attained_sound (h : Within ds ρ) (sound : rows.Sound ρ) (holds : ∃ v ∈ items, v.eval ρ = result.eval ρ)
    (e : attained ds rows result items atoms ids = some r) : r.Holds ρ := by
  unfold attained at e; split at e <;> cases e
  next checked =>
  obtain ⟨v, hv, equal⟩ := holds
  rw [← List.map_fst_zip (Nat.le_of_eq checked.1)] at hv
  obtain ⟨p, hp, rfl⟩ := List.mem_map.1 hv
  have below := List.forall_mem_map.1 (follow_sound h sound checked.2) p hp
  have chosen : p.2.holds ρ := by simp at below; grind
  obtain ⟨front, back, rfl⟩ := List.append_of_mem (List.of_mem_zip hp).2
  have rest (l : List Atom) : total l (fun a => -1 * (Form.atom ds a).eval ρ) ≤ 0 :=
    Int.le_trans (total_le (g := fun _ => 0) fun a _ => by simp [Form.atom_eval h]; split <;> omega) (by simp)
  have earlier := rest front; have later := rest back
  simp [Row.Holds, Form.atom_eval h, chosen] at earlier later ⊢; omega

/-- Those tasks of a machine that are present lie in a window, so their lengths fit it. -/
def machineLoad (ds : Doms) (rows : RowsAt) (first : Int) (last : View) (ks : List Rectangle) (ids : List Int) : Option Row :=
  let length (b : Rectangle) := (b.side 0).2.lo ds
  let premises := before .always (.const first) 0 last :: ks.flatMap fun b =>
    [before b.present (.const first) 0 (b.side 0).1, before b.present (b.side 0).1 (length b) last]
  if ks.all (fun b => b.sides.length = 1 ∧ 0 < length b) ∧ follow ds rows premises ids then
    some ⟨[], .sum ((1, .gap (.const first) (.const 0) last) :: ks.map fun b => (length b, .atom ds b.present))⟩
  else none

theorem machineLoad_sound (h : Within ds ρ) (sound : rows.Sound ρ) (holds : ks.Pairwise (Rectangle.Apart ρ))
    (e : machineLoad ds rows first last ks ids = some r) : r.Holds ρ := by
  unfold machineLoad at e; dsimp only at e; split at e <;> cases e
  next checked =>
  have ⟨order, all⟩ := List.forall_mem_cons.1 (follow_sound h sound checked.2)
  rw [List.forall_mem_flatMap] at all
  have flat := checked.1
  simp only [List.all_eq_true, decide_eq_true_eq] at flat
  clear checked
  have := lengths_le (ks.filter (·.present.holds ρ)) (fun b => (b.side 0).1.eval ρ) (fun b => (b.side 0).2.lo ds)
    (a := first) (b := last.eval ρ) (by simpa using order)
    (List.pairwise_filter.2 (holds.imp_of_mem fun {p q} hp _ apart a b => by
      obtain ⟨d, _, _⟩ := apart.side a b
      obtain rfl : d = 0 := by have := flat p hp; omega
      grind))
    fun b hb => by
      rw [List.mem_filter] at hb
      have := (flat b hb.1).2
      have := all b hb.1
      simp [hb.2] at this; omega
  rw [total_filter, total_congr (g := fun b => (b.side 0).2.lo ds * if b.present.holds ρ then 1 else 0) (by grind)] at this
  simp [Row.Holds, Form.atom_eval h]; omega

structure Arc where
  tail : Nat
  head : Nat
  atom : Atom

/-- The arcs that hold join stops into paths. A stop is its load and its demand. -/
def vehicles (ds : Doms) (rows : RowsAt) (limit : Int) (stops : Array (View × Int)) (arcs : List Arc) (ids : List Int) : Option Row :=
  let (leaving, entering) := (groups arcs (·.tail), groups arcs (·.head))
  let atMost (n : Int) (arcs : List Arc) : Row := ⟨[], (Form.count ds (arcs.map (·.atom))).shifted (-n)⟩
  let nodes := List.range stops.size
  let premises := nodes.flatMap (fun i => [before .always (.const stops[i]!.2) 0 stops[i]!.1,
      before .always stops[i]!.1 0 (.const limit), atMost 1 (leaving.getD i []), atMost 1 (entering.getD i [])]) ++
    arcs.map fun a => before a.atom stops[a.tail]!.1 stops[a.head]!.2 stops[a.head]!.1
  if 0 < limit ∧ arcs.all (fun a => a.tail < stops.size ∧ a.head < stops.size) ∧ follow ds rows premises ids then
    some (atMost (stops.size + -total nodes (stops[·]!.2) / limit) arcs)
  else none

theorem paths_fit {arcs : List Arc} {load demand : Nat → Int} (within : ∀ a ∈ arcs, a.tail < n ∧ a.head < n)
    (stops : ∀ i < n, demand i ≤ load i ∧ load i ≤ limit ∧ (arcs.filter (·.tail = i)).length ≤ 1 ∧
      (arcs.filter (·.head = i)).length ≤ 1) (steps : ∀ a ∈ arcs, load a.tail + demand a.head ≤ load a.head) :
    total (List.range n) demand ≤ limit * (n - arcs.length) := by
  have classes (key : Arc → Nat) (f) (h : ∀ a ∈ arcs, key a < n) :
      total (List.range n) (fun i => total (arcs.filter (key · = i)) f) = total arcs f := by
    rw [total_classes _ List.nodup_range, List.filter_eq_self.2 (by simpa)]
  have short {l : List Arc} (h : l.length ≤ 1) : l = [] ∨ ∃ a ∈ l, l = [a] := by
    rcases l with _ | ⟨a, _ | _⟩ <;> simp at h ⊢
  have enter := total_le (l := List.range n) (g := load)
    (f := fun i => demand i + total (arcs.filter (·.head = i)) (load ·.tail)) fun i hi => by
      have own := stops i (List.mem_range.1 hi)
      obtain e | ⟨a, ha, e⟩ := short own.2.2.2 <;> rw [e]
      · simpa using own.1
      · have := steps a; grind
  have leave := total_le (l := List.range n) (g := fun _ => limit)
    (f := fun i => load i + total (arcs.filter (·.tail = i)) (limit - load ·.tail)) fun i hi => by
      have own := stops i (List.mem_range.1 hi)
      obtain e | ⟨a, ha, e⟩ := short own.2.2.1 <;> rw [e]
      · simpa using own.2.1
      · grind
  rw [total_add, classes _ _ fun a h => (within a h).2] at enter
  rw [total_add, classes _ _ fun a h => (within a h).1, total_sub] at leave
  simp only [total_const, List.length_range] at leave
  rw [Int.mul_sub]; omega

theorem vehicles_sound (h : Within ds ρ) (sound : rows.Sound ρ) (e : vehicles ds rows limit stops arcs ids = some r) :
    r.Holds ρ := by
  unfold vehicles at e; dsimp only at e; split at e <;> cases e
  next checked =>
  obtain ⟨positive, within, premises⟩ := checked
  have ⟨nodes, steps⟩ := List.forall_mem_append.1 (follow_sound h sound premises)
  rw [List.forall_mem_flatMap] at nodes
  rw [List.forall_mem_map] at steps
  have atMost (n : Int) (l : List Arc) : (Row.mk [] ((Form.count ds (l.map (·.atom))).shifted (-n))).Holds ρ ↔
      (l.filter (·.atom.holds ρ)).length ≤ n := by
    simp only [Row.Holds, allHold_nil, true_implies, Form.shifted_eval, Form.count_eval h, List.countP_map]
    rw [List.countP_eq_length_filter, Function.comp_def]; omega
  have fit := @paths_fit stops.size limit (arcs.filter (·.atom.holds ρ)) (stops[·]!.1.eval ρ) (stops[·]!.2)
    (fun a ha => by simpa using List.all_eq_true.1 within a (List.mem_filter.1 ha).1)
    (fun i hi => by
      have := nodes i (List.mem_range.2 hi)
      simp only [List.forall_mem_cons, before_holds, atMost, groups_get, List.filter_filter, Atom.always_holds,
        true_implies, View.const_eval, Bool.and_comm (Atom.holds ..)] at this ⊢
      omega)
    fun a ha => before_holds.1 (steps a (List.mem_filter.1 ha).1) (List.mem_filter.1 ha).2
  rw [atMost]
  have := (@le_div ((arcs.filter (·.atom.holds ρ)).length - stops.size) (-total (List.range stops.size) (stops[·]!.2))
    limit positive).2 (by rw [Int.mul_sub] at *; omega)
  omega

end Veridic
