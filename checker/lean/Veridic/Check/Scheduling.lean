import Veridic.Check.Rows
/-! The rules for cumulatives and no-overlaps. Each says whether the constraint is violated. -/
namespace Veridic
variable {ρ : Point} {ds : Doms}

/-- Within `a..b`, tasks use no more energy than the capacity gives. -/
theorem energy_le (l : List α) (start length height : α → Int) {capacity a b : Int} (order : a ≤ b)
    (h : ∀ t, total l (fun k => if start k ≤ t ∧ t < start k + length k then height k else 0) ≤ capacity) :
    total l (fun k => height k * max 0 (min b (start k + length k) - max a (start k))) ≤ capacity * (b - a) := by
  obtain ⟨n, rfl⟩ := Int.le.dest order
  clear order
  induction n with
  | zero => rw [total_congr (g := fun _ => 0) fun k _ => Int.mul_eq_zero.2 (.inr (by omega))]; simp
  | succ n ih =>
    have step := Int.add_le_add ih (h (a + n))
    rw [← total_add] at step
    refine Int.le_trans (total_le fun k _ => Int.le_of_eq ?_) (Int.le_trans step (by grind))
    split
    · conv => rhs; rhs; rw [← Int.mul_one (height k)]
      rw [← Int.mul_add]; congr 1; omega
    · rw [Int.add_zero]; congr 1; omega

/-- Tasks that lie apart within `a..b` fit it. -/
theorem lengths_le (l : List α) (start length : α → Int) {a b : Int} (order : a ≤ b)
    (apart : l.Pairwise fun p q => start p + length p ≤ start q ∨ start q + length q ≤ start p)
    (within : ∀ k ∈ l, 0 ≤ length k ∧ a ≤ start k ∧ start k + length k ≤ b) : total l length ≤ b - a := by
  have := energy_le l start length (fun _ => 1) (capacity := 1) order fun t => by
    have := @countP_le_one _ l (fun k => start k ≤ t ∧ t < start k + length k) (apart.imp (by grind))
    have sum := @total_count _ l fun k => start k ≤ t ∧ t < start k + length k
    simp only [decide_eq_true_eq] at sum; omega
  rw [total_congr (g := length) fun k hk => by have := within k hk; omega] at this
  omega

/-- The witness is a window of time. -/
def windowRule (ds : Doms) (as : Array (Activity View)) (capacity : View) (a b : Int) : Bool :=
  a < b && capacity.hi ds * (b - a) < total as.toList fun k =>
    let length := k.length.lo ds
    let inside := min (min (b - a) length) (min (k.start.lo ds + length - a) (b - k.start.hi ds))
    max (k.height.lo ds) 0 * max inside 0

theorem windowRule_sound (h : Within ds ρ) (holds : (Kind.cumulative as capacity).Holds ρ) :
    ¬windowRule ds as capacity a b := by
  simp only [windowRule, Bool.and_eq_true, decide_eq_true_eq, not_and, Int.not_lt]
  refine fun order => Int.le_trans (total_le fun k hk => ?_) (energy_le as.toList (·.start.eval ρ)
    (·.length.eval ρ) (·.height.eval ρ) (Int.le_of_lt order)
    fun t => Int.le_trans (total_eq ▸ holds.2 t) (View.le_hi h))
  have := holds.1 k (by simpa using hk)
  have := @View.lo_le ρ ds k.start h; have := @View.le_hi ρ ds k.start h
  have := @View.lo_le ρ ds k.length h; have := @View.lo_le ρ ds k.height h
  apply Int.mul_le_mul <;> omega

/-- Tasks of which each two overlap all run at the last of their starts. -/
theorem together (holds : (Kind.cumulative as capacity).Holds ρ) (part : Part ks as.toList) (some : ks ≠ [])
    (meet : ∀ p ∈ ks, ∀ q ∈ ks, q.start.eval ρ < p.start.eval ρ + p.length.eval ρ) :
    total ks (·.height.eval ρ) ≤ capacity.eval ρ := by
  obtain ⟨last, hl, latest⟩ := exists_greatest (·.start.eval ρ) some
  have fits := holds.2 (last.start.eval ρ)
  rw [load, total_eq] at fits
  refine Int.le_trans (Int.le_trans (total_le fun k hk => ?_) (part.total_le fun k hk => ?_)) fits
  · simp [latest k hk, meet k hk last hl]
  · have := holds.1 k (by simpa using hk); grind

def overlaps (ds : Doms) (a b : View × View) : Bool :=
  b.1.hi ds < a.1.lo ds + a.2.lo ds && a.1.hi ds < b.1.lo ds + b.2.lo ds

def overlapRule (ds : Doms) (capacity : View) (ks : List (Activity View)) : Bool :=
  !ks.isEmpty && ks.all (0 < ·.length.lo ds) && capacity.hi ds < total ks (·.height.lo ds) &&
    ks.Pairwise fun p q => overlaps ds (p.start, p.length) (q.start, q.length)

theorem overlapRule_sound (h : Within ds ρ) (holds : (Kind.cumulative as capacity).Holds ρ)
    (part : Part ks as.toList) : ¬overlapRule ds capacity ks := by
  simp only [overlapRule, overlaps, Bool.and_eq_true, decide_eq_true_eq, List.all_eq_true]
  intro ⟨⟨⟨several, long⟩, over⟩, meet⟩
  have := together holds part (by simpa using several) fun p hp q hq => by
    clear over several part holds
    induction meet with
    | nil => contradiction
    | cons first _ ih =>
      have := long p hp; have := @first p; have := @first q
      have := ih fun k hk => long k (by simp [hk])
      clear ih long first
      grind
  have := total_le (l := ks) fun k _ => @View.lo_le ρ ds k.height h
  grind

/-- The ways for two tasks to lie apart. -/
def orders (a b : List (View × View)) : List Form :=
  (a.zip b).flatMap fun p => [.gap p.1.1 p.1.2 p.2.1, .gap p.2.1 p.2.2 p.1.1]

/-- The lists are as long, and `f` accepts their members in turn. -/
@[specialize] def allZipped (f : α → β → Bool) : List α → List β → Bool
  | [], [] => true
  | a :: l, b :: m => f a b && allZipped f l m
  | _, _ => false

theorem allZipped_spec (h : allZipped f l m) : ∀ a ∈ l, ∃ b, f a b := by
  induction l generalizing m <;> cases m <;> simp only [allZipped] at h <;> grind

/-- The rows of steps and constraints, by id and number. -/
abbrev RowsAt := Int → Int → Option Row

def RowsAt.Sound (rows : RowsAt) (ρ : Point) : Prop := ∀ id part r, rows id part = some r → r.Holds ρ

/-- By the bounds if `id` is 0, and otherwise by the second row of that definition. -/
def ruledOut (ds : Doms) (rows : RowsAt) (order : Form) (id : Int) : Bool :=
  if id = 0 then 0 < order.lo ds
  else (rows id 1).any fun r => r.guards.all (·.entailed ds) && 0 < (Form.sum [(1, order), (1, r.form)]).lo ds

theorem not_apart {rows : RowsAt} (h : Within ds ρ) (sound : rows.Sound ρ)
    (out : allZipped (ruledOut ds rows) (orders a b) ids) : ¬Apart (·.eval ρ) a b := by
  have each : ∀ order ∈ orders a b, 0 < order.eval ρ := fun order ho => by
    obtain ⟨id, out⟩ := allZipped_spec out order ho
    unfold ruledOut at out; split at out
    · grind
    simp only [Option.any_eq_true, Bool.and_eq_true, decide_eq_true_eq] at out
    obtain ⟨r, e, guards, over⟩ := out
    have := sound _ _ _ e (allHold_of_entailed h guards)
    have := Int.lt_of_lt_of_le over (Form.lo_le h)
    simp at this; omega
  intro ⟨p, hp, _⟩
  have := List.forall_mem_flatMap.1 each p hp
  simp at this; grind

def tallPairRule (ds : Doms) (rows : RowsAt) (capacity : View) (ids : List Int) : List (Activity View) → Bool
  | [p, q] => 0 < p.length.lo ds && 0 < q.length.lo ds && capacity.hi ds < p.height.lo ds + q.height.lo ds &&
    allZipped (ruledOut ds rows) (orders [(p.start, p.length)] [(q.start, q.length)]) ids
  | _ => false

theorem tallPairRule_sound {rows : RowsAt} (h : Within ds ρ) (sound : rows.Sound ρ)
    (holds : (Kind.cumulative as capacity).Holds ρ) (part : Part ks as.toList) :
    ¬tallPairRule ds rows capacity ids ks := by
  unfold tallPairRule; split <;> simp only [Bool.and_eq_true, decide_eq_true_eq, Bool.false_eq_true, not_false_eq_true]
  intro ⟨_, out⟩
  have meet := not_apart h sound out
  have := together holds part (by simp) (by simp [Apart] at meet ⊢; grind)
  simp at this; grind

def pairRule (ds : Doms) (rows : RowsAt) (ids : List Int) : List Rectangle → Bool
  | [p, q] => p.present.entailed ds && q.present.entailed ds && allZipped (ruledOut ds rows) (orders p.sides q.sides) ids
  | _ => false

theorem pairRule_sound {rows : RowsAt} (h : Within ds ρ) (sound : rows.Sound ρ)
    (holds : ks.Pairwise (Rectangle.Apart ρ)) : ¬pairRule ds rows ids ks := by
  unfold pairRule; split <;> simp only [Bool.and_eq_true, Bool.false_eq_true, not_false_eq_true]
  intro ⟨⟨p, q⟩, out⟩
  exact not_apart h sound out (List.pairwise_pair.1 holds (Atom.entailed_holds h p) (Atom.entailed_holds h q))

def Rectangle.side (b : Rectangle) (k : Nat) : View × View := b.sides.getD k default

/-- Boxes of which each two overlap in every other dimension need the sum of their lengths in `k`. -/
def energyRule (ds : Doms) (k : Nat) (ks : List Rectangle) : Bool :=
  let first := (ks.map fun b => (b.side k).1.lo ds).min?.getD 0
  let last := (ks.map fun b => (b.side k).1.hi ds + (b.side k).2.lo ds).max?.getD 0
  first ≤ last && last - first < total ks (fun b => (b.side k).2.lo ds) &&
    ks.all (fun b => b.present.entailed ds && 0 < (b.side k).2.lo ds) &&
    (ks.all (·.sides.length ≤ 1) && k = 0 ||
      ks.Pairwise fun p q => (List.range p.sides.length).all fun d => d = k || overlaps ds (p.side d) (q.side d))

theorem Rectangle.Apart.side {p q : Rectangle} (apart : p.Apart ρ q) (hp : p.present.holds ρ) (hq : q.present.holds ρ) :
    ∃ d < p.sides.length, (p.side d).1.eval ρ + (p.side d).2.eval ρ ≤ (q.side d).1.eval ρ ∨
      (q.side d).1.eval ρ + (q.side d).2.eval ρ ≤ (p.side d).1.eval ρ := by
  obtain ⟨s, hs, order⟩ := apart hp hq
  obtain ⟨d, e⟩ := List.mem_iff_getElem?.1 hs
  rw [List.getElem?_zip_eq_some] at e
  exact ⟨d, by grind, by simpa [Rectangle.side, e] using order⟩

theorem energyRule_sound (h : Within ds ρ) (holds : ks.Pairwise (Rectangle.Apart ρ)) : ¬energyRule ds k ks := by
  simp only [energyRule, Bool.and_eq_true, Bool.or_eq_true, decide_eq_true_eq, List.all_eq_true]
  intro ⟨⟨⟨order, over⟩, each⟩, across⟩
  have across : ks.Pairwise fun p q => ∀ d < p.sides.length, d = k ∨ overlaps ds (p.side d) (q.side d) := by
    rcases across with ⟨flat, _⟩ | across
    · exact holds.imp_of_mem fun hp _ _ => by have := flat _ hp; omega
    · simpa using across
  refine Int.not_le.2 over (lengths_le ks (fun b => (b.side k).1.eval ρ) (fun b => (b.side k).2.lo ds) order
    ((holds.and across).imp_of_mem ?_) fun b hb => ?_)
  · intro p q hp hq ⟨apart, across⟩
    obtain ⟨d, lt, apart⟩ := apart.side (Atom.entailed_holds h (each p hp).1) (Atom.entailed_holds h (each q hq).1)
    have := across d lt
    clear order over each across
    grind [overlaps]
  · have some : ks ≠ [] := List.ne_nil_of_mem hb
    have := (min_spec (xs := ks.map fun b => (b.side k).1.lo ds) (by simpa)).2 _ (List.mem_map_of_mem hb)
    have := (max_spec (xs := ks.map fun b => (b.side k).1.hi ds + (b.side k).2.lo ds) (by simpa)).2 _
      (List.mem_map_of_mem hb)
    have := (each b hb).2; have := @View.lo_le ρ ds (b.side k).1 h; have := @View.le_hi ρ ds (b.side k).1 h
    omega

end Veridic
