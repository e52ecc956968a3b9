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

/-- The premises for tasks to lie in a window. Each has an atom, a start and a length. -/
def inWindow (first : Int) (last : View) (tasks : List (Atom × View × Int)) : List Row :=
  before .always (.const first) 0 last :: tasks.flatMap fun k =>
    [before k.1 (.const first) 0 k.2.1, before k.1 k.2.1 k.2.2 last]

theorem inWindow_spec (h : ∀ p ∈ inWindow first last tasks, p.Holds ρ) : first ≤ last.eval ρ ∧
    ∀ k ∈ tasks, k.1.holds ρ → first ≤ k.2.1.eval ρ ∧ k.2.1.eval ρ + k.2.2 ≤ last.eval ρ := by
  have ⟨order, all⟩ := List.forall_mem_cons.1 h
  refine ⟨by simpa using order, fun k hk present => ?_⟩
  simpa [present] using List.forall_mem_flatMap.1 all k hk

/-- The energies of those tasks whose atoms hold fit the window under the limit. -/
def fitted (ds : Doms) (first : Int) (last : View) (limit : Int) (energies : List (Int × Atom)) : Row :=
  ⟨[], .sum ((limit, .gap (.const first) (.const 0) last) :: energies.map fun k => (k.1, .atom ds k.2))⟩

theorem fitted_holds (h : Within ds ρ)
    (fits : total energies (fun k => k.1 * if k.2.holds ρ then 1 else 0) ≤ limit * (last.eval ρ - first)) :
    (fitted ds first last limit energies).Holds ρ := by
  simp [fitted, Row.Holds, Form.atom_eval h]; grind

/-- Each task of a cumulative comes with its least height, and the atom under which it has that. -/
def resourceLoad (ds : Doms) (rows : RowsAt) (first : Int) (last : View) (most : Int) (capacity : View)
    (ks : List (Activity View)) (given : List (Int × Atom)) (ids : List Int) : Option Row :=
  let zs := ks.zip given
  let premises := inWindow first last (zs.map fun z => (z.2.2, z.1.start, z.1.length.lo ds)) ++
    (zs.map fun z => before z.2.2 (.const z.2.1) 0 z.1.height) ++ [before .always last 0 (.const most)]
  if ks.length = given.length ∧ zs.all (fun z => 0 < z.1.length.lo ds ∧ 0 < z.2.1) ∧ follow ds rows premises ids then
    some (fitted ds first last (max (capacity.hi ds) 0) (zs.map fun z => (z.1.length.lo ds * z.2.1, z.2.2)))
  else none

theorem resourceLoad_sound (h : Within ds ρ) (sound : rows.Sound ρ) (holds : (Kind.cumulative as capacity).Holds ρ)
    (part : Part ks as.toList) (e : resourceLoad ds rows first last most capacity ks given ids = some r) : r.Holds ρ := by
  unfold resourceLoad at e; dsimp only at e; split at e <;> cases e
  next checked =>
  have all := follow_sound h sound checked.2.2
  have ⟨order, inside⟩ := inWindow_spec fun p hp => all p (List.mem_append_left _ (List.mem_append_left _ hp))
  have tall := List.forall_mem_map.1 fun p hp => all p (List.mem_append_left _ (List.mem_append_right _ hp))
  have whole := energy_le as.toList (·.start.eval ρ) (·.length.eval ρ) (·.height.eval ρ)
    (capacity := max (capacity.hi ds) 0) order
    fun t => Int.le_trans (b := capacity.eval ρ) (by have := holds.2 t; rwa [load, total_eq] at this)
      (Int.le_trans (View.le_hi h) (Int.le_max_left ..))
  have listed := Int.le_trans (part.total_le fun k hk => Int.mul_nonneg (holds.1 k (by simpa using hk)) (by omega)) whole
  rw [← List.map_fst_zip (Nat.le_of_eq checked.1), total_map] at listed
  refine fitted_holds h (Int.le_trans ?_ listed)
  rw [total_map]
  refine total_le fun z hz => ?_
  have some := holds.1 z.1 (by simpa using part.mem (List.of_mem_zip hz).1)
  have positive : 0 < z.1.length.lo ds ∧ 0 < z.2.1 := by simpa using List.all_eq_true.1 checked.2.1 z hz
  dsimp only; split
  next present =>
    have within := inside _ (List.mem_map_of_mem hz) present
    have high : z.2.1 ≤ z.1.height.eval ρ := by simpa [present] using tall z hz
    have := @View.lo_le ρ ds z.1.length h
    dsimp only at within
    rw [Int.mul_one, Int.mul_comm]
    exact Int.mul_le_mul high (by omega) (by omega) some
  · rw [Int.mul_zero]; exact Int.mul_nonneg some (by omega)

/-- The window of rectangles is in the dimension `k`, and their breadth in the other. -/
def areaLoad (ds : Doms) (rows : RowsAt) (first : Int) (last : View) (k : Nat) (ks : List Rectangle) (ids : List Int) : Option Row :=
  let low := (ks.map fun b => (b.side (1 - k)).1.lo ds).min?.getD 0
  let high := (ks.map fun b => (b.side (1 - k)).1.hi ds + (b.side (1 - k)).2.lo ds).max?.getD 0
  if k < 2 ∧ low ≤ high ∧ ks.all (fun b => b.sides.length = 2 ∧ 0 < (b.side k).2.lo ds ∧ 0 < (b.side (1 - k)).2.lo ds) ∧
      follow ds rows (inWindow first last (ks.map fun b => (b.present, (b.side k).1, (b.side k).2.lo ds))) ids then
    some (fitted ds first last (high - low) (ks.map fun b => ((b.side k).2.lo ds * (b.side (1 - k)).2.lo ds, b.present)))
  else none

theorem areaLoad_sound (h : Within ds ρ) (sound : rows.Sound ρ) (holds : ks.Pairwise (Rectangle.Apart ρ))
    (e : areaLoad ds rows first last k ks ids = some r) : r.Holds ρ := by
  unfold areaLoad at e; dsimp only at e; split at e <;> cases e
  next checked =>
  obtain ⟨flat, broad, each, follows⟩ := checked
  simp only [List.all_eq_true, decide_eq_true_eq] at each
  have ⟨order, inside⟩ := inWindow_spec (follow_sound h sound follows)
  refine fitted_holds h (Int.le_trans ?_ (energy_le ks (fun b => (b.side k).1.eval ρ) (fun b => (b.side k).2.lo ds)
    (fun b => if b.present.holds ρ then (b.side (1 - k)).2.lo ds else 0) order fun t => ?_))
  · rw [total_map]
    refine total_le fun b hb => ?_
    dsimp only; split
    next present =>
      have within := inside _ (List.mem_map_of_mem hb) present
      have := (each b hb).2.1
      dsimp only at within
      rw [Int.mul_one, Int.mul_comm]
      exact Int.le_of_eq (congrArg _ (by omega))
    · simp
  · let crosses (b : Rectangle) : Bool := b.present.holds ρ ∧ (b.side k).1.eval ρ ≤ t ∧ t < (b.side k).1.eval ρ + (b.side k).2.lo ds
    refine Int.le_trans ?_ (lengths_le (ks.filter crosses) (fun b => (b.side (1 - k)).1.eval ρ)
      (fun b => (b.side (1 - k)).2.lo ds) broad (List.pairwise_filter.2 (holds.imp_of_mem ?_)) fun b hb => ?_)
    · rw [total_filter]; exact total_le fun b _ => by simp only [crosses]; grind
    · intro p q hp _ apart a b
      simp only [crosses, decide_eq_true_eq] at a b
      obtain ⟨d, lt, apart⟩ := apart.side a.1 b.1
      have := @View.lo_le ρ ds (p.side d).2 h; have := @View.lo_le ρ ds (q.side d).2 h
      obtain rfl | rfl : d = k ∨ d = 1 - k := by have := (each p hp).1; omega
      all_goals omega
    · have hb := (List.mem_filter.1 hb).1
      have some : ks ≠ [] := List.ne_nil_of_mem hb
      have := (min_spec (xs := ks.map fun b => (b.side (1 - k)).1.lo ds) (by simpa)).2 _ (List.mem_map_of_mem hb)
      have := (max_spec (xs := ks.map fun b => (b.side (1 - k)).1.hi ds + (b.side (1 - k)).2.lo ds) (by simpa)).2 _
        (List.mem_map_of_mem hb)
      have := (each b hb).2.2
      have := @View.lo_le ρ ds (b.side (1 - k)).1 h; have := @View.le_hi ρ ds (b.side (1 - k)).1 h
      omega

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
