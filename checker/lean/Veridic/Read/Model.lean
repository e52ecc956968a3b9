import Veridic.Read.Proof
/-! Reads the normal form of a model, which `docs/lean.md` describes. The verdict rests on this. -/
namespace Veridic

inductive Tree | number (n : Int) | var (i : Nat) | word (w : String) | list (items : List Tree)

def leafAt (text : @& ByteArray) (i stop : Nat) : Tree :=
  match integerAt text i stop, byteAt text i, integerAt text (i + 1) stop with
  | some n, _, _ => .number n
  | _, 120, some (.ofNat x) => .var x
  | _, _, _ => .word (wordAt text i stop)

/-- The items of a line, in which brackets make lists. It is read from its end. -/
def trees (text : @& ByteArray) : (i stop : Nat) → List Tree → List (List Tree) → Option (List Tree)
  | 0, stop, own, outer => if outer.isEmpty then (if stop = 0 then own else leafAt text 0 stop :: own) else none
  | i + 1, stop, own, outer =>
    let c := byteAt text i
    if 32 < c ∧ c ≠ 40 ∧ c ≠ 41 then trees text i stop own outer else
    let own := if i + 1 = stop then own else leafAt text (i + 1) stop :: own
    match c, outer with
    | 41, _ => trees text i i [] (own :: outer)
    | 40, later :: outer => trees text i i (.list own :: later) outer
    | 40, [] => none
    | _, _ => trees text i i own outer

namespace Tree

def integer : Tree → Option Int
  | number n => n
  | _ => none

def natural (t : Tree) : Option Nat := t.integer.bind (·.toNat?)

def truth : Tree → Option Bool
  | word "true" => true
  | word "false" => false
  | _ => none

def listOf (f : Tree → Option α) : Tree → Option (List α)
  | list items => items.mapM f
  | _ => none

def pairOf {α β : Type} (f : Tree → Option α) (g : Tree → Option β) : Tree → Option (α × β)
  | list [a, b] => do return (← f a, ← g b)
  | _ => none

def index : Tree → Option Nat
  | var i => i
  | _ => none

def domain : Tree → Option Domain := listOf (pairOf integer integer)

def cell : Tree → Option (Option Int)
  | word "*" => some none
  | t => t.integer.map some

end Tree

/-- What has been read so far. A line of constraints is a group, which a bound step can name. -/
structure Document where
  variables : Array Variable := #[]
  constants : Array (Array Int) := #[]
  tables : Array (List (List (Option Int))) := #[]
  groups : Array (List Constraint) := #[]
  objective : Option Expr := none
  maximise : Bool := false
  named : Bool := false

def Document.model (d : Document) : Model :=
  ⟨d.variables.toList, d.groups.toList.flatten, d.objective, d.maximise, d.named⟩

def apply (name : String) (es : List Expr) : Option Expr :=
  match name, es.length with
  | "add", _ => Expr.call .add es
  | "mul", _ + 1 => Expr.call .mul es
  | "eq", _ + 1 => Expr.test .eq es
  | "le", 2 => Expr.test .le es
  | "lt", 2 => Expr.test .lt es
  | "ge", 2 => Expr.test .ge es
  | "gt", 2 => Expr.test .gt es
  | "ne", _ => Expr.test .ne es
  | "not", 1 => Expr.test .not es
  | "and", _ => Expr.test .and es
  | "or", _ => Expr.test .or es
  | "xor", _ => Expr.test .xor es
  | "iff", _ + 1 => Expr.test .iff es
  | "imp", 2 => Expr.test .imp es
  | "sub", 2 => Expr.call .sub es
  | "neg", 1 => Expr.call .neg es
  | "abs", 1 => Expr.call .abs es
  | "sqr", 1 => Expr.call .sqr es
  | "dist", 2 => Expr.call .dist es
  | "div", 2 => Expr.call .div es
  | "mod", 2 => Expr.call .mod es
  | "pow", 2 => Expr.call .pow es
  | "min", _ + 1 => Expr.call .min es
  | "max", _ + 1 => Expr.call .max es
  | "if", 3 => Expr.call .ite es
  | "element", _ + 1 => Expr.call .element es
  | _, _ => match name, es with
    | "guard", [e] => Expr.guard e
    | "case", [c, a, b] => Expr.case c a b
    | _, _ => none

def Document.exprTo (d : Document) : Nat → Tree → Option Expr
  | _, .number v => Expr.const v
  | _, .var i => if i < d.variables.size then Expr.var i else none
  | n + 1, .list [.word "in", values, e] => do return .test (.member (← values.domain)) [← d.exprTo n e]
  | n + 1, .list [.word "lookup", k, e] => do
    let k ← k.natural
    return .call (.lookup k (← d.constants[k]?)) [← d.exprTo n e]
  | n + 1, .list (.word "nvalues" :: excepted :: es) => do return .call (.nvalues (← excepted.domain)) (← es.mapM (d.exprTo n))
  | n + 1, .list (.word name :: es) => do apply name (← es.mapM (d.exprTo n))
  | _, _ => none

def Document.constraint (d : Document) (t : Tree) : Option Constraint := do
  let expr := d.exprTo 1000000
  let exprs := Tree.listOf expr
  let integers := Tree.listOf Tree.integer
  let terms := Tree.listOf (Tree.pairOf (·.index.filter (· < d.variables.size)) Tree.integer)
  let .list (.word kind :: fields) := t | none
  match kind, fields with
  | "intension", [e] => return .intension (← expr e)
  | "clause", [literals] => return .clause (← terms literals)
  | "linear", [sum, degree] => return .linear (← terms sum) (← degree.integer)
  | "table", [scope, k, supports] =>
    let (scope, rows) := (← exprs scope, ← d.tables[← k.natural]?)
    let arity := scope.length
    guard (rows.all (·.length = arity))
    return .table scope rows (← supports.truth)
  | "distinct", [scope, excepted] => return .distinct (← exprs scope) (← excepted.domain)
  | "distinct-lists", [lists, excepted] => return .distinctLists (← lists.listOf exprs) (← excepted.listOf integers)
  | "automaton", [scope, arcs, start, final] =>
    let arcs ← arcs.listOf fun | .list [p, u, q] => (do return (← p.natural, ← u.integer, ← q.natural)) | _ => none
    return .automaton (← exprs scope) arcs (← start.natural) (← final.listOf Tree.natural)
  | "lex", [a, b, strict] => return .lex (← exprs a) (← exprs b) (← strict.truth)
  | "precedence", [scope, chain, covered] => return .precedence (← exprs scope) (← integers chain) (← covered.truth)
  | "channel", [a, b] => return .channel (← exprs a) (← exprs b)
  | "no-overlap", [boxes, zeroIgnored] =>
    let boxes ← boxes.listOf (Tree.pairOf expr (Tree.listOf (Tree.pairOf expr expr)))
    return .noOverlap (boxes.map fun b => ⟨b.1, b.2⟩) (← zeroIgnored.truth)
  | "cumulative", [tasks, capacity] =>
    let tasks ← tasks.listOf fun | .list [s, l, h] => (do return ⟨← expr s, ← expr l, ← expr h⟩) | _ => none
    return .cumulative tasks (← expr capacity)
  | "circuit", [next] => return .circuit (← exprs next)
  | "routes", [count, depot, arcs] =>
    let arcs ← arcs.listOf fun | .list [a, b, e] => (do return ((← a.natural, ← b.natural), ← expr e)) | _ => none
    return .routes (← count.natural) (← depot.truth) arcs
  | _, _ => none

def Document.read (d : Document) (line : String) : Option Document := do
  let text := line.toUTF8
  let declare (v : Variable) := { d with variables := d.variables.push v }
  match ← trees text text.size text.size [] [] with
  | [] => d
  | [.word "within", values] => return declare (.within (← values.domain))
  | [.word "at-least", .number lo] => return declare (.atLeast lo)
  | [.word "at-most", .number hi] => return declare (.atMost hi)
  | [.word "integer"] => return declare .any
  | .word "constants" :: values => return { d with constants := d.constants.push (← values.mapM Tree.integer).toArray }
  | .word "rows" :: rows => return { d with tables := d.tables.push (← rows.mapM (Tree.listOf Tree.cell)) }
  | .word "require" :: parts => return { d with groups := d.groups.push (← parts.mapM d.constraint) }
  | [.word "objective", e, maximise, named] =>
    guard d.objective.isNone
    return { d with objective := some (← d.exprTo 1000000 e), maximise := ← maximise.truth, named := ← named.truth }
  | _ => none

end Veridic
