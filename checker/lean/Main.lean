import Veridic
/-! The command line. It exits with 0 if verified, 1 if rejected, and 2 for what it does not cover. -/
open Veridic

/-- Feeds the file's lines in turn. A failure is reported with its line. -/
@[inline] def foldLines (path : String) (first : σ) (f : σ → String → Except Failure σ) :
    ExceptT (String × Failure) IO σ := do
  let file ← IO.FS.Handle.mk path .read
  let mut (state, number) := (first, 0)
  repeat
    let line ← file.getLine
    if line.isEmpty then break
    number := number + 1
    match f state line with
    | .ok next => state := next
    | .error failure => throw (s!"{path}:{number}", failure)
  return state

def readDocument (path : String) : ExceptT (String × Failure) IO Document := do
  let unknown : Failure := .unsupported "this line, which is not of normal form 1"
  let found ← foldLines path none fun (d : Option Document) line => match d with
    | none => if line.trimAscii.copy = "veridic normal form 1" then .ok (some {}) else .error unknown
    | some d => (d.read line).elim (.error unknown) (.ok ∘ some)
  found.elim (throw (path, unknown)) pure

def Veridic.Claim.text (c : Claim) : String :=
  let status := if c.unsatisfiable then "UNSAT" else if c.solution.isNone then "UNKNOWN"
    else if c.bound.isSome ∧ c.bound = c.objective then "OPTIMUM" else "SAT"
  let field (name : String) (value : Option Int) := value.elim "" (s!" {name}={·}")
  s!"s VERIFIED {status}{field "objective" c.objective}{field "bound" c.bound}"

/-- By the specification: whether it is a solution, whether each group holds, and the objective. -/
def judged (d : Document) (line : String) : String :=
  let values := ((line.splitToList (·.isWhitespace)).filterMap (·.toInt?)).toArray
  let σ := (values.getD · 0)
  let mark (holds : Bool) := if holds then '1' else '0'
  let groups := d.groups.toList.map fun cs => mark (cs.all fun c => c.operands.all (·.defined σ) && c.Holds σ)
  let objective := (d.objective.filter (·.defined σ)).elim "-" (toString <| ·.value σ)
  s!"{mark (d.model.Solution σ)}{String.ofList groups} {objective}"

def run : List String → ExceptT (String × Failure) IO Unit
  | ["--holds", model, assignments] => do
    let d ← readDocument model
    (← IO.FS.lines assignments).forM fun line => IO.println (judged d line)
  | ["--steps"] => answerSteps
  | [model, proof] => do
    let d ← readDocument model
    match (← foldLines proof (.header 0 : Stage d) Stage.feed).claim with
    | .ok claim => IO.println claim.text
    | .error failure => throw (proof, failure)
  | _ => throw ("usage", .unsupported "any arguments but MODEL PROOF, --holds MODEL ASSIGNMENTS or --steps")

def main (arguments : List String) : IO UInt32 := do
  match ← (run arguments).run.toBaseIO with
  | .ok (.ok ()) => return 0
  | .ok (.error (place, .rejected cause)) => IO.eprintln s!"{place}: {cause}"; return 1
  | .ok (.error (place, .unsupported feature)) => IO.eprintln s!"{place}: not covered: {feature}"; return 2
  | .error error => IO.eprintln error; return 3
