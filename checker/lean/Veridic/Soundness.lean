import Veridic.Check.Forward
import Veridic.Check.Prologue
import Veridic.Lowering.Lower
import Veridic.Read.Model
/-! The checker, and the theorem that what it accepts is true. -/
namespace Veridic

/-- How far the checker has come. `count` is the number of constraints that the header states. -/
inductive Stage (d : Document)
  | header (lines : Nat)
  | prologue (count : Nat) (ranges : Ranges d.model)
  | body (p : Problem) (own : p.model = d.model) (s : State p)
  | done (claim : Claim) (true : claim.TrueOf d.model)

variable {d : Document}

def headerLine (lines : Nat) (line : String) : Except Failure (Stage d) :=
  match lines, (line.splitToList (·.isWhitespace)).filter (!·.isEmpty) with
  | 0, ["veridic", "proof", "3", "trimmed"] | 1, "model" :: _ | 2, "digest" :: _
  | 3, ["lowering", "3"] | 3, ["lowering", "3", "literal"] => .ok (.header (lines + 1))
  | 0, ["veridic", "proof", _, _] => .error (.unsupported "scaffolds, and proofs of earlier releases")
  | 3, "lowering" :: _ => .error (.unsupported "real and unbounded variables, and earlier lowerings")
  | 4, ["constraints", count, _] => .ok (.prologue (count.toNat?.getD 0) (.declared d.model))
  | _, _ => reject "the header is malformed"

def boundStep (ranges : Ranges d.model) (step : BoundStep) : Option (Ranges d.model) :=
  match e : d.groups[step.constraint]?.bind fun group => (group.flatMap (·.limits))[step.fact]? with
  | none => none
  | some limit =>
    have holds (σ) (solution : d.model.Solution σ) : Limit.Holds σ limit := by
      obtain ⟨group, listed, e⟩ := Option.bind_eq_some_iff.1 e
      obtain ⟨c, hc, own⟩ := List.mem_flatMap.1 (List.mem_of_getElem? e)
      have := solution.2.1 c (List.mem_flatten.2 ⟨group, by simpa using Array.mem_of_getElem? listed, hc⟩)
      exact Constraint.limits_hold this.1 this.2 limit own
    step.atoms.foldlM (init := ranges) fun ranges a =>
      if a.rel = .ge ∨ a.rel = .lt then ranges.tightened limit holds a.x a.v (a.rel = .ge) else none

def lowered (count : Nat) (ranges : Ranges d.model) : Except Failure { p : Problem // p.model = d.model } :=
  match bounded : ranges.domains with
  | none => .error (.unsupported "unbounded integers")
  | some ds => match e : lower d.model ds with
    | .error failure => .error failure
    | .ok k =>
      if k.constraints.size ≠ count then
        reject s!"the proof is about {count} constraints, but the model lowers to {k.constraints.size}"
      else if closed : 0 < k.domains.size ∧ k.cost.x < k.domains.size ∧
          ∀ c ∈ k.constraints.toList, ∀ x ∈ c.variables, x < k.domains.size then
        .ok ⟨⟨d.model, k, .mk fun _ => k.uses, rfl,
          fun _ solution => lower_sound e solution (Ranges.domains_have bounded solution), by simpa using closed⟩, rfl⟩
      else .error (.unsupported "a malformed model")

def bodyLine (p : Problem) (own : p.model = d.model) (s : State p) : Line → Except Failure (Stage d)
  | .blank => .ok (.body p own s)
  | .bounds _ => reject "a bound step must follow the header"
  | .deletion ids => .ok (.body p own (ids.foldl State.delete s))
  | .step id step => if id = 0 ∨ id ∈ s.facts then reject "its id is taken" else .body p own <$> s.step id step
  | .conclusion c => (fun claim => .done claim.1 (own ▸ claim.2)) <$> s.conclude c

def Stage.feed (stage : Stage d) (text : String) : Except Failure (Stage d) :=
  match stage, readLine text.toUTF8 with
  | stage, .ok .blank => .ok stage
  | .header lines, _ => headerLine lines text
  | _, .error failure => .error failure
  | .prologue count ranges, .ok (.bounds step) =>
    (boundStep ranges step).elim (reject "the bound does not follow") (.ok <| .prologue count ·)
  | .prologue count ranges, .ok line => lowered count ranges >>= fun p => bodyLine p.1 p.2 (.initial p.1) line
  | .body p own s, .ok line => bodyLine p own s line
  | .done .., _ => reject "a line follows the conclusion"

def Stage.claim : Stage d → Except Failure Claim
  | .done claim _ => .ok claim
  | _ => reject "the proof ends without a conclusion"

/-- `main` prints only such a claim, though it feeds the lines as it reads them. -/
theorem Stage.claim_true {stage : Stage d} (h : stage.claim = .ok c) : c.TrueOf d.model := by
  cases stage <;> cases h; assumption

def check (d : Document) (proof : List String) : Except Failure Claim :=
  proof.foldlM Stage.feed (.header 0 : Stage d) >>= Stage.claim

theorem sound (h : check d proof = .ok claim) : claim.TrueOf d.model := by
  unfold check at h
  cases e : proof.foldlM Stage.feed (.header 0 : Stage d) <;> rw [e] at h
  · contradiction
  · exact Stage.claim_true h

#print axioms sound

end Veridic
