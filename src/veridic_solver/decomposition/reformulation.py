"""The Dantzig-Wolfe reformulation: the linking rows, and each block with its pricing problem."""

from collections import Counter
from math import inf
from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import KernelConstraint, Linear
from veridic_model.kernel.digest import kernel_digest
from veridic_solver import parameters
from veridic_solver.core.engine import Engine
from veridic_solver.decomposition.diagrams import Diagram, TooLarge, in_order, total_span
from veridic_solver.decomposition.pricing import Labels, Pricing
from veridic_solver.decomposition.substitution import without_totals
from veridic_solver.presolve.extraction import extracted, is_extractable
from veridic_solver.structure.blocks import as_row


@final
class Block:
    def __init__(self, pricing: Pricing, entries: dict[int, list[tuple[int, int]]]) -> None:
        terms = vec[i64]()
        for level, x in enumerate(pricing.variables):
            for row, weight in entries.get(x, []):
                terms = append(append(append(terms, level), row), weight)
        self.pricing: Final = pricing
        self._terms: Final = terms

    def priced(self, duals: list[float], labels: Labels) -> list[int] | None:
        prices, terms = vec[float]([0.0] * len(self.pricing.variables)), self._terms
        for at in range(0, len(terms), 3):
            prices[terms[at]] -= duals[terms[at + 1]] * float(terms[at + 2])
        return self.pricing.cheapest(prices, labels)

    def column(self, values: list[int]) -> dict[int, float]:
        """By linking row."""
        found, terms = dict[int, float](), self._terms
        for at in range(0, len(terms), 3):
            if value := values[terms[at]]:
                row = int(terms[at + 1])
                found[row] = found.get(row, 0.0) + float(value * terms[at + 2])
        return found


@final
class Reformulation:
    """The cost is the first linking row. `entries` has each variable's rows and weights."""

    def __init__(
        self, e: Engine, cost: int, parts: list[list[KernelConstraint]], linking: list[Linear]
    ) -> None:
        self.e: Final = e
        self.blocks: Final[list[Block]] = []
        self.labels: Final = Labels()
        self.entries: Final = {cost >> 1: [(0, -1 if cost & 1 else 1)]}
        self.lower: Final = [-inf]
        self.upper: Final = [inf]
        self._parts: Final = parts
        self._diagrams: Final[dict[str, Diagram]] = {}
        self._room = parameters.PRICING_TRANSITIONS
        rows: dict[frozenset[tuple[int, int]], int] = {}
        for c in linking:
            e.spend(2 * len(c.scope))
            twin = rows.get(frozenset([(x, -c.weights[i]) for i, x in enumerate(c.scope)]))
            if twin is not None:
                self.lower[twin] = max(self.lower[twin], -float(c.bound))
                continue
            rows[frozenset([(x, c.weights[i]) for i, x in enumerate(c.scope)])] = len(self.lower)
            for i, x in enumerate(c.scope):
                self.entries.setdefault(x, []).append((len(self.lower), c.weights[i]))
            self.lower.append(-inf)
            self.upper.append(float(c.bound))
        counts = Counter([k for own in self.entries.values() for k, _ in own])
        self._longest: Final = counts.most_common(1)[0][0]
        inner = {x for part in parts for c in part for x in c.variables()}
        domains = e.layout.kernel.domains
        self.outer: Final = [x for x in self.entries if x not in inner or domains[x].size == 1]

    def is_complete(self) -> bool:
        return len(self.blocks) == len(self._parts)

    def _by_rows(self, variables: set[int]) -> list[int]:
        """In the order of their first linking rows, but for the longest, such as the cost's."""
        rows = {x: [k for k, _ in self.entries[x] if k != self._longest] for x in variables}
        return [x for _, x in sorted([(own[0], x) for x, own in rows.items() if own])]

    def add_block(self) -> None:
        """Raises TooLarge if it has no small diagram. Blocks with like constraints share one."""
        kernel, members = self.e.layout.kernel, self._parts[len(self.blocks)]
        linked = {x for c in members for x in c.variables() if x in self.entries}
        members = without_totals(self.e, members, linked)
        own = {x for c in members for x in c.variables() if kernel.domains[x].size > 1}
        wide = any(kernel.domains[x].size > parameters.BLOCK_VALUES for x in own)
        if wide or len(own) > parameters.BLOCK_VARIABLES or not all(map(is_extractable, members)):
            raise TooLarge
        firsts = [sorted(own & linked), self._by_rows(own & linked)]
        order = min(
            [in_order(members, first) for first in firsts], key=lambda x: total_span(members, x)
        )
        places = {x: k for k, x in enumerate(order)}
        local, rows = list[KernelConstraint](), list[Linear]()
        for c in members:
            self.e.spend(20 * len(c.variables()))
            row, spanned = as_row(c), [places[x] for x in c.variables() if x]
            if row is not None and max(spanned) - min(spanned) > max(len(order) // 3, 8):
                rows.append(row)
            elif len(spanned) > 1 or kernel.domains[order[spanned[0]]].size > 2:
                local.append(c)  # pricing heeds the root's bounds, so like blocks stay alike
        part = extracted(kernel, local, order)
        digest = kernel_digest(part)
        if digest not in self._diagrams:
            self._diagrams[digest] = Diagram(part, parameters.DIAGRAM_WORDS, self.e.spend)
        if not self._diagrams[digest].arcs:
            raise TooLarge
        share = 4 * self._room // (len(self._parts) - len(self.blocks) + 3)
        pricing = Pricing(self.e, order, self._diagrams[digest], rows, share)
        self._room -= len(pricing.transitions)
        free = {x: self.entries[x] for x in own if x in self.entries}
        self.blocks.append(Block(pricing, free))
