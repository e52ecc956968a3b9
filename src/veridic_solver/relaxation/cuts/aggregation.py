"""Row aggregation for rounding cuts: single rows, paths of rows, and tableau rows."""

from math import floor, gcd, inf
from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i64

from veridic_solver.core.literals import ALWAYS
from veridic_solver.core.random import Random
from veridic_solver.parameters import (
    AGGREGATION_ROWS,
    AGGREGATION_STARTS,
    AGGREGATION_TERMS,
    GOMORY_DENSITY,
    GOMORY_LENGTH,
    GOMORY_ROWS,
)
from veridic_solver.relaxation.cuts.rounding import Candidate, Rounding
from veridic_solver.relaxation.program import TOLERANCE, Program
from veridic_solver.relaxation.rows import Row
from veridic_solver.relaxation.totals import FloatTotal

_LARGEST_FACTOR: Final = 1 << 20
_LARGEST_MIXED: Final = 1 << 150


@final
class Paths:
    """Cover and rounding cuts. A path eliminates the columns that lie far from their bounds."""

    def __init__(self, program: Program, rounding: Rounding, random: Random) -> None:
        self._program: Final = program
        self._rounding: Final = rounding
        self._random: Final = random
        self._total: Final = FloatTotal(program.columns.count)
        self._tight: Final[dict[int, list[Row]]] = {}  # by column that is not binary
        self._switches: Final[dict[int, Row]] = {}  # its nearest variable bound
        self._slacks: Final = vec[float]([inf] * program.columns.count)  # in that

    def _survey(self) -> list[Row]:
        program, starts = self._program, list[Row]()
        is_binary = program.columns.is_binary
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
                if slack < self._slacks[wide[0]]:
                    self._switches[wide[0]], self._slacks[wide[0]] = row, slack
            elif stated.in_program and slack < 0.1 * row.norm:
                if wide or any(abs(weight) > 1 for weight in row.weights):
                    starts.append(row)
                tight = slack < TOLERANCE * (1.0 if row.is_plain else row.norm)
                for j in wide if len(row.columns) <= AGGREGATION_TERMS and tight else []:
                    self._tight.setdefault(j, []).append(row)
        return starts

    def separate(self) -> list[Candidate]:
        cuts, starts = list[Candidate](), self._survey()
        first = int(self._random.below(len(starts))) if len(starts) > AGGREGATION_STARTS else 0
        for row in (starts[first:] + starts[:first])[:AGGREGATION_STARTS]:
            rows, factors = [row], [1]
            for _ in range(AGGREGATION_ROWS):
                self._total.clear()
                for i, one in enumerate(rows):
                    self._total.add(one, float(factors[i]))
                self._round(rows, factors, cuts)
                if not self._extend(rows, factors):
                    break
        return cuts

    def _round(self, path: list[Row], weights: list[int], cuts: list[Candidate]) -> None:
        rounding, total, rows, factors = self._rounding, self._total, path.copy(), weights.copy()
        for j in total.touched[: total.size] if self._switches else vec[i64]():
            distance = rounding.rises[j]
            if self._slacks[j] < distance + TOLERANCE and not total.is_noise(j):  # both may be inf
                if distance > TOLERANCE or self._random.below(2):
                    _eliminate(rows, factors, len(path), self._switches[j], j)
        self._program.pool.e.spend(4 * len(rows))
        if abs(factors[0]) > _LARGEST_MIXED:
            return
        for sign in (1, -1) if rows[0].is_equation() or len(path) > 1 else (1,):
            multipliers = vec[float]([float(sign * factor) for factor in factors])
            for covering in (False, True) if len(path) == 1 else (False,):
                if rounding.load(rows, multipliers):
                    cut = rounding.cover_cut() if covering else rounding.best_cut()
                    if cut is not None:
                        cut.factors = [sign * factor for factor in factors]
                        cuts.append(cut)

    def _extend(self, rows: list[Row], factors: list[int]) -> bool:
        total, best, column, unused = self._total, TOLERANCE, i64(0), list[Row]()
        for j in total.touched[: total.size]:
            distance = min(self._rounding.rises[j], self._slacks[j])
            if distance > best and not total.is_noise(j) and int(j) in self._tight:
                if own := [row for row in self._tight[j][:AGGREGATION_TERMS] if row not in rows]:
                    best, column, unused = distance, j, own
        if not unused:
            return False
        chosen = unused[self._random.below(len(unused))]
        _eliminate(rows, factors, len(rows), chosen, column)
        most = _LARGEST_FACTOR if chosen.is_plain else _LARGEST_MIXED
        return max([abs(factor) for factor in factors]) < most


def _eliminate(rows: list[Row], factors: list[int], count: i64, row: Row, column: i64) -> None:
    """Adds the row to the sum, so that the column cancels. Only the first `count` rows have it."""
    weight, other = 0, row.weight_of(column)
    for i in range(count):
        weight += factors[i] * rows[i].weight_of(column)
    divisor = gcd(weight, other)
    if abs(other) > divisor:
        factors[:] = [factor * (abs(other) // divisor) for factor in factors]
    factors.append(weight // divisor * (-1 if other > 0 else 1))
    rows.append(row)


def gomory_cuts(program: Program, rounding: Rounding, random: Random) -> list[Candidate]:
    fractional, is_real = list[tuple[float, int]](), program.columns.is_real
    for index, place in enumerate(program.simplex.basis()):
        if 0 <= place < len(program.members) and not is_real(program.members[place]):
            value = program.values[program.members[place]]
            fraction = abs(value - floor(value + 0.5))
            if fraction > 0.02:
                fractional.append((-fraction * (1.0 + random.fraction()), index))
    cuts, sides = list[Candidate](), [program.nearer(row) for row in program.rows]
    longest = GOMORY_LENGTH + int(GOMORY_DENSITY * float(len(program.members)))
    for _, index in sorted(fractional)[:GOMORY_ROWS]:
        rows, multipliers = list[Row](), vec[float]()
        program.pool.e.spend(100 + (len(sides) >> 1))
        for i, entry in enumerate(program.simplex.tableau_row(index)[: len(sides)]):
            if 1e-10 < abs(entry) < 1e6 and sides[i].guard == ALWAYS:
                sign = 1.0 if sides[i] is program.rows[i] else -1.0
                multipliers = append(multipliers, sign * entry * program.scales[i])
                rows.append(sides[i])
        cut = rounding.best_cut() if rounding.load(rows, multipliers) else None
        cuts += [] if cut is None or len(cut.columns) > longest else [cut]
    return cuts


def objective_cuts(program: Program, rounding: Rounding) -> list[Candidate]:
    """Rounds the objective's row of the tableau, which is the sum of the rows by their duals."""
    rows, multipliers = list[Row](), vec[float]()
    for i, dual in enumerate(program.simplex.duals()[: len(program.rows)]):
        row = program.rows[i]
        if 1e-9 < abs(dual) < 1e9 and row.guard == ALWAYS:
            side = program.nearer(row)
            sign = -1.0 if side is row else 1.0
            multipliers = append(multipliers, sign * dual * program.scales[i])
            rows.append(side)
    cut = rounding.best_cut() if rows and rounding.load(rows, multipliers) else None
    return [] if cut is None else [cut]
