"""The eight measures of a nogood from the nogood-management thesis, and counts of its use."""

import math
from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.atoms import value_of, variable_of
from veridic_solver.core.analysis import Analysis
from veridic_solver.core.clauses import ORIGIN
from veridic_solver.core.literals import bound_of, signed_of
from veridic_solver.core.problem import NO_ORIGIN
from veridic_solver.core.reasons import BY_CLAUSE, clause_of, kind_of
from veridic_solver.core.trail import ENTRY, LEVEL, REASON

HIGH_IS_GOOD: Final = ("activity", "space")


@final
class Measures:
    def __init__(self, step: int, born: int) -> None:
        self.step: Final = step
        self.born: Final = born
        self.values: Final[dict[str, float]] = {}
        self.sources = 0  # a bit for each source constraint in its whole derivation
        self.propagations = 0
        self.conflicts = 0


@final
class Meter:
    """Exists only when a scheme of removal or the nogood log needs it."""

    def __init__(self, analysis: Analysis, keep_removed: bool) -> None:
        self.analysis: Final = analysis
        self.e: Final = analysis.e
        self.nogoods: Final[dict[int, Measures]] = {}  # by serial number
        self._keep_removed: Final = keep_removed
        self._seen: i64 = ENTRY

    def measure(self, step: int, born: int, lbd: int) -> Measures:
        """The nogood just analysed, before the search goes back."""
        e, analysis = self.e, self.analysis
        causes = {int(e.constraint_of(r)) for r in analysis.resolved[: analysis.resolved_count]}
        return self.measure_given(analysis.nogood[: analysis.size], causes, step, born, lbd)

    def measure_given(
        self, nogood: vec[i64], causes: set[int], step: int, born: int, lbd: int
    ) -> Measures:
        """`causes` are ids of constraints, and minus the serial numbers of nogoods."""
        e, found, lits = self.e, Measures(step, born), [int(lit) for lit in nogood]
        named: set[int] = set()
        for cause in causes - {0}:
            if cause > 0:
                source = e.layout.problem.origin_of(cause) - NO_ORIGIN
                found.sources |= 1 << source
                named.add(source)
            else:
                found.sources |= self.nogoods[-cause].sources
                named.add(cause)
        shares = self._shares(lits)
        found.values.update(
            {
                "size": float(len(lits)),
                "activity": 0.0,
                "lbd": float(lbd),
                "variables": float(len(shares)),
                "span": self._span(lits),
                "space": sum([math.log2(share) for share in shares], 0.0),
                "constraints": float(len(named)),
                "recursive": float(found.sources.bit_count()),
            }
        )
        return found

    def _span(self, lits: list[int]) -> float:
        e = self.e
        levels = [e.trail[e.position(lit) + LEVEL] for lit in lits if e.is_true(lit)]
        return float(e.level - min([level for level in levels if level] or [e.level]) + 1)

    def _shares(self, lits: list[int]) -> list[float]:
        """For each variable, the share of its initial domain that the nogood's atoms allow."""
        layout = self.e.layout
        domains, count = layout.domains, len(layout.domains)
        ranges: dict[int, tuple[int, int]] = {}
        missing: dict[int, int] = {}
        for lit in lits:
            variable, value = signed_of(lit) >> 1, bound_of(lit)
            packed = layout.meanings[variable - count] if variable >= count else 0
            variable = variable_of(packed) if packed else variable
            lo, hi = ranges.get(variable, (domains[variable].lo, domains[variable].hi))
            if not packed:
                lo, hi = (lo, min(hi, -value)) if lit & 1 else (max(lo, value), hi)
            elif lit & 1:
                missing[variable] = missing.get(variable, 0) + 1
            else:
                lo = hi = value_of(packed)
            ranges[variable] = (lo, hi)
        return [
            max(domains[x].clipped(lo, hi).size - missing.get(x, 0), 1) / domains[x].size
            for x, (lo, hi) in ranges.items()
        ]

    def _of_reason(self, reason: i64) -> Measures | None:
        if kind_of(reason) != BY_CLAUSE:
            return None
        return self.nogoods.get(-self.e.arena[clause_of(reason) - ORIGIN])

    def count_propagations(self) -> None:
        e = self.e
        for p in range(min(self._seen, e.kept), e.top, ENTRY):
            found = self._of_reason(e.trail[p + REASON])
            if found is not None:
                found.propagations += 1
        self._seen = e.kept = e.top

    def count_conflict(self) -> None:
        e, analysis = self.e, self.analysis
        self.count_propagations()
        for i in range(analysis.resolved_count):
            found = self._of_reason(analysis.resolved[i])
            if found is not None:
                ref = clause_of(analysis.resolved[i])
                found.conflicts += 1
                found.propagations += 1 if i == 0 else 0
                span = self._span([int(e.arena[k]) for k in range(ref + 1, ref + 1 + e.arena[ref])])
                found.values["span"] = min(found.values["span"], span)

    def forget(self, serial: int) -> None:
        if self._keep_removed:
            self.nogoods[serial].sources = 0
        else:
            del self.nogoods[serial]
