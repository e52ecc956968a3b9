"""Finds cuts at the root, in the LP's tableau and in sums of few rows (Marchand and Wolsey)."""

from math import gcd, sqrt
from typing import Final, final

from veridic_solver.arithmetic.cuts import Cut, Equation, Shifted
from veridic_solver.arithmetic.relaxation import Relaxation
from veridic_solver.arithmetic.tableau import Form
from veridic_solver.core.literals import ALWAYS
from veridic_solver.parameters import (
    MIP_AGGREGATION_ROWS,
    MIP_AGGREGATION_STARTS,
    MIP_CUT_PARALLELISM,
    MIP_CUT_TERMS,
    MIP_CUTS_PER_ROUND,
)

_NEAR: Final = 1e-7


@final
class Separator:
    def __init__(self, relaxation: Relaxation) -> None:
        program = relaxation.program
        linear = program.linear
        self._relaxation: Final = relaxation
        self._program: Final = program
        self._linear: Final = linear
        self._own: Final = program.rows.copy()
        self._whole: Final = [linear.scale.is_integral(x) for x in linear.columns]
        self._rows: Final[dict[int, list[int]]] = {}  # by real column, the shortest first
        self._levels: list[float] = []  # of all the tableau's variables, at the LP's point
        self._distances: dict[int, tuple[float, float]] = {}  # from their two bounds
        for _, v in sorted([(len(linear.forms[v]), v) for v in self._own]):
            for j in linear.forms[v]:
                if not self._whole[j]:
                    self._rows.setdefault(j, []).append(v)

    def add_cuts(self) -> bool:
        """At the root's fixpoint. Drops slack cuts, and says whether it found new ones."""
        program, linear, values = self._program, self._linear, self._relaxation.values
        if not values or not self._relaxation.fractional():
            return False
        self._levels = values + [0.0] * (len(linear.tableau.rows) - len(values))
        self._distances = {}
        for v in program.rows:
            self._levels[v] = sum([weight * values[j] for j, weight in linear.forms[v].items()])
        found = self._from_tableau()
        for v in [v for v in self._own if self._is_tight(v)][:MIP_AGGREGATION_STARTS]:
            found += self._from_row(v)
        self._drop_slack()
        chosen, rows = self._best(found), list[int]()
        for cut in chosen:
            weights = {linear.columns[j]: weight for j, weight in cut.form.items()}
            count = len(linear.forms)
            rule = linear.state(ALWAYS, weights, cut.most, False, self._logged(cut), 0)
            rows += [rule.side >> 1] if len(linear.forms) > count else []
        program.add_rows(rows)
        self._relaxation.values = []
        return len(chosen) > 0

    def _drop_slack(self) -> None:
        cuts = self._program.rows[len(self._own) :]
        self._program.delete_rows({v for v in cuts if not self._is_tight(v)})

    def _logged(self, cut: Cut) -> int:
        e, logger = self._linear.e, self._relaxation.logger
        if logger is not None:
            places = {int(e.position(lit)) for bound in cut.bounds for lit in bound.lits} - {0}
            cut.step.antecedents = [int(logger.fact(p)) for p in sorted(places)]
        return e.layout.problem.journal.derive(cut.step)

    def _gaps(self, v: int) -> tuple[float, float]:
        if v not in self._distances:
            lower, upper = self._program.ends(v)
            self._distances[v] = (self._levels[v] - lower, upper - self._levels[v])
        return self._distances[v]

    def _is_tight(self, v: int) -> bool:
        return min(self._gaps(v)) < _NEAR * self._program.sizes[v]

    def _equation(self, total: Form) -> Equation | None:
        linear, terms = self._linear, list[Shifted]()
        linear.e.spend(8 * len(total))
        for v, weight in total.items():
            below, above = self._gaps(v)
            side = 2 * v + (0 if below <= above else 1)
            bound, gap = linear.tableau.bounds[side], min(below, above)
            if bound is None:
                return None
            whole = (
                all(self._whole[j] for j in linear.forms.get(v, {v: 1}))
                and bound.value % linear.scale.unit == 0
            )
            noise = _NEAR * self._program.sizes.get(v, 1)
            terms.append(
                Shifted(
                    side, -weight if side & 1 else weight, bound, gap if gap > noise else 0.0, whole
                )
            )
        return Equation(linear, terms)

    def _from_tableau(self) -> list[Cut]:
        program, values, found = self._program, self._relaxation.values, list[Cut]()
        broken = set(self._relaxation.fractional())
        rows = [
            (abs(values[j] % 1.0 - 0.5), k, j)
            for k, j in enumerate(program.lp.basis())
            if j in broken
        ]
        for _, k, j in sorted(rows)[:MIP_CUTS_PER_ROUND]:
            multipliers = program.multipliers(program.lp.tableau_row(k), False, True)
            if sum([len(self._linear.forms[v]) for v in multipliers]) > MIP_CUT_TERMS + len(values):
                continue
            total = program.identity(multipliers)
            equation = self._equation(total)
            if equation is not None and j in total and equation.violation(abs(total[j])) > 0.5:
                cut = equation.cut(abs(total[j]))
                found += [cut] if cut and len(cut.form) < 100 + len(values) // 8 else []
        return found

    def _from_row(self, start: int) -> list[Cut]:
        forms, used = self._linear.forms, {start}
        total = {**forms[start], start: -1}
        for _ in range(MIP_AGGREGATION_ROWS if len(total) < 500 else 0):
            bounded = total
            for j in [j for j in total if j in self._rows]:
                switch = self._switch(j, used)
                bounded = (
                    bounded if switch < 0 or j not in bounded else self._without(bounded, j, switch)
                )
            equation = self._equation(bounded)
            if equation is not None:
                sizes = sorted({abs(t.weight) for t in equation.terms if t.whole and t.gap > 0.0})[
                    -6:
                ]
                sizes += [size >> 1 for size in sizes if size & 1 == 0]
                best = max([(equation.violation(size), size) for size in sizes], default=(0.0, 0))
                if best[0] > 0.02 and (cut := equation.cut(best[1])) is not None:
                    return [cut]
            inner = [(min(self._gaps(j)), j) for j in bounded if j in self._rows and j in total]
            for gap, j in sorted(inner, reverse=True):
                row = next(
                    (
                        v
                        for v in self._rows[j]
                        if v not in used and len(forms[v]) > 2 and self._is_tight(v)
                    ),
                    -1,
                )
                if gap > _NEAR and row >= 0:
                    total = self._without(total, j, row)
                    used.add(row)
                    break
            else:
                break
        return []

    def _switch(self, j: int, used: set[int]) -> int:
        """A row that bounds the column by one integer, if that is as near as its own bounds."""
        forms, best, nearest = self._linear.forms, -1, min(self._gaps(j)) + _NEAR
        for v in self._rows[j]:
            if len(forms[v]) > 2:
                break
            gap = min(self._gaps(v)) / abs(forms[v][j])
            if v not in used and gap <= nearest and any(self._whole[k] for k in forms[v]):
                best, nearest = v, gap
        return best

    def _without(self, total: Form, j: int, row: int) -> Form:
        form = {**self._linear.forms[row], row: -1}
        common = gcd(total[j], form[j])
        found = {v: weight * (form[j] // common) for v, weight in total.items()}
        for v, weight in form.items():
            found[v] = found.get(v, 0) - weight * (total[j] // common)
        self._linear.e.spend(2 * len(found))
        return {v: weight for v, weight in found.items() if weight}

    def _best(self, cuts: list[Cut]) -> list[Cut]:
        """The deepest, of which no two are nearly parallel."""
        units: list[dict[int, float]] = []
        depths: list[tuple[float, int]] = []
        for k, cut in enumerate(cuts):
            length = sqrt(sum([float(weight) ** 2 for weight in cut.form.values()]))
            units.append({j: weight / length for j, weight in cut.form.items()})
            depths.append(
                (cut.most / length - sum([w * self._levels[j] for j, w in units[k].items()]), k)
            )
        chosen: list[int] = []
        for depth, k in sorted(depths):
            self._linear.e.spend(len(units[k]) * len(chosen) >> 1)
            apart = (
                sum([w * units[i].get(j, 0.0) for j, w in units[k].items()]) < MIP_CUT_PARALLELISM
                for i in chosen
            )
            if depth < -1e-6 and len(chosen) < MIP_CUTS_PER_ROUND and all(apart):
                chosen.append(k)
        return [cuts[k] for k in chosen]
