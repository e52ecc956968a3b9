import Veridic.Kernel.Sums
/-! The kernel's kinds of constraint, and what each means. -/
namespace Veridic

structure Rectangle where
  present : Atom
  sides : List (View × View)
deriving DecidableEq, Hashable, Inhabited

deriving instance DecidableEq, Hashable, Ord for Activity

/-- What the rules for circuits and routes use of the arcs that are taken. -/
structure Tour (count : Nat) (depot : Bool) (arc : Nat → Nat → Prop) : Prop where
  within : ∀ a b, arc a b → b < count
  unique : ∀ a b c, ¬(depot ∧ a = 0) → arc a b → arc a c → b = c
  /-- No set that arcs cannot leave has one visited node and lacks another. -/
  whole : ∀ w i inside, (w :: i :: inside).Nodup → (∀ a ∈ w :: i :: inside, a < count) →
    (depot → w = 0) → ¬arc w w → ¬arc i i → ∃ a ∈ i :: inside, ∃ b, arc a b ∧ b ∉ i :: inside

/-- A row of a table has a value for some of its variables. -/
abbrev Tuple := List (Nat × Int)

inductive Kind
  | nogood (atoms : List Atom)
  | linear (guard : Atom) (value : Linear)
  | differs (guard : Atom) (value : Linear)
  | equal (guard : Atom) (left right : View)
  | table (rows : List Tuple)
  | element (index : View) (items : Array View) (result : View)
  | maximum (result : View) (items : Array View)
  | product (left right result : Nat)
  | distinct (items : Array View) (excepted : Domain)
  | cumulative (activities : Array (Activity View)) (capacity : View)
  | noOverlap (boxes : Array Rectangle)
  | circuit (successors : Array View)
  | routes (count : Nat) (depot : Bool) (arcs : Std.HashMap (Nat × Nat) Atom)
deriving Inhabited

def Rectangle.Apart (ρ : Point) (a b : Rectangle) : Prop :=
  a.present.holds ρ → b.present.holds ρ → Veridic.Apart (·.eval ρ) a.sides b.sides

theorem Apart.symm {v : α → Int} (h : Apart v a b) : Apart v b a := by
  obtain ⟨p, hp, apart⟩ := h
  obtain ⟨i, hi⟩ := List.mem_iff_getElem?.1 hp
  exact ⟨p.swap, List.mem_iff_getElem?.2 ⟨i, by grind [List.getElem?_zip_eq_some]⟩, apart.symm⟩

theorem Rectangle.Apart.symm {a b : Rectangle} (h : a.Apart ρ b) : b.Apart ρ a :=
  fun hb ha => (h ha hb).symm

def Kind.Holds (ρ : Point) : Kind → Prop
  | .nogood atoms => ¬allHold atoms ρ
  | .linear guard value => guard.holds ρ → value.eval ρ ≤ 0
  | .differs guard value => guard.holds ρ → value.eval ρ ≠ 0
  | .equal guard left right => guard.holds ρ → left.eval ρ = right.eval ρ
  | .table rows => ∃ row ∈ rows, ∀ c ∈ row, ρ c.1 = c.2
  | .element index items result =>
    ∃ (i : Nat) (h : i < items.size), index.eval ρ = i ∧ items[i].eval ρ = result.eval ρ
  | .maximum result items =>
    (∃ v ∈ items, v.eval ρ = result.eval ρ) ∧ ∀ v ∈ items, v.eval ρ ≤ result.eval ρ
  | .product x y z => 0 ≤ ρ x ∧ 0 ≤ ρ y ∧ ρ z = ρ x * ρ y
  | .distinct items excepted =>
    (items.toList.map (·.eval ρ)).Pairwise fun a b => a = b → excepted.has a
  | .cumulative activities capacity =>
    (∀ a ∈ activities, 0 ≤ a.height.eval ρ) ∧
      ∀ t, load (·.eval ρ) activities.toList t ≤ capacity.eval ρ
  | .noOverlap boxes => boxes.toList.Pairwise (Rectangle.Apart ρ)
  | .circuit next =>
    (∀ v ∈ next, 0 ≤ v.eval ρ) ∧
      Tour next.size false fun a b => (next.toList.map (·.eval ρ))[a]? = some (b : Int)
  | .routes count depot arcs => Tour count depot fun a b => (arcs.getD (a, b) .never).holds ρ

def Kind.variables : Kind → List Nat
  | .nogood atoms => atoms.map (·.x)
  | .linear guard value | .differs guard value => guard.x :: value.terms.map (·.1)
  | .equal guard left right => [guard.x, left.x, right.x]
  | .table rows => rows.flatMap (·.map (·.1))
  | .element index items result => index.x :: result.x :: ((items.filter (·.x ≠ 0)).map (·.x)).toList
  | .maximum result items => result.x :: items.toList.map (·.x)
  | .product x y z => [x, y, z]
  | .distinct items _ | .circuit items => items.toList.map (·.x)
  | .cumulative activities capacity =>
    capacity.x :: activities.toList.flatMap fun a => [a.start.x, a.length.x, a.height.x]
  | .noOverlap boxes =>
    boxes.toList.flatMap fun b => b.present.x :: b.sides.flatMap fun s => [s.1.x, s.2.x]
  | .routes _ _ arcs => arcs.toList.map (·.2.x)

theorem Apart.congr {v v' : α → Int} (h : Apart v a b)
    (ha : ∀ s ∈ a, v s.1 = v' s.1 ∧ v s.2 = v' s.2) (hb : ∀ s ∈ b, v s.1 = v' s.1 ∧ v s.2 = v' s.2) :
    Apart v' a b := by
  obtain ⟨⟨s, t⟩, hp, _⟩ := h
  have := List.of_mem_zip hp
  exact ⟨_, hp, by grind⟩

theorem Kind.Holds.congr {c : Kind} {ρ ρ' : Point} (h : c.Holds ρ)
    (same : ∀ x ∈ c.variables, ρ x = ρ' x) : c.Holds ρ' := by
  have view := @View.eval_congr ρ
  have atom := @Atom.holds_congr ρ
  cases c <;> simp only [Holds, variables, List.forall_mem_cons, List.forall_mem_map,
    List.forall_mem_flatMap, Array.mem_toList_iff] at *
  case nogood => grind [allHold]
  case linear | differs => rwa [← atom same.1, ← Linear.eval_congr same.2]
  case equal => rwa [← atom same.1, ← view same.2.1, ← view same.2.2.1]
  case table => grind
  case element index items result =>
    obtain ⟨i, lt, _⟩ := h
    have : ρ items[i].x = ρ' items[i].x := by
      have := same.2.2 items[i].x
      have : items[i] ∈ items := by simp
      simp only [Array.mem_map, Array.mem_filter] at *
      grind
    exact ⟨i, lt, by rwa [← view same.1, ← view same.2.1, ← view this]⟩
  case maximum => grind [View.eval]
  case product => grind
  case distinct => rwa [← List.map_congr_left fun v hv => view (same v (by simpa using hv))]
  case cumulative =>
    refine ⟨by grind [View.eval], fun t => ?_⟩
    rw [← view same.1, load, List.map_congr_left]
    · exact h.2 t
    · grind [View.eval]
  case noOverlap =>
    refine h.imp_of_mem fun {a b} ha hb apart => ?_
    have ha := same a (by simpa using ha)
    have hb := same b (by simpa using hb)
    rw [Rectangle.Apart, ← atom ha.1, ← atom hb.1]
    exact fun p q => (apart p q).congr (by grind [View.eval]) (by grind [View.eval])
  case circuit =>
    rw [← List.map_congr_left fun v hv => view (same v (by simpa using hv))]
    exact ⟨by grind [View.eval], h.2⟩
  case routes arcs =>
    have (k : Nat × Nat) : (arcs.getD k .never).holds ρ = (arcs.getD k .never).holds ρ' := by
      rw [Std.HashMap.getD_eq_getD_getElem?]
      cases e : arcs[k]?
      · simp
      · exact atom (same (k, _) (Std.HashMap.mem_toList_iff_getElem?_eq_some.2 e))
    simpa only [this] using h

/-- In a proof, `constraints[i]` has the id `i + 1`. The cost is minimised. -/
structure Kernel where
  domains : Doms
  constraints : Array Kind
  cost : View

def Kernel.Solution (k : Kernel) (ρ : Point) : Prop :=
  Within k.domains ρ ∧ ∀ c ∈ k.constraints, c.Holds ρ

/-- The objective, negated if it is maximised; 0 if there is none. -/
def Model.cost (m : Model) (σ : Assignment) : Int :=
  match m.objective with
  | none => 0
  | some e => if m.maximise then -e.value σ else e.value σ

inductive Failure
  | rejected (cause : String)
  | unsupported (feature : String)
deriving Inhabited

end Veridic
