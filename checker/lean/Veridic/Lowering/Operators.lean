import Veridic.Lowering.Arithmetic
/-!
The operators of expressions, on operands that are lowered.

Within a guard (`g`), an operator also gives the atoms that make it defined. Outside one, it
requires them.
-/
namespace Veridic
variable {σ : Assignment} {ρ : Point} {index : Linear} {items : List Linear} {values : Array Int}

def Denotes (ρ : Point) (defined : Prop) (value : Int) (r : Linear × List Atom) : Prop :=
  (allHold r.2 ρ ↔ defined) ∧ (defined → r.1.eval ρ = value)

/-- What may be assumed of an expression that is lowered with this `result`. -/
def Given (ρ : Point) (g : Bool) (result : Option Linear) (defined : Prop) (value : Int) : Prop :=
  (g = false → defined) ∧ ∀ r, result = some r → g = false ∧ r.eval ρ = value

def need (g : Bool) (a : Atom) : M (List Atom) :=
  if g then return [a] else do
    let _ ← gate (.needed a) do clause [a]; return a
    return []

theorem need_spec (h : g = false → a.holds ρ) : wp σ ρ (need g a) (allHold · ρ ↔ a.holds ρ) := by
  unfold need; wp <;> simp_all
specifies need_spec

def chosen (c : Atom) (yes no : Linear) : M Linear := do
  requireNarrow (if c = .always ∨ c = .never then [] else [yes, no])
  choice c yes no

theorem chosen_spec : wp σ ρ (chosen c yes no) (·.eval ρ = if c.holds ρ then yes.eval ρ else no.eval ρ) := by
  unfold chosen; wp; assumption
specifies chosen_spec

/-- Within a guard, an index that misses its list gives way to 0. -/
def position (g : Bool) (index : Linear) (count : Nat) : M (Linear × List Atom) :=
  if g then do
    let inside ← isIn (← asView index) [(0, count - 1)]
    return (← choice inside index (.const 0), [inside])
  else return (index, [])

theorem position_spec {index : Linear} {count : Nat} (_ : 0 < count) (h : g = false → 0 ≤ index.eval ρ ∧ index.eval ρ < count) :
    wp σ ρ (position g index count) fun r => (0 ≤ r.1.eval ρ ∧ r.1.eval ρ < count) ∧
      Denotes ρ (0 ≤ index.eval ρ ∧ index.eval ρ < count) (index.eval ρ) r := by
  unfold position; wp <;> simp only [Denotes, Domain.has] at * <;> settle
specifies position_spec

def lookupIn (g : Bool) (name : Nat) (values : Array Int) (index : Linear) (result : Option Linear) :
    M (Linear × List Atom) := do
  if values.size = 0 then malformed else
  require (values.all (·.natAbs ≤ narrow))
  let (at_, needs) ← position g index values.size
  return (← lookup (name + 1) values at_ result, needs)

theorem lookupIn_spec
    (h : Given ρ g result (0 ≤ index.eval ρ ∧ index.eval ρ < values.size) (values.getD (index.eval ρ).toNat 0)) :
    wp σ ρ (lookupIn g name values index result)
      (Denotes ρ (0 ≤ index.eval ρ ∧ index.eval ρ < values.size) (values.getD (index.eval ρ).toNat 0)) := by
  unfold lookupIn; wp <;> simp only [Denotes, Given] at * <;> grind
specifies lookupIn_spec

def elementOf (g : Bool) (index : Linear) (items : List Linear) (result : Option Linear) :
    M (Linear × List Atom) := do
  if items.length = 0 ∨ index.isConst then
    let inside := Atom.always.signed (0 ≤ index.offset ∧ index.offset < items.length)
    let found := if 0 ≤ index.offset then items[index.offset.toNat]? else none
    return (found.getD (items.headD (.const 0)), ← need g inside)
  else
    requireNarrow (index :: items)
    let (at_, needs) ← position g index items.length
    return (← element at_ items result, needs)

theorem elementOf_spec (h : Given ρ g result (0 ≤ index.eval ρ ∧ index.eval ρ < items.length)
      ((items.map (·.eval ρ)).getD (index.eval ρ).toNat 0)) :
    wp σ ρ (elementOf g index items result) (Denotes ρ (0 ≤ index.eval ρ ∧ index.eval ρ < items.length)
      ((items.map (·.eval ρ)).getD (index.eval ρ).toNat 0)) := by
  have := @Linear.isConst_eval ρ index
  unfold elementOf; wp <;> simp only [Denotes, Given] at * <;> settle
specifies elementOf_spec

def size (a : Linear) : M Int := do return max (-(← lo a)) (← hi a)

theorem size_spec : wp σ ρ (size a) (magnitude (a.eval ρ) ≤ ·) := by unfold size magnitude; wp; omega
specifies size_spec

def times (a b : Linear) (result : Option Linear := none) : M Linear := do
  if a.isConst ∨ b.isConst then product a b none else
  requireNarrow [a, b]
  match result with
  | some r => product a b (some (← size r))
  | none =>
    require ((← size a) * (← size b) ≤ narrow)
    product a b none

theorem times_spec {result : Option Linear} (h : ∀ r, result = some r → r.eval ρ = a.eval ρ * b.eval ρ) :
    wp σ ρ (times a b result) (·.eval ρ = a.eval ρ * b.eval ρ) := by unfold times; wp <;> grind
specifies times_spec

def timesAll (found : Linear) (result : Option Linear) : List Linear → M Linear
  | [] => return found
  | b :: rest => do timesAll (← times found b (if rest = [] then result else none)) result rest

theorem timesAll_spec (h : ∀ r, result = some r → r.eval ρ = (bs.map (·.eval ρ)).foldl (· * ·) (a.eval ρ)) :
    wp σ ρ (timesAll a result bs) (·.eval ρ = (bs.map (·.eval ρ)).foldl (· * ·) (a.eval ρ)) := by
  induction bs generalizing a with
  | nil => exact wp_pure rfl
  | cons b bs ih =>
    refine wp_bind ((times_spec (by split <;> simp_all)).weaken fun _ e => ?_)
    simpa only [List.map_cons, List.foldl_cons, ← e] using ih (by simpa [e] using h)
specifies timesAll_spec

def raised (a : Linear) (n : Nat) : M Linear :=
  if n < 2 then return if n = 0 then .const 1 else a else do
    let half ← raised a (n / 2)
    times (← times half half) (if n % 2 = 1 then a else .const 1)
termination_by n
decreasing_by omega

theorem raised_spec : wp σ ρ (raised a n) (·.eval ρ = a.eval ρ ^ n) := by
  induction n using Nat.strongRecOn with | _ n ih =>
  rw [raised]
  refine wp_ite (fun _ => wp_pure ?_) fun _ => wp_bind ((ih _ (by omega)).weaken fun _ _ => ?_)
  · obtain rfl | rfl : n = 0 ∨ n = 1 := by omega
    all_goals simp [Int.pow_one]
  · have : a.eval ρ ^ n = a.eval ρ ^ (n / 2) * a.eval ρ ^ (n / 2) * a.eval ρ ^ (n % 2) := by
      rw [← Int.pow_add, ← Int.pow_add]; congr 1; omega
    wp <;> try contradiction
    obtain e | e : n % 2 = 0 ∨ n % 2 = 1 := by omega
    all_goals simp only [*]; simp [Int.pow_one]
specifies raised_spec

def power (g : Bool) (a n : Linear) : M (Linear × List Atom) := do
  let (lo, hi) := (← lo n, ← hi n)
  if 4096 < hi then refuse "an exponent above 4096"
  else if lo = hi ∧ 0 ≤ lo then return (← raised a lo.toNat, [])
  else elementOf g n (← collect (List.range (hi + 1).toNat) (raised a)) none

theorem power_spec (h : g = false → 0 ≤ n.eval ρ) :
    wp σ ρ (power g a n) (Denotes ρ (0 ≤ n.eval ρ) (a.eval ρ ^ (n.eval ρ).toNat)) := by
  unfold power; wp
  · simp only [Denotes]; grind
  rename_i hi _ _ _
  refine (wp_map (·.eval ρ) (a.eval ρ ^ ·) fun _ _ => raised_spec).weaken fun items e => ?_
  have length := congrArg List.length e
  simp only [List.length_map, List.length_range] at length
  refine (elementOf_spec ⟨by grind, by simp⟩).weaken fun r ⟨_, value⟩ => ⟨by grind, fun _ => ?_⟩
  have : (n.eval ρ).toNat < (hi + 1).toNat := by omega
  rw [value (by omega), e]; simp [this]
specifies power_spec

def divided (g : Bool) (a b : Linear) (remainder : Bool) : M (Linear × List Atom) := do
  requireNarrow [a, b]
  require ((← size a) * (← size b) < 2 ^ 58)
  let void ← if g then isZero b else pure .never
  return (← divide a (← choice void (.const 1) b) remainder, [void.not])

theorem divided_spec (h : g = false → b.eval ρ ≠ 0) : wp σ ρ (divided g a b remainder)
    (Denotes ρ (b.eval ρ ≠ 0) (if remainder then (a.eval ρ).tmod (b.eval ρ) else (a.eval ρ).tdiv (b.eval ρ))) := by
  unfold divided; wp <;> simp_all [Denotes] <;> grind
specifies divided_spec

theorem nodup_eraseDups (l : List Int) : l.eraseDups.Nodup := by
  generalize e : l.length = n
  induction n using Nat.strongRecOn generalizing l with | _ n ih =>
  cases l with
  | nil => simp
  | cons a l =>
    rw [List.eraseDups_cons, List.nodup_cons]
    exact ⟨by simp, ih _ (by grind) _ rfl⟩

theorem count_distinct {l m : List Int} (nodup : m.Nodup) (h : ∀ v, v ∈ m ↔ v ∈ l) :
    l.eraseDups.length = m.length :=
  Nat.le_antisymm (pigeonhole (nodup_eraseDups l) (by simp [List.subset_def, h]))
    (pigeonhole nodup (by simp [List.subset_def, h]))

/-- How many of the atoms hold. -/
def tally (l : List α) (atom : α → M Atom) : M Linear := do
  return .sum (← collect l fun a => do indicator (← atom a))

theorem tally_spec (p : α → Bool) (h : ∀ a ∈ l, wp σ ρ (atom a) (·.holds ρ = p a)) :
    wp σ ρ (tally l atom) (·.eval ρ = l.countP p) := by
  refine wp_bind ((wp_map (·.eval ρ) (if p · then 1 else 0) fun a ha => wp_bind ((h a ha).weaken
    fun _ e => e ▸ indicator_spec)).weaken fun _ e => wp_pure ?_)
  rw [Linear.sum_eval, e, total_eq, total_count]

theorem countP_of_map {l : List α} {m : List β} (h : l.map p = m.map q) : l.countP p = m.countP q := by
  simpa [List.countP_map, Function.comp_def] using congrArg (·.countP id) h

/-- Counts the values that occur. -/
def countValues (views : List View) (values : List Int) : M Linear := do
  tally (← collect values fun u => anyOf (views.map (·.equals u))) pure

/-- Counts the first occurrences. -/
def countFirsts (xs : List Linear) (excepted : Domain) : M Linear := do
  let (_, repeats) ← fold xs ([], []) fun (earlier, found) x => do
    let spared ← isIn (← asView x) excepted
    return (earlier ++ [x], (spared :: (← collect earlier fun y => isZero (x.minus y))) :: found)
  tally repeats.reverse fun atoms => do return (← anyOf atoms).not

def nvalues (xs : List Linear) (excepted : Domain) : M Linear := do
  requireNarrow xs
  let views ← asViews xs
  match (← unionOf views).values (8 * xs.length + 64) with
  | some values =>
    if values.Nodup then countValues views (values.filter (!excepted.has ·)) else malformed
  | none => countFirsts xs excepted

theorem countFirsts_spec : wp σ ρ (countFirsts xs excepted)
    (·.eval ρ = ((xs.map (·.eval ρ)).filter (!excepted.has ·)).eraseDups.length) := by
  refine wp_bind ((wp_fold (fun done s => s.1 = done ∧ ∃ m : List Int, m.Nodup ∧
    (∀ v, v ∈ m ↔ v ∈ (done.map (·.eval ρ)).filter (!excepted.has ·)) ∧
    s.2.countP (!·.any (·.holds ρ)) = m.length) ⟨rfl, [], by simp⟩ ?_).weaken ?_)
  · rintro _ x _ ⟨earlier, found⟩ - ⟨rfl, m, nodup, members, length⟩
    wp
    refine (wp_map (·.holds ρ) (fun y => decide (x.eval ρ = y.eval ρ))
      fun _ _ => isZero_spec.weaken (by grind)).weaken fun atoms e => wp_pure ⟨rfl, ?_⟩
    have : atoms.any (·.holds ρ) ↔ x.eval ρ ∈ earlier.map (·.eval ρ) := by
      rw [any_of_map e]; simp only [List.any_eq_true, List.mem_map]; grind
    simp only [List.countP_cons, List.any_cons, List.map_append, List.filter_append, List.mem_append,
      ← members, List.map_cons, List.map_nil]
    have own := members (x.eval ρ)
    rw [List.mem_filter, ← this] at own
    clear members this e
    obtain ⟨again, e⟩ : ∃ b, atoms.any (·.holds ρ) = b := ⟨_, rfl⟩
    simp only [e] at own ⊢
    clear e
    by_cases new : excepted.has (x.eval ρ) ∨ x.eval ρ ∈ m
    · exact ⟨m, nodup, by grind, by grind⟩
    · exact ⟨x.eval ρ :: m, by grind, by grind, by grind⟩
  · rintro ⟨_, repeats⟩ ⟨_, m, nodup, members, length⟩
    refine (tally_spec (!·.any (·.holds ρ)) (by wp; simp [*])).weaken fun _ e => ?_
    rw [e, List.countP_reverse, length, count_distinct nodup members]
specifies countFirsts_spec

theorem nvalues_spec : wp σ ρ (nvalues xs excepted)
    (·.eval ρ = ((xs.map (·.eval ρ)).filter (!excepted.has ·)).eraseDups.length) := by
  unfold nvalues; wp <;> try trivial
  rename_i views same d has _ values e nodup
  refine wp_bind ((wp_map (·.holds ρ) (fun u => decide (u ∈ views.map (·.eval ρ)))
    fun _ _ => anyOf_spec.weaken (by intro _ e; rw [e, Bool.eq_iff_iff]; simp)).weaken fun _ held =>
    (tally_spec (·.holds ρ) fun _ _ => wp_pure rfl).weaken fun _ sum => ?_)
  rw [sum, countP_of_map held, List.countP_eq_length_filter, ← same,
    count_distinct ((nodup.sublist List.filter_sublist).sublist List.filter_sublist)]
  have := fun v hv => (Dom.values_spec e (has v hv)).1
  simp only [List.mem_filter, List.mem_map]; grind
specifies nvalues_spec

def operate (g : Bool) (result : Option Linear) (f : Operator) (xs : List Linear) : M (Linear × List Atom) :=
  let plain (m : M Linear) : M (Linear × List Atom) := do return (← m, [])
  let size (a : Linear) := plain do requireNarrow [a]; absolute a
  match f, xs with
  | .neg, [a] => return (a.negated, [])
  | .abs, [a] => size a
  | .sqr, [a] => plain (times a a)
  | .sub, [a, b] => return (a.minus b, [])
  | .dist, [a, b] => size (a.minus b)
  | .div, [a, b] => divided g a b false
  | .mod, [a, b] => divided g a b true
  | .pow, [a, b] => power g a b
  | .add, xs => return (.sum xs, [])
  | .mul, a :: xs => plain (timesAll a result xs)
  | .max, xs => plain do requireNarrow xs; maximum xs result
  | .min, xs => plain do
    requireNarrow xs
    return (← maximum (xs.map (·.negated)) (result.map (·.negated))).negated
  | .element, i :: xs => elementOf g i xs result
  | .lookup name values, [i] => lookupIn g name values i result
  | .nvalues excepted, xs => plain (nvalues xs excepted)
  | _, _ => malformed

theorem max_negated {xs : List Linear} :
    ((xs.map (·.negated)).map (·.eval ρ)).max?.getD 0 = -(xs.map (·.eval ρ)).min?.getD 0 := by
  by_cases e : xs = []
  · simp [e]
  have ⟨a, most⟩ := max_spec (xs := (xs.map (·.negated)).map (·.eval ρ)) (by simpa)
  have ⟨b, least⟩ := min_spec (xs := xs.map (·.eval ρ)) (by simpa)
  generalize List.max? (α := Int) _ = u at *
  generalize List.min? (α := Int) _ = w at *
  simp only [List.forall_mem_map, Linear.negated_eval] at most least
  simp only [List.map_map, List.mem_map, Function.comp, Linear.negated_eval] at a b
  grind

theorem operate_spec (h : Given ρ g result (f.defined (xs.map (·.eval ρ))) (f.value (xs.map (·.eval ρ)))) :
    wp σ ρ (operate g result f xs) (Denotes ρ (f.defined (xs.map (·.eval ρ))) (f.value (xs.map (·.eval ρ)))) := by
  unfold operate; wp <;> (try simp only [max_negated] at *) <;>
    simp_all [Given, Denotes, Operator.defined, Operator.value] <;> grind

/-- The truth of a logical operator, or of `eq` between Booleans. -/
def connected (t : Test) (atoms : List Atom) : M Atom :=
  match t, atoms with
  | .not, [a] => return a.not
  | .and, _ => allOf atoms
  | .or, _ => anyOf atoms
  | .imp, [a, b] => anyOf [a.not, b]
  | .xor, _ => fold atoms .never differ
  | .iff, a :: rest => do allOf (← collect rest fun b => do return (← differ a b).not)
  | _, _ => malformed

theorem allHold_of_map {l : List α} {atoms : List Atom} {p : α → Bool} (h : atoms.map (·.holds ρ) = l.map p) : allHold atoms ρ ↔ ∀ a ∈ l, p a := by
  simpa [allHold] using Bool.eq_iff_iff.1 (congrArg (·.all id) h)

theorem connected_spec {xs : List Int} (h : atoms.map (·.holds ρ) = xs.map (decide <| · ≠ 0)) :
    wp σ ρ (connected t atoms) (·.holds ρ = t.holds xs) := by
  unfold connected; split
  · rcases xs with _ | ⟨x, _ | _⟩ <;> simp at h
    exact wp_pure (by simp_all [Test.holds])
  · exact allOf_spec.weaken fun _ e => by rw [Bool.eq_iff_iff, e, allHold_of_map h]; simp [Test.holds]
  · exact anyOf_spec.weaken fun _ e => e.trans (any_of_map h)
  · rcases xs with _ | ⟨x, _ | ⟨y, _ | _⟩⟩ <;> simp at h
    exact anyOf_spec.weaken (by simp_all [Test.holds])
  · refine (wp_fold (fun done a => a.holds ρ = decide (done.countP (·.holds ρ) % 2 = 1)) (by simp)
      fun _ _ _ _ _ _ => differ_spec.weaken (by grind)).weaken fun _ e => ?_
    rw [e, countP_of_map h]; rfl
  · next a rest =>
    obtain _ | ⟨x, xs⟩ := xs
    · simp at h
    rw [List.map_cons, List.map_cons, List.cons.injEq] at h
    refine wp_bind ((wp_map (·.holds ρ) (·.holds ρ == a.holds ρ) (by wp; grind)).weaken fun _ e =>
      allOf_spec.weaken fun _ all => ?_)
    have := congrArg (·.map (· == a.holds ρ)) h.2
    simp only [List.map_map, Function.comp_def] at this
    rw [Bool.eq_iff_iff, all, allHold_of_map (e.trans this), h.1]; simp [Test.holds]
  · exact wp_refuse

/-- Of an order: what is at most 0 just if it holds. -/
def excess : Test → List Linear → Option Linear
  | .lt, [a, b] => (a.minus b).shifted 1
  | .le, [a, b] => a.minus b
  | .ge, [a, b] => b.minus a
  | .gt, [a, b] => (b.minus a).shifted 1
  | _, _ => none

theorem excess_spec (h : excess t xs = some e) : t.holds (xs.map (·.eval ρ)) = decide (e.eval ρ ≤ 0) := by
  unfold excess at h; split at h <;> cases h <;> simp [Test.holds] <;> omega

/-- The truth of a comparison. -/
def compared (t : Test) (xs : List Linear) : M Atom :=
  match t, xs with
  | .member d, [a] => do isIn (← asView a) d
  | .eq, a :: rest => do allOf (← collect rest fun b => isZero (a.minus b))
  | .ne, _ => do allOf (← collect (pairs xs) fun p => do return (← isZero (p.1.minus p.2)).not)
  | _, _ => match excess t xs with
    | some e => isLe e
    | none => malformed

theorem compared_spec : wp σ ρ (compared t xs) (·.holds ρ = t.holds (xs.map (·.eval ρ))) := by
  unfold compared; split
  · wp; simp_all [Test.holds]
  · next a rest =>
    refine wp_bind ((wp_map (·.holds ρ) (fun b => decide (b.eval ρ = a.eval ρ)) (by wp; grind)).weaken
      fun _ e => allOf_spec.weaken fun _ all => ?_)
    rw [Bool.eq_iff_iff, all, allHold_of_map e]; simp [Test.holds]
  · refine wp_bind ((wp_map (·.holds ρ) (fun p => decide (p.2.eval ρ ≠ p.1.eval ρ)) (by wp; grind)).weaken
      fun _ e => allOf_spec.weaken fun _ all => ?_)
    rw [Bool.eq_iff_iff, all, allHold_of_map e, forall_pairs]
    simp [Test.holds, List.Nodup, List.pairwise_map]
  · wp <;> first | contradiction | rwa [excess_spec ‹_›]

end Veridic
