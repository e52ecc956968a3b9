import Veridic.Check.Steps
/-! Reads one line of a trimmed proof. Nothing rests on this, since every step is checked. -/
namespace Veridic

@[inline] def byteAt (text : ByteArray) (i : Nat) : UInt8 := if h : i < text.size then text[i] else 0

@[inline] def isDigit (c : UInt8) : Bool := 48 ≤ c && c ≤ 57

/-- Where the bytes that meet `p` end. -/
@[specialize] def skip (text : @& ByteArray) (p : UInt8 → Bool) (i : Nat) : Nat :=
  if h : i < text.size then if p text[i] then skip text p (i + 1) else i else i
termination_by text.size - i

def digits (text : @& ByteArray) (i stop n : Nat) : Nat :=
  if i < stop then digits text (i + 1) stop (10 * n + (byteAt text i - 48).toNat) else n
termination_by stop - i

/-- The integer that fills `i..stop`. -/
@[inline] def integerAt (text : ByteArray) (i stop : Nat) : Option Int :=
  let first := if byteAt text i = 45 then i + 1 else i
  if first < stop ∧ skip text isDigit first = stop then
    let n : Int := digits text first stop 0
    some (if first = i then n else -n)
  else none

def wordAt (text : ByteArray) (i stop : Nat) : String := (String.fromUTF8? (text.extract i stop)).getD "?"

inductive Token | number (n : Int) | atom (a : Atom) | word (w : String)

def tokenAt (text : @& ByteArray) (i stop : Nat) : Token :=
  if let some n := integerAt text i stop then .number n else
  let sign := skip text isDigit i
  let two := byteAt text (sign + 1) = 61
  let relation : Option Relation := match byteAt text sign with
    | 62 => if two then some .ge else none
    | 33 => if two then some .ne else none
    | 60 => if two then none else some .lt
    | 61 => if two then none else some .eq
    | _ => none
  match decide (i < sign), relation, integerAt text (sign + if two then 2 else 1) stop with
  | true, some rel, some v => .atom ⟨v, digits text i sign 0, rel⟩
  | _, _, _ => .word (wordAt text i stop)

/-- The items between the colons. The line is read from its end. -/
def sections (text : @& ByteArray) : (i stop : Nat) → List Token → List (List Token) → List (List Token)
  | 0, stop, own, later => (if stop = 0 then own else tokenAt text 0 stop :: own) :: later
  | i + 1, stop, own, later =>
    let c := byteAt text i
    if 32 < c ∧ c ≠ 58 then sections text i stop own later else
    let own := if i + 1 = stop then own else tokenAt text (i + 1) stop :: own
    if c = 58 then sections text i i [] (own :: later) else sections text i i own later

namespace Token

@[inline] def integer : Token → Option Int
  | .number n => n
  | _ => none

@[inline] def natural : Token → Option Nat
  | .number (.ofNat n) => n
  | _ => none

@[inline] def asAtom : Token → Option Atom
  | .atom a => a
  | _ => none

def term : Token → Option Term
  | .atom a => some (.atom a)
  | t => t.natural.map .var

end Token

/-- Terms, and then perhaps `<=` and a bound. -/
def readForm (bounded : Bool) (found : List (Term × Int) := []) : List Token → Option Form
  | [] => if bounded then none else some ⟨found, 0⟩
  | [.word "<=", .number k] => if bounded then some ⟨found, -k⟩ else none
  | .number w :: t :: rest => t.term.bind fun t => readForm bounded ((t, w) :: found) rest
  | _ => none

def readFacts (found : List (Nat × Int × Int) := []) : List Token → Option (List (Nat × Int × Int))
  | [] => found
  | .number (.ofNat k) :: .number id :: .number part :: rest => readFacts ((k, id, part) :: found) rest
  | _ => none

def readPairs (found : List (Nat × Nat) := []) : List Nat → Option (List (Nat × Nat))
  | [] => found
  | a :: b :: rest => readPairs ((a, b) :: found) rest
  | _ => none

def readMethod : Char → List (List Token) → Option Method
  | 'l', [n :: facts] => do return .combination ⟨← n.natural, 0, ← readFacts [] facts⟩
  | 't', [row, n :: s :: facts, m :: t :: others] => do
    return .split (← readForm true [] row) ⟨← n.natural, ← s.natural, ← readFacts [] facts⟩
      ⟨← m.natural, ← t.natural, ← readFacts [] others⟩
  | 'k', [x :: points] => do return .cases (← x.natural) (← points.mapM (·.integer))
  | _, _ => none

def readStep (kind : Char) (head : List Token) (rest : List (List Token)) : Option Step := do
  let atoms (ts : List Token) := ts.mapM (·.asAtom)
  let integers (ts : List Token) := ts.mapM (·.integer)
  let naturals (ts : List Token) := ts.mapM (·.natural)
  match kind, head, rest with
  | 'n', _, [ids] => return .nogood (← atoms head) (← naturals ids)
  | 'i', source :: head, [.word rule :: witness] => return .inference (← source.natural) (← atoms head) rule (← integers witness)
  | 'i', source :: head, [witness] => return .inference (← source.natural) (← atoms head) "" (← integers witness)
  | 'v', [x, .number lo, .number hi], [terms] => return .defineSum (← x.natural) lo hi (← readForm false [] terms)
  | 'b', [x], [row] => return .defineTruth (← x.natural) (← readForm true [] row)
  | 'm', .word rule :: numbers, [guards, ids] => return .imply rule (← integers numbers) (← atoms guards) (← integers ids)
  | 'o', _, [] => return .order (← head.mapM (·.term))
  | 'y', _, [swap, [_]] =>
    return .break_ (← readPairs [] (← naturals head)) (← (swap.headD (.number 0)).integer) (← naturals swap.tail)
  | 's', _, [] => return .solution (← integers head).toArray
  | _, _, row :: ids :: method => return .derive (← atoms head) (← readForm true [] row) (← naturals ids) (← readMethod kind method)
  | _, _, _ => none

def readField (c : Conclusion) : Token → Except Failure Conclusion
  | .word w => match w.splitOn "=" |>.map fun (part : String) => (part, part.toInt?) with
    | [("objective", _), (_, some v)] => .ok { c with objective := v }
    | [("bound", _), (_, some v)] => .ok { c with bound := v }
    | [("by", _), (_, some (Int.ofNat id))] => .ok { c with by_ := id }
    | [("solutions", _), _] | [("outputs", _), _] => .error (.unsupported "counts of solutions")
    | _ => .error (.rejected "the conclusion has a stray field")
  | _ => .error (.rejected "the conclusion has a stray field")

def readLine (text : ByteArray) : Except Failure Line :=
  let first := skip text (· ≤ 32) 0
  let kind := Char.ofUInt8 (byteAt text first)
  let known (line : Option Line) := line.elim (.error (.rejected "the line is malformed")) .ok
  if first = text.size ∨ kind = '%' then .ok .blank
  else if 32 < byteAt text (first + 1) then known none
  else match kind, sections text text.size text.size [] [] with
    | 'x', _ | 'p', _ => .error (.unsupported "counts of solutions")
    | 'c', (_ :: .word "UNBOUNDED" :: _) :: _ => .error (.unsupported "rays")
    | 'c', [_ :: .word status :: fields] =>
      if status ∈ ["SAT", "UNSAT", "OPTIMUM", "UNKNOWN"] then .conclusion <$> fields.foldlM readField { status } else known none
    | 'd', [_ :: ids] => known ((ids.mapM Token.natural).map .deletion)
    | 'r', [_ :: c :: fact :: atoms] => known do return .bounds ⟨← c.natural, ← fact.natural, ← atoms.mapM (·.asAtom)⟩
    | _, (_ :: id :: head) :: rest => known do return .step (← id.natural) (← readStep kind head rest)
    | _, _ => known none

end Veridic
