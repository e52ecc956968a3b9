"""Zero-half cuts, by Gaussian elimination modulo 2 (Koster, Zymolka and Kutschka, 2009).

Half of a sum of rows is rounded down. That cuts off the LP's solution if the sum's bound is odd,
and its slacks and the rises of its odd columns add up to less than 1.
"""

from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_model.kernel.inequalities import Inequality
from veridic_solver import parameters
from veridic_solver.core.literals import ALWAYS
from veridic_solver.relaxation.cuts.rounding import Rounding
from veridic_solver.relaxation.program import TOLERANCE, Program
from veridic_solver.relaxation.rows import Row


@final
class ZeroHalf:
    """A sum is a set of bits. Bit 0 is its bound's parity, and the others are its odd terms.

    A term is a column or a slack, and a higher bit has a greater value.
    """

    def __init__(self, program: Program, rounding: Rounding) -> None:
        self._program: Final = program
        self._pool: Final = program.pool
        self._rounding: Final = rounding
        self._rows: Final[list[Row]] = []
        self._values = vec[float]()  # by bit

    def _nearly_tight(self) -> list[tuple[float, Row]]:
        """With their slacks. Short rows come first, since their sums are sparse."""
        program, found = self._program, list[tuple[float, Row]]()
        for stated in self._pool.rows:
            self._pool.e.spend(1 + (len(stated.columns) >> 4))
            if stated.is_plain and stated.guard == ALWAYS:
                row = program.nearer(stated)
                slack = row.slack(program.values)
                if slack < parameters.ZERO_HALF_SLACK and (stated.in_program or not stated.is_cut):
                    found.append((slack, row))
        return sorted(found, key=lambda pair: (pair[1].is_cut, len(pair[1].columns)))

    def _parities(self) -> list[int]:
        """Of the rows that it keeps."""
        columns, root, rises = self._pool.columns, self._pool.e.root, self._rounding.rises
        tight, count = self._nearly_tight()[: parameters.ZERO_HALF_ROWS], int(columns.count)
        terms = [(rises[j], int(j)) for j in range(columns.count) if rises[j] > TOLERANCE]
        terms += [(slack, count + i) for i, (slack, _) in enumerate(tight) if slack > TOLERANCE]
        terms.sort()
        self._values = vec[float]([0.0] + [value for value, _ in terms])
        places, sums = vec[i64]([0] * (count + len(tight))), list[int]()
        for k, (_, term) in enumerate(terms):
            places[term] = k + 1
        for i, (_, row) in enumerate(tight):
            bits, odd = 1 << int(places[count + i]) if places[count + i] else 0, i64(row.bound & 1)
            for at in range(len(row.columns)):
                if row.weights[at] & 1:
                    j = row.columns[at]
                    odd ^= columns.least(self._rounding.sides[j], root) & 1
                    bits ^= 1 << int(places[j]) if places[j] else 0
            self._pool.e.spend(4 + (len(row.columns) >> 2))
            if bits or odd:
                self._rows.append(row)
                sums.append(bits | int(odd))
        return sums

    def _shortfall(self, bits: int) -> float:
        """The value of the odd terms, or else a part of it that is too much."""
        total = 0.0
        while bits > 1 and total < parameters.ZERO_HALF_SLACK:
            top = bits.bit_length() - 1
            total, bits = total + self._values[top], bits ^ 1 << top
            self._pool.e.spend(1)
        return total

    def _violated_sums(self) -> list[int]:
        """As sets of rows, the most promising first."""
        e, pivots, found = self._pool.e, dict[int, tuple[int, int]](), list[tuple[float, int]]()
        sums = self._parities()
        until = e.work + parameters.ZERO_HALF_EFFORT * len(sums)
        for i, bits in enumerate(sums):
            members = 1 << i
            while bits and e.work < until:
                e.spend(2 + (i >> 11))
                if bits & 1 and (shortfall := self._shortfall(bits)) < parameters.ZERO_HALF_SLACK:
                    found.append(((shortfall - 1.0) ** 2 / -float(members.bit_count()), members))
                    break
                pivot = pivots.get(bits.bit_length())
                if pivot is None:
                    pivots[bits.bit_length()] = bits, members
                    break
                if members.bit_count() < pivot[1].bit_count():  # so that later sums stay short
                    pivots[bits.bit_length()] = bits, members
                bits, members = bits ^ pivot[0], members ^ pivot[1]
        return [members for _, members in sorted(found)]

    def _halved(self, members: int) -> Row | None:
        pool, rows, weights = self._pool, list[Row](), dict[int, int]()
        while members:
            rows.append(self._rows[members.bit_length() - 1])
            members ^= 1 << members.bit_length() - 1
        bound, claim, needs = sum([row.bound for row in rows]), Inequality(0), vec[i64]()
        if sum([len(row.columns) for row in rows]) > 20 * parameters.ZERO_HALF_LENGTH:
            return None
        for row in rows:
            pool.e.spend(2 + len(row.columns))
            for at, weight in enumerate(row.weights):
                weights[row.columns[at]] = weights.get(row.columns[at], 0) + weight
        for j, weight in weights.items():
            if weight & 1:
                k = self._rounding.sides[j]
                bound -= int(pool.columns.least(k, pool.e.root))
                weight, needs = (
                    weight + (1 if k & 1 else -1),
                    append(needs, pool.columns.at_root(k)),
                )
            pool.columns.add_to(claim, j, weight >> 1)
        claim.bound, needed = bound >> 1, needs

        def prove(claim: Inequality) -> int:
            return pool.by_combination(claim, 2, [pool.cite(row, 1) for row in rows], needed)

        cut = pool.cut(claim, prove)
        return cut if cut and len(cut.columns) <= parameters.ZERO_HALF_LENGTH else None

    def separate(self) -> list[Row]:
        cuts = [self._halved(one) for one in self._violated_sums()[: parameters.ZERO_HALF_CUTS]]
        return [cut for cut in cuts if cut is not None]
