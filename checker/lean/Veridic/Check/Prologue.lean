import Veridic.Check.Steps
import Veridic.Lowering.Decompositions
/-! The prologue of bound steps, which interval arithmetic checks on the model itself. -/
namespace Veridic
variable {σ : Assignment}

/-- An interval, of which each end may be missing. -/
structure Range where
  lo : Option Int := none
  hi : Option Int := none

namespace Range
variable {a b : Range} {u v : Int}

def Has (r : Range) (v : Int) : Prop := (∀ l ∈ r.lo, l ≤ v) ∧ ∀ h ∈ r.hi, v ≤ h

def both (f : Int → Int → Int) : Option Int → Option Int → Option Int
  | some a, some b => f a b
  | _, _ => none

def between (lo hi : Int) : Range := ⟨lo, hi⟩
def neg (a : Range) : Range := ⟨a.hi.map (-·), a.lo.map (-·)⟩
def add (a b : Range) : Range := ⟨both (· + ·) a.lo b.lo, both (· + ·) a.hi b.hi⟩
def hull (a b : Range) : Range := ⟨both min a.lo b.lo, both max a.hi b.hi⟩
def meet (a b : Range) : Range := ⟨a.lo.merge max b.lo, a.hi.merge min b.hi⟩
def greatest (a b : Range) : Range := ⟨a.lo.merge max b.lo, both max a.hi b.hi⟩
def least (a b : Range) : Range := ⟨both min a.lo b.lo, a.hi.merge min b.hi⟩
def abs (a : Range) : Range := (a.greatest a.neg).meet ⟨some 0, none⟩
def isEmpty (a : Range) : Bool := (both (· - ·) a.hi a.lo).any (· < 0)
def scaled (a : Range) (k : Int) : Range :=
  if k = 0 then between 0 0
  else if 0 < k then ⟨a.lo.map (k * ·), a.hi.map (k * ·)⟩ else ⟨a.hi.map (k * ·), a.lo.map (k * ·)⟩

macro "by_ends " a:ident b:ident : tactic => `(tactic| (
  rcases $a:ident with ⟨_ | _, _ | _⟩ <;> rcases $b:ident with ⟨_ | _, _ | _⟩ <;>
    simp [Has, both, add, hull, meet, greatest, least] <;> omega))

@[simp] theorem between_has : (between l h).Has v ↔ l ≤ v ∧ v ≤ h := by simp [between, Has]
@[simp] theorem whole_has : Has {} v := by simp [Has]
theorem Has.neg : a.Has u → a.neg.Has (-u) := by rcases a with ⟨_ | _, _ | _⟩ <;> simp [Has, Range.neg] <;> omega
theorem Has.add : a.Has u → b.Has v → (a.add b).Has (u + v) := by by_ends a b
theorem Has.hull : a.Has u → b.Has v → min u v ≤ w → w ≤ max u v → (a.hull b).Has w := by by_ends a b
theorem hull_has : a.Has v ∨ b.Has v → (a.hull b).Has v := by by_ends a b
theorem Has.meet : a.Has v → b.Has v → (a.meet b).Has v := by by_ends a b
theorem Has.greatest : a.Has u → b.Has v → (a.greatest b).Has (max u v) := by by_ends a b
theorem Has.least : a.Has u → b.Has v → (a.least b).Has (min u v) := by by_ends a b
theorem Has.abs (h : a.Has u) : a.abs.Has (magnitude u) := (h.greatest h.neg).meet (by simp [Has]; omega)
theorem Has.nonempty : a.Has u → a.isEmpty = false := by
  rcases a with ⟨_ | _, _ | _⟩ <;> simp [Has, isEmpty, both]; omega

theorem Has.scaled (h : a.Has u) : (a.scaled k).Has (k * u) := by
  unfold Range.scaled; split
  · simp [*]
  split <;> simp only [Has, Option.mem_def, Option.map_eq_some_iff, forall_exists_index, and_imp, forall_apply_eq_imp_iff₂]
  · exact ⟨fun l e => Int.mul_le_mul_of_nonneg_left (h.1 l e) (by omega),
      fun l e => Int.mul_le_mul_of_nonneg_left (h.2 l e) (by omega)⟩
  · exact ⟨fun l e => Int.mul_le_mul_of_nonpos_left (by omega) (h.2 l e),
      fun l e => Int.mul_le_mul_of_nonpos_left (by omega) (h.1 l e)⟩

/-- All that the ends of `a` say of a product. -/
def byEnds (a b : Range) : Range :=
  match a.lo, a.hi, b.lo with
  | some l, some h, _ => (b.scaled l).hull (b.scaled h)
  | some l, none, some m => if 0 ≤ m then ⟨(b.scaled l).lo, none⟩ else {}
  | _, _, _ => {}

theorem Has.byEnds (ha : a.Has u) (hb : b.Has v) : (a.byEnds b).Has (u * v) := by
  unfold Range.byEnds; split
  · next l h e f =>
    have := mul_between v (ha.1 l e) (ha.2 h f)
    simp only [Int.mul_comm v] at this
    exact hb.scaled.hull hb.scaled (by split at this <;> omega) (by split at this <;> omega)
  · next l m e _ f =>
    split
    · exact ⟨fun x own => Int.le_trans (hb.scaled.1 x own)
        (Int.mul_le_mul_of_nonneg_right (ha.1 l e) (Int.le_trans ‹_› (hb.1 m f))), by simp⟩
    · simp
  · simp

def mul (a b : Range) : Range :=
  let one (a b : Range) := ((a.byEnds b).meet (a.neg.byEnds b).neg).meet ((a.byEnds b.neg).neg.meet (a.neg.byEnds b.neg))
  (one a b).meet (one b a)

theorem Has.mul (ha : a.Has u) (hb : b.Has v) : (a.mul b).Has (u * v) := by
  have one {a b : Range} {u v} (ha : a.Has u) (hb : b.Has v) :=
    ((ha.byEnds hb).meet (by simpa [Int.neg_mul] using (ha.neg.byEnds hb).neg)).meet
      (Has.meet (by simpa [Int.mul_neg] using (ha.byEnds hb.neg).neg) (Int.neg_mul_neg u v ▸ ha.neg.byEnds hb.neg))
  exact (one ha hb).meet (Int.mul_comm v u ▸ one hb ha)

/-- The values of no greater magnitude. -/
def around (a : Range) : Range := a.hull a.neg

theorem Has.around (h : a.Has u) (less : v.natAbs ≤ u.natAbs) : a.around.Has v := h.hull h.neg (by omega) (by omega)

def ofValues (vs : List Int) : Range := between (vs.min?.getD 0) (vs.max?.getD 0)

theorem ofValues_has (h : v ∈ vs) : (ofValues vs).Has v :=
  between_has.2 ⟨(min_spec (List.ne_nil_of_mem h)).2 v h, (max_spec (List.ne_nil_of_mem h)).2 v h⟩

def ofDomain (d : Domain) : Range := between ((d.map (·.1)).min?.getD 1) ((d.map (·.2)).max?.getD 1)

theorem ofDomain_has {d : Domain} (h : d.has v) : (ofDomain d).Has v := by
  obtain ⟨r, hr, _⟩ := List.any_eq_true.1 h
  have least : (d.map (·.1)).min?.getD 1 ≤ r.1 := by
    cases e : (d.map (·.1)).min?
    · simp_all
    · exact (List.min?_eq_some_iff.1 e).2 _ (List.mem_map_of_mem hr)
  have most : r.2 ≤ (d.map (·.2)).max?.getD 1 := by
    cases e : (d.map (·.2)).max?
    · simp_all
    · exact (List.max?_eq_some_iff.1 e).2 _ (List.mem_map_of_mem hr)
  rw [ofDomain, between_has]; grind

theorem foldl_has {f : Range → Range → Range} {g : Int → Int → Int} {es : List Expr} {r : Expr → Range}
    (step : ∀ {a b u v}, a.Has u → b.Has v → (f a b).Has (g u v)) (each : ∀ e ∈ es, (r e).Has (e.value σ)) (h : a.Has u) :
    ((es.map r).foldl f a).Has ((es.map (·.value σ)).foldl g u) := by
  induction es generalizing a u with
  | nil => exact h
  | cons e es ih => rw [List.forall_mem_cons] at each; exact ih each.2 (step h each.1)

def hullOf (rs : List Range) : Range := rs.foldr hull (rs.headD {})

theorem hullOf_has (hr : a ∈ rs) (h : a.Has v) : (hullOf rs).Has v := by
  unfold hullOf; generalize rs.headD {} = first
  induction hr <;> exact hull_has (by simp [*])

end Range
open Range

def callRange (r : Expr → Range) : Operator → List Expr → Range
  | .neg, [a] => (r a).neg
  | .abs, [a] => (r a).abs
  | .sqr, [a] => (r a).abs.mul (r a).abs
  | .sub, [a, b] => (r a).add (r b).neg
  | .dist, [a, b] => ((r a).add (r b).neg).abs
  | .div, [a, _] => (r a).around
  | .mod, [a, b] => (r a).around.meet (r b).around
  | .add, es => (es.map r).foldl .add (between 0 0)
  | .mul, es => (es.map r).foldl mul (between 1 1)
  | .min, e :: es => (es.map r).foldl .least (r e)
  | .max, e :: es => (es.map r).foldl greatest (r e)
  | .ite, [_, a, b] => (r a).hull (r b)
  | .element, _ :: es => hullOf (es.map r)
  | .lookup _ values, [_] => .ofValues values.toList
  | .nvalues _, es => between 0 es.length
  | _, _ => {}

theorem callRange_has (each : ∀ e ∈ es, (r e).Has (e.value σ)) (d : f.defined (es.map (·.value σ))) :
    (callRange r f es).Has (f.value (es.map (·.value σ))) := by
  unfold callRange
  split <;> (try simp only [List.forall_mem_cons] at each) <;>
    (try simp only [List.map_cons, List.map_nil, Operator.value, Operator.defined, decide_eq_true_eq] at d ⊢)
  · exact each.1.neg
  · exact each.1.abs
  · next a => exact (show ∀ v, magnitude v * magnitude v = v * v by unfold magnitude; grind) _ ▸ each.1.abs.mul each.1.abs
  · exact each.1.add each.2.1.neg
  · exact (each.1.add each.2.1.neg).abs
  · exact each.1.around (by rw [Int.natAbs_tdiv]; exact Nat.div_le_self ..)
  · exact (each.1.around (by rw [Int.natAbs_tmod]; exact Nat.mod_le ..)).meet
      (each.2.1.around (by rw [Int.natAbs_tmod]; exact Nat.le_of_lt (Nat.mod_lt _ (by omega))))
  · rw [List.sum_eq_foldl]; exact foldl_has Has.add each (by simp)
  · exact foldl_has Has.mul each (by simp)
  · exact foldl_has Has.least each.2 each.1
  · exact foldl_has Has.greatest each.2 each.1
  · exact hull_has (by split <;> simp [each])
  · next i es =>
    have lt : (i.value σ).toNat < es.length := by simp at d; omega
    simpa [lt] using hullOf_has (List.mem_map_of_mem (f := r) (List.getElem_mem lt)) (each.2 _ (List.getElem_mem lt))
  · next values i =>
    have lt : (i.value σ).toNat < values.size := by omega
    exact ofValues_has (by simp [lt])
  · next excepted =>
    have := pigeonhole (nodup_eraseDups ((es.map (·.value σ)).filter (!excepted.has ·))) (m := es.map (·.value σ))
      fun _ h => (List.mem_filter.1 (List.mem_eraseDups.1 h)).1
    rw [List.length_map] at this; rw [between_has]; omega
  · simp

/-- Bounds on the expression where it is defined. -/
def rangeOf (known : Nat → Range) : Nat → Expr → Range
  | 0, _ => {}
  | _, .const v => between v v
  | _, .var i => known i
  | n + 1, .call f es => callRange (rangeOf known n) f es
  | n + 1, .case _ a b => (rangeOf known n a).hull (rangeOf known n b)
  | _, .test .. | _, .guard _ => between 0 1

theorem rangeOf_has (h : ∀ i, (known i).Has (σ i)) (d : e.defined σ) : (rangeOf known n e).Has (e.value σ) := by
  induction n generalizing e with
  | zero => simp [rangeOf]
  | succ n ih =>
    cases e <;> simp only [rangeOf]
    case const => simp
    case var => simpa [Expr.value] using h _
    case call => rw [Expr.call_defined] at d; exact Expr.call_value ▸ callRange_has (fun e he => ih (d.1 e he)) d.2
    case case c a b =>
      have := @ih a; have := @ih b
      rw [Expr.defined] at d; rw [Expr.value]; exact hull_has (by grind)
    all_goals rw [Expr.value]; split <;> simp

def depth : Nat := 1000000

/-- Whether an index misses its list. -/
def misses (known : Nat → Range) : Nat → Expr → Bool
  | n + 1, .call f es =>
    let outside (i : Expr) (count : Nat) := ((rangeOf known depth i).meet (between 0 (count - 1))).isEmpty
    es.any (misses known n) || match f, es with
      | .element, i :: items => outside i items.length
      | .lookup _ values, [i] => outside i values.size
      | _, _ => false
  | _, _ => false

theorem not_misses (h : ∀ i, (known i).Has (σ i)) (d : e.defined σ) : misses known n e = false := by
  induction n generalizing e with
  | zero => simp [misses]
  | succ n ih =>
    cases e <;> simp only [misses]
    have ⟨each, own⟩ := Expr.call_defined.1 d
    refine Bool.or_eq_false_iff.2 ⟨List.any_eq_false.2 fun e he => by simp [ih (each e he)], ?_⟩
    split <;> first
      | rfl
      | exact ((rangeOf_has h (defined_cons.1 each).1).meet (by simp [Operator.defined] at own ⊢; omega)).nonempty

/-- An expression, and a range in which a constraint keeps it. -/
abbrev Limit := Expr × Range

def Limit.Holds (σ : Assignment) (l : Limit) : Prop := l.1.defined σ ∧ l.2.Has (l.1.value σ)

def limitOf (fact : Expr) : Limit :=
  let gap (a b : Expr) (r : Range) : Limit := (.call .sub [a, b], r)
  match fact with
  | .test (.member d) [a] => (a, .ofDomain d)
  | .test .eq (a :: b :: _) => gap a b (between 0 0)
  | .test .le [a, b] => gap a b ⟨none, some 0⟩
  | .test .lt [a, b] => gap a b ⟨none, some (-1)⟩
  | .test .ge [a, b] => gap a b ⟨some 0, none⟩
  | .test .gt [a, b] => gap a b ⟨some 1, none⟩
  | _ => (.const 0, {})

theorem limitOf_holds (d : e.defined σ) (h : e.value σ ≠ 0) : (limitOf e).Holds σ := by
  unfold limitOf; dsimp only; split <;> try simp [Test.holds] at d h
  · exact ⟨d, ofDomain_has h⟩
  all_goals simp [Limit.Holds, Operator.defined, Operator.value, Has, between, d] <;> omega

/-- The facts of a constraint, as `proof-format.md` numbers them. -/
def Constraint.limits : Constraint → List Limit
  | .intension (.test .and es) => es.map limitOf
  | .intension e => [limitOf e]
  | .clause _ => [(.const 0, {})]
  | .linear terms degree => [(.call .add (terms.map fun t => .call .mul [.const t.2, .var t.1]), ⟨degree, none⟩)]
  | .table scope rows true => scope.zipIdx.filterMap fun p =>
    if rows.all (·[p.2]?.join.isSome) then some (p.1, .ofValues (0 :: rows.filterMap (·[p.2]?.join))) else none
  | .automaton scope arcs .. => scope.map (·, .ofValues (0 :: arcs.map (·.2.1)))
  | .circuit next => next.map (·, between 0 next.length)
  | .channel xs ys => (xs ++ if xs.length = ys.length then ys else []).map (·, between 0 ys.length)
  | _ => []

theorem Constraint.limits_hold {c : Constraint} (d : Defined σ c.operands) (h : c.Holds σ) : ∀ l ∈ c.limits, l.Holds σ := by
  have inverse {xs ys} (d : Defined σ xs) (h : (channel xs ys).Holds σ) (x) (hx : x ∈ xs) :
      Limit.Holds σ (x, between 0 ys.length) := by
    obtain ⟨i, e⟩ := List.mem_iff_getElem?.1 hx
    have := h (x, i) (List.mem_zipIdx_iff_getElem?.2 e)
    exact ⟨d x hx, between_has.2 (by grind)⟩
  unfold limits; split <;> try simp only [List.forall_mem_map, List.forall_mem_singleton, List.forall_mem_filterMap]
  · simp [operands, Holds, Test.holds] at d h; exact fun e he => limitOf_holds (d e he) (h e he)
  · exact limitOf_holds (defined_cons.1 d).1 h
  · simp [Limit.Holds]
  · refine ⟨Expr.call_defined.2 ⟨List.forall_mem_map.2 (by simp [Operator.defined, Expr.defined]), rfl⟩, ?_⟩
    simpa [Holds, Has, Operator.value, Function.comp_def, Expr.value] using h
  · intro ⟨x, i⟩ hp l e
    split at e <;> cases e
    next full =>
    obtain ⟨row, hr, met⟩ := h.2 rfl
    obtain ⟨u, cell⟩ := Option.isSome_iff_exists.1 (List.all_eq_true.1 full row hr)
    have := met (some u, x.value σ) (List.mem_iff_getElem?.2 ⟨i, List.getElem?_zip_eq_some.2
      ⟨Option.join_eq_some_iff.1 cell, by simp [List.mem_zipIdx_iff_getElem?.1 hp]⟩⟩)
    exact ⟨d x (List.fst_mem_of_mem_zipIdx hp),
      ofValues_has (.tail _ (List.mem_filterMap.2 ⟨row, hr, by rw [cell]; simpa using this⟩))⟩
  · next scope arcs start _ =>
    obtain ⟨q, reached, _⟩ := h
    have : ∀ (us : List Int) states, q ∈ us.foldl (advance arcs) states → states ≠ [] ∧ ∀ u ∈ us, u ∈ arcs.map (·.2.1) := by
      intro us
      induction us with
      | nil => exact fun _ h => ⟨List.ne_nil_of_mem h, by simp⟩
      | cons u us ih =>
        intro states h
        have ⟨alive, rest⟩ := ih _ h
        obtain ⟨a, ha⟩ := List.exists_mem_of_ne_nil _ (mt List.map_eq_nil_iff.2 alive)
        simp only [List.mem_filter, decide_eq_true_eq] at ha
        exact ⟨List.ne_nil_of_mem ha.2.2, List.forall_mem_cons.2 ⟨List.mem_map.2 ⟨a, ha.1, ha.2.1⟩, rest⟩⟩
    exact fun e he => ⟨d e he, ofValues_has (.tail _ ((this _ _ reached).2 _ (List.mem_map_of_mem he)))⟩
  · exact fun e he => ⟨d e he, between_has.2 (by have := h.2.1 _ (List.mem_map_of_mem he); simp at this ⊢; omega)⟩
  · have ⟨dx, dy⟩ := defined_append.1 d
    refine List.forall_mem_append.2 ⟨inverse dx h, ?_⟩
    split
    · next same => exact same ▸ inverse dy (channel_symm same h)
    · simp
  · simp

def Variable.range : Variable → Range
  | .within d => .ofDomain d
  | .atLeast lo => ⟨lo, none⟩
  | .atMost hi => ⟨none, hi⟩
  | .any => {}

/-- By variable, ranges in which every solution lies. -/
def Ranges (m : Model) := { rs : Array Range // ∀ σ, m.Solution σ → ∀ i, (rs.getD i {}).Has (σ i) }

def Ranges.declared (m : Model) : Ranges m := ⟨(m.variables.map (·.range)).toArray, fun σ solution i => by
  cases e : m.variables[i]? with
  | none => simp [e]
  | some v =>
    have := solution.1 (v, i) (List.mem_zipIdx_iff_getElem?.2 e)
    cases v <;> simp [e, Variable.range, Variable.admits, ofDomain_has] at this ⊢ <;> simp [Has, ofDomain_has, this]
    exact ofDomain_has this⟩

/-- Beyond the bound, interval arithmetic must find the fact false. -/
def Ranges.tightened (rs : Ranges m) (l : Limit) (h : ∀ σ, m.Solution σ → l.Holds σ) (x : Nat) (v : Int) (lower : Bool) :
    Option (Ranges m) :=
  let side (above : Bool) : Range := (rs.1.getD x {}).meet (if above then ⟨v, none⟩ else ⟨none, some (v - 1)⟩)
  let beyond i := if i = x then side !lower else rs.1.getD i {}
  if refuted : ((rangeOf beyond depth l.1).meet l.2).isEmpty ∨ misses beyond depth l.1 then
    some ⟨rs.1.setIfInBounds x (side lower), fun σ solution i => by
      have old := rs.2 σ solution
      have own (above) (e : decide (v ≤ σ x) = above) : (side above).Has (σ x) :=
        (old x).meet (by subst e; by_cases e : v ≤ σ x <;> simp [Has, e]; omega)
      have : (side lower).Has (σ x) := own _ (Classical.byContradiction fun other => by
        have all (i) : (beyond i).Has (σ i) := by
          simp only [beyond]; split
          · exact ‹i = x› ▸ own _ (by grind)
          · exact old i
        have ⟨d, within⟩ := h σ solution
        simp [((rangeOf_has all d).meet within).nonempty, not_misses all d] at refuted)
      have := old i
      simp only [Array.getD_eq_getD_getElem?, Array.getElem?_setIfInBounds] at *
      split
      · split <;> simp_all
      · assumption⟩
  else none

/-- The domains for the lowering, unless some variable is still unbounded. -/
def Ranges.domains (rs : Ranges m) : Option (List Dom) :=
  let one (p : Variable × Nat) : Dom :=
    let (lo, hi) := ((rs.1.getD p.2 {}).lo.getD 0, (rs.1.getD p.2 {}).hi.getD 0)
    if let .within d := p.1 then .union (d.clipped lo hi) else .span lo hi
  if m.variables.zipIdx.all fun p => (rs.1.getD p.2 {}).lo.isSome ∧ (rs.1.getD p.2 {}).hi.isSome then
    m.variables.zipIdx.map one
  else none

theorem Ranges.domains_have {rs : Ranges m} (e : rs.domains = some ds) (solution : m.Solution σ) (i) (h : i < ds.length) :
    ds[i].Has (σ i) := by
  unfold domains at e; dsimp only at e; split at e <;> cases e
  next bounded =>
  have lt : i < m.variables.length := by simpa using h
  have listed : (m.variables[i], i) ∈ m.variables.zipIdx := by simp [List.mem_zipIdx_iff_getElem?]
  have ⟨lo, hi⟩ := of_decide_eq_true (List.all_eq_true.1 bounded _ listed)
  have ⟨l, lo⟩ := Option.isSome_iff_exists.1 lo
  have ⟨u, hi⟩ := Option.isSome_iff_exists.1 hi
  have own := rs.2 σ solution i
  have admits := solution.1 _ listed
  simp only [List.getElem_map, List.getElem_zipIdx, Nat.zero_add] at lo hi ⊢
  rw [lo, hi]
  split
  · next e => exact Dom.union_has (Domain.clipped_has (by rwa [e] at admits) (own.1 _ lo) (own.2 _ hi))
  · exact Dom.span_has.2 ⟨own.1 _ lo, own.2 _ hi⟩

end Veridic
