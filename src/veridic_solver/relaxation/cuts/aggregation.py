"""Row aggregation for rounding cuts: single rows, paths of rows, and tableau rows."""

from math import floor, gcd
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_solver.core.literals import ALWAYS
from veridic_solver.core.random import Random
from veridic_solver.parameters import (
    AGGREGATION_ROWS,
    AGGREGATION_STARTS,
    AGGREGATION_TERMS,
    GOMORY_ROWS,
)
from veridic_solver.relaxation.cuts.rounding import Rounding
from veridic_solver.relaxation.program import TOLERANCE, Program
from veridic_solver.relaxation.rows import Row
from veridic_solver.relaxation.totals import Total

_LARGEST_FACTOR: Final = 1 << 20
_DENOMINATORS: Final = 1 << 22
_FALLBACK_SCALE: Final = 1 << 26


@final
class Paths:
    """Cover and rounding cuts. A path eliminates the columns that lie far from their bounds."""

    def __init__(self, program: Program, rounding: Rounding, random: Random) -> None:
        self._program: Final = program
        self._rounding: Final = rounding
        self._random: Final = random
        self._total: Final = Total(program.columns.count)
        self._tight: Final[dict[int, list[Row]]] = {}  # by column that is not binary
        self._switches: Final[dict[int, tuple[float, Row]]] = {}  # its nearest variable bound

    def _survey(self) -> list[Row]:
        program, starts = self._program, list[Row]()
        is_binary = program.columns.is_binary
        self._tight.clear()
        self._switches.clear()
        for stated in program.pool.rows:
            if stated.is_cut or not (stated.in_program or len(stated.columns) == 2):
                continue
            if stated.guard != ALWAYS:
                continue
            row = program.nearer(stated)
            slack = row.slack(program.values)
            program.pool.e.spend(2 + (len(row.columns) >> 3))
            wide = [int(j) for j in row.columns if not is_binary(j)]
            unit = abs(row.weight_of(wide[0])) if len(row.columns) == 2 and len(wide) == 1 else 0
            if unit == 1 or (unit and not row.is_whole):
                slack /= float(unit)
                if wide[0] not in self._switches or slack < self._switches[wide[0]][0]:
                    self._switches[wide[0]] = (slack, row)
            elif stated.in_program and slack < 0.1 * row.norm:
                if wide or any(abs(weight) > 1 for weight in row.weights):
                    starts.append(row)
                tight = slack < TOLERANCE * (1.0 if row.is_plain else row.norm)
                for j in wide if len(row.columns) <= AGGREGATION_TERMS and tight else []:
                    self._tight.setdefault(j, []).append(row)
        return starts

    def separate(self) -> list[Row]:
        cuts, starts = list[Row](), self._survey()
        first = int(self._random.below(len(starts))) if len(starts) > AGGREGATION_STARTS else 0
        for row in (starts[first:] + starts[:first])[:AGGREGATION_STARTS]:
            rows, factors = [row], [1]
            for _ in range(AGGREGATION_ROWS):
                self._total.clear()
                for i, one in enumerate(rows):
                    self._total.add(one, factors[i])
                self._round(rows, factors, cuts)
                if not self._extend(rows, factors):
                    break
        return cuts

    def _distance(self, j: i64) -> float:
        return min(self._program.rise(2 * j), self._program.rise(2 * j + 1))

    def _round(self, rows: list[Row], factors: list[int], cuts: list[Row]) -> None:
        rounding, total = self._rounding, self._total
        rows, factors, single, first = rows.copy(), factors.copy(), len(rows) == 1, factors[0]
        for j in total.touched[: total.size] if self._switches else vec[i64]():
            found = self._switches.get(j)
            if found is not None and total.weight(j) and found[0] <= self._distance(j) + TOLERANCE:
                if self._distance(j) > TOLERANCE or self._random.below(2):
                    _eliminate(rows, factors, total.weight(j) * factors[0] // first, found[1], j)
        for sign in (1, -1) if rows[0].is_equation() or not single else (1,):
            scaled = [sign * factor for factor in factors]
            if rounding.load(rows, scaled):
                rounded = rounding.best_cut()
                cuts += [] if rounded is None else [rounded]
            if single and rounding.load(rows, scaled):
                cover = rounding.cover_cut()
                cuts += [] if cover is None else [cover]

    def _extend(self, rows: list[Row], factors: list[int]) -> bool:
        total, best, column = self._total, TOLERANCE, i64(0)
        chosen: Row | None = None
        for j in total.touched[: total.size]:
            if total.weight(j) and int(j) in self._tight:
                distance = self._distance(j)
                if int(j) in self._switches:
                    distance = min(distance, self._switches[j][0])
                unused = [row for row in self._tight[j][:AGGREGATION_TERMS] if row not in rows]
                if unused and distance > best:
                    best, column, chosen = distance, j, unused[self._random.below(len(unused))]
        if chosen is None:
            return False
        _eliminate(rows, factors, total.weight(column), chosen, column)
        return max([abs(factor) for factor in factors]) < _LARGEST_FACTOR or not chosen.is_plain


def _eliminate(rows: list[Row], factors: list[int], weight: int, row: Row, column: i64) -> None:
    """Adds the row to the sum, in which the column has that weight, so that it cancels."""
    other = row.weight_of(column)
    divisor = gcd(weight, other)
    if abs(other) > divisor:
        factors[:] = [factor * (abs(other) // divisor) for factor in factors]
    factors.append(weight // divisor * (-1 if other > 0 else 1))
    rows.append(row)


def _denominator(value: float) -> i64:
    """Of the first convergent that is as good as equal to the value; 0 if that is too large."""
    before, now, rest = i64(0), i64(1), value - floor(value)
    while abs(value * float(now) - floor(value * float(now) + 0.5)) > 1e-6:
        if rest < 1.0 / _DENOMINATORS or now > _DENOMINATORS:
            return 0
        whole = floor(1.0 / rest)
        before, now, rest = now, i64(whole) * now + before, 1.0 / rest - whole
    return now


def gomory_cuts(program: Program, rounding: Rounding, random: Random) -> list[Row]:
    candidates, is_real = list[tuple[float, int]](), program.columns.is_real
    for index, place in enumerate(program.simplex.basis()):
        if 0 <= place < len(program.members) and not is_real(program.members[place]):
            value = program.values[program.members[place]]
            fraction = abs(value - floor(value + 0.5))
            if fraction > 0.02:
                candidates.append((-fraction * (1.0 + random.fraction()), index))
    cuts: list[Row] = []
    for _, index in sorted(candidates)[:GOMORY_ROWS]:
        rows, multipliers, scale = list[Row](), list[float](), 1
        program.pool.e.spend(100 + len(program.rows))
        for i, entry in enumerate(program.simplex.tableau_row(index)[: len(program.rows)]):
            if 1e-10 < abs(entry) < 1e6 and program.rows[i].guard == ALWAYS:
                row, multiplier = program.rows[i], entry * program.scales[i]
                rows.append(program.nearer(row))
                multipliers.append(multiplier if rows[-1] is row else -multiplier)
                if 0 < scale < _DENOMINATORS:
                    scale *= int(_denominator(multiplier * float(scale))) if row.is_plain else 0
        if not 0 < scale < _DENOMINATORS:
            heaviest = max([int(row.norm) << 16 for row in rows if not row.is_plain], default=1)
            scale = _FALLBACK_SCALE << heaviest.bit_length() - 1
        factors = [floor(m * float(scale) + 0.5) for m in multipliers]
        if scale > 1 and rounding.load(rows, factors):
            cut = rounding.cut(scale * rounding.scale)
            cuts += [] if cut is None else [cut]
    return cuts
