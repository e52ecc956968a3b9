"""The steps for an order and for symmetry breaking, by VeriPB's rule of dominance.

The witness maps each variable of the formula to the one that is defined like its image. Where there
is none, a new one is defined, and the rows that then change are proved.
"""

from math import gcd
from typing import Final, final

from veridic_checker.veripb.derivations import Stated
from veridic_checker.veripb.encoding import EncodedMaximum
from veridic_checker.veripb.formula import Flag, Form, Formula, Literal
from veridic_checker.veripb.opb import Opb
from veridic_checker.veripb.tracing import Parts, Trace
from veridic_model.kernel.atoms import GE, atom
from veridic_model.kernel.constraints import Kernel, Maximum
from veridic_model.kernel.inequalities import Inequality
from veridic_model.runtime.pacing import tick
from veridic_prooflog.symmetries import Substitution, Symmetries

_Key = tuple[object, ...]
_Stated = tuple[int, Form]  # a row, and what it says


def _key(form: Form) -> _Key:
    return form.constant, *sorted([(x.name, weight) for x, weight in form.terms.items() if weight])


def _positive(literal: Literal) -> Literal:
    return literal.opposite if literal.negated else literal


def load_order(f: Formula, score: Form) -> None:
    terms = [(x, weight) for x, weight in score.terms.items() if weight]
    u, v, w = [" ".join([f"{side}{k}" for k in range(len(terms))]) for side in "uvw"]
    gain = "".join([f"{-c} u{k} {c} v{k} " for k, (_, c) in enumerate(terms)])
    f.write(
        f"def_order score\nvars\nleft {u} ;\nright {v} ;\nend ;\ndef\n{gain}>= 0 ;\nend ;\n"
        f"transitivity\nvars\nfresh_right {w} ;\nend ;\nproof\nproofgoal #1\npol 1 2 + 3 + ;\n"
        f"qed : -1 ;\nqed ;\nend ;\nend ;\n"
        f"load_order score {' '.join([x.name for x, _ in terms])} ;\n"
    )


@final
class Breaker:
    """Made before any other step, since loading an order adds all rows to the formula."""

    def __init__(self, opb: Opb, kernel: Kernel, t: Trace, score: Inequality) -> None:
        e, ledger = opb.e, opb.e.f.ledger
        assert ledger is not None
        ledger.owner = -1
        form = Form().include(e.form(score), -1)
        if any(form.terms.values()):
            load_order(e.f, form)
        e.f.ledger = None
        self.opb: Final = opb
        self.kernel: Final = kernel
        self.t: Final = t
        self.score: Final = score
        self.symmetries: Final = Symmetries(kernel)
        self.rows: Final = ledger.rows
        self.gates: Final = ledger.gates
        self.improving: Final[list[_Stated]] = []  # what solutions have added to the formula
        self.atoms: Final[dict[int, list[Flag]]] = {}  # by variable
        self.flags: Final[dict[int, list[Flag]]] = {}  # by owner
        self.sums: Final = {flag: key for key, flag in e.sums.items()}
        self.pairs: Final = {flag: key for key, flag in e.pairs.items() if flag not in key}
        self.wide: Final = {x for one in e.integers if one.domain.size > 2 for x in one.form.terms}
        self._meanings: Final = {flag.literal: flag for _, flag in ledger.flags}
        self._named: Final[dict[int, dict[_Key, list[Literal]]]] = {}
        for owner, flag in ledger.flags:
            x = flag.literal.variable
            (self.atoms.setdefault(x, []) if x > 0 else self.flags.setdefault(owner, [])).append(
                flag
            )
            if x <= 0 and flag.literal not in self.sums and flag.literal not in self.pairs:
                named = self._named.setdefault(owner, {})
                named.setdefault(_key(flag.if_true), []).append(flag.literal)

    def defined_as(self, owner: int, key: _Key) -> list[Literal]:
        return self._named.get(owner, {}).get(key, [])

    def stated_by(self, owner: int) -> list[_Stated]:
        own, c = (
            [x for x in self.flags.get(owner, []) if x.literal.meaning],
            self.opb.encoded[owner],
        )
        if isinstance(c, EncodedMaximum):
            own = [self._meanings[literal] for literal in c.attains]
        return self.rows.get(owner, []) + [row for flag in own for row in flag.rows()]

    def derive(self, s: Substitution) -> Stated:
        row = s.row(self.score)
        claim = self.opb.e.form(row)
        if not any(claim.terms.values()):
            return Stated(row, 0)
        return Stated(row, _Witness(self, s).dominate(claim))


@final
class _Witness:
    def __init__(self, b: Breaker, s: Substitution) -> None:
        self._b: Final = b
        self._s: Final = s
        self._e: Final = b.opb.e
        self._f: Final = b.opb.e.f
        self._t: Final = b.t
        self._images: Final[dict[Literal, Literal]] = {}
        self._new: Final[dict[Literal, list[_Stated]]] = {}  # each new flag's rows
        # A new bit is an old one plus a sum of cases, by these two rows.
        self._bits: Final[dict[Literal, tuple[Literal, list[int], int]]] = {}
        self._cases: Final[dict[int, list[Literal]]] = {}  # by variable: where its value changes
        self._scratch: Final[list[int]] = []
        self._falling: Final[list[int]] = []  # the maxima that may fall

    def _image(self, form: Form) -> Form:
        found = Form(form.constant)
        tick(len(form.terms))
        for literal, weight in form.terms.items():
            found.add(self._images.get(literal, literal), weight)
        return found

    def _of(self, literal: Literal) -> Literal:
        found = self._images.get(_positive(literal), _positive(literal))
        return found.opposite if literal.negated else found

    def _flag(self, form: Form) -> Literal:
        found = self._f.flag(form)
        self._new[found] = Flag(found, form, Form(-1).include(form, -1)).rows()
        self._scratch.extend([found.meaning, found.opposite.meaning])
        return found

    def _change(self, x: int, rising: Literal, falling: Literal) -> None:
        """The bits of `x` become those of its image, with one added or taken away."""
        f, t, own, old = self._f, self._t, self._e.integers[x], self._e.integers[self._s.image(x)]
        cases = self._cases[x] = [one for one in (rising, falling) if one is not f.false]
        lower, upper = old.bits(self._s.value), old.bits(self._s.value + 1)
        for k, bit in enumerate(own.form.terms):
            was = self._images[bit] = _positive(lower[k])
            if cases and lower[k] is not upper[k]:
                sign = 1 if lower[k].negated else -1
                value = Form().add(was, 1).add(rising, sign).add(falling, -sign)
                new = self._images[bit] = self._flag(Form(-1).include(value))
                rows: list[int] = []
                for side in (1, -1):
                    t.suppose_not(Form().add(new, side).include(value, -side))
                    self._exclude([cases])
                    rows.append(t.conclude_by([]))
                self._bits[new] = was, rows, x
                self._scratch.extend(rows)

    def _map_variable(self, x: int) -> None:
        e, s, image = self._e, self._s, self._e.integers[self._s.image(x)]
        if x in s.swapped:
            self._change(x, image.equals(s.value), image.equals(s.value + 1))
        elif x in s.moved:
            self._images.update(zip(e.integers[x].form.terms, image.form.terms, strict=True))
        for flag in self._b.atoms.get(x, []):
            own = flag.literal
            ordered = own.relation == GE and own.value == s.value + 1 and x in self._cases
            if x in s.moved and not (ordered and image.domain.lo < s.value < image.domain.hi - 1):
                self._images[own] = e.literal(s.atom(atom(x, own.relation, own.value)))
            else:
                self._images[own] = self._flag(self._image(flag.if_true))

    def _map_flags(self, owner: int, image: int) -> None:
        b, taken = self._b, dict[_Key, int]()
        for flag in b.flags.get(owner, []):
            own, form = flag.literal, self._image(flag.if_true)
            if own in b.pairs:
                twins = [self._e.pairs[frozenset([self._of(x) for x in b.pairs[own]])]]
            elif own in b.sums and not any(x in self._cases for x, _ in b.sums[own]):
                twins = [self._e.sums[frozenset([(self._s.image(x), w) for x, w in b.sums[own]])]]
            else:
                twins = b.defined_as(image, _key(form))
            key = _key(form)
            taken[key] = taken.get(key, -1) + 1
            self._images[own] = twins[taken[key] % len(twins)] if twins else self._flag(form)
        gates = {(switch, _key(value)): bits for switch, value, bits in b.gates.get(image, [])}
        for switch, value, bits in b.gates.get(owner, []):
            other = gates[self._of(switch), _key(self._image(value))]
            self._images.update(zip(bits.terms, other.terms, strict=True))

    def _map(self) -> dict[int, int]:
        """Returns the image of each owner that changes."""
        b, s, e, owners = self._b, self._s, self._e, dict[int, int]()
        for x in sorted(s.moved):
            self._map_variable(x)
        for index, image in b.symmetries.matching(s, b.score).items():
            c = b.kernel.constraints[index]
            if isinstance(c, Maximum) and image < 0:
                result = e.integers[c.result.variable]
                unused = [e.integers[x].equals(s.value).opposite for x in sorted(s.swapped)]
                falls = self._f.all_of([result.equals(s.value + 1), *unused])
                self._change(result.index, self._f.false, falls)
                self._map_variable(result.index)
                self._falling.append(index)
            owners[b.opb.owner(index)] = b.opb.owner(index if image < 0 else image)
        for owner, image in sorted(owners.items()):
            self._map_flags(owner, image)
        return owners

    def _exclude(self, cases: list[list[Literal]]) -> None:
        """Within a subproof: no literal of these lists holds, by cases on the later lists."""
        for k, own in enumerate(cases):
            for literal in own:
                for other in [one for later in cases[k + 1 :] for one in later]:
                    self._t.lemma([literal, other], [])
                self._t.lemma([literal], [])

    def _in_old_bits(self, form: Form) -> tuple[Parts, Form]:
        """The rows that put old bits for new ones, and the wide variables' bits that are left."""
        parts, left = list[tuple[int, int]](), Form()
        for literal, weight in form.terms.items():
            if literal in self._bits:
                literal, rows, _ = self._bits[literal]
                parts.append((rows[weight > 0], abs(weight)))
            left.add(literal, weight if literal in self._b.wide else 0)
        return parts, left

    def _by_bits(self, rows: list[_Stated]) -> dict[_Key, list[int]]:
        found: dict[_Key, list[int]] = {}
        for row, form in rows:
            found.setdefault(_key(Form().include(self._in_old_bits(form)[1], -1)), []).append(row)
        return found

    def _suppose_not(self, goal: Form, known: dict[_Key, list[int]]) -> list[list[Literal]]:
        """Adds each known row to each premise whose bits it cancels. Returns the cases left."""
        premises = [(self._t.suppose_not(goal), Form(-1).include(goal, -1))]
        for literal in goal.terms:
            premises += [] if literal in self._bits else self._new.get(literal, [])
        changed: dict[int, None] = {}
        for row, form in premises:
            parts, left = self._in_old_bits(form)
            changed.update({self._bits[x][2]: None for x in form.terms if x in self._bits})
            for other in known.get(_key(left), []):
                self._t.pol([(row, 1), (other, 1), *parts], False)
        return [self._cases[x] for x in changed]

    def _prove(self, rows: list[_Stated], known: list[_Stated], cases: list[Literal]) -> None:
        images = [(form, self._image(form)) for _, form in rows]
        goals = [goal for form, goal in images if _key(goal) != _key(form)]
        goals = [goal for goal in goals if cases or any(x in self._new for x in goal.terms)]
        by_bits = self._by_bits(known if goals else [])
        for goal in goals:
            found = self._suppose_not(goal, by_bits)
            self._exclude([cases] if cases else found)
            self._t.conclude_by([])

    def _prove_scaled(self, rows: list[_Stated], known: list[_Stated]) -> None:
        """The user's own rows may differ by a factor that the lowering has taken out."""
        keys = {_key(form) for _, form in known}
        for goal in [self._image(form) for _, form in rows]:
            if _key(goal) not in keys:
                negation = self._t.suppose_not(goal)
                for row, form in known:
                    one, other = [gcd(*x.terms.values()) or 1 for x in (goal, form)]
                    self._f.write(f"pol {negation} {one} d {row} {other} d +")
                    self._f.end()
                self._t.conclude_by([])

    def _prove_attained(self, index: int) -> None:
        """Some item equals the maximum, also after the swap."""
        t, c, value = self._t, self._b.opb.encoded[index], self._s.value
        assert isinstance(c, EncodedMaximum)
        goal, top = Form(-1), c.result.equals(value + 1)
        for flag in c.attains:
            goal.add(self._of(flag), 1)
        self._suppose_not(goal, self._by_bits(self._b.stated_by(index)))
        if top is not self._f.false:
            for literal in [x.equals(value + k) for k in range(2) for x in c.items]:
                t.lemma([top, literal], [])
            t.lemma([top], [])
        for flag, item in zip(c.attains, c.items, strict=True):
            for k in range(2):
                t.lemma([flag, item.equals(value + k)], [])
            t.lemma([flag], [])
        t.conclude_by([])

    def dominate(self, claim: Form) -> int:
        b, f, t, owners = self._b, self._f, self._t, self._map()
        maxima = [b.kernel.constraints[index].variables()[0] for index in self._falling]
        reached = [self._e.integers[x].at_least(self._s.value + 1) for x in maxima]
        changes = [(x, y) for x, y in self._images.items() if x is not y]
        witness = " ".join([f"{x.name} -> {'~' * y.negated}{y.name}" for x, y in changes])
        f.write(f"dom {claim.row()} : {witness} : subproof\n")
        negation = f.last = f.last + 1
        for literal in reached:
            for x in self._s.swapped:
                t.lemma([literal.opposite, self._e.integers[x].equals(self._s.value + 1)], [])
            t.lemma([literal.opposite], [])
        for x, cases in self._cases.items():
            own = self._e.integers[x]
            rows = [row for flag in b.atoms.get(x, []) for row in flag.rows()]
            self._prove([*rows, (0, Form(own.domain.hi).include(own.form, -1))], [], cases)
        for owner, image in owners.items():
            if b.opb.is_native:
                self._prove_scaled(b.rows.get(owner, []), b.rows.get(image, []))
            elif self._new:
                self._prove(b.rows.get(owner, []), b.stated_by(image), [])
        for index in self._falling:
            self._prove_attained(index)
        if self._falling:
            self._prove_no_worse()
        for goal in ("#1", "#2"):
            f.write(f"proofgoal {goal}\npol -1 {negation} + ;\nqed : -1 ;\n")
            f.last += 2
        f.write("qed")
        row = f.end()
        t.delete(self._scratch)
        return row

    def _prove_no_worse(self) -> None:
        cost = self._b.opb.cost()
        gain = Form().include(cost).include(self._image(cost), -1)
        if any(gain.terms.values()):
            negation = self._t.suppose_not(gain)
            parts = self._in_old_bits(Form().include(gain, -1))[0]
            self._t.conclude_by([self._t.pol([(negation, 1), *parts], False)])
        self._prove(self._b.improving, self._b.improving, [])
