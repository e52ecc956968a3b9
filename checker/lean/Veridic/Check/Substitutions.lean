import Veridic.Check.Rows
/-! Substitutions, and what each kind of constraint becomes under one. -/
namespace Veridic
variable {ρ ρ' : Point} {ds : Doms}

/-- Each variable takes the value of its image. If it is swapped, `value` and `value + 1` then change places. -/
structure Substitution where
  images : Std.HashMap Nat Nat
  value : Int
  swapped : Std.HashSet Nat

namespace Substitution
variable {s : Substitution} {a : Atom} {v : View}

def image (s : Substitution) (x : Nat) : Nat := s.images.getD x x
def swaps (s : Substitution) (x : Nat) : Bool := s.swapped.contains x
def moved (s : Substitution) : List Nat := s.swapped.toList ++ s.images.keys
def moves (s : Substitution) (x : Nat) : Bool := s.swaps x || s.images.contains x

def new (s : Substitution) (x : Nat) (u : Int) : Int :=
  if s.swaps x ∧ s.value ≤ u ∧ u ≤ s.value + 1 then 2 * s.value + 1 - u else u

@[simp] theorem new_new : s.new x (s.new x u) = u := by grind [new]

/-- `ρ'` is what it makes of `ρ`, and both lie within the domains. -/
structure Maps (s : Substitution) (ds : Doms) (ρ ρ' : Point) : Prop where
  old : Within ds ρ
  within : Within ds ρ'
  get : ∀ x, ρ' x = s.new x (ρ (s.image x))

theorem mem_moved : x ∈ s.moved ↔ s.moves x := by
  simp [moved, moves, swaps]

theorem stays (h : ¬s.moves x) : s.image x = x ∧ s.new x u = u := by
  simp only [moves, Bool.or_eq_true, not_or, Bool.not_eq_true] at h
  exact ⟨Std.HashMap.getD_eq_fallback_of_contains_eq_false h.2, by simp [new, h.1]⟩

theorem Maps.stays (m : s.Maps ds ρ ρ') (h : ¬s.moves x) : ρ' x = ρ x := by
  rw [m.get, (Substitution.stays h).2, (Substitution.stays (u := 0) h).1]

def keepsDomains (s : Substitution) (ds : Doms) : Bool :=
  s.value.natAbs < far && s.moved.all fun x =>
    let (d, e) := (ds.at x, ds.at (s.image x))
    x ≠ 0 ∧ d.lo = e.lo ∧ d.hi = e.hi ∧ d.gaps = e.gaps ∧ d.removed.isEmpty ∧
      (s.swaps x → d.Has s.value ∧ d.Has (s.value + 1))

theorem exists_maps (h : Within ds ρ) (keeps : s.keepsDomains ds) : ∃ ρ', s.Maps ds ρ ρ' := by
  simp only [keepsDomains, Bool.and_eq_true, decide_eq_true_eq, List.all_eq_true, mem_moved] at keeps
  refine ⟨⟨fun x => s.new x (ρ (s.image x)), ?_, fun x => ?_⟩, h, fun x => ?_, fun _ => rfl⟩
  · have := stays (s := s) (x := 0) (u := 0) fun e => (keeps.2 0 e).1 rfl
    simp [this]
  · have := ρ.bounded (s.image x); have := keeps.1; unfold new; omega
  show (ds.at x).Has (s.new x (ρ (s.image x)))
  by_cases moved : s.moves x
  · obtain ⟨_, lo, hi, gaps, none, both⟩ := keeps.2 x moved
    unfold new; split
    · next e =>
      obtain u | u : ρ (s.image x) = s.value ∨ ρ (s.image x) = s.value + 1 := by omega
      · exact (show s.value + 1 = 2 * s.value + 1 - ρ (s.image x) by omega) ▸ (both e.1).2
      · exact (show s.value = 2 * s.value + 1 - ρ (s.image x) by omega) ▸ (both e.1).1
    · have := h (s.image x)
      exact ⟨lo ▸ this.1, hi ▸ this.2.1, gaps ▸ this.2.2.1, Std.TreeSet.not_mem_of_isEmpty none⟩
  · rw [(stays moved).2, (stays (u := 0) moved).1]; exact h x

/-- The same as a test for equality, where the swap would change its order. -/
def unordered (s : Substitution) (d : Dom) (a : Atom) : Option Atom :=
  if s.swaps a.x ∧ a.v = s.value + 1 ∧ (a.rel = .ge ∨ a.rel = .lt) then
    if d.lo = s.value then (Atom.eq a.x s.value).signed (a.rel = .lt)
    else if d.hi = a.v then (Atom.eq a.x a.v).signed (a.rel = .ge) else none
  else a

def restated (s : Substitution) (a : Atom) : Atom :=
  { a with x := s.image a.x, v := if a.rel = .eq ∨ a.rel = .ne then s.new a.x a.v else a.v }

/-- The methods restate what is said of the new values in terms of the old. -/
def atom (s : Substitution) (ds : Doms) (a : Atom) : Option Atom :=
  let own := a.canonical ds
  (s.unordered (ds.at own.x) own).map fun b => (s.restated b).canonical ds

theorem atom_holds (m : s.Maps ds ρ ρ') (e : s.atom ds a = some b) : b.holds ρ = a.holds ρ' := by
  obtain ⟨c, e, rfl⟩ := Option.map_eq_some_iff.1 e
  rw [Atom.canonical_holds m.old, ← Atom.canonical_holds (a := a) m.within]
  generalize a.canonical ds = own at *
  have := (m.within own.x).bounds
  have := m.get own.x
  obtain ⟨v, x, rel⟩ := own
  simp only [unordered] at e
  repeat' split at e
  all_goals cases e
  all_goals cases rel <;> simp [restated, Atom.holds, Atom.signed, Atom.eq, Atom.not, new] at * <;> grind

def view (s : Substitution) (v : View) : View := { v with x := s.image v.x }

/-- How the swap changes a view's value. -/
def through (s : Substitution) (v : View) (u : Int) : Int := v.map (s.new v.x (v.unmap u))

@[simp] theorem through_through : s.through v (s.through v u) = u := by
  grind [through, new, View.map, View.unmap]

theorem through_eval (m : s.Maps ds ρ ρ') : v.eval ρ' = s.through v ((s.view v).eval ρ) := by
  rw [View.eval, m.get, through]; congr 2; grind [view, View.eval, View.map, View.unmap]

/-- Whether the swap changes both in one way. -/
def alike (s : Substitution) (v w : View) : Bool :=
  s.swaps v.x = s.swaps w.x ∧ (s.swaps v.x → v.negative = w.negative ∧ v.offset = w.offset)

theorem alike_eval (m : s.Maps ds ρ ρ') (h : s.alike w v) : v.eval ρ' = s.through w ((s.view v).eval ρ) := by
  rw [through_eval m]; grind [alike, through, new, View.map, View.unmap]

theorem plain_eval (m : s.Maps ds ρ ρ') (h : s.swaps v.x = false) : (s.view v).eval ρ = v.eval ρ' := by
  rw [through_eval m]; grind [through, new, View.map, View.unmap]

theorem plain_get (m : s.Maps ds ρ ρ') (h : s.swaps x = false) : ρ (s.image x) = ρ' x := by
  simp [m.get, new, h]

def linear (s : Substitution) (a : Linear) : Linear := .sorted ⟨a.terms.map fun t => (s.image t.1, t.2), a.offset⟩

theorem linear_eval {a : Linear} (m : s.Maps ds ρ ρ') (h : ∀ t ∈ a.terms, s.swaps t.1 = false) :
    (s.linear a).eval ρ = a.eval ρ' := by
  rw [linear, Linear.sorted_eval]
  simp only [Linear.eval, total_map]
  rw [total_congr fun t ht => by rw [plain_get m (h t ht)]]

def isDifference (s : Substitution) : Linear → Bool
  | ⟨[(x, 1), (y, -1)], 0⟩ | ⟨[(x, -1), (y, 1)], 0⟩ => s.swaps x && s.swaps y
  | _ => false

theorem difference_eval {a : Linear} (m : s.Maps ds ρ ρ') (h : s.isDifference a) (zero : a.eval ρ' = 0) :
    (s.linear a).eval ρ = 0 := by
  rw [linear, Linear.sorted_eval]
  unfold isDifference at h
  split at h <;> simp [Linear.eval, m.get, new] at * <;> grind

def atoms (s : Substitution) (ds : Doms) (as : List Atom) : Option (List Atom) :=
  if as.all (s.atom ds · |>.isSome) then as.filterMap (s.atom ds) else none

/-- A constraint that holds of the old values only if `c` holds of the new. -/
def kind (s : Substitution) (ds : Doms) (c : Kind) : Option Kind :=
  let plain : Bool := c.variables.all (s.swaps · = false)
  match c with
  | .nogood as => (s.atoms ds as).map .nogood
  | .linear guard a =>
    if a.terms.all (s.swaps ·.1 = false) then (s.atom ds guard).map (.linear · (s.linear a)) else none
  | .differs guard a =>
    if a.terms.all (s.swaps ·.1 = false) ∨ s.isDifference a then (s.atom ds guard).map (.differs · (s.linear a))
    else none
  | .equal guard a b => if s.alike a b then (s.atom ds guard).map (.equal · (s.view a) (s.view b)) else none
  | .table rows => some (.table (rows.map (·.map fun c => (s.image c.1, s.new c.1 c.2))))
  | .element index items result =>
    let from_ (i : Nat) := s.through index i
    if items.all (s.alike result) ∧ (List.range items.size).all fun i => 0 ≤ from_ i ∧ from_ i < items.size then
      some (.element (s.view index) (.ofFn (n := items.size) fun i => s.view items[(from_ i).toNat]!) (s.view result))
    else none
  | .maximum result items => if plain then some (.maximum (s.view result) (items.map s.view)) else none
  | .product x y z => if plain then some (.product (s.image x) (s.image y) (s.image z)) else none
  | .distinct items excepted =>
    if plain ∨ (excepted = [] ∧ items.all (s.alike items[0]!)) then some (.distinct (items.map s.view) excepted) else none
  | .cumulative as capacity =>
    if plain then some (.cumulative (as.map fun a => ⟨s.view a.start, s.view a.length, s.view a.height⟩) (s.view capacity))
    else none
  | .noOverlap boxes =>
    if ∀ b ∈ boxes.toList, (s.atom ds b.present).isSome ∧ ∀ p ∈ b.sides, s.swaps p.1.x = false ∧ s.swaps p.2.x = false then
      some (.noOverlap (boxes.map fun b => ⟨(s.atom ds b.present).getD .never, b.sides.map (Prod.map s.view s.view)⟩))
    else none
  | .circuit .. | .routes .. => none

theorem kind_holds {c d : Kind} (m : s.Maps ds ρ ρ') (e : s.kind ds c = some d) (h : d.Holds ρ) : c.Holds ρ' := by
  have plain {v : View} := @plain_eval ρ ρ' ds s v m
  cases c <;> simp only [kind, Option.ite_none_right_eq_some, Option.map_eq_some_iff, Option.some.injEq,
    List.all_eq_true, Array.all_eq_true', decide_eq_true_eq, reduceCtorEq, Kind.variables, List.forall_mem_cons,
    List.forall_mem_map, List.forall_mem_flatMap, Array.mem_toList_iff, atoms] at e
  case nogood =>
    obtain ⟨_, ⟨_, rfl⟩, rfl⟩ := e
    exact fun all => h (List.forall_mem_filterMap.2 fun a ha b e => atom_holds m e ▸ all a ha)
  case linear =>
    obtain ⟨numbers, _, guard, rfl⟩ := e
    rwa [Kind.Holds, atom_holds m guard, linear_eval m numbers] at h
  case differs =>
    obtain ⟨numbers | both, _, guard, rfl⟩ := e
    · rwa [Kind.Holds, atom_holds m guard, linear_eval m numbers] at h
    · exact fun g zero => h (atom_holds m guard ▸ g) (difference_eval m both zero)
  case equal =>
    obtain ⟨same, _, guard, rfl⟩ := e
    exact fun g => by rw [alike_eval m same, through_eval m, h (atom_holds m guard ▸ g)]
  case table =>
    subst e
    obtain ⟨_, listed, met⟩ := h
    obtain ⟨row, hr, rfl⟩ := List.mem_map.1 listed
    exact ⟨row, hr, fun c hc => by rw [m.get, met _ (List.mem_map_of_mem hc), new_new]⟩
  case element index items result =>
    obtain ⟨⟨same, range⟩, rfl⟩ := e
    obtain ⟨i, lt, at_, item⟩ := h
    have := range i (by simpa using lt)
    have lt : (s.through index i).toNat < items.size := by omega
    refine ⟨_, lt, by rw [through_eval m, at_]; omega, ?_⟩
    rw [alike_eval m (same _ (Array.getElem_mem lt)), through_eval m (v := result), ← item]; simp [lt]
  case maximum =>
    obtain ⟨⟨own, items⟩, rfl⟩ := e
    simp only [Kind.Holds, Array.forall_mem_map, plain own] at h
    obtain ⟨⟨_, listed, e⟩, most⟩ := h
    obtain ⟨v, hv, rfl⟩ := Array.mem_map.1 listed
    exact ⟨⟨v, hv, plain (items v hv) ▸ e⟩, fun v hv => plain (items v hv) ▸ most v hv⟩
  case product =>
    obtain ⟨⟨x, y, z, _⟩, rfl⟩ := e
    rwa [Kind.Holds, plain_get m x, plain_get m y, plain_get m z] at h
  case distinct items _ =>
    obtain ⟨cause, rfl⟩ := e
    simp only [Kind.Holds, Array.toList_map, List.pairwise_map] at h ⊢
    refine h.imp_of_mem fun {a b} ha hb differ => ?_
    rw [Array.mem_toList_iff] at ha hb
    obtain numbers | ⟨rfl, same⟩ := cause
    · rwa [plain (numbers a ha), plain (numbers b hb)] at differ
    · rw [alike_eval m (same a ha), alike_eval m (same b hb)]
      exact fun e => differ (by simpa using congrArg (s.through items[0]!) e)
  case cumulative as _ =>
    obtain ⟨⟨own, each⟩, rfl⟩ := e
    simp only [Kind.Holds, Array.forall_mem_map, plain own, load, Array.toList_map, List.map_map] at h ⊢
    refine ⟨fun a ha => plain (each a ha).2.2.1 ▸ h.1 a ha, fun t => Int.le_trans (Int.le_of_eq ?_) (h.2 t)⟩
    refine congrArg _ (List.map_congr_left fun a ha => ?_)
    have := each a (Array.mem_toList_iff.1 ha)
    simp only [Function.comp, plain this.1, plain this.2.1, plain this.2.2.1]
  case noOverlap =>
    obtain ⟨each, rfl⟩ := e
    simp only [Kind.Holds, Array.toList_map, List.pairwise_map] at h ⊢
    refine h.imp_of_mem fun {a b} ha hb apart pa pb => ?_
    have ⟨there, sa⟩ := each a (Array.mem_toList_iff.1 ha)
    have ⟨too, sb⟩ := each b (Array.mem_toList_iff.1 hb)
    obtain ⟨_, ea⟩ := Option.isSome_iff_exists.1 there
    obtain ⟨_, eb⟩ := Option.isSome_iff_exists.1 too
    obtain ⟨_, listed, order⟩ := apart (by simpa [ea, atom_holds m ea]) (by simpa [eb, atom_holds m eb])
    rw [List.zip_map] at listed
    obtain ⟨⟨p, q⟩, hp, rfl⟩ := List.mem_map.1 listed
    have ⟨inA, inB⟩ := List.of_mem_zip hp
    simp only [Prod.map, plain (sa p inA).1, plain (sa p inA).2, plain (sb q inB).1, plain (sb q inB).2] at order
    exact ⟨_, hp, order⟩

end Substitution

def byHash [Hashable α] (l : List α) : List α := ((l.map fun a => (hash a, a)).mergeSort (·.1 ≤ ·.1)).map (·.2)

theorem byHash_perm [Hashable α] {l : List α} : (byHash l).Perm l := by
  simpa [byHash, Function.comp_def] using (List.mergeSort_perm (l.map fun a => (hash a, a)) (·.1 ≤ ·.1)).map (·.2)

def permuted [Hashable α] [DecidableEq α] (a b : Array α) : Bool := byHash a.toList = byHash b.toList

theorem permuted_perm [Hashable α] [DecidableEq α] {a b : Array α} (h : permuted a b) : a.toList.Perm b.toList :=
  byHash_perm.symm.trans (of_decide_eq_true h ▸ byHash_perm)

def Tuple.normal (row : Tuple) : Tuple := (byHash (row.filter (· ≠ (0, 0)))).eraseReps

theorem Tuple.normal_met {row : Tuple} : (∀ c ∈ row.normal, ρ c.1 = c.2) ↔ ∀ c ∈ row, ρ c.1 = c.2 := by
  simp only [normal, mem_eraseReps, byHash_perm.mem_iff, List.mem_filter, decide_eq_true_eq]
  exact ⟨fun h c hc => if e : c = (0, 0) then e ▸ ρ.zero else h c ⟨hc, e⟩, fun h c hc => h c hc.1⟩

/-- Whether the two say the same, but for the order of their parts. -/
def Kind.restates : Kind → Kind → Bool
  | .nogood a, .nogood b => permuted a.toArray b.toArray
  | .linear g a, .linear h b => g = h ∧ a = b
  | .differs g a, .differs h b => g = h ∧ (a = b ∨ a = b.negated)
  | .equal g a b, .equal h c d =>
    let gap (a b : View) := (Linear.ofView a).minus (.ofView b)
    g = h ∧ (gap a b = gap c d ∨ gap a b = gap d c)
  | .table a, .table b => let known := Std.HashSet.ofList (b.map Tuple.normal); a.all (known.contains ·.normal)
  | .element i a r, .element j b s => i = j ∧ r = s ∧ a = b
  | .maximum r a, .maximum s b => r = s ∧ permuted a b
  | .product x y z, .product u v w => x = u ∧ y = v ∧ z = w
  | .distinct a d, .distinct b e => d = e ∧ permuted a b
  | .cumulative a c, .cumulative b d => c = d ∧ permuted a b
  | .noOverlap a, .noOverlap b => permuted a b
  | _, _ => false

theorem Kind.Holds.restated {c d : Kind} (h : c.Holds ρ) (e : c.restates d) : d.Holds ρ := by
  unfold restates at e; split at e <;> (try simp only [decide_eq_true_eq] at e) <;> (try simp only [Holds] at h ⊢)
  · exact fun all => h fun a ha => all a ((permuted_perm e).mem_iff.1 ha)
  · grind
  · grind
  · obtain ⟨rfl, e | e⟩ := e <;> have := congrArg (·.eval ρ) e <;> simp at this <;> grind
  · obtain ⟨row, hr, met⟩ := h
    have := List.all_eq_true.1 e row hr
    rw [Std.HashSet.contains_ofList, List.contains_iff_mem] at this
    obtain ⟨other, ho, same⟩ := List.mem_map.1 this
    exact ⟨other, ho, Tuple.normal_met.1 (same ▸ Tuple.normal_met.2 met)⟩
  · obtain ⟨rfl, rfl, rfl⟩ := e; exact h
  · simpa only [← Array.mem_toList_iff, (permuted_perm e.2).mem_iff, e.1] using h
  · obtain ⟨rfl, rfl, rfl⟩ := e; exact h
  · exact e.1 ▸ ((permuted_perm e.2).map _).pairwise h (by grind)
  · simpa only [← Array.mem_toList_iff, (permuted_perm e.2).mem_iff, e.1, load, total_eq, total_perm (permuted_perm e.2)] using h
  · exact (permuted_perm e).pairwise h (·.symm)
  · contradiction

/-- The same for two constraints if one restates the other. -/
def Kind.fingerprint : Kind → UInt64
  | .nogood atoms => atoms.foldl (· + hash ·) 0
  | .linear guard a => hash (guard, a)
  | .table rows => rows.foldl (fun most row => max most (hash row.normal)) 0
  | .element index _ result => hash (index, result)
  | c => c.variables.foldl (fun sum x => sum + hash (x, 1)) 0

end Veridic
