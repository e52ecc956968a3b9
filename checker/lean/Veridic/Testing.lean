import Veridic.Soundness
/-! Steps about a kernel that is given as it is, for the campaign's forgeries. No verdict comes of it. -/
namespace Veridic.Tree

def atom : Tree → Option Atom
  | list [x, rel, number v] => do return ⟨v, ← x.natural, ← [Relation.ge, .lt, .eq, .ne][← rel.natural]?⟩
  | _ => none

def view : Tree → Option View
  | list [number sign, x, number offset] => do return ⟨sign < 0, ← x.natural, offset⟩
  | _ => none

def views (t : Tree) : Option (Array View) := (t.listOf view).map (·.toArray)

def kind : Tree → Option Kind
  | list [word "Nogood", atoms] => .nogood <$> atoms.listOf atom
  | list [word "Linear", guard, terms, number bound, number differs] => do
    let make := if differs = 1 then Kind.differs else .linear
    return make (← guard.atom) ⟨← terms.listOf (pairOf natural integer), -bound⟩
  | list [word "Equal", guard, a, b] => do return .equal (← guard.atom) (← a.view) (← b.view)
  | list [word "Table", rows] => .table <$> rows.listOf (listOf (pairOf natural integer))
  | list [word "Element", i, items, r] => do return .element (← i.view) (← items.views) (← r.view)
  | list [word "Maximum", r, items] => do return .maximum (← r.view) (← items.views)
  | list [word "Product", x, y, z] => do return .product (← x.natural) (← y.natural) (← z.natural)
  | list [word "AllDifferent", items, excepted] => do return .distinct (← items.views) (← excepted.domain)
  | list [word "Cumulative", tasks, capacity] => do
    let found ← tasks.listOf fun t => do
      let [start, length, height] ← t.listOf view | none
      return Activity.mk start length height
    return .cumulative found.toArray (← capacity.view)
  | list [word "NoOverlap", boxes] => do
    let found ← boxes.listOf (pairOf atom (listOf (pairOf view view)))
    return .noOverlap (found.toArray.map fun (present, sides) => ⟨present, sides⟩)
  | list [word "Circuit", next] => .circuit <$> next.views
  | list [word "Routes", count, number depot, arcs] => do
    return .routes (← count.natural) (depot = 1) (.ofList (← arcs.listOf (pairOf (pairOf natural natural) atom)))
  | _ => none

end Tree

/-- It has no solution, so any kernel stands for it. -/
def hollow : Document := { variables := #[.within []] }

def readKernel (line : String) : Option (Stage hollow) := do
  let [domains, constraints, cost] ← trees line.toUTF8 line.utf8ByteSize line.utf8ByteSize [] [] | none
  let k : Kernel :=
    ⟨(← domains.listOf Tree.domain).toArray.map Dom.union, (← constraints.listOf Tree.kind).toArray, ← cost.view⟩
  if closed : 0 < k.domains.size ∧ k.cost.x < k.domains.size ∧
      ∀ c ∈ k.constraints.toList, ∀ x ∈ c.variables, x < k.domains.size then
    let p : Problem := ⟨hollow.model, k, .mk fun _ => k.uses, rfl,
      fun _ h => by simp [Model.Solution, hollow, Document.model, Variable.admits, Domain.has] at h,
      by simpa using closed⟩
    return .body p rfl (.initial p)
  else none

/-- Answers each line with 1 or 0. One that starts with a bracket is the next kernel. -/
def answerSteps : IO Unit := do
  let (input, output) := (← IO.getStdin, ← IO.getStdout)
  let mut stage : Stage hollow := .header 0
  repeat
    let line ← input.getLine
    if line.isEmpty then break
    let next := if line.startsWith "(" then readKernel line else (stage.feed line).toOption
    stage := next.getD stage
    output.putStrLn (if next.isSome then "1" else "0")
    output.flush

end Veridic
