import Veridic.Lowering.Rows
/-! Maxima, choices, products, quotients and elements. A given `result` has the value already. -/
namespace Veridic
variable {σ : Assignment} {ρ : Point}

def postMaximum (items : List Linear) (result : Linear) : M Linear := do
  let own ← asView result
  add (.maximum own (← asViews items).toArray)
  return result

theorem postMaximum_spec (some : items ≠ []) (h : result.eval ρ = (items.map (·.eval ρ)).max?.getD 0) :
    wp σ ρ (postMaximum items result) (·.eval ρ = result.eval ρ) := by
  have most := max_spec (xs := items.map (·.eval ρ)) (by simpa)
  unfold postMaximum; wp <;> try rfl
  rename_i own e views same
  rw [← h, ← e, ← same] at most
  simpa [Kind.Holds] using most
specifies postMaximum_spec

def maximum (items : List Linear) (result : Option Linear) : M Linear := do
  match items, result with
  | [], _ => malformed
  | _, some result => postMaximum items result
  | [only], none => return only
  | _, none =>
    let (lo, hi) ← inspect fun ds => ((items.map (·.lo ds)).max?.getD 0, (items.map (·.hi ds)).max?.getD 0)
    if lo = hi then return .const lo else shared (.max items) do
      postMaximum items (← sumOf (← fresh (.span lo hi) [] items fun _ xs => xs.max?.getD 0))

theorem max_mono {l : List α} {f g : α → Int} (h : ∀ a, f a ≤ g a) :
    (l.map f).max?.getD 0 ≤ (l.map g).max?.getD 0 := by
  by_cases e : l = []
  · simp [e]
  · obtain ⟨a, ha, same⟩ := List.mem_map.1 (max_spec (xs := l.map f) (by simpa)).1
    exact same ▸ Int.le_trans (h a) ((max_spec (by simpa)).2 _ (List.mem_map_of_mem ha))

theorem maximum_spec (h : ∀ r, result = some r → r.eval ρ = (items.map (·.eval ρ)).max?.getD 0) :
    wp σ ρ (maximum items result) (·.eval ρ = (items.map (·.eval ρ)).max?.getD 0) := by
  unfold maximum; wp <;> try (simp_all; done)
  refine (inspect_spec _).weaken fun _ ⟨ds, within, e⟩ => ?_
  have := max_mono (l := items) fun a => Linear.lo_le (a := a) within
  have := max_mono (l := items) fun a => Linear.le_hi (a := a) within
  subst e
  wp <;> simp_all <;> omega
specifies maximum_spec

def absolute (a : Linear) : M Linear := do
  let (lo, hi) := (← lo a, ← hi a)
  if 0 ≤ lo then return a
  else if hi ≤ 0 then return a.negated
  else shared (.abs a) do
    let plain := Linear.ofView (← asView a)
    let x ← fresh (.span 0 (max (-lo) hi)) [] [a] fun _ xs => magnitude xs[0]!
    postMaximum [plain, plain.negated] (← sumOf x)

theorem absolute_spec : wp σ ρ (absolute a) (·.eval ρ = magnitude (a.eval ρ)) := by
  unfold absolute; wp <;> simp_all [magnitude] <;> omega
specifies absolute_spec

def choice (c : Atom) (yes no : Linear) : M Linear := do
  if c = .always then return yes
  else if c = .never then return no
  else if (yes.minus no).isConst then return no.plus ((← indicator c).times (yes.minus no).offset)
  else shared (.ite c yes no) do
    let ranges : Domain := [(← lo yes, ← hi yes), (← lo no, ← hi no)]
    let result ← sumOf (← fresh (.union ranges) [c] [yes, no] fun bs xs => if bs[0]! then xs[0]! else xs[1]!)
    let sides := #[← asView no, ← asView yes]
    let index ← asView (← indicator c)
    add (.element index sides (← asView result))
    return result

theorem choice_spec :
    wp σ ρ (choice c yes no) (·.eval ρ = if c.holds ρ then yes.eval ρ else no.eval ρ) := by
  have := @Linear.isConst_eval ρ (yes.minus no)
  unfold choice; wp <;> first
    | exact Dom.union_has (by simp [Domain.has]; grind)
    | exact if h : c.holds ρ then ⟨1, by simp, by simp_all⟩ else ⟨0, by simp, by simp_all⟩
    | (cases h : c.holds ρ <;> simp_all <;> omega)
specifies choice_spec

/-- If `a` has just two values: the atom that says it takes the greater, and the two. -/
def twoValued (a : Linear) : M (Option (Atom × Int × Int)) := do
  match a.terms with
  | [(x, w)] =>
    let d ← domainOf x
    if d.hi = d.lo + 1 ∨ d.gaps = #[(d.lo, d.hi)] then
      let (low, high) := if 0 < w then (d.lo, d.hi) else (d.hi, d.lo)
      return some (← canonical (.eq x high), w * low + a.offset, w * high + a.offset)
    else return none
  | _ => return none

theorem twoValued_spec : wp σ ρ (twoValued a) fun found =>
    ∀ t, found = some t → a.eval ρ = if t.1.holds ρ then t.2.2 else t.2.1 := by
  unfold twoValued; wp <;> try contradiction
  rename_i x w e d has two _ _ _ same
  have : ρ x = d.lo ∨ ρ x = d.hi := by have := has.2.2.1 (d.lo, d.hi); grind
  cases same
  simp only [Linear.eval, e, total_cons, total_nil]
  grind
specifies twoValued_spec

/-- An atom that holds if `a` is negative, and not if it is positive. -/
def negative (a : Linear) : M Atom := do if (← hi a) ≤ 0 then return .always else isLe (a.shifted 1)

def signed (b : Bool) (v : Int) : Int := if b then -v else v

theorem negative_spec :
    wp σ ρ (negative a) fun n => a.eval ρ = signed (n.holds ρ) (magnitude (a.eval ρ)) := by
  unfold negative; wp <;> grind [signed, magnitude]
specifies negative_spec

def withSign (size : Linear) (n : Atom) : M Linear := choice n size.negated size

theorem withSign_spec : wp σ ρ (withSign size n) (·.eval ρ = signed (n.holds ρ) (size.eval ρ)) :=
  choice_spec.weaken (by simp [signed])
specifies withSign_spec

/-- With the sign of the product of `a` and `b`. -/
def withSigns (size a b : Linear) : M Linear := do withSign size (← differ (← negative a) (← negative b))

theorem withSigns_spec (f : Int → Int → Int) (odd : ∀ x y, f (-x) y = -f x y ∧ f x (-y) = -f x y)
    (h : size.eval ρ = f (magnitude (a.eval ρ)) (magnitude (b.eval ρ))) :
    wp σ ρ (withSigns size a b) (·.eval ρ = f (a.eval ρ) (b.eval ρ)) := by
  unfold withSigns; wp
  rename_i m hm n hn _ both _ e
  rw [e, both, h]; conv => rhs; rw [hm, hn]
  cases m.holds ρ <;> cases n.holds ρ <;> simp [signed, (odd _ _).1, (odd _ _).2]

/-- The product of two values that are not negative. -/
def multiply (x y : Linear) (most : Option Int) : M Linear := shared (.mul x y most) do
  let top := (← hi x) * (← hi y)
  let range := .span (max (← lo x) 0 * max (← lo y) 0) (min top (most.getD top))
  let z ← fresh range [] [x, y] fun _ xs => xs[0]! * xs[1]!
  add (.product (← asVariable x) (← asVariable y) z)
  sumOf z

theorem multiply_spec (hx : 0 ≤ x.eval ρ) (hy : 0 ≤ y.eval ρ)
    (h : ∀ m, most = some m → x.eval ρ * y.eval ρ ≤ m) :
    wp σ ρ (multiply x y most) (·.eval ρ = x.eval ρ * y.eval ρ) := by
  unfold multiply; wp <;> try (simp_all [Kind.Holds]; done)
  rename_i a _ b _ c _ d _
  have := @Int.mul_le_mul (x.eval ρ) (y.eval ρ) a b ‹_› ‹_› hy (by omega)
  have := @Int.mul_le_mul (max c 0) (max d 0) (x.eval ρ) (y.eval ρ) (by omega) (by omega) (by omega) hx
  cases most <;> simp_all <;> omega
specifies multiply_spec

theorem magnitude_mul : magnitude a * magnitude b = magnitude (a * b) := by
  have (v : Int) : magnitude v = v.natAbs := by unfold magnitude; omega
  simp [this, Int.natAbs_mul]

def product (a b : Linear) (most : Option Int) : M Linear := do
  let gated (t : Atom × Int × Int) (other : Linear) : M Linear := do
    return (other.times t.2.1).plus ((← choice t.1 other (.const 0)).times (t.2.2 - t.2.1))
  if b.isConst then return a.times b.offset
  else if a.isConst then return b.times a.offset
  else match ← twoValued a, ← twoValued b with
    | some s, some t =>
      let both ← indicator (← allOf [s.1, t.1])
      let gated := ((← indicator s.1).times t.2.1).plus (both.times (t.2.2 - t.2.1))
      return (b.times s.2.1).plus (gated.times (s.2.2 - s.2.1))
    | some s, none => gated s b
    | none, some t => gated t a
    | none, none =>
      let size ← multiply (← absolute a) (← absolute b) most
      if a = b then return size else withSigns size a b

theorem product_spec (h : ∀ m, most = some m → magnitude (a.eval ρ * b.eval ρ) ≤ m) :
    wp σ ρ (product a b most) (·.eval ρ = a.eval ρ * b.eval ρ) := by
  have := @magnitude_mul (a.eval ρ) (b.eval ρ)
  have nonneg (v) : 0 ≤ magnitude v := by unfold magnitude; omega
  have square (v) : magnitude v * magnitude v = v * v := by unfold magnitude; grind
  unfold product; wp <;> first
    | exact withSigns_spec (· * ·) (by simp [Int.neg_mul, Int.mul_neg]) (by simp only [*])
    | (simp only [*]; done)
    | (subst_vars; simp only [*, square]; done)
    | (clear this nonneg square h; simp only [Linear.plus_eval, Linear.times_eval]; settle)
    | settle
specifies product_spec

/-- The quotient and the remainder of a value that is not negative, by a positive one. -/
def division (x y divisor : Linear) : M (Linear × Linear) := do
  match ← recall (.div x y), ← recall (.mod x y) with
  | some q, some r => return (q, r)
  | _, _ =>
    postNe divisor
    let (least, most, top) := (← lo x, ← hi x, ← hi y)
    let range := .span (least / max top 1) (most / max (← lo y) 1)
    let q ← sumOf (← fresh range [] [x, y] fun _ xs => xs[0]! / xs[1]!)
    let r ← sumOf (← fresh (.span 0 (min most (top - 1))) [] [x, y] fun _ xs => xs[0]! % xs[1]!)
    postEq (((← product q y (some most)).plus r).minus x)
    postLe ((r.minus y).shifted 1)
    return (← remember (.div x y) q, ← remember (.mod x y) r)

theorem div_mono {a b c d : Int} (_ : a ≤ b) (hb : 0 ≤ b) (hd : 0 < d) (h : d ≤ c) : a / c ≤ b / d := by
  have hc : 0 < c := by omega
  refine Int.le_trans (Int.ediv_le_ediv hc ‹a ≤ b›) ((le_div hd).2 ?_)
  exact Int.le_trans (Int.mul_le_mul_of_nonneg_right h (Int.ediv_nonneg hb (by omega)))
    ((le_div hc).1 (Int.le_refl _))

theorem division_spec (hx : 0 ≤ x.eval ρ) (hy : 0 < y.eval ρ) (_ : divisor.eval ρ ≠ 0) :
    wp σ ρ (division x y divisor) fun p =>
      p.1.eval ρ = x.eval ρ / y.eval ρ ∧ p.2.eval ρ = x.eval ρ % y.eval ρ := by
  have := Int.emod_lt_of_pos (x.eval ρ) hy
  have := Int.emod_nonneg (x.eval ρ) (Int.ne_of_gt hy)
  have := Int.ediv_mul_add_emod (x.eval ρ) (y.eval ρ)
  have := Int.mul_nonneg (Int.ediv_nonneg hx (Int.le_of_lt hy)) (Int.le_of_lt hy)
  unfold division; wp <;> first
    | (simp only [List.map_cons, List.getElem!_cons_zero, List.getElem!_cons_succ, Dom.span_has]
       constructor <;> apply div_mono <;> omega)
    | (simp_all [magnitude] <;> omega)
specifies division_spec

def divide (a b : Linear) (remainder : Bool) : M Linear := do
  let (q, r) ← division (← absolute a) (← absolute b) b
  if remainder then withSign r (← negative a) else withSigns q a b

theorem divide_spec (h : b.eval ρ ≠ 0) : wp σ ρ (divide a b remainder)
    (·.eval ρ = if remainder then (a.eval ρ).tmod (b.eval ρ) else (a.eval ρ).tdiv (b.eval ρ)) := by
  have nonneg (v) : 0 ≤ magnitude v := by unfold magnitude; omega
  have (u : Int) (n : Bool) : (signed n (magnitude u)).tmod (b.eval ρ) = signed n (magnitude u % magnitude (b.eval ρ)) := by
    rw [← Int.tmod_eq_emod_of_nonneg (nonneg u)]
    obtain e | e : magnitude (b.eval ρ) = b.eval ρ ∨ magnitude (b.eval ρ) = -b.eval ρ := by
      unfold magnitude; omega
    all_goals cases n <;> simp [signed, e]
  have := this (a.eval ρ)
  have := @Int.tdiv_eq_ediv_of_nonneg _ (magnitude (b.eval ρ)) (nonneg (a.eval ρ))
  unfold divide; wp <;> first
    | exact (withSigns_spec Int.tdiv (by simp) (by grind)).weaken (by grind)
    | grind
    | grind [magnitude]
specifies divide_spec

/-- The positions of a list that the index can name. -/
def live (index : View) (count : Nat) : M (List Nat) := do
  let d ← domainOf index.x
  return (List.range count).filter fun i : Nat => d.contains (index.unmap i)

theorem live_spec : wp σ ρ (live index count) fun is => ∀ i : Nat, i < count → index.eval ρ = i → i ∈ is := by
  unfold live; wp; simp only [List.mem_filter]; grind [View.unmap_iff]
specifies live_spec

/-- `key` and `values` are for a new result, which is `pick` of `operands`. -/
def select (index : View) (items : Array View) (result : Option Linear) (key : Key) (values : M Dom)
    (operands : List Linear) (pick : List Int → Int) : M Linear :=
  let post (result : Linear) : M Linear := do
    restrict index (.span 0 (items.size - 1))
    add (.element index items (← asView result))
    return result
  match result with
  | some result => post result
  | none => shared key do post (← sumOf (← fresh (← values) [] operands fun _ => pick))

theorem select_spec {index : View} {items : Array View} {pick : List Int → Int} (i : Nat) (h : i < items.size) (_ : index.eval ρ = i) (_ : items[i].eval ρ = key.value ρ)
    (given : ∀ r, result = some r → r.eval ρ = key.value ρ) (within : wp σ ρ values (·.Has (key.value ρ)))
    (_ : pick (operands.map (·.eval ρ)) = key.value ρ) :
    wp σ ρ (select index items result key values operands pick) (·.eval ρ = key.value ρ) := by
  unfold select; wp <;> try (refine within.weaken ?_; wp)
  all_goals first | exact ⟨i, h, ‹_›, by grind [-Key.value]⟩ | grind [-Key.value]

def lookup (name : Nat) (values : Array Int) (index : Linear) (result : Option Linear) : M Linear := do
  let at_ ← asView index
  let domain := do
    let is ← live at_ values.size
    return .union (.ofValues (if is = [] then values.toList else is.map (values.getD · 0)))
  select at_ (← constantViews name values) result (.lookup name values index) domain [index]
    fun xs => values.getD xs[0]!.toNat 0

theorem lookup_spec (_ : 0 ≤ index.eval ρ ∧ index.eval ρ < values.size)
    (h : ∀ r, result = some r → r.eval ρ = values.getD (index.eval ρ).toNat 0) :
    wp σ ρ (lookup name values index result) (·.eval ρ = values.getD (index.eval ρ).toNat 0) := by
  have lt : (index.eval ρ).toNat < values.size := by omega
  unfold lookup; wp; subst_vars
  refine select_spec (index.eval ρ).toNat (by simpa) (by omega) (by simp [lt]) h ?_ rfl
  wp; rename_i is has
  have := has _ lt (by omega)
  exact Dom.union_has (Domain.ofValues_has (by rw [if_neg (by grind)]; exact List.mem_map_of_mem this))
specifies lookup_spec

def element (index : Linear) (items : List Linear) (result : Option Linear) : M Linear := do
  if items.all (·.isConst) then lookup 0 (items.map (·.offset)).toArray index result else
  let at_ ← asView index
  let views := (← asViews items).toArray
  let domain := do unionOf ((← live at_ views.size).filterMap (views[·]?))
  select at_ views result (.element index items) domain (index :: items)
    fun xs => xs.tail.getD xs[0]!.toNat 0

theorem element_spec (_ : 0 ≤ index.eval ρ ∧ index.eval ρ < items.length)
    (h : ∀ r, result = some r → r.eval ρ = (items.map (·.eval ρ)).getD (index.eval ρ).toNat 0) :
    wp σ ρ (element index items result) (·.eval ρ = (items.map (·.eval ρ)).getD (index.eval ρ).toNat 0) := by
  unfold element
  refine wp_ite (fun all => ?_) fun _ => ?_
  · have : items.map (·.eval ρ) = items.map (·.offset) :=
      List.map_congr_left fun a ha => Linear.isConst_eval (List.all_eq_true.1 all a ha)
    rw [this] at h ⊢
    exact (lookup_spec (by simpa) (by simpa using h)).weaken (by simp)
  wp; rename_i views same
  have lt : (index.eval ρ).toNat < views.length := by
    have := congrArg List.length same; simp only [List.length_map] at this; omega
  have value : views[(index.eval ρ).toNat].eval ρ = Key.value ρ (.element index items) := by
    simp only [Key.value, ← same]; simp [lt]
  refine select_spec (index.eval ρ).toNat (by simpa) (by omega) (by simpa using value) h ?_ rfl
  wp; rename_i is has _ all
  exact value ▸ all _ (List.mem_filterMap.2 ⟨_, has _ (by simpa) (by omega), by simp [lt]⟩)
specifies element_spec

end Veridic
