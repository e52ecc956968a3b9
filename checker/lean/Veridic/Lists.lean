import Std.Data.HashMap
/-! Sums over lists, the pigeonhole principle, and other facts about lists. -/
namespace Veridic
variable {l m : List α} {f g : α → Int}

@[inline] def total (l : List α) (f : α → Int) : Int := l.foldl (fun s a => s + f a) 0

theorem total_eq : (l.map f).sum = total l f := by
  have : ∀ s, l.foldl (fun s a => s + f a) s = s + (l.map f).sum := by induction l <;> grind
  simp [total, this]

@[simp, grind =] theorem total_nil : total [] f = 0 := rfl
@[simp, grind =] theorem total_cons : total (a :: l) f = f a + total l f := by simp [← total_eq]
@[simp, grind =] theorem total_append : total (l ++ m) f = total l f + total m f := by
  simp [← total_eq]
@[simp] theorem total_map {h : β → α} {l : List β} : total (l.map h) f = total l (f <| h ·) := by
  induction l <;> simp [*]
@[simp] theorem total_flatMap {h : β → List α} {l : List β} :
    total (l.flatMap h) f = total l fun b => total (h b) f := by induction l <;> simp [*]
theorem total_le (h : ∀ a ∈ l, f a ≤ g a) : total l f ≤ total l g := by induction l <;> grind
theorem total_congr (h : ∀ a ∈ l, f a = g a) : total l f = total l g := by induction l <;> grind
theorem total_add : total l (fun a => f a + g a) = total l f + total l g := by induction l <;> grind
theorem total_sub : total l (fun a => f a - g a) = total l f - total l g := by induction l <;> grind
theorem total_mul : total l (fun a => k * f a) = k * total l f := by induction l <;> grind
@[simp] theorem total_const : total l (fun _ => k) = k * l.length := by
  induction l <;> simp [*, Int.mul_add, Int.add_comm]
theorem total_nonneg (h : ∀ a ∈ l, 0 ≤ f a) : 0 ≤ total l f := by simpa using total_le h
theorem total_perm (h : l.Perm m) : total l f = total m f := by induction h <;> grind
theorem total_filter {p : α → Bool} : total (l.filter p) f = total l fun a => if p a then f a else 0 := by
  induction l <;> grind
theorem total_count {p : α → Bool} : total l (fun a => if p a then 1 else 0) = l.countP p := by
  induction l <;> grind
theorem total_sublist (h : l.Sublist m) (p : ∀ a ∈ m, 0 ≤ f a) : total l f ≤ total m f := by
  induction h <;> grind

/-- Summing class by class. -/
theorem total_classes [DecidableEq κ] {ks : List κ} (key : α → κ) (h : ks.Nodup) :
    total ks (fun k => total (l.filter (key · = k)) f) = total (l.filter (key · ∈ ks)) f := by
  induction ks with
  | nil => simp [total_filter]
  | cons k ks ih =>
    rw [total_cons, ih (by grind)]
    simp only [total_filter, ← total_add]
    exact total_congr (by grind)

theorem pigeonhole [DecidableEq α] (h : l.Nodup) (s : l ⊆ m) : l.length ≤ m.length := by
  induction l generalizing m with
  | nil => simp
  | cons a l ih => have := @ih (m.erase a) (by grind) (by intro b; grind); grind

/-- An injection from a list into itself is onto. -/
theorem onto [DecidableEq α] {h : α → α} (nodup : l.Nodup) (into : ∀ a ∈ l, h a ∈ l)
    (one : ∀ a ∈ l, ∀ b ∈ l, h a = h b → a = b) (hb : b ∈ l) : ∃ a ∈ l, h a = b := by
  apply Classical.byContradiction fun none => ?_
  have : (l.map h).Nodup := List.pairwise_map.2 (nodup.imp_of_mem (by grind))
  have := pigeonhole (l := b :: l.map h) (m := l) (by grind) (by intro a; grind)
  grind

theorem exists_least {P : α → Prop} (f : α → Int) (floor : Int) (h : ∀ a, P a → floor ≤ f a)
    (p : P a) : ∃ b, P b ∧ ∀ c, P c → f b ≤ f c := by
  generalize e : (f a - floor).toNat = n
  induction n using Nat.strongRecOn generalizing a with | _ n ih =>
  by_cases better : ∃ c, P c ∧ f c < f a
  · obtain ⟨c, pc, _⟩ := better
    exact ih _ (by grind) pc rfl
  · exact ⟨a, p, by grind⟩

theorem exists_greatest (f : α → Int) (h : l ≠ []) : ∃ a ∈ l, ∀ b ∈ l, f b ≤ f a := by
  induction l with
  | nil => contradiction
  | cons a l ih =>
    by_cases e : l = []
    · simp [e]
    · obtain ⟨b, _, _⟩ := ih e
      simp only [List.forall_mem_cons]
      exact if h : f a ≤ f b then ⟨b, by simp [*], h, ‹_›⟩ else ⟨a, by simp, by simp, by grind⟩

theorem max_spec {xs : List Int} (h : xs ≠ []) : xs.max?.getD 0 ∈ xs ∧ ∀ x ∈ xs, x ≤ xs.max?.getD 0 := by
  cases e : xs.max? <;> simp_all [List.max?_eq_some_iff]

theorem min_spec {xs : List Int} (h : xs ≠ []) : xs.min?.getD 0 ∈ xs ∧ ∀ x ∈ xs, xs.min?.getD 0 ≤ x := by
  cases e : xs.min? <;> simp_all [List.min?_eq_some_iff]

theorem mem_eraseReps [BEq α] [LawfulBEq α] {l : List α} : a ∈ l.eraseReps ↔ a ∈ l := by
  have : ∀ (l : List α) b seen, a ∈ List.eraseRepsBy.loop (· == ·) b l seen ↔ a = b ∨ a ∈ l ∨ a ∈ seen := by
    intro l
    induction l <;> simp only [List.eraseRepsBy.loop] <;> grind
  cases l <;> simp [List.eraseReps, List.eraseRepsBy, this]

/-- Each member with each earlier one. -/
def pairs (l : List α) (earlier : List α := []) : List (α × α) :=
  match l with
  | [] => []
  | a :: l => earlier.map (a, ·) ++ pairs l (earlier ++ [a])

theorem forall_pairs {P : α × α → Prop} : (∀ p ∈ pairs l, P p) ↔ l.Pairwise fun a b => P (b, a) := by
  have : ∀ m, (∀ p ∈ pairs l m, P p) ↔
      (∀ a ∈ m, ∀ b ∈ l, P (b, a)) ∧ l.Pairwise fun a b => P (b, a) := by
    induction l with
    | nil => simp [pairs]
    | cons a l ih =>
      intro m
      simp only [pairs, List.forall_mem_append, List.forall_mem_map, ih, List.pairwise_cons]
      grind
  simpa using this []

@[specialize] def groups [BEq κ] [Hashable κ] (l : List α) (key : α → κ) :
    Std.HashMap κ (List α) :=
  l.foldr (fun a found => found.insert (key a) (a :: found.getD (key a) [])) ∅

@[simp] theorem groups_get [DecidableEq κ] [BEq κ] [LawfulBEq κ] [Hashable κ] {key : α → κ} :
    (groups l key).getD k [] = l.filter (key · = k) := by
  induction l generalizing k with
  | nil => simp [groups]
  | cons a l ih => simp only [groups, List.foldr_cons] at *; grind

/-- `l` has some of the members of `m`, in any order. -/
def Part (l m : List α) : Prop := ∃ k : List α, k.Perm l ∧ k.Sublist m

theorem Part.mem (h : Part l m) (ha : a ∈ l) : a ∈ m :=
  let ⟨_, p, s⟩ := h; s.subset (p.mem_iff.2 ha)
theorem Part.total_le (h : Part l m) (n : ∀ a ∈ m, 0 ≤ f a) : total l f ≤ total m f :=
  let ⟨_, p, s⟩ := h; total_perm p ▸ total_sublist s n
theorem Part.pairwise {R : α → α → Prop} (h : Part l m) (r : m.Pairwise R)
    (symm : ∀ {a b}, R a b → R b a) : l.Pairwise R :=
  let ⟨_, p, s⟩ := h; p.pairwise (r.sublist s) symm

def rising (size : Nat) : Nat → List Nat → Bool
  | _, [] => true
  | least, i :: is => least ≤ i && i < size && rising size (i + 1) is

theorem rising_spec {xs : List α} (h : rising xs.length least is) :
    (is.filterMap (xs[·]?)).Sublist (xs.drop least) ∧ is.Nodup ∧
      ∀ i ∈ is, least ≤ i ∧ i < xs.length := by
  induction is generalizing least with
  | nil => simp
  | cons i is ih =>
    simp only [rising, Bool.and_eq_true, decide_eq_true_eq] at h
    obtain ⟨s, _, _⟩ := ih h.2
    refine ⟨.trans ?_ (List.drop_sublist_drop_left xs h.1.1), by grind, by grind⟩
    rw [List.drop_eq_getElem_cons h.1.2, List.filterMap_cons, List.getElem?_eq_getElem h.1.2]
    exact s.cons_cons _

/-- Whether these are distinct positions in a list of that size. -/
def arePositions (is : List Nat) (size : Nat) : Bool := rising size 0 is.mergeSort

theorem arePositions_spec (h : arePositions is size) : is.Nodup ∧ ∀ i ∈ is, i < size := by
  have ⟨_, nodup, within⟩ := rising_spec (xs := List.range size) (least := 0) (is := is.mergeSort)
    (by simpa [arePositions] using h)
  exact ⟨(List.mergeSort_perm ..).nodup nodup, by simpa using within⟩

def pick (xs : Array α) (is : List Nat) : Option (List α) :=
  if arePositions is xs.size then is.filterMap (xs[·]?) else none

theorem pick_spec {xs : Array α} (h : pick xs is = some l) : Part l xs.toList := by
  simp only [pick, Option.ite_none_right_eq_some, Option.some.injEq] at h
  have ⟨s, _⟩ := rising_spec (xs := xs.toList) h.1
  exact ⟨_, h.2 ▸ (List.mergeSort_perm is (· ≤ ·)).filterMap _, by simpa using s⟩

end Veridic
