import Veridic.Lowering.Scheduling
/-! The constraints that have no kernel kind, each as a list of expressions that are true. -/
namespace Veridic
variable {σ : Assignment}
open Expr

def AllTrue (σ : Assignment) (es : List Expr) : Prop := ∀ e ∈ es, e.defined σ ∧ e.value σ ≠ 0

@[simp] theorem facts_nil : AllTrue σ [] := by simp [AllTrue]
@[simp] theorem facts_cons : AllTrue σ (e :: es) ↔ (e.defined σ ∧ e.value σ ≠ 0) ∧ AllTrue σ es := by simp [AllTrue]
@[simp] theorem facts_append : AllTrue σ (a ++ b) ↔ AllTrue σ a ∧ AllTrue σ b := by grind [AllTrue]

def Expr.equal (a b : Expr) : Expr := test .eq [a, b]

@[simp] theorem equal_defined : (equal a b).defined σ ↔ a.defined σ ∧ b.defined σ := by simp [equal]
@[simp] theorem equal_true : (equal a b).value σ = 0 ↔ a.value σ ≠ b.value σ := by
  simp [equal, Test.holds]; omega

/-- Each operand must be defined, even one that no other fact has. -/
def definedness (operands : List Expr) : List Expr :=
  (operands.filter fun e => !(e matches const _ | var _ | test _ [] | call _ [])).map (test .or [const 1, ·])

theorem definedness_facts (h : Defined σ operands) : AllTrue σ (definedness operands) := by
  simp only [AllTrue, definedness, List.forall_mem_map]
  exact fun e he => by simpa [Test.holds] using h e (List.mem_filter.1 he).1

def lexFacts (strict : Bool) (tied : Expr) : List Expr → List Expr → List Expr
  | x :: xs, y :: ys =>
    test .imp [tied, test .le [x, y]] :: lexFacts strict (test .and [tied, test .ge [x, y]]) xs ys
  | xs, ys => if ys.length < xs.length + strict.toNat then [test .not [tied]] else []

theorem lex_facts (d : tied.defined σ) (dx : Defined σ xs) (dy : Defined σ ys)
    (h : tied.value σ ≠ 0 → (Constraint.lex xs ys strict).Holds σ) : AllTrue σ (lexFacts strict tied xs ys) := by
  induction xs generalizing ys tied with
  | nil => cases ys <;> cases strict <;> simp_all [lexFacts, Constraint.Holds, Test.holds]
  | cons x xs ih =>
    cases ys with
    | nil => cases strict <;> simp_all [lexFacts, Constraint.Holds, Test.holds]
    | cons y ys =>
      simp only [defined_cons] at dx dy
      simp only [Constraint.Holds, List.map_cons, List.cons_lt_cons_iff, List.cons_le_cons_iff] at h
      refine facts_cons.2 ⟨by simp [Test.holds, d, dx, dy]; grind, ih (by simp [d, dx, dy]) dx.2 dy.2 ?_⟩
      simp [Test.holds, Constraint.Holds]; grind

def precedes (first second : Int) (seen : Expr) : List Expr → List Expr
  | [] => []
  | x :: xs => test .or [test .not [x.equal (const second)], seen] ::
    precedes first second (test .or [seen, x.equal (const first)]) xs

theorem precedes_facts (d : seen.defined σ) (dx : Defined σ xs) (h : seen.value σ = 0 →
    second ∈ xs.map (·.value σ) → first ∈ (xs.map (·.value σ)).takeWhile (· ≠ second)) :
    AllTrue σ (precedes first second seen xs) := by
  induction xs generalizing seen with
  | nil => simp [precedes]
  | cons x xs ih =>
    simp only [defined_cons] at dx
    simp only [List.map_cons, List.takeWhile_cons, List.mem_cons] at h
    refine facts_cons.2 ⟨by simp [Test.holds, d, dx]; grind, ih (by simp [d, dx]) dx.2 ?_⟩
    generalize xs.map _ = values at *
    simp [Test.holds]; grind

def precedenceFacts (scope : List Expr) (chain : List Int) (covered : Bool) : List Expr :=
  (if covered then chain.map fun u => test .or (scope.map (equal · (const u))) else []) ++
    (chain.zip chain.tail).flatMap fun p => precedes p.1 p.2 (const 0) scope

theorem precedence_facts (d : Defined σ scope) (h : (Constraint.precedence scope chain covered).Holds σ) :
    AllTrue σ (precedenceFacts scope chain covered) := by
  refine facts_append.2 ⟨?_, List.forall_mem_flatMap.2 fun p hp => precedes_facts (by simp) d fun _ => h.1 p hp⟩
  split
  · refine List.forall_mem_map.2 fun u hu => ?_
    have := h.2 ‹_› hu
    simp_all [Defined, Test.holds]
  · simp

def inverseFacts (xs ys : List Expr) : List Expr :=
  xs.zipIdx.map fun p => (call .element (p.1 :: ys)).equal (const p.2)

theorem inverse_facts (dx : Defined σ xs) (dy : Defined σ ys) (h : (Constraint.channel xs ys).Holds σ) :
    AllTrue σ (inverseFacts xs ys) := by
  refine List.forall_mem_map.2 fun p hp => ?_
  have ⟨_, e⟩ := h p hp
  have := dx p.1 (List.fst_mem_of_mem_zipIdx hp)
  simp [Operator.defined, Operator.value, e, dy, this]
  grind

/-- Between lists of one length, an injection is a bijection. -/
theorem channel_symm (same : xs.length = ys.length) (h : (Constraint.channel xs ys).Holds σ) :
    (Constraint.channel ys xs).Holds σ := by
  let f (i : Nat) := ((xs[i]?.map (Expr.value σ)).getD 0).toNat
  have back (i) (hi : i ∈ List.range xs.length) : f i < ys.length ∧
      xs[i]?.map (Expr.value σ) = some (f i : Int) ∧ ys[f i]?.map (Expr.value σ) = some (i : Int) := by
    rw [List.mem_range] at hi
    have := h (xs[i], i) (by simp [List.mem_zipIdx_iff_getElem?])
    simp only [f, List.getElem?_eq_getElem hi, Option.map_some, Option.getD_some]
    grind
  intro ⟨y, j⟩ hp
  rw [List.mem_zipIdx_iff_getElem?] at hp
  obtain ⟨i, hi, e⟩ := onto (h := f) (b := j) (List.nodup_range (n := xs.length))
    (fun a ha => by have := (back a ha).1; simp; omega)
    (fun a ha b hb e => by have := (back a ha).2.2; have := (back b hb).2.2; grind) (by grind)
  have ⟨_, p, q⟩ := back i hi
  simp only [e, hp, Option.map_some, Option.some.injEq] at p q
  simp only [q, Int.toNat_natCast]
  exact ⟨by omega, p⟩

def differentFacts (lists : List (List Expr)) (excepted : List (List Int)) : List Expr :=
  (pairs lists).map fun p => test .or ((p.1.zip p.2).map (fun q => test .ne [q.1, q.2]) ++
    excepted.map fun row => test .and ((p.1.zip row).map fun q => q.1.equal (const q.2)))

theorem different_facts (d : ∀ l ∈ lists, Defined σ l) (even : lists.Pairwise (·.length = ·.length))
    (h : (Constraint.distinctLists lists excepted).Holds σ) : AllTrue σ (differentFacts lists excepted) := by
  refine List.forall_mem_map.2 (forall_pairs.2 (((List.pairwise_map.1 h).and even).imp_of_mem ?_))
  intro ys xs hy hx ⟨differ, even⟩
  have dx := d xs hx
  have dy := d ys hy
  constructor
  · simp only [test_defined, defined_append]
    simp only [Defined, List.forall_mem_map, test_defined]
    exact ⟨fun q hq => by have := List.of_mem_zip (a := q.1) (b := q.2) hq; simp [dx _ this.1, dy _ this.2],
      fun _ _ q hq => by simp [dx _ (List.of_mem_zip (a := q.1) (b := q.2) hq).1]⟩
  simp only [ne_eq, test_true, Bool.not_eq_false, Test.holds, List.any_map, List.any_append, Bool.or_eq_true]
  by_cases e : ys.map (·.value σ) = xs.map (·.value σ)
  · refine .inr (List.any_eq_true.2 ⟨_, e ▸ differ e, ?_⟩)
    simp only [Function.comp, test_true, decide_eq_true_eq, Bool.not_eq_false, Test.holds]
    simp [List.zip_eq_zipWith, List.zipWith_map_right, List.zipWith_self]
  · left
    clear dx dy hx hy differ
    induction xs generalizing ys with
    | nil => simp_all
    | cons x xs ih =>
      cases ys with
      | nil => simp at even
      | cons y ys =>
        rw [List.zip_cons_cons, List.any_cons, Bool.or_eq_true]
        by_cases same : x.value σ = y.value σ
        · exact .inr (ih (by simpa using even) (by simpa [same] using e))
        · exact .inl (by simp [Test.holds, same])

def Activity.finish (a : Activity Expr) : Expr := call .add [a.start, a.length]

/-- For heights that can be negative. -/
def loadFacts (as : List (Activity Expr)) (capacity : Expr) : List Expr :=
  test .le [const 0, capacity] :: (as.map (·.start) ++ as.map (·.finish)).map fun t =>
    test .le [call .add (as.map fun a =>
      call .ite [test .and [test .le [a.start, t], test .lt [t, a.finish]], a.height, const 0]), capacity]

theorem load_facts (d : ∀ a ∈ as, a.start.defined σ ∧ a.length.defined σ ∧ a.height.defined σ)
    (dc : capacity.defined σ) (h : ∀ t, load (·.value σ) as t ≤ capacity.value σ) :
    AllTrue σ (loadFacts as capacity) := by
  have ⟨t, idle⟩ := exists_idle (·.value σ) as
  refine facts_cons.2 ⟨by simpa [Test.holds, dc, idle] using h t, List.forall_mem_map.2 fun t ht => ?_⟩
  have dt : t.defined σ := by
    simp only [List.mem_append, List.mem_map] at ht
    rcases ht with ⟨a, ha, rfl⟩ | ⟨a, ha, rfl⟩ <;> simp [Activity.finish, Operator.defined, d a ha]
  constructor
  · simp only [test_defined, defined_cons, call_defined, dc, Operator.defined, defined_nil, and_true]
    exact List.forall_mem_map.2 fun a ha => by simp [Activity.finish, Operator.defined, d a ha, dt]
  · simpa [Test.holds, Operator.value, Activity.finish, Function.comp_def, load] using h (t.value σ)

end Veridic
