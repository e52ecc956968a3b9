"""Conflict analysis: resolves a conflict back to a UIP or to decisions, and minimises."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_solver.core.engine import Engine
from veridic_solver.core.literals import negation, signed_of
from veridic_solver.core.logger import Logger
from veridic_solver.core.reasons import BY_FACT, kind_of
from veridic_solver.core.shrinking import Shrinking
from veridic_solver.core.trail import (
    ENTRY,
    IMPLIED,
    LEVEL,
    MARK,
    MEMBER,
    NEED,
    NOT_IMPLIED,
    OLD,
    PREVIOUS,
    REASON,
    RESOLVED,
)
from veridic_solver.core.vectors import grown, zeros
from veridic_solver.parameters import MINIMISE_DEPTH

TO_UIP: Final = 0
TO_FIRST_DECISION: Final = 1
TO_DECISIONS: Final = 2


@final
class Analysis:
    """After `run`, `nogood[:size]` has its deepest literal first, and the next deepest second.

    `involved[:involved_count]` are the trail positions that took part.
    """

    def __init__(self, e: Engine, logger: Logger | None) -> None:
        self.e: Final = e
        self.logger: Final = logger
        self.nogood = zeros(64)
        self.size: i64 = 0
        self.level: i64 = 0
        self.second_level: i64 = 0
        self.involved = zeros(1024)
        self.involved_count: i64 = 0
        self.resolved = zeros(1024)  # the reasons that were used, the conflict's first
        self.resolved_count: i64 = 0
        self._marked: i64 = 0
        self._open: i64 = 0
        self._strongest: Final = zeros(len(e.bounds))
        self._level_stamps = zeros(64)
        self._stamp: i64 = 0
        self.ignored: i64 = 0  # the first levels, which are a cube's and count towards no LBD
        self.shrinking: Final = Shrinking(e, logger)

    def run(self, goal: i64) -> None:
        """Needs the engine's conflict, and leaves the trail as it is.

        Leaves a nogood of literals that hold, none of them at the root; it is empty if the model is
        refuted. The logger has been told its antecedents, so `log` must follow.
        """
        e, logger = self.e, self.logger
        trail = e.trail
        if len(self.involved) * ENTRY < e.top:
            self.involved = zeros(2 * e.top // ENTRY)
            self.resolved = zeros(2 * e.top // ENTRY)
        self._marked = self._open = self.level = e.out_top = 0
        self.resolved[0], self.resolved_count = e.failed_reason, 1
        e.work += 50
        e.consult(e.failed_reason, e.failed, e.top)
        if logger is not None:
            logger.use(e.failed_reason, e.failed, e.failed, 0)
        e.emit(negation(e.failed))
        if logger is not None:
            logger.use_facts(e.out_top - 1)
        for i in range(e.out_top):
            self.level = max(self.level, trail[e.position(e.out[i]) + LEVEL])
        self._mark_explanation(goal, e.top)
        p = e.top
        while self._open > (1 if goal == TO_UIP else 0):
            p -= ENTRY
            if trail[p + MARK] == MEMBER:
                self._open -= 1
                reason = trail[p + REASON]
                if kind_of(reason) == BY_FACT:
                    if goal == TO_FIRST_DECISION:
                        break
                    continue
                trail[p + MARK] = RESOLVED
                self.resolved[self.resolved_count] = reason
                self.resolved_count += 1
                e.out_top = 0
                e.consult(reason, trail[p + NEED], p)
                if logger is not None:
                    logger.use(reason, trail[p], trail[p + NEED], 0)
                self._mark_explanation(goal, p)
        if goal == TO_UIP and self.shrinking.suits(self._marked - self.resolved_count):
            self._marked = self.shrinking.run(self.involved, self._marked, self.level)
        if logger is not None:
            logger.turn()
        self.involved_count = self._marked
        self._gather(goal == TO_UIP)

    def _mark_explanation(self, goal: i64, at: i64) -> None:
        e, involved = self.e, self.involved
        out, trail, root, last = e.out, e.trail, e.root, e.last
        threshold = self.level if goal == TO_UIP else 0
        for i in range(e.out_top):
            lit = out[i]
            if root[signed_of(lit)] >= lit:
                continue
            p = last[signed_of(lit)]
            if p >= at:
                p = e.first_since(signed_of(lit), at)
            while trail[p + OLD] >= lit:
                p = trail[p + PREVIOUS]
            if trail[p + MARK] == 0:
                trail[p + MARK], trail[p + NEED] = MEMBER, lit
                involved[self._marked] = p
                self._marked += 1
                if trail[p + LEVEL] >= threshold:
                    self._open += 1
            elif trail[p + NEED] < lit:
                trail[p + NEED] = lit

    def _gather(self, minimise: bool) -> None:
        e, involved, strongest = self.e, self.involved, self._strongest
        trail = e.trail
        if len(self.nogood) <= self.involved_count:
            self.nogood = zeros(2 * self.involved_count)
        nogood, stamps = self.nogood, self._fresh_level_stamps()
        for i in range(self.involved_count):
            if trail[involved[i] + MARK] == MEMBER:
                stamps[trail[involved[i] + LEVEL]] = self._stamp
        count: i64 = 0
        e.out_top = 0
        for i in range(self.involved_count):
            p = involved[i]
            if trail[p + MARK] == MEMBER and not (
                minimise
                and trail[p + LEVEL] < self.level
                and self._is_implied(p, trail[p + NEED], 0)
            ):
                nogood[count] = p
                count += 1
                strongest[signed_of(trail[p])] = max(strongest[signed_of(trail[p])], p)
        size: i64 = 0
        for i in range(count):
            p = nogood[i]
            if strongest[signed_of(trail[p])] == p:
                strongest[signed_of(trail[p])] = 0
                nogood[size] = p
                for k in range(min(size, 2)):
                    if nogood[size] > nogood[k]:
                        nogood[size], nogood[k] = nogood[k], nogood[size]
                size += 1
        self.size = size
        self.level = trail[nogood[0] + LEVEL] if size > 0 else 0
        self.second_level = trail[nogood[1] + LEVEL] if size > 1 else 0
        for i in range(size):
            nogood[i] = trail[nogood[i] + NEED]
        for i in range(self._marked):
            trail[involved[i] + MARK] = 0

    def _is_implied(self, p: i64, need: i64, depth: i64) -> bool:
        """Whether `need`, set at `p`, follows from the members of the nogood before it."""
        e, logger = self.e, self.logger
        trail = e.trail
        reason = trail[p + REASON]
        if depth > MINIMISE_DEPTH or not e.is_brief(reason):
            return False
        start = e.out_top
        e.consult(reason, need, p)
        out = e.out
        for i in range(start, e.out_top):
            lit = out[i]
            if e.root[signed_of(lit)] >= lit:
                continue
            q = e.position(lit)
            if trail[q + MARK] == 0 and self._level_stamps[trail[q + LEVEL]] == self._stamp:
                self.involved[self._marked] = q
                self._marked += 1
                trail[q + NEED] = lit
                trail[q + MARK] = IMPLIED if self._is_implied(q, lit, depth + 1) else NOT_IMPLIED
            if (trail[q + MARK] != MEMBER and trail[q + MARK] != IMPLIED) or trail[q + NEED] < lit:
                e.out_top = start
                return False
        if logger is not None:
            logger.use(reason, trail[p], need, start)
        e.out_top = start
        return True

    def _fresh_level_stamps(self) -> vec[i64]:
        if len(self._level_stamps) <= self.e.level:
            self._level_stamps = grown(self._level_stamps, self.e.level + 1)
        self._stamp += 1
        return self._level_stamps

    def lbd(self, lits: vec[i64], start: i64, end: i64) -> i64:
        """The number of decision levels among the true literals of `lits[start:end]`."""
        e, stamps = self.e, self._fresh_level_stamps()
        trail = e.trail
        count: i64 = 0
        for i in range(start, end):
            if e.is_true(lits[i]):
                level = trail[e.position(lits[i]) + LEVEL]
                if level > self.ignored and stamps[level] != self._stamp:
                    stamps[level] = self._stamp
                    count += 1
        return max(count, 1)

    def log(self) -> i64:
        return 0 if self.logger is None else self.logger.nogood(self.nogood, self.size)
