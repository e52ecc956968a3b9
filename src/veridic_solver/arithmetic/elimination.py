"""Solves linear equations exactly: by substitution, sparse Gaussian elimination, and FLINT."""

from heapq import heapify, heappop, heappush
from math import gcd
from typing import Final, final

from veridic_model.runtime.pacing import tick
from veridic_solver.parameters import DENSE_PIVOT, DENSE_ROWS

ONE: Final = -1  # the unknown that carries an equation's constant
Equation = dict[int, int]  # its weights, none of them zero, times the unknowns sum to zero


@final
class Solution:
    """Numerators over the common denominator `bottom`. Each is rescaled when it is next read."""

    def __init__(self, guess: dict[int, int]) -> None:
        self.bottom = 1
        self._guess: Final = guess
        self._tops: Final = {ONE: 1}
        self._bottoms: Final = {ONE: 1}

    def top(self, x: int) -> int:
        """What no equation settles keeps its guess, or is zero."""
        if x not in self._tops:
            self.put(x, self._guess.get(x, 0) * self.bottom)
        elif self._tops[x] and self._bottoms[x] != self.bottom:
            self.put(x, self._tops[x] * (self.bottom // self._bottoms[x]))
        return self._tops[x]

    def put(self, x: int, top: int) -> None:
        self._tops[x], self._bottoms[x] = top, self.bottom

    def total(self, row: Equation, spared: int) -> int:
        tick(len(row) * (2 + (self.bottom.bit_length() >> 8)))
        total = 0
        for y, weight in row.items():
            if y != spared:
                total += weight * self.top(y)
        return total

    def solve_for(self, x: int, row: Equation) -> None:
        total, weight = self.total(row, x), row[x]
        common = gcd(total, weight)
        if common < abs(weight):
            self.bottom *= abs(weight) // common
        self.put(x, total // (-common if weight > 0 else common))


def solved(equations: list[Equation], guess: dict[int, int]) -> Solution | None:
    """None if they contradict each other."""
    system = _System(equations, Solution(guess))
    return system.solution if system.solve() else None


@final
class _System:
    def __init__(self, equations: list[Equation], solution: Solution) -> None:
        self.solution: Final = solution
        self._given: Final = equations
        self._rows: Final = {
            k: {x: w for x, w in r.items() if x != ONE} for k, r in enumerate(equations)
        }
        self._uses: Final[dict[int, set[int]]] = {}
        self._pivots: Final[list[tuple[int, Equation]]] = []  # to be solved last to first
        for k, row in self._rows.items():
            tick(len(row))
            for x in row:
                if x in self._uses:
                    self._uses[x].add(k)
                else:
                    self._uses[x] = {k}

    def solve(self) -> bool:
        if not self._substitute():
            return False
        self._set_aside()
        solution, unit = self.solution, -2  # it stands for one over the present denominator
        solution.put(unit, 1)
        for k, row in self._rows.items():
            known = {x: w for x, w in self._given[k].items() if x not in row}
            if constant := solution.total(known, unit):
                row[unit] = constant
        if not self._eliminate(unit):
            return False
        for x, row in reversed(self._pivots):
            solution.solve_for(x, row)
        return True

    def _substitute(self) -> bool:
        """Rows with one unknown left."""
        rows = self._rows
        pending = [k for k, row in rows.items() if len(row) < 2]
        while pending:
            k = pending.pop()
            row = rows.pop(k)
            if not row and self.solution.total(self._given[k], -2):
                return False
            for x in row:
                self.solution.solve_for(x, self._given[k])
                for other in self._uses.pop(x):
                    if other != k:
                        del rows[other][x]
                        if len(rows[other]) == 1:
                            pending.append(other)
        return True

    def _set_aside(self) -> None:
        """Unknowns with one row left."""
        uses = self._uses
        pending = [x for x, own in uses.items() if len(own) == 1]
        while pending:
            x = pending.pop()
            for k in list(uses[x]):
                self._pivots.append((x, self._given[k]))
                for y in self._rows.pop(k):
                    uses[y].discard(k)
                    if len(uses[y]) == 1:
                        pending.append(y)

    def _eliminate(self, unit: int) -> bool:
        rows, uses, sparse = self._rows, self._uses, False
        queue = [(len(row), k) for k, row in rows.items()]
        heapify(queue)
        while queue:
            size, k = heappop(queue)
            if k not in rows or size != len(rows[k]):
                continue
            row = rows[k]
            count, x = min([(len(uses[y]), y) for y in row if y != unit], default=(0, unit))
            if x == unit and row:
                return False
            costly = x != unit and size * count * (1 + (row[x].bit_length() >> 6)) > DENSE_PIVOT
            if costly and not sparse and len(rows) <= DENSE_ROWS:
                if self._solve_densely(unit):
                    return True
                sparse = True
            del rows[k]
            if row:
                self._pivots.append((x, row))
                for y in row:
                    if y != unit:
                        uses[y].discard(k)
                for other in sorted(uses[x]):
                    self._cancel(other, x, row, unit)
                    heappush(queue, (len(rows[other]), other))
        return True

    def _cancel(self, k: int, x: int, row: Equation, unit: int) -> None:
        own = self._rows[k]
        common = gcd(own[x], row[x])
        mine, theirs = row[x] // common, own[x] // common
        total = own if mine == 1 else {y: weight * mine for y, weight in own.items()}
        for y, weight in row.items():
            new = total.get(y, 0) - weight * theirs
            if new:
                total[y] = new
                if y != unit:
                    self._uses[y].add(k)
            else:
                del total[y]
                if y != unit:
                    self._uses[y].discard(k)
        common = gcd(*total.values())
        self._rows[k] = total if common == 1 else {y: w // common for y, w in total.items()}
        tick(len(total) * (4 + (mine.bit_length() >> 4)))

    def _solve_densely(self, unit: int) -> bool:
        """False unless what is left has just one solution."""
        from flint import fmpq_mat, fmpz_mat

        places = {x: j for j, x in enumerate([x for x, own in self._uses.items() if own])}
        if len(places) != len(self._rows):
            return False
        matrix, sides = fmpz_mat(len(places), len(places)), fmpz_mat(len(places), 1)
        for i, row in enumerate(self._rows.values()):
            tick(4 * len(row))
            for x, weight in row.items():
                if x == unit:
                    sides[i, 0] = -weight
                else:
                    matrix[i, places[x]] = weight
        try:
            tops, bottom = fmpq_mat(matrix).solve(fmpq_mat(sides), "dixon").numer_denom()
        except ZeroDivisionError:
            return False
        self.solution.bottom *= int(bottom)
        for x, j in places.items():
            self.solution.put(x, int(tops[j, 0]))
        return True
