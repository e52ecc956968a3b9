import Veridic.Check.Scheduling
/-! The inference rules. Each says whether a constraint is violated within the present domains. -/
namespace Veridic
variable {ρ : Point} {ds : Doms}

def disjoint (ds : Doms) (a b : View) : Bool :=
  a.hi ds < b.lo ds || b.hi ds < a.lo ds || (a.lo ds = a.hi ds && !b.admits ds (a.lo ds)) ||
    (b.lo ds = b.hi ds && !a.admits ds (b.lo ds))

theorem disjoint_ne (h : Within ds ρ) (e : disjoint ds a b) : a.eval ρ ≠ b.eval ρ := by
  unfold disjoint at e; grind

def elementRule (ds : Doms) (index : View) (items : Array View) (result : View) : Bool :=
  let first := (index.lo ds).toNat
  (List.range' first (min (index.hi ds + 1).toNat items.size - first)).all fun i : Nat =>
    !index.admits ds i || items[i]?.all (disjoint ds · result)

/-- Its values, unless it has holes and more than `most`. -/
def View.pieces (v : View) (ds : Doms) (most : Nat) : Option Domain :=
  let d := ds.at v.x
  (if d.gaps.isEmpty ∧ d.removed.isEmpty then some [(d.lo, d.hi)] else (d.values most).map Domain.ofValues).map v.image

theorem View.pieces_has {v : View} (h : Within ds ρ) (e : v.pieces ds most = some d) : d.has (v.eval ρ) := by
  obtain ⟨d, own, rfl⟩ := Option.map_eq_some_iff.1 e
  apply image_has
  split at own
  · cases own; simpa [Domain.has] using (h v.x).bounds
  · obtain ⟨vs, listed, rfl⟩ := Option.map_eq_some_iff.1 own
    exact Domain.ofValues_has (Dom.values_spec listed (h v.x)).1

/-- These items have fewer values among them than they are many. -/
def hallRule (ds : Doms) (excepted : Domain) (items : List View) : Bool :=
  let pieces := items.map (·.pieces ds items.length)
  pieces.all (·.isSome) && ((Dom.union (pieces.flatMap (·.getD []))).values items.length).any fun vs =>
    vs.length < items.length && vs.all (!excepted.has ·)

theorem hallRule_sound (h : Within ds ρ) (holds : items.Pairwise fun a b => a.eval ρ = b.eval ρ → excepted.has (a.eval ρ)) :
    ¬hallRule ds excepted items := by
  simp only [hallRule, Bool.and_eq_true, Option.any_eq_true, List.all_eq_true, List.forall_mem_map, decide_eq_true_eq]
  intro ⟨known, vs, e, few, plain⟩
  have within (v) (hv : v ∈ items) : v.eval ρ ∈ vs := by
    obtain ⟨d, own⟩ := Option.isSome_iff_exists.1 (known v hv)
    exact (Dom.values_spec e (Dom.union_has (Domain.has_flatMap (List.mem_map_of_mem hv)
      (by simpa [own] using View.pieces_has h own)))).1
  have := pigeonhole (l := items.map (·.eval ρ)) (m := vs)
    (List.pairwise_map.2 (holds.imp_of_mem fun ha _ spared same => by
      simpa [spared same] using plain _ (within _ ha))) (List.forall_mem_map.2 within)
  simp at this; omega

/-- The witness is a visited node, and others that form a cycle or that no arc can leave. -/
def tourRule (count : Nat) (depot cycle : Bool) (sure excluded : Nat → Nat → Bool) : List Nat → Bool
  | w :: i :: rest =>
    let inside := Std.HashSet.ofList (i :: rest)
    arePositions (w :: i :: rest) count && (!depot || w = 0) && excluded w w && excluded i i &&
      if cycle then allZipped (fun a b => sure a b && b ∈ inside) (i :: rest) (rest ++ [i])
      else
        let outside := (List.range count).filter (· ∉ inside)
        (i :: rest).all fun a => outside.all (excluded a)
  | _ => false

theorem tourRule_sound {sure excluded : Nat → Nat → Bool} (tour : Tour count depot arc) (yes : ∀ a b, sure a b → arc a b)
    (no : ∀ a b, excluded a b → ¬arc a b) : ¬tourRule count depot cycle sure excluded witness := by
  unfold tourRule; split <;> simp only [Bool.and_eq_true, Bool.false_eq_true, not_false_eq_true]
  next w i rest =>
  intro ⟨⟨⟨⟨positions, first⟩, hw⟩, hi⟩, closed⟩
  have ⟨nodup, small⟩ := arePositions_spec positions
  obtain ⟨a, ha, b, leaves, hb⟩ := tour.whole w i rest nodup small (by grind) (no _ _ hw) (no _ _ hi)
  have member (c) : c ∈ Std.HashSet.ofList (i :: rest) ↔ c ∈ i :: rest := by
    rw [Std.HashSet.mem_ofList, List.contains_iff_mem]
  simp only [member] at closed
  split at closed
  · obtain ⟨c, found⟩ := allZipped_spec closed a ha
    simp only [Bool.and_eq_true, decide_eq_true_eq] at found
    have := (List.nodup_cons.1 nodup).1
    exact hb (tour.unique a c b (by grind) (yes _ _ found.1) leaves ▸ found.2)
  · exact no a b (List.all_eq_true.1 (List.all_eq_true.1 closed a ha) b
      (List.mem_filter.2 ⟨List.mem_range.2 (tour.within a b leaves), by simpa only [decide_eq_true_eq]⟩)) leaves

def positions (witness : List Int) : List Nat := if witness.all (0 ≤ ·) then witness.map (·.toNat) else []

def Kind.violated (ds : Doms) (rows : RowsAt) (rule : String) (witness : List Int) (c : Kind) : Bool :=
  let first (name : String) : Bool := rule.isEmpty || rule = name
  match c with
  | .differs guard value => first "differs" && guard.entailed ds && value.lo ds = 0 && value.hi ds = 0
  | .equal guard left right => first "equal" && guard.entailed ds && disjoint ds left right
  | .element index items result => first "element" && elementRule ds index items result
  | .maximum result items =>
    first "maximum" && (items.all (·.hi ds < result.lo ds) || items.any (result.hi ds < ·.lo ds))
  | .product x y z => first "product" &&
    ((ds.at z).hi < max (ds.at x).lo 0 * max (ds.at y).lo 0 || (ds.at x).hi * (ds.at y).hi < (ds.at z).lo)
  | .distinct items excepted => first "hall" && (pick items (positions witness)).any (hallRule ds excepted)
  | .cumulative as capacity =>
    if rule = "overlap" then (pick as (positions witness)).any (overlapRule ds capacity)
    else if rule = "pair" then (pick as (positions (witness.take 2))).any (tallPairRule ds rows capacity (witness.drop 2))
    else first "window" && witness.length = 2 && windowRule ds as capacity witness[0]! witness[1]!
  | .noOverlap boxes =>
    if rule = "energy" then (pick boxes (positions witness).tail).any (energyRule ds witness[0]!.toNat)
    else first "pair" && (pick boxes (positions (witness.take 2))).any (pairRule ds rows (witness.drop 2))
  | .circuit next => (first "cycle" || rule = "closed") &&
    tourRule next.size false (first "cycle") (fun a b => next[a]?.any (·.equals b |>.entailed ds))
      (fun a b => next[a]?.all (!·.admits ds b)) (positions witness)
  | .routes count depot arcs => (first "cycle" || rule = "closed") &&
    tourRule count depot (first "cycle") (fun a b => (arcs.getD (a, b) .never).entailed ds)
      (fun a b => (arcs.getD (a, b) .never).not.entailed ds) (positions witness)
  | _ => false

theorem none_picked {xs : Array α} (h : ∀ l, Part l xs.toList → ¬p l) : (pick xs is).any p = false :=
  Bool.eq_false_iff.2 fun e => let ⟨l, e, pl⟩ := (Option.any_eq_true ..).1 e; h l (pick_spec e) pl

theorem Kind.not_violated {c : Kind} {rows : RowsAt} (h : Within ds ρ) (sound : rows.Sound ρ) (holds : c.Holds ρ) :
    ¬c.violated ds rows rule witness := by
  cases c <;> simp only [violated, Bool.and_eq_true, Bool.false_eq_true, not_false_eq_true]
  case differs => simp only [Holds] at holds; grind
  case equal left right => have := @disjoint_ne ρ ds left right h; simp only [Holds] at holds; grind
  case element index items result =>
    obtain ⟨i, lt, e, same⟩ := holds
    intro ⟨_, all⟩
    have := @View.lo_le ρ ds index h; have := @View.le_hi ρ ds index h
    have := List.all_eq_true.1 all i (by rw [List.mem_range'_1]; omega)
    simp [View.admits_eval h e, lt] at this
    exact disjoint_ne h this same
  case maximum =>
    obtain ⟨⟨v, hv, _⟩, most⟩ := holds
    simp only [Bool.or_eq_true, Array.all_eq_true', Array.any_eq_true', decide_eq_true_eq]
    rintro ⟨_, low | ⟨u, hu, _⟩⟩
    · have := low v hv; grind
    · have := most u hu; grind
  case product x y z =>
    obtain ⟨hx, hy, _⟩ := holds
    have := (h x).bounds; have := (h y).bounds; have := (h z).bounds
    have := @Int.mul_le_mul (ρ x) (ρ y) (ds.at x).hi (ds.at y).hi (by omega) (by omega) hy (by omega)
    have := @Int.mul_le_mul (max (ds.at x).lo 0) (max (ds.at y).lo 0) (ρ x) (ρ y) (by omega) (by omega) (by omega) hx
    simp; omega
  case distinct =>
    simp [none_picked fun _ part => hallRule_sound h (part.pairwise (List.pairwise_map.1 holds) (by grind))]
  case cumulative =>
    simp [none_picked fun _ => overlapRule_sound h holds, none_picked fun _ => tallPairRule_sound h sound holds,
      windowRule_sound h holds]
  case noOverlap =>
    simp [none_picked fun _ part => energyRule_sound h (part.pairwise holds (·.symm)),
      none_picked fun _ part => pairRule_sound h sound (part.pairwise holds (·.symm))]
  case circuit next =>
    refine fun ⟨_, e⟩ => tourRule_sound holds.2 (fun a b => ?_) (fun a b => ?_) e <;>
      rw [List.getElem?_map, Array.getElem?_toList] <;> cases next[a]? <;> simp <;> grind
  case routes => exact fun ⟨_, e⟩ => tourRule_sound holds (by grind) (by grind) e

/-- A table, with its rows by the value of each variable. A row that has none is under `none`. -/
structure Table where
  rows : List Tuple
  columns : List (Nat × Thunk (Std.HashMap (Option Int) (List Tuple)))

def Tuple.Met (row : Tuple) (ρ : Point) : Prop := ∀ c ∈ row, ρ c.1 = c.2

def Table.Holds (t : Table) (ρ : Point) : Prop :=
  (∃ row ∈ t.rows, row.Met ρ) ∧
    ∀ c ∈ t.columns, ∃ row ∈ c.2.get.getD none [] ++ c.2.get.getD (some (ρ c.1)) [], row.Met ρ

def Table.of (rows : List Tuple) : Table :=
  ⟨rows, (rows.headD []).map fun c => (c.1, .mk fun _ => groups rows (·.lookup c.1))⟩

theorem Table.of_holds {rows : List Tuple} (h : (Kind.table rows).Holds ρ) : (of rows).Holds ρ := by
  refine ⟨h, List.forall_mem_map.2 fun c _ => ?_⟩
  obtain ⟨row, hr, met⟩ := h
  refine ⟨row, ?_, met⟩
  simp only [Thunk.get, groups_get, List.mem_append, List.mem_filter, hr, true_and, decide_eq_true_eq]
  cases e : row.lookup c.1 with
  | none => simp
  | some v => simpa using (met (c.1, v) (by grind [List.lookup_eq_some_iff])).symm

def Table.violated (t : Table) (ds : Doms) : Bool :=
  let dead (rows : List Tuple) := rows.all fun row => row.any fun c => !(ds.at c.1).contains c.2
  match t.columns.find? fun c => c.1 ≠ 0 ∧ (ds.at c.1).lo = (ds.at c.1).hi with
  | some c => dead (c.2.get.getD none []) && dead (c.2.get.getD (some (ds.at c.1).lo) [])
  | none => dead t.rows

theorem Table.not_violated {t : Table} (holds : t.Holds ρ) (h : Within ds ρ) : ¬t.violated ds := by
  have alive {rows : List Tuple} (some : ∃ row ∈ rows, row.Met ρ) :
      ¬rows.all fun row => row.any fun c => !(ds.at c.1).contains c.2 := fun dead => by
    obtain ⟨row, hr, met⟩ := some
    obtain ⟨c, hc, gone⟩ := List.any_eq_true.1 (List.all_eq_true.1 dead row hr)
    simp [← met c hc, (h c.1).contains] at gone
  unfold violated; dsimp only; split
  · next c e =>
    have := List.find?_some e
    rw [← List.all_append, show (ds.at c.1).lo = ρ c.1 by have := (h c.1).bounds; grind]
    exact alive (holds.2 c (List.mem_of_find?_eq_some e))
  · exact alive holds.1

end Veridic
