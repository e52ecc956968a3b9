/-!
# The specification

What a model, a solution and a claim mean. `Veridic.sound` is stated in these terms, so this is the
one file that a reader must believe. Positions count from 0, and a number is true unless it is 0.
-/
namespace Veridic

/-- A value for each variable. -/
abbrev Assignment := Nat → Int

/-- A union of intervals, each with both of its ends. -/
abbrev Domain := List (Int × Int)

def Domain.has (d : Domain) (v : Int) : Bool := d.any fun r => r.1 ≤ v ∧ v ≤ r.2

/-! ## Expressions -/

inductive Test
  | not | and | or | xor | iff | imp | lt | le | ge | gt | eq | ne | member (d : Domain)

def Test.holds : Test → List Int → Bool
  | .not, [a] => a = 0
  | .and, xs => xs.all (· ≠ 0)
  | .or, xs => xs.any (· ≠ 0)
  | .xor, xs => xs.countP (· ≠ 0) % 2 = 1
  | .iff, a :: xs => xs.all fun b => b = 0 ↔ a = 0
  | .imp, [a, b] => a = 0 ∨ b ≠ 0
  | .lt, [a, b] => a < b
  | .le, [a, b] => a ≤ b
  | .ge, [a, b] => a ≥ b
  | .gt, [a, b] => a > b
  | .eq, a :: xs => xs.all (· = a)
  | .ne, xs => xs.Nodup
  | .member d, [a] => d.has a
  | _, _ => false

/-- `name` only tells one list of constants from another. -/
inductive Operator
  | neg | abs | sqr | sub | dist | div | mod | pow | add | mul | min | max | ite | element
  | lookup (name : Nat) (values : Array Int) | nvalues (excepted : Domain)

def magnitude (a : Int) : Int := max a (-a)

def Operator.value : Operator → List Int → Int
  | .neg, [a] => -a
  | .abs, [a] => magnitude a
  | .sqr, [a] => a * a
  | .sub, [a, b] => a - b
  | .dist, [a, b] => magnitude (a - b)
  | .div, [a, b] => a.tdiv b  -- rounds toward zero
  | .mod, [a, b] => a.tmod b  -- has the sign of `a`
  | .pow, [a, b] => a ^ b.toNat
  | .add, xs => xs.sum
  | .mul, xs => xs.foldl (· * ·) 1
  | .min, xs => xs.min?.getD 0
  | .max, xs => xs.max?.getD 0
  | .ite, [c, a, b] => if c ≠ 0 then a else b
  | .element, i :: xs => xs.getD i.toNat 0
  | .lookup _ xs, [i] => xs.getD i.toNat 0
  | .nvalues excepted, xs => (xs.filter (!excepted.has ·)).eraseDups.length
  | _, _ => 0

def Operator.defined : Operator → List Int → Bool
  | .div, [_, b] | .mod, [_, b] => b ≠ 0
  | .pow, [_, b] => 0 ≤ b
  | .element, i :: xs => 0 ≤ i ∧ i < xs.length
  | .lookup _ xs, [i] => 0 ≤ i ∧ i < xs.size
  | _, _ => true

/-- `guard` is false where its operand is undefined. `case` is an `ite` that needs only one side. -/
inductive Expr
  | const (value : Int)
  | var (index : Nat)
  | test (t : Test) (operands : List Expr)
  | call (f : Operator) (operands : List Expr)
  | guard (operand : Expr)
  | case (condition yes no : Expr)

mutual
def Expr.value (σ : Assignment) : Expr → Int
  | .const v => v
  | .var i => σ i
  | .test t es => if t.holds (es.map (·.value σ)) then 1 else 0
  | .call f es => f.value (es.map (·.value σ))
  | .guard e => if e.defined σ ∧ e.value σ ≠ 0 then 1 else 0
  | .case c a b => if c.value σ ≠ 0 then a.value σ else b.value σ

def Expr.defined (σ : Assignment) : Expr → Bool
  | .const _ | .var _ | .guard _ => true
  | .test _ es => (es.map (·.defined σ)).all id
  | .call f es => (es.map (·.defined σ)).all id && f.defined (es.map (·.value σ))
  | .case c a b => c.defined σ && if c.value σ ≠ 0 then a.defined σ else b.defined σ
end

/-! ## Constraints -/

/-- A cell of a row that is `none` matches any value. -/
def Matches (row : List (Option Int)) (xs : List Int) : Prop :=
  ∀ p ∈ row.zip xs, p.1 = none ∨ p.1 = some p.2

/-- The states that an automaton can be in after one more letter. An arc is (from, letter, to). -/
def advance (arcs : List (Nat × Int × Nat)) (states : List Nat) (letter : Int) : List Nat :=
  (arcs.filter fun a => a.2.1 = letter ∧ a.1 ∈ states).map (·.2.2)

/-- `sides` has a start and a length for each dimension. -/
structure Box (α : Type) where
  present : α
  sides : List (α × α)

/-- In some dimension, one box ends before the other starts. -/
def Apart (v : α → Int) (a b : List (α × α)) : Prop :=
  ∃ p ∈ a.zip b, v p.1.1 + v p.1.2 ≤ v p.2.1 ∨ v p.2.1 + v p.2.2 ≤ v p.1.1

structure Activity (α : Type) where
  start : α
  length : α
  height : α

/-- The sum of the heights of the activities that run at time `t`. -/
def load (v : α → Int) (activities : List (Activity α)) (t : Int) : Int :=
  (activities.map fun a => if v a.start ≤ t ∧ t < v a.start + v a.length then v a.height else 0).sum

/-- The first `count` nodes on the way from `node`. -/
def walk (arcs : List (Nat × Nat)) : (count node : Nat) → List Nat
  | 0, _ => []
  | count + 1, node => node :: walk arcs count ((arcs.lookup node).getD node)

/-- But for loops, the arcs lie on one tour, or with a depot on tours from node 0. -/
def Connected (count : Nat) (depot : Bool) (arcs : List (Nat × Nat)) : Prop :=
  let moves := arcs.filter fun a => a.1 ≠ a.2
  let starts := if depot then moves.filter (·.1 = 0) else moves.take 1
  moves.map (·.1) ⊆ starts.flatMap fun a => walk moves count a.2

inductive Constraint
  | intension (e : Expr)
  | clause (literals : List (Nat × Int))
  | linear (terms : List (Nat × Int)) (degree : Int)
  | table (scope : List Expr) (rows : List (List (Option Int))) (supports : Bool)
  | distinct (scope : List Expr) (excepted : Domain)
  | distinctLists (lists : List (List Expr)) (excepted : List (List Int))
  | automaton (scope : List Expr) (arcs : List (Nat × Int × Nat)) (start : Nat) (final : List Nat)
  | lex (smaller larger : List Expr) (strict : Bool)
  | precedence (scope : List Expr) (chain : List Int) (covered : Bool)
  | channel (forward backward : List Expr)
  | noOverlap (boxes : List (Box Expr)) (zeroIgnored : Bool)
  | cumulative (activities : List (Activity Expr)) (capacity : Expr)
  | circuit (successors : List Expr)
  | routes (count : Nat) (depot : Bool) (arcs : List ((Nat × Nat) × Expr))

/-- All of these must be defined. -/
def Constraint.operands : Constraint → List Expr
  | .intension e => [e]
  | .clause _ | .linear _ _ => []
  | .table es .. | .distinct es _ | .automaton es .. | .precedence es .. | .circuit es => es
  | .distinctLists lists _ => lists.flatten
  | .lex a b _ | .channel a b => a ++ b
  | .noOverlap bs _ =>
    bs.flatMap (·.sides.map (·.1)) ++ bs.flatMap (·.sides.map (·.2)) ++ bs.map (·.present)
  | .cumulative as c => as.map (·.start) ++ as.map (·.length) ++ as.map (·.height) ++ [c]
  | .routes _ _ arcs => arcs.map (·.2)

def Constraint.Holds (σ : Assignment) (c : Constraint) : Prop :=
  let v := Expr.value σ
  match c with
  | .intension e => v e ≠ 0
  | .clause literals => ∃ l ∈ literals, σ l.1 = l.2
  | .linear terms degree => degree ≤ (terms.map fun t => t.2 * σ t.1).sum
  | .table scope rows supports => (∃ row ∈ rows, Matches row (scope.map v)) ↔ supports
  | .distinct scope excepted => (scope.map v).Pairwise fun a b => a = b → excepted.has a
  | .distinctLists lists excepted =>
    (lists.map (·.map v)).Pairwise fun a b => a = b → a ∈ excepted
  | .automaton scope arcs start final => ∃ q ∈ (scope.map v).foldl (advance arcs) [start], q ∈ final
  | .lex a b strict => if strict then a.map v < b.map v else a.map v ≤ b.map v
  | .precedence scope chain covered =>
    let xs := scope.map v
    (∀ p ∈ chain.zip chain.tail, p.2 ∈ xs → p.1 ∈ xs.takeWhile (· ≠ p.2)) ∧ (covered → chain ⊆ xs)
  | .channel forward backward =>
    ∀ p ∈ forward.zipIdx, 0 ≤ v p.1 ∧ backward[(v p.1).toNat]?.map v = some (p.2 : Int)
  | .noOverlap boxes zeroIgnored =>
    (boxes.filter fun b => v b.present ≠ 0 ∧ (zeroIgnored → ∀ s ∈ b.sides, v s.2 ≠ 0)).Pairwise
      fun a b => Apart v a.sides b.sides
  | .cumulative activities capacity => ∀ t, load v activities t ≤ v capacity
  | .circuit successors =>
    let next := successors.map v
    next.Nodup ∧ (∀ j ∈ next, 0 ≤ j ∧ j < next.length) ∧
      Connected next.length false (next.zipIdx.map fun p => (p.2, p.1.toNat))
  | .routes count depot arcs =>
    let taken := (arcs.filter (v ·.2 ≠ 0)).map (·.1)
    (∀ a ∈ taken, a.1 < count ∧ a.2 < count) ∧ Connected count depot taken ∧
      ∀ i < count, (depot ∧ i = 0) ∨ (taken.countP (·.1 = i) = 1 ∧ taken.countP (·.2 = i) = 1)

/-! ## Models and claims -/

inductive Variable
  | within (d : Domain) | atLeast (lo : Int) | atMost (hi : Int) | any

def Variable.admits : Variable → Int → Bool
  | .within d, v => d.has v
  | .atLeast lo, v => lo ≤ v
  | .atMost hi, v => v ≤ hi
  | .any, _ => true

structure Model where
  variables : List Variable
  constraints : List Constraint
  objective : Option Expr
  maximise : Bool
  /-- Whether the lowering gives the objective a variable of its own. It means nothing. -/
  named : Bool

def Model.Solution (m : Model) (σ : Assignment) : Prop :=
  (∀ p ∈ m.variables.zipIdx, p.1.admits (σ p.2)) ∧
  (∀ c ∈ m.constraints, (∀ e ∈ c.operands, e.defined σ) ∧ c.Holds σ) ∧
  ∀ e ∈ m.objective, e.defined σ

/-- An optimum is a `solution` whose `objective` is also the `bound`. -/
structure Claim where
  unsatisfiable : Bool
  solution : Option (Array Int)
  objective : Option Int
  bound : Option Int

def Claim.TrueOf (c : Claim) (m : Model) : Prop :=
  (c.unsatisfiable → ∀ σ, ¬m.Solution σ) ∧
  (∀ xs ∈ c.solution, m.Solution (xs.getD · 0)) ∧
  (∀ v ∈ c.objective, ∃ xs ∈ c.solution, ∃ e ∈ m.objective, e.value (xs.getD · 0) = v) ∧
  ∀ b ∈ c.bound, ∃ e ∈ m.objective,
    ∀ σ, m.Solution σ → if m.maximise then e.value σ ≤ b else b ≤ e.value σ

end Veridic
