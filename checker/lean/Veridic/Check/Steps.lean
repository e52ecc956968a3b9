import Veridic.Check.Rows
/-! The lines of a trimmed proof. -/
namespace Veridic

/-- Multipliers for the negated claim, for one side of the split, and for rows by id and number. -/
structure Combination where
  negation : Nat
  side : Nat
  facts : List (Nat × Int × Int)

inductive Method
  | combination (c : Combination)
  | split (row : Form) (within beyond : Combination)
  | cases (x : Nat) (points : List Int)

inductive Step
  | inference (source : Nat) (atoms : List Atom) (rule : String) (witness : List Int)
  | nogood (atoms : List Atom) (antecedents : List Nat)
  | defineSum (x : Nat) (lo hi : Int) (terms : Form)
  | defineTruth (x : Nat) (row : Form)
  | derive (guards : List Atom) (row : Form) (antecedents : List Nat) (method : Method)
  | imply (rule : String) (numbers : List Int) (atoms : List Atom) (ids : List Int)
  | order (terms : List Term)
  | break_ (images : List (Nat × Nat)) (value : Int) (swapped : List Nat)
  | solution (values : Array Int)

/-- The numbers are in the model's own sense. -/
structure Conclusion where
  status : String
  objective : Option Int := none
  bound : Option Int := none
  by_ : Nat := 0

/-- In the prologue: these atoms on the model's variables follow from that fact of that constraint. -/
structure BoundStep where
  constraint : Nat
  fact : Nat
  atoms : List Atom

inductive Line
  | blank
  | step (id : Nat) (s : Step)
  | bounds (s : BoundStep)
  | deletion (ids : List Nat)
  | conclusion (c : Conclusion)

end Veridic
