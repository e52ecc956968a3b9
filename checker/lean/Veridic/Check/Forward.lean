import Veridic.Check.Facts
import Veridic.Check.Solutions
import Veridic.Check.Symmetries
/-!
The forward pass over a trimmed proof.

Its facts hold of each point that is *open*: a best solution of the kernel, with the least score if
there is an order, that is better than every solution logged and follows the definitions.
-/
namespace Veridic
variable {ρ : Point} {id : Nat}

/-- A model and its kernel. `uses` is made if a Break step asks for it. -/
structure Problem where
  model : Model
  kernel : Kernel
  uses : Thunk (Std.HashMap Nat (List (Nat × Nat)))
  uses_eq : uses.get = kernel.uses
  lowered : ∀ σ, model.Solution σ → ∃ ρ, kernel.Solution ρ ∧ kernel.cost.eval ρ = model.cost σ
  closed : 0 < kernel.domains.size ∧ kernel.cost.x < kernel.domains.size ∧
    ∀ c ∈ kernel.constraints, ∀ x ∈ c.variables, x < kernel.domains.size

variable {p : Problem}

/-- A solution that was logged. -/
structure Incumbent (m : Model) where
  values : Array Int
  cost : Int
  valid : m.Solution (values.getD · 0) ∧ cost = m.cost (values.getD · 0)

/-- What makes a point open. -/
structure Context (p : Problem) where
  definitions : Definitions
  base : definitions.base = p.kernel.domains.size
  best : Option (Incumbent p.model)
  order : Option { score : Form // ∀ t ∈ score.terms, t.1.x < p.kernel.domains.size }

structure Context.Open (c : Context p) (ρ : Point) : Prop where
  met : c.definitions.Met ρ
  best : p.kernel.Best ρ
  better : ∀ b, c.best = some b → p.kernel.cost.eval ρ < b.cost
  least : ∀ o, c.order = some o → ∀ ρ', p.kernel.Best ρ' → o.1.eval ρ ≤ o.1.eval ρ'

theorem Context.exists_open (c : Context p) (solution : p.model.Solution σ)
    (better : ∀ b, c.best = some b → p.model.cost σ < b.cost) : ∃ ρ, c.Open ρ ∧ p.kernel.cost.eval ρ ≤ p.model.cost σ := by
  obtain ⟨first, solves, cost⟩ := p.lowered σ solution
  obtain ⟨_, best⟩ := exists_least (P := p.kernel.Solution) (p.kernel.cost.eval ·) _ (fun _ h => View.lo_le h.1) solves
  let score := (c.order.map (·.1)).getD (.const 0)
  obtain ⟨old, best, least⟩ := exists_least (P := p.kernel.Best) score.eval _ (fun _ h => Form.lo_le h.1.1) best
  obtain ⟨ρ, met, same⟩ := c.definitions.extend old
  rw [c.base] at same
  have equal : p.kernel.cost.eval ρ = p.kernel.cost.eval old := View.eval_congr (same _ p.closed.2.1)
  have := best.2 _ solves
  refine ⟨ρ, ⟨met, ⟨⟨within_iff.2 fun x h => same x h ▸ within_iff.1 best.1.1 x h, fun k hk =>
    (best.1.2 k hk).congr fun x hx => (same x (p.closed.2.2 k hk x hx)).symm⟩, equal ▸ best.2⟩,
    fun b e => by have := better b e; omega, fun o e => ?_⟩, by omega⟩
  rw [Form.eval_congr fun t ht => same _ (o.2 t ht)]
  simpa [score, e] using least

structure State (p : Problem) where
  context : Context p
  domains : Doms
  store : Store domains
  facts : Facts
  sound : ∀ ρ, context.Open ρ → Within domains ρ ∧ facts.Hold ρ

def Facts.ofList (ds : Doms) (kinds : List Kind) : Facts :=
  kinds.foldl (fun facts c => facts.insert (facts.size + 1) (.of ds c)) ∅

theorem Facts.Hold.insert {facts : Facts} (hold : facts.Hold ρ) (h : Fact.Holds ρ f) : Hold (facts.insert id f) ρ := by
  unfold Hold at *; grind

def State.initial (p : Problem) : State p where
  context := ⟨.none _ p.closed.1, rfl, none, none⟩
  domains := p.kernel.domains
  store := .of _
  facts := .ofList p.kernel.domains p.kernel.constraints.toList
  sound ρ o := ⟨o.best.1.1, List.foldlRecOn (motive := (Facts.Hold · ρ)) _ _ (by simp [Facts.Hold])
    fun _ hold c hc => hold.insert (Fact.of_holds o.best.1.1 (o.best.1.2 c (by simpa using hc)))⟩

def reject (cause : String) : Except Failure α := .error (.rejected cause)

/-- The variables up to `x`, which has the domain `d`. Those that are passed over are zero. -/
def Store.extended {ds : Doms} (s : Store ds) (d : Dom) : (skipped : Nat) → (new : Doms) × Store new
  | 0 => ⟨ds.push d, s.push d⟩
  | n + 1 => (s.push (.span 0 0)).extended d n

theorem Store.extended_within {ds : Doms} {s : Store ds} (h : Within ds ρ) (own : d.Has (ρ (ds.size + n)))
    (zero : ∀ y, ds.size ≤ y → y < ds.size + n → ρ y = 0) : Within (s.extended d n).1 ρ := by
  induction n generalizing ds with
  | zero => exact h.push own
  | succ n ih =>
    exact ih (h.push (by simp [zero ds.size])) (by simpa [Nat.add_assoc, Nat.add_comm 1] using own)
      fun y _ _ => zero y (by grind) (by grind)

namespace State

/-- `x` is the function `f` of `form`, and lies in `lo..hi`. Then the two rows hold. -/
@[inline] def define (s : State p) (id x : Nat) (lo hi : Int) (form : Form) (f : Int → Int) (first second : Row)
    (h : ∀ ρ, s.context.Open ρ → lo ≤ f (form.eval ρ) ∧ f (form.eval ρ) ≤ hi ∧
      (ρ x = f (form.eval ρ) → first.Holds ρ ∧ second.Holds ρ)) : Except Failure (State p) :=
  let ⟨c, ds, store, facts, sound⟩ := s
  let size := c.definitions.size
  if ok : size = ds.size ∧ size ≤ x ∧ x < 2 ^ 24 ∧ form.terms.all (·.1.x < size) then
    if small : lo.natAbs ≤ far ∧ hi.natAbs ≤ far then
      let definitions := c.definitions.add x (f <| form.eval ·) ok.2.1 fun _ _ same => congrArg f
        (Form.eval_congr fun t ht => same _ (by simpa using List.all_eq_true.1 ok.2.2.2 t ht))
      let grown := store.extended (.span lo hi) (x - size)
      .ok ⟨{ c with definitions }, grown.1, grown.2,
        facts.insert id (.definition (first.indexed grown.1) (second.indexed grown.1)), fun ρ o => by
        have old : c.Open ρ := { o with met := o.met.1 }
        have ⟨_, _, rows⟩ := h ρ old
        have value : ρ x = f (form.eval ρ) := by rw [o.met.2.1, clamp]; dsimp only; omega
        have within : Within grown.1 ρ := Store.extended_within (sound ρ old).1
          (by rw [show ds.size + (x - size) = x by omega, Dom.span_has]; omega)
          fun y _ _ => o.met.2.2 y (by omega) (by omega)
        exact ⟨within, (sound ρ old).2.insert (f := .definition _ _)
          ⟨(rows value).1.indexed within, (rows value).2.indexed within⟩⟩⟩
    else .error (.unsupported "a defined variable beyond 2^400")
  else reject "its variable is not fresh, or its terms are not over earlier ones"

def defineSum (s : State p) (id x : Nat) (lo hi : Int) (form : Form) : Except Failure (State p) :=
  if covers : lo ≤ form.lo s.domains ∧ form.hi s.domains ≤ hi then
    let gap := Form.sum [(1, form), (-1, .var x)]
    s.define id x lo hi form _root_.id ⟨[], gap⟩ ⟨[], gap.negated⟩ fun ρ o => by
      have := @Form.lo_le ρ _ form (s.sound ρ o).1; have := @Form.le_hi ρ _ form (s.sound ρ o).1
      simp [Row.Holds, gap]; omega
  else reject "the variable's domain does not cover the sum"

def defineTruth (s : State p) (id x : Nat) (form : Form) : Except Failure (State p) :=
  s.define id x 0 1 form (if · ≤ 0 then 1 else 0) ⟨[.ge x 1], form⟩ ⟨[(Atom.ge x 1).not], form.opposite⟩
    fun ρ _ => by simp [Row.Holds]; grind

def solution (s : State p) (id : Nat) (given : Array Int) : Except Failure (State p) :=
  let values := given.extract 0 p.model.variables.length
  let ⟨c, ds, store, facts, sound⟩ := s
  if given.size + 1 ≠ p.kernel.domains.size then reject "it does not give each variable a value"
  else if valid : p.model.Solution (values.getD · 0) then
    let own : Incumbent p.model := ⟨values, _, valid, rfl⟩
    let best : Incumbent p.model := match c.best with | some b => if b.cost ≤ own.cost then b else own | none => own
    have less : best.cost ≤ own.cost ∧ ∀ b, c.best = some b → best.cost ≤ b.cost := by grind
    let nogood := if p.model.objective.isSome then p.kernel.cost.atLeast own.cost else .never
    .ok ⟨{ c with best := some best }, ds, store, facts.insert id (.nogood [nogood]), fun ρ o =>
      have better := o.better best rfl
      have old := sound ρ { o with better := fun b e => Int.lt_of_lt_of_le better (less.2 b e) }
      ⟨old.1, old.2.insert (f := .nogood [nogood]) (by simp only [Fact.Holds, nogood]; split <;> simp; omega)⟩⟩
  else reject "it is not a solution"

def order (s : State p) (terms : List Term) : Except Failure (State p) :=
  let score := scoreOf p.kernel.domains terms
  if h : s.context.order = none ∧ ∀ t ∈ score.terms, t.1.x < p.kernel.domains.size then
    .ok { s with
      context := { s.context with order := some ⟨score, h.2⟩ }
      sound := fun ρ o => s.sound ρ { o with least := by simp [h.1] } }
  else reject "a proof has one order, over the kernel's own variables"

def step (s : State p) (id : Nat) : Step → Except Failure (State p)
  | .inference source atoms rule witness =>
    let ⟨c, ds, store, facts, sound⟩ := s
    let store := store.assumeOnly atoms
    if h : facts[source]?.any fun f => store.failed || facts.violated ds store rule witness f then
      .ok ⟨c, ds, store, facts.insert id (.nogood atoms), fun ρ o =>
        have ⟨within, hold⟩ := sound ρ o
        ⟨within, hold.insert (f := .nogood _) fun all => by
          obtain ⟨f, e, violated⟩ := (Option.any_eq_true ..).1 h
          have has : store.Has ρ := Store.assumeOnly_has within all
          exact Facts.not_violated hold within has (hold _ _ e) (by simpa [has.1] using violated)⟩⟩
    else reject "the inference does not follow from its source"
  | .nogood atoms antecedents =>
    let ⟨c, ds, store, facts, sound⟩ := s
    match e : facts.refute store atoms antecedents none with
    | some store => .ok ⟨c, ds, store, facts.insert id (.nogood atoms), fun ρ o =>
      have ⟨within, hold⟩ := sound ρ o
      ⟨within, hold.insert (f := .nogood _) fun all => by simpa using Facts.refute_sound hold within e all⟩⟩
    | none => reject "the nogood does not follow from its antecedents"
  | .derive guards form antecedents method =>
    let ⟨c, ds, store, facts, sound⟩ := s
    let r : Row := ⟨guards, form.respelled ds⟩
    match e : facts.derive store r antecedents method with
    | some store => .ok ⟨c, ds, store, facts.insert id (.row (r.indexed ds)), fun ρ o =>
      have ⟨within, hold⟩ := sound ρ o
      ⟨within, hold.insert (f := .row _) ((Facts.derive_sound hold within e).indexed within)⟩⟩
    | none => reject "the inequality does not follow"
  | .imply rule numbers atoms ids =>
    let ⟨c, ds, store, facts, sound⟩ := s
    match e : facts.imply ds rule numbers atoms ids with
    | some f => .ok ⟨c, ds, store, facts.insert id f, fun ρ o =>
      have ⟨within, hold⟩ := sound ρ o
      ⟨within, hold.insert (Facts.imply_sound hold within e)⟩⟩
    | none => reject "the implication does not follow"
  | .break_ images value swapped =>
    let ⟨c, ds, store, facts, sound⟩ := s
    match e : c.order.bind fun o => Substitution.broken ⟨.ofList images, value, .ofList swapped⟩ p.kernel p.uses.get o.1 with
    | some f => .ok ⟨c, ds, store, facts.insert id (.row (Row.indexed ⟨[], f⟩ ds)), fun ρ o =>
      have ⟨within, hold⟩ := sound ρ o
      have ⟨score, own, e⟩ := Option.bind_eq_some_iff.1 e
      ⟨within, hold.insert (f := .row _) (Row.Holds.indexed (r := ⟨[], f⟩)
        (fun _ => Substitution.broken_sound (p.uses_eq ▸ e) o.best (o.least score own)) within)⟩⟩
    | none => reject "it is no symmetry of the kernel"
  | .defineSum x lo hi terms => s.defineSum id x lo hi (terms.respelled s.domains)
  | .defineTruth x row => s.defineTruth id x (row.respelled s.domains)
  | .order terms => s.order terms
  | .solution values => s.solution id values

/-- A constraint, a definition and an implied constraint stay. -/
def delete (s : State p) (id : Nat) : State p :=
  let ⟨c, ds, store, facts, sound⟩ := s
  if p.kernel.constraints.size < id ∧ (facts[id]? matches some (.nogood _) | some (.row _)) then
    ⟨c, ds, store, facts.erase id, fun ρ o => ⟨(sound ρ o).1, by have := (sound ρ o).2; unfold Facts.Hold at *; grind⟩⟩
  else ⟨c, ds, store, facts, sound⟩

/-- Whether that step shows that the atoms hold of no open point. -/
def refutes (s : State p) (atoms : List Atom) (id : Nat) : Bool :=
  (s.facts.refute s.store atoms (if id = 0 then [] else [id]) none).isSome

theorem refutes_sound {s : State p} (h : s.refutes atoms id) (o : s.context.Open ρ) : ¬allHold atoms ρ := fun all => by
  obtain ⟨_, e⟩ := Option.isSome_iff_exists.1 h
  simpa using Facts.refute_sound (s.sound ρ o).2 (s.sound ρ o).1 e all

def conclude (s : State p) (c : Conclusion) : Except Failure { claim : Claim // claim.TrueOf p.model } :=
  let best := s.context.best
  let signed (v : Int) := if p.model.maximise then -v else v
  let objective := best.bind fun b => p.model.objective.map (·.value (b.values.getD · 0))
  if (c.status = "SAT" ∨ c.status = "OPTIMUM") ≠ best.isSome then reject "the conclusion does not fit the solutions logged"
  else if c.status = "OPTIMUM" ∧ (c.bound = none ∨ c.bound ≠ c.objective) then reject "an optimum needs a bound that equals it"
  else if c.objective ≠ objective then reject "the conclusion's objective is not that of the best solution"
  else if h : (c.status = "UNSAT" → best = none ∧ s.refutes [] c.by_) ∧ ∀ b ∈ c.bound, p.model.objective.isSome ∧
      (∀ i ∈ best, signed b ≤ i.cost) ∧ s.refutes [p.kernel.cost.atMost (signed b - 1)] c.by_ then
    .ok ⟨⟨c.status = "UNSAT", best.map (·.values), objective, c.bound⟩, by
      refine ⟨fun unsat σ solution => ?_, ?_, ?_, fun b hb => ?_⟩
      · have ⟨unsolved, refuted⟩ := h.1 (of_decide_eq_true unsat)
        have ⟨_, o, _⟩ := s.context.exists_open solution (by simp only [best] at unsolved; simp [unsolved])
        exact refutes_sound refuted o (by simp)
      · intro _ e; obtain ⟨b, _, rfl⟩ := Option.map_eq_some_iff.1 e; exact b.valid.1
      · intro _ e
        obtain ⟨b, own, e⟩ := Option.bind_eq_some_iff.1 e
        exact ⟨b.values, by simp [own], Option.map_eq_some_iff.1 e⟩
      have ⟨costed, below, refuted⟩ := h.2 b hb
      obtain ⟨e, own⟩ := Option.isSome_iff_exists.1 costed
      refine ⟨e, own, fun σ solution => ?_⟩
      have : signed b ≤ p.model.cost σ := Int.not_lt.1 fun less => by
        have ⟨ρ, o, _⟩ := s.context.exists_open solution fun i hi => Int.lt_of_lt_of_le less (below i hi)
        exact refutes_sound refuted o (by simp; omega)
      simp only [signed, Model.cost, own] at this
      cases e : p.model.maximise <;> simp [e] at this ⊢ <;> omega⟩
  else reject "the conclusion does not follow"

end State
end Veridic
