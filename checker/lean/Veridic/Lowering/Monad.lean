import Veridic.Kernel.Constraints
import Veridic.Kernel.Definitions
/-!
The state of the lowering, and a program logic for it.

Fix a solution `σ` of the model, and a point `ρ` that meets the definitions of all the variables
that the lowering will ever make. What is shown of `ρ` then stays true, whatever is added later.
-/
namespace Veridic

/-- A common subexpression. -/
inductive Key
  | max (items : List Linear) | abs (a : Linear) | ite (c : Atom) (a b : Linear)
  | mul (a b : Linear) (most : Option Int) | div (a b : Linear) | mod (a b : Linear)
  | lookup (name : Nat) (values : Array Int) (index : Linear)
  | element (index : Linear) (items : List Linear)
  | indicator (a : Atom) | named (a : Linear)
deriving DecidableEq, Hashable

@[simp, grind] def Key.value (ρ : Point) : Key → Int
  | .max items => (items.map (·.eval ρ)).max?.getD 0
  | .abs a => magnitude (a.eval ρ)
  | .ite c a b => if c.holds ρ then a.eval ρ else b.eval ρ
  | .mul a b _ => a.eval ρ * b.eval ρ
  | .div a b => a.eval ρ / b.eval ρ
  | .mod a b => a.eval ρ % b.eval ρ
  | .lookup _ values index => values.getD (index.eval ρ).toNat 0
  | .element index items => (items.map (·.eval ρ)).getD (index.eval ρ).toNat 0
  | .indicator a => if a.holds ρ then 1 else 0
  | .named a => a.eval ρ

inductive Gate
  | any (atoms : List Atom) | xor (a b : Atom) | le (a : Linear) | zero (a : Linear)
  | needed (a : Atom)
deriving DecidableEq, Hashable

@[simp, grind] def Gate.holds (ρ : Point) : Gate → Bool
  | .any atoms => atoms.any (·.holds ρ)
  | .xor a b => a.holds ρ != b.holds ρ
  | .le a => a.eval ρ ≤ 0
  | .zero a => a.eval ρ = 0
  | .needed a => a.holds ρ

abbrev Constants := { p : Array Int × Array View // p.2 = p.1.map .const }

structure Builder where
  domains : Doms
  definitions : Definitions
  constraints : Array Kind
  sums : Std.HashMap Key Linear := ∅
  gates : Std.HashMap Gate Atom := ∅
  lists : Std.HashMap Nat Constants := ∅

structure Builder.True (b : Builder) (σ : Assignment) (ρ : Point) : Prop where
  sources : ∀ i, i + 1 < b.definitions.base → ρ (i + 1) = σ i
  within : Within b.domains ρ
  constraints : ∀ c ∈ b.constraints, c.Holds ρ
  sums : ∀ k v, b.sums[k]? = some v → v.eval ρ = Key.value ρ k
  gates : ∀ k a, b.gates[k]? = some a → a.holds ρ = Gate.holds ρ k

def Definitions.Extends (new old : Definitions) : Prop :=
  new.base = old.base ∧ ∀ ρ, new.Met ρ → old.Met ρ

structure M (α : Type) where
  run : Builder → Except Failure (α × Builder)
  grows : ∀ b a b', run b = .ok (a, b') → b'.definitions.Extends b.definitions

/-- Without a new definition. -/
@[inline] def M.change (f : Builder → α × Builder)
    (h : ∀ b, (f b).2.definitions = b.definitions := by intros; rfl) : M α :=
  ⟨fun b => .ok (f b), by grind [Definitions.Extends]⟩

@[inline] instance : Monad M where
  pure a := .change (a, ·)
  bind m f := ⟨fun b => match m.run b with | .ok (a, b) => (f a).run b | .error e => .error e, by
    intro b c b' h
    split at h
    · next a _ e => have := m.grows _ _ _ e; have := (f a).grows _ _ _ h; grind [Definitions.Extends]
    · contradiction⟩

def refuse (feature : String) : M α := ⟨fun _ => .error (.unsupported feature), by simp⟩

def foldFrom (f : β → α → M β) : List α → β → Builder → Except Failure (β × Builder)
  | [], s, b => .ok (s, b)
  | a :: l, s, b => match (f s a).run b with | .ok (s, b) => foldFrom f l s b | .error e => .error e

def fold (l : List α) (first : β) (f : β → α → M β) : M β :=
  ⟨foldFrom f l first, by
    induction l generalizing first with
    | nil => grind [foldFrom, Definitions.Extends]
    | cons a l ih =>
      intro b c b' h
      rw [foldFrom] at h
      split at h
      · next e => have := (f first a).grows _ _ _ e; have := ih _ _ _ _ h; grind [Definitions.Extends]
      · contradiction⟩

def each (l : List α) (f : α → M β) : M Unit := fold l () fun _ a => do let _ ← f a

def collect (l : List α) (f : α → M β) : M (List β) := do
  return (← fold l [] fun found a => do return (← f a) :: found).reverse

/-- The weakest precondition: `m` keeps the builder true, and its result meets `Q`. -/
@[irreducible] def wp (σ : Assignment) (ρ : Point) (m : M α) (Q : α → Prop) : Prop :=
  ∀ b a b', m.run b = .ok (a, b') → b'.definitions.Met ρ → b.True σ ρ → b'.True σ ρ ∧ Q a

variable {σ : Assignment} {ρ : Point}

theorem wp_change {f : Builder → α × Builder} {e} (h : ∀ b, b.True σ ρ → (f b).2.True σ ρ ∧ Q (f b).1) :
    wp σ ρ (.change f e) Q := by
  unfold wp M.change; grind

theorem wp_pure (h : Q a) : wp σ ρ (pure a) Q := wp_change fun _ t => ⟨t, h⟩

theorem wp_refuse : wp σ ρ (refuse s) Q := by simp [wp, refuse]

theorem wp_bind {m : M α} {f : α → M β} (h : wp σ ρ m fun a => wp σ ρ (f a) Q) : wp σ ρ (m >>= f) Q := by
  unfold wp at *
  intro b c b' e met t
  simp only [bind] at e
  split at e
  · next a _ first =>
    have ⟨t, rest⟩ := h _ _ _ first (((f a).grows _ _ _ e).2 _ met) t
    exact rest _ _ _ e met t
  · contradiction

theorem wp.weaken (h : wp σ ρ m P) (weaker : ∀ a, P a → Q a) : wp σ ρ m Q := by
  unfold wp at *; grind

theorem wp_ite [Decidable c] (yes : c → wp σ ρ a Q) (no : ¬c → wp σ ρ b Q) :
    wp σ ρ (if c then a else b) Q := by split <;> simp_all

/-- The invariant `I` speaks of the members that are done. -/
theorem wp_fold {f : β → α → M β} (I : List α → β → Prop) (first : I [] s)
    (step : ∀ done a rest s, l = done ++ a :: rest → I done s → wp σ ρ (f s a) (I (done ++ [a]))) :
    wp σ ρ (fold l s f) (I l) := by
  suffices ∀ rest done s, l = done ++ rest → I done s → wp σ ρ (fold rest s f) (I l) from
    this l [] s rfl first
  intro rest
  induction rest with
  | nil => intro done s e i; exact wp_pure (by simpa [e] using i)
  | cons a rest ih =>
    intro done s e i
    have : fold (a :: rest) s f = f s a >>= (fold rest · f) := by
      simp only [fold, bind, M.mk.injEq]; funext b; rw [foldFrom]
    exact this ▸ wp_bind ((step _ _ _ _ e i).weaken fun _ => ih _ _ (by simp [e]))

theorem wp_each {f : α → M β} (h : ∀ a ∈ l, wp σ ρ (f a) fun _ => True) : wp σ ρ (each l f) fun _ => True :=
  wp_fold (fun _ _ => True) trivial fun _ a _ _ e _ =>
    wp_bind ((h a (by simp [e])).weaken fun _ _ => wp_pure trivial)

/-- The two lists are as long, and `R` relates their members in turn. -/
def Zipped (R : α → β → Prop) (l : List α) (m : List β) : Prop :=
  ∃ ps : List (α × β), l = ps.map (·.1) ∧ m = ps.map (·.2) ∧ ∀ p ∈ ps, R p.1 p.2

theorem wp_collect {f : α → M β} (R : α → β → Prop) (h : ∀ a ∈ l, wp σ ρ (f a) (R a)) :
    wp σ ρ (collect l f) (Zipped R l) := by
  refine wp_bind ((wp_fold (fun done found => Zipped R done found.reverse) ⟨[], by simp⟩ ?_).weaken
    fun _ => wp_pure)
  intro done a _ found e ⟨ps, _, _, _⟩
  exact wp_bind ((h a (by simp [e])).weaken fun b _ => wp_pure ⟨ps ++ [(a, b)], by grind⟩)

/-- The results have the meanings `want`. -/
theorem wp_map {f : α → M β} (mean : β → γ) (want : α → γ)
    (h : ∀ a ∈ l, wp σ ρ (f a) (mean · = want a)) : wp σ ρ (collect l f) (·.map mean = l.map want) :=
  (wp_collect _ h).weaken fun _ ⟨_, a, b, all⟩ => by
    rw [a, b, List.map_map, List.map_map]; exact List.map_congr_left all

/-- Applies the specification of the first action, if `specifies` has registered it. -/
syntax "wp_rule" : tactic

macro "specifies " spec:ident : command =>
  `(macro_rules | `(tactic| wp_rule) => `(tactic| with_reducible apply wp.weaken ($spec ..)))

theorem wp_self (h : wp σ ρ m Q) : wp σ ρ m Q := h

/-- Runs through a program, and leaves the conditions on `σ` and `ρ`. -/
macro "wp" : tactic => `(tactic| repeat' first
  | (with_reducible intro _)
  | (with_reducible apply wp_self
     first
     | with_reducible apply wp_bind
     | with_reducible apply wp_pure
     | with_reducible apply wp_refuse
     | with_reducible apply wp_ite
     | wp_rule
     | dsimp only
     | split))

/-- Proves such a condition. -/
macro "settle" : tactic => `(tactic| first
  | trivial
  | ((try simp only [List.map_cons, List.map_nil, List.any_cons, List.any_nil, List.getElem!_cons_zero,
      List.getElem!_cons_succ, Key.value, Gate.holds, Option.some.injEq, forall_eq', reduceCtorEq,
      Atom.not_holds, Atom.ge_holds, Atom.signed_holds, Bool.or_false] at *) <;>
    grind (splits := 30) (gen := 16) (ematch := 12)))

specifies wp_each

@[inline] def inspect (f : Doms → α) : M α := .change fun b => (f b.domains, b)

theorem inspect_spec (f : Doms → α) : wp σ ρ (inspect f) fun a => ∃ ds, Within ds ρ ∧ a = f ds :=
  wp_change fun _ t => ⟨t, _, t.within, rfl⟩

def add (c : Kind) : M Unit := .change fun b => ((), { b with constraints := b.constraints.push c })

theorem add_spec (h : c.Holds ρ) : wp σ ρ (add c) fun _ => True :=
  wp_change fun _ t => ⟨{ t with constraints := by have := t.constraints; grind }, trivial⟩
specifies add_spec

def recall (k : Key) : M (Option Linear) := .change fun b => (b.sums[k]?, b)

theorem recall_spec : wp σ ρ (recall k) fun found => ∀ v, found = some v → v.eval ρ = k.value ρ :=
  wp_change fun _ t => ⟨t, t.sums k⟩
specifies recall_spec

def remember (k : Key) (v : Linear) : M Linear := .change fun b => (v, { b with sums := b.sums.insert k v })

theorem remember_spec (h : v.eval ρ = k.value ρ) : wp σ ρ (remember k v) (·.eval ρ = k.value ρ) :=
  wp_change fun _ t => ⟨{ t with sums := by have := t.sums; grind [-Key.value] }, h⟩
specifies remember_spec

@[macro_inline] def shared (k : Key) (make : M Linear) : M Linear := do
  match ← recall k with
  | some v => return v
  | none => remember k (← make)

theorem shared_spec (h : wp σ ρ make (·.eval ρ = k.value ρ)) :
    wp σ ρ (shared k make) (·.eval ρ = k.value ρ) := by
  unfold shared; wp
  · simp_all
  · exact h.weaken fun _ => remember_spec
specifies shared_spec

def gate (k : Gate) (make : M Atom) : M Atom := do
  match ← M.change fun b => (b.gates[k]?, b) with
  | some a => return a
  | none => let a ← make; .change fun b => (a, { b with gates := b.gates.insert k a })

theorem gate_spec (h : wp σ ρ make (·.holds ρ = k.holds ρ)) :
    wp σ ρ (gate k make) (·.holds ρ = k.holds ρ) := by
  refine wp_bind (wp_change fun b t => ⟨t, ?_⟩)
  dsimp only
  split
  · exact wp_pure (t.gates _ _ ‹_›)
  · exact wp_bind (h.weaken fun _ e => wp_change fun _ t =>
      ⟨{ t with gates := by have := t.gates; grind [-Gate.holds] }, e⟩)
specifies gate_spec

/-- The views of a list of constants. Those of one `name` are made once. -/
def constantViews (name : Nat) (values : Array Int) : M (Array View) := .change fun b =>
  let own : Constants := match b.lists[name]?.filter (·.1.1 = values) with
    | some known => known
    | none => ⟨(values, values.map .const), rfl⟩
  (own.1.2, { b with lists := b.lists.insert name own })

theorem constantViews_spec : wp σ ρ (constantViews name values) (· = values.map .const) :=
  wp_change fun _ t => ⟨{ t with }, by
    dsimp only
    split
    · next known e => have := known.2; grind [Option.filter_eq_some_iff]
    · rfl⟩
specifies constantViews_spec

def malformed : M α := refuse "a malformed model"

def source (i : Nat) : M Nat := do
  if i + 1 < (← M.change fun b => (b.definitions.base, b)) then return i + 1 else malformed

theorem source_spec : wp σ ρ (source i) (ρ · = σ i) :=
  wp_bind (wp_change fun _ t => ⟨t, wp_ite (fun h => wp_pure (t.sources _ h)) fun _ => wp_refuse⟩)
specifies source_spec

/-- A new variable, which is the function `f` of these atoms and sums. -/
def define (d : Dom) (atoms : List Atom) (sums : List Linear) (f : List Bool → List Int → Int) : M Nat :=
  ⟨fun b =>
    let x := b.definitions.size
    if h : x = b.domains.size ∧ d.lo.natAbs ≤ far ∧ d.hi.natAbs ≤ far ∧ atoms.all (·.x < x) ∧
        sums.all (·.terms.all (·.1 < x)) then
      let value ρ := f (atoms.map (·.holds ρ)) (sums.map (·.eval ρ))
      .ok (x, { b with
        domains := b.domains.push d
        definitions := b.definitions.add x value (Nat.le_refl _) fun ρ ρ' same => by
          simp only [List.all_eq_true, decide_eq_true_eq] at h
          simp only [value]
          congr 1 <;> apply List.map_congr_left
          · exact fun a ha => Atom.holds_congr (same _ (h.2.2.2.1 a ha))
          · exact fun a ha => Linear.eval_congr fun t ht => same _ (h.2.2.2.2 a ha t ht) })
    else .error (.unsupported "a malformed model"),
  by intro b a b' h; dsimp only at h; split at h <;> cases h; exact ⟨rfl, fun _ h => h.1⟩⟩

theorem define_spec (h : d.Has (f (atoms.map (·.holds ρ)) (sums.map (·.eval ρ)))) :
    wp σ ρ (define d atoms sums f) (ρ · = f (atoms.map (·.holds ρ)) (sums.map (·.eval ρ))) := by
  unfold wp define
  intro b a b' e met t
  dsimp only at e
  split at e <;> cases e
  next checked =>
  have value : ρ b.definitions.size = f (atoms.map (·.holds ρ)) (sums.map (·.eval ρ)) := by
    have := h.bounds
    rw [met.2.1, clamp]; dsimp only; omega
  exact ⟨{ t with within := t.within.push (by rwa [← checked.1, value]) }, value⟩
specifies define_spec

end Veridic
