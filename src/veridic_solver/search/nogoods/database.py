"""Adds learned nogoods, keeps their activity and LBD, and removes the poorer half."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_solver.core.analysis import Analysis
from veridic_solver.core.clauses import ACTIVITY, LBD, ORIGIN, PROOF_ID
from veridic_solver.core.literals import negation
from veridic_solver.core.random import Random
from veridic_solver.core.reasons import BY_CLAUSE, by_clause, clause_of, kind_of
from veridic_solver.options import Settings, parse_scheme
from veridic_solver.parameters import (
    NACRE_STEP,
    NOGOOD_SIZE_UNIT,
    NOGOODS_MOST,
    TIER_1_LBD,
    TIER_2_LBD,
)
from veridic_solver.search.nogoods.metrics import HIGH_IS_GOOD, Measures, Meter
from veridic_solver.search.nogoods.schemes import doomed

_FIRST_BUMP: Final = 1 << 24
_RESCALE: Final = 24


@final
class Database:
    def __init__(self, analysis: Analysis, settings: Settings, random: Random, log: bool) -> None:
        scheme, metrics = parse_scheme(settings.reduce)
        metrics = ["variables"] if scheme == "nacre" else metrics
        self.e: Final = analysis.e
        self.analysis: Final = analysis
        self.meter: Final = Meter(analysis, log) if log or metrics else None
        self.conflicts: i64 = 0
        self.serial: i64 = 0
        self.lent_lbd: i64 = 0  # up to which other searches may hold a nogood too
        self._scheme: Final = scheme
        self._is_tiered: Final = scheme == "tiered"
        self._metrics: Final = metrics
        self._random: Final = random
        self._limit = float(settings.reduce_limit)
        self._most: Final = float(max(settings.reduce_limit, NOGOODS_MOST))
        self._growth: Final = settings.reduce_growth
        self._removable: i64 = 0
        self._bump: i64 = _FIRST_BUMP
        self._bump_at_removal: i64 = 0

    def note_conflict(self) -> None:
        """Credit the nogoods that the last analysis used."""
        arena, analysis = self.e.arena, self.analysis
        self.conflicts += 1
        for i in range(analysis.resolved_count):
            ref = clause_of(analysis.resolved[i])
            if kind_of(analysis.resolved[i]) == BY_CLAUSE and arena[ref - LBD] > 0:
                arena[ref - ACTIVITY] += self._bump
                if arena[ref - LBD] > TIER_1_LBD:
                    lbd = analysis.lbd(arena, ref + 1, ref + 1 + arena[ref])
                    arena[ref - LBD] = min(arena[ref - LBD], lbd)
        if self.meter is not None:
            self.meter.count_conflict()
        self._bump += self._bump >> 10
        if self._bump >> _RESCALE > _FIRST_BUMP:
            self._bump >>= _RESCALE
            self._bump_at_removal >>= _RESCALE
            for ref in self.e.learned:
                arena[ref - ACTIVITY] >>= _RESCALE

    def measure(self, step: i64, lbd: i64) -> Measures | None:
        return None if self.meter is None else self.meter.measure(step, self.conflicts, lbd)

    def add(self, lits: vec[i64], size: i64, step: i64, lbd: i64, measures: Measures | None) -> i64:
        """Store a nogood whose first two literals are its watches. An LBD of 0 keeps it."""
        self.serial += 1
        self._removable += self._weight(size) if lbd > 0 else 0
        ref = self.e.store(lits, size, step, -self.serial, lbd)
        self.e.arena[ref - ACTIVITY] = self._bump
        if self.meter is not None and measures is not None:
            self.meter.nogoods[self.serial] = measures
        return ref

    def adopt(self, lits: vec[i64], step: i64, lbd: i64) -> i64:
        """Like `add`, for a nogood that is not the last one analysed."""
        meter, level = self.meter, max(lbd, 1)
        found = meter.measure_given(lits, set(), step, self.conflicts, level) if meter else None
        return self.add(lits, len(lits), step, lbd, found)

    def _weight(self, size: i64) -> i64:
        """`tiered` counts a long nogood several times, since it slows propagation as much."""
        return 1 + size // NOGOOD_SIZE_UNIT if self._is_tiered else 1

    def learn(self, permanent: bool) -> i64:
        """Keep the nogood just analysed, jump back, and assert it. Returns its LBD."""
        e, analysis = self.e, self.analysis
        step, lbd = analysis.log(), analysis.lbd(analysis.nogood, 0, analysis.size)
        measures = self.measure(step, lbd)
        e.backtrack(analysis.second_level)
        ref = self.add(analysis.nogood, analysis.size, step, 0 if permanent else lbd, measures)
        e.push(negation(analysis.nogood[0]), by_clause(ref))
        return lbd

    def refresh_measures(self) -> None:
        if self.meter is not None:
            arena = self.e.arena
            for ref in self.e.learned:
                values = self.meter.nogoods[-arena[ref - ORIGIN]].values
                values["activity"] = float(arena[ref - ACTIVITY]) / float(self._bump)
                values["lbd"] = float(arena[ref - LBD]) or values["lbd"]

    def reduce_if_full(self) -> None:
        """Removes about half of the nogoods, but none that is a reason. References then move."""
        if float(self._removable) < self._limit or self._scheme == "none":
            return
        e = self.e
        arena, locked = e.arena, e.locked()
        free = [int(ref) for ref in e.learned if arena[ref - LBD] > 0 and int(ref) not in locked]
        count = int(self._removable >> 1)
        self.refresh_measures()
        if self._is_tiered:
            free = [ref for ref in free if not self._is_protected(ref)]
            count = len(free) >> 1
        rankings = [self._ranked(free, metric) for metric in self._metrics or [""]]
        removed = doomed(self._scheme, rankings, count)
        if self._is_tiered:  # those that are protected now do not count
            self._removable = sum([self._weight(arena[ref]) for ref in free])
        self.retire(list(removed))
        linear = self._scheme == "nacre"
        self._limit = self._limit + NACRE_STEP if linear else self._limit * self._growth
        self._limit = min(self._limit, self._most) if self._is_tiered else self._limit
        self._bump_at_removal = self._bump

    def retire(self, refs: list[int]) -> None:
        """Removes these, of which none is a reason. References then move."""
        arena, logger = self.e.arena, self.analysis.logger
        for ref in refs:
            if logger is not None and arena[ref - LBD] > self.lent_lbd:
                logger.release(arena[ref - PROOF_ID])
            arena[ref - ACTIVITY] = -1
            self._removable -= self._weight(arena[ref])
            if self.meter is not None:
                self.meter.forget(-arena[ref - ORIGIN])
        self.e.collect()
        if logger is not None:
            logger.delete_released()

    def _is_protected(self, ref: i64) -> bool:
        arena = self.e.arena
        used = arena[ref - ACTIVITY] >= self._bump_at_removal
        return arena[ref - LBD] <= (TIER_2_LBD if used else TIER_1_LBD)

    def _ranked(self, refs: list[int], metric: str) -> list[int]:
        """Best first; of two equals, the younger."""
        arena = self.e.arena
        if self._scheme == "random":
            keys = [self._random.fraction() for _ in refs]
        elif metric and self.meter is not None:
            sign, nogoods = -1.0 if metric in HIGH_IS_GOOD else 1.0, self.meter.nogoods
            keys = [sign * nogoods[-arena[ref - ORIGIN]].values[metric] for ref in refs]
        else:
            keys = [-float(arena[ref - ACTIVITY]) for ref in refs]
        order = list(range(len(refs) - 1, -1, -1))
        if self._scheme == "nacre":  # or the more active
            order.sort(key=[-int(arena[ref - ACTIVITY]) for ref in refs].__getitem__)
        return [refs[i] for i in sorted(order, key=keys.__getitem__)]
