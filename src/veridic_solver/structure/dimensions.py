"""Quantities that accumulate along routes, such as loads and times."""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import EQ, GE, TRUE, relation_of, value_of, variable_of
from veridic_model.kernel.constraints import Element, Nogood
from veridic_prooflog.derivations import Fact
from veridic_solver.core.engine import Engine
from veridic_solver.core.vectors import zeros
from veridic_solver.structure.arcs import Arcs
from veridic_solver.structure.differences import Difference

NO_TRANSIT: Final = -(1 << 40)
_LINK: Final = 4  # an arc, under which an early variable plus a gap is at most a late one


@final
class Dimension:
    """Along an arc, the head's quantity is at least the tail's plus the transit.

    A node's quantity is `sign` times its variable, which may be the constant zero.
    """

    def __init__(self, count: int, sign: int) -> None:
        self.sign: Final = sign
        self.variables: Final = zeros(count)
        self.least: Final = zeros(count)
        self.most: Final = zeros(count)
        self.transits: Final = vec[i64]([NO_TRANSIT] * (count * count))
        self.places: Final = zeros(count * count)  # of each arc's link
        self.links: Links | None = None

    def is_proved(self, tail: int, head: int) -> bool:
        """Whether rows add up to the arc's transit between two variables."""
        arc, links = tail * len(self.variables) + head, self.links
        linked = self.sign > 0 and self.transits[arc] > NO_TRANSIT and self.places[arc] >= 0
        both = self.variables[tail] > 0 and self.variables[head] > 0
        return linked and both and links is not None and links.has_facts(self.places[arc])

    def facts(self, tail: int, head: int) -> list[Fact]:
        assert self.links is not None
        return self.links.facts(self.places[tail * len(self.variables) + head])

    def has_windows(self) -> bool:
        return (
            len({int(self.most[k]) for k, x in enumerate(self.variables) if x}) > 2
            and self.sign > 0
        )

    def carries_over(self, node: i64) -> bool:
        """Whether what arrives at the node bears on what leaves it."""
        count, transits = len(self.variables), self.transits
        arrives = any(transits[k * count + node] > NO_TRANSIT for k in range(count))
        leaves = any(transits[node * count + k] > NO_TRANSIT for k in range(count))
        return arrives and leaves and self.least[node] < self.most[node]


@final
class Links:
    """The differences that arcs imply, each with the rows that add up to it, if any do."""

    def __init__(self, e: Engine, arcs: Arcs, edges: list[Difference]) -> None:
        self.words = vec[i64]()
        self._parts = vec[i64]()
        self._causes: Final[list[tuple[int, Difference | None] | None]] = []
        self._arcs: Final = arcs
        self._kernel: Final = e.layout.kernel
        self._legs: Final[dict[int, Element]] = {}  # by result: elements of constants
        self._touching: Final[dict[int, list[Difference]]] = {}
        for d in edges:
            for arc in arcs.of_atom(d.guard) if d.guard != TRUE else []:
                self._add(arc, d.early, d.late, d.least(self._kernel), (d.step, None), d.part)
            for x in {arcs.aliased(d.early)[0], arcs.aliased(d.late)[0]} if d.guard == TRUE else []:
                self._touching.setdefault(x, []).append(d)
        elements: list[tuple[int, Element]] = []
        for step, c in enumerate(self._kernel.constraints, 1):
            if isinstance(c, Element) and c.result.sign > 0 and arcs.node_of(c.index.variable) >= 0:
                if any(item.variable for item in c.items):
                    elements.append((step, c))
                else:
                    self._legs[arcs.aliased(c.result.variable)[0]] = c
            elif isinstance(c, Nogood) and len(c.nogood) == 2:
                self._add_bound(c.nogood[0], c.nogood[1] ^ 1)
                self._add_bound(c.nogood[1], c.nogood[0] ^ 1)
        for step, element in elements:
            self._add_element(step, element)
            e.spend(len(element.items))

    def _add(
        self,
        arc: int,
        x: int,
        y: int,
        gap: int,
        cause: tuple[int, Difference | None] | None,
        part: int,
    ) -> None:
        if abs(gap) < -NO_TRANSIT and arc // self._arcs.count != arc % self._arcs.count:
            self.words = append(append(append(append(self.words, arc), x), y), gap)
            self._parts = append(self._parts, part)
            self._causes.append(cause)

    def has_facts(self, place: i64) -> bool:
        return self._causes[place // _LINK] is not None

    def facts(self, place: i64) -> list[Fact]:
        cause = self._causes[place // _LINK]
        assert cause is not None
        facts = [(1, cause[0], int(self._parts[place // _LINK]))]
        return facts if cause[1] is None else [*facts, (1, cause[1].step, cause[1].part)]

    def _add_bound(self, cause: int, implied: int) -> None:
        x, value = variable_of(implied), value_of(implied)
        for arc in (
            [] if implied & EQ or self._kernel.domains[x].size <= 2 else self._arcs.of_atom(cause)
        ):
            if relation_of(implied) == GE:
                self._add(arc, 0, x, value, None, 0)
            else:
                self._add(arc, x, 0, 1 - value, None, 0)

    def _add_element(self, step: int, c: Element) -> None:
        """The result is an item, so the differences that bound the one bound the other."""
        arcs, result = self._arcs, c.result.variable
        base, own = arcs.aliased(result)
        chosen, plain = arcs.chosen_by(c), c.index.variable == arcs.aliased(c.index.variable)[0]
        for d in self._touching.get(base, []):
            rising = arcs.aliased(d.late)[0] == base
            other, length = d.early if rising else d.late, d.length
            if rising and arcs.aliased(other)[0] in self._legs:
                other, length = length, other
            gaps = self._leg(length)
            if (other == 0 and not gaps) or other == result:
                continue
            near = d.late if rising else d.early
            shift = arcs.aliased(near)[1] - own - c.result.offset
            cause = (
                (step, d) if plain and near == result and not gaps and length == d.length else None
            )
            least = self._kernel.domains[length].lo
            for arc, k in chosen:
                item, gap = c.items[k], d.gap + (gaps.get(arc, least) if gaps else least)
                if item.sign > 0 and rising:
                    self._add(
                        arc, other, item.variable, gap - shift - item.offset, cause, 2 * k + 1
                    )
                elif item.sign > 0:
                    self._add(arc, item.variable, other, gap + shift + item.offset, cause, 2 * k)

    def _leg(self, x: int) -> dict[int, int]:
        """By arc, the value that an element of constants gives the variable."""
        base, offset = self._arcs.aliased(x)
        if base not in self._legs:
            return {}
        c = self._legs[base]
        offset -= self._arcs.aliased(c.result.variable)[1] + c.result.offset
        return {arc: c.items[k].offset + offset for arc, k in self._arcs.chosen_by(c)}


def _owners(words: vec[i64], count: i64, variables: int) -> vec[i64]:
    """By variable, the node at which all its arcs meet, or -1."""
    tails, heads = vec[i64]([-2] * variables), vec[i64]([-2] * variables)
    for at in range(0, len(words), _LINK):
        i, j = words[at] // count, words[at] % count
        for side in range(i64(2)):
            x = words[at + 1 + side]
            if tails[x] == -2:
                tails[x], heads[x] = (j, i) if side else (i, j)
            tails[x] = tails[x] if tails[x] == i or tails[x] == j else -1
            heads[x] = heads[x] if heads[x] == i or heads[x] == j else -1
    return vec[i64]([tails[x] if tails[x] >= 0 else max(heads[x], -1) for x in range(variables)])


def _root(parents: vec[i64], x: i64) -> i64:
    while parents[x] != x:
        parents[x] = parents[parents[x]]
        x = parents[x]
    return x


def dimensions_of(e: Engine, arcs: Arcs, edges: list[Difference]) -> list[Dimension]:
    """Linked variables form one, if each node has at most one of them."""
    links, count, size = Links(e, arcs, edges), i64(arcs.count), len(e.layout.kernel.domains)
    words, parents, votes = links.words, vec[i64](range(size)), zeros(size)
    owners = _owners(words, count, size)
    directions = zeros(len(words) // _LINK)
    e.spend(len(words) >> 3)
    for at in range(0, len(words), _LINK):
        i, j, x, y = words[at] // count, words[at] % count, words[at + 1], words[at + 2]
        if (x == 0 or owners[x] == i) and (y == 0 or owners[y] == j):
            directions[at // _LINK] = 1
        elif (x == 0 or owners[x] == j) and (y == 0 or owners[y] == i):
            directions[at // _LINK] = -1
        if directions[at // _LINK] and x and y:
            parents[_root(parents, x)] = _root(parents, y)
    sizes, found = zeros(size), dict[int, Dimension]()
    for x in range(i64(1), size):
        sizes[_root(parents, x)] += 1
    for at in range(0, len(words), _LINK):
        own = _root(parents, max(words[at + 1], words[at + 2]))
        votes[own] += directions[at // _LINK] * (1 if words[at + 3] > 0 else 0)
    for x in range(i64(1), size):
        if count <= 2 * sizes[x] <= 2 * count:
            found[x] = Dimension(count, -1 if votes[x] < 0 else 1)
            found[x].links = links
    for x in range(i64(1), size):
        if sizes[_root(parents, x)] > 1 and (dimension := found.get(_root(parents, x))):
            s, node = 2 * x + i64(dimension.sign < 0), owners[x]
            dimension.variables[node], dimension.least[node], dimension.most[node] = (
                x,
                e.lo(s),
                e.hi(s),
            )
    for at in range(0, len(words), _LINK):
        arc, x, y = words[at], words[at + 1], words[at + 2]
        dimension = found.get(_root(parents, max(x, y)))
        if dimension is not None and directions[at // _LINK] == dimension.sign:
            x, y = (x, y) if dimension.sign > 0 else (y, x)
            tail, head = dimension.variables[arc // count], dimension.variables[arc % count]
            transit = words[at + 3]
            if x != tail or y != head:  # a bound, where a fixed variable stood
                transit += (0 if x else -dimension.most[arc // count]) + (
                    0 if y else dimension.least[arc % count]
                )
            if transit > dimension.transits[arc]:
                dimension.transits[arc] = transit
                dimension.places[arc] = at if x == tail and y == head else -1
    return list(found.values())
