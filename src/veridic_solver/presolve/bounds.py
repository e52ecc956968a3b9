"""Bounds propagation on source constraints, for wide and unbounded integers.

Its steps are a proof's prologue. They are checked before the model is lowered.
"""

from collections import deque
from pathlib import Path
from typing import Final, final

from veridic_model import prologue
from veridic_model.formats.reading import read_model
from veridic_model.runtime.errors import ProofError
from veridic_model.source.expressions import Expr, variables_in
from veridic_model.source.model import BoundStep, Model
from veridic_model.source.ranges import INFINITY, Range, clamped, range_of
from veridic_model.source.versions import CURRENT, Rules
from veridic_solver.parameters import BOUND_CHANGES


def read_bounded(path: Path, rules: Rules = CURRENT) -> Model:
    return bounded(read_model(path, rules))


def bounded(model: Model) -> Model:
    """The same model, with the bounds that are found and checked."""
    prologue.apply_bounds(model, [] if model.rules.earlier else _prologue(model))
    return model


@final
class _Revision:
    """HC4: what one fact says of its variables, under ranges that stay as they are meanwhile."""

    def __init__(self, model: Model, ranges: dict[int, Range]) -> None:
        self.found: Final[dict[tuple[int, int], int]] = {}  # by variable and sign
        self._model: Final = model
        self._ranges: Final = ranges

    def _range(self, expr: Expr) -> Range:
        return range_of(expr, self._model.domains, self._ranges, True)

    def narrow(self, expr: Expr, lo: int, hi: int) -> None:
        lo, hi = clamped(lo, hi)
        op, args = expr.op, expr.args
        if op == "var" and expr.value in self._ranges:
            own = self._ranges[expr.value]
            for sign, value, known in ((1, lo, own[0]), (-1, -hi, -own[1])):
                if value > self.found.get((expr.value, sign), known):
                    self.found[expr.value, sign] = value
        elif op == "add":
            rs = [self._range(arg) for arg in args]
            least, most = sum([r[0] for r in rs]), sum([r[1] for r in rs])
            for i, arg in enumerate(args):
                self.narrow(arg, lo - (most - rs[i][1]), hi - (least - rs[i][0]))
        elif op == "sub":
            left, right = self._range(args[0]), self._range(args[1])
            self.narrow(args[0], lo + right[0], hi + right[1])
            self.narrow(args[1], left[0] - hi, left[1] - lo)
        elif op == "mul" and len(args) == 2:
            self._narrow_factor(args[0], self._range(args[1]), lo, hi)
            self._narrow_factor(args[1], self._range(args[0]), lo, hi)
        elif op in ("neg", "abs"):
            self.narrow(args[0], -hi, -lo if op == "neg" else hi)
        elif op in ("min", "max"):
            for arg in args:
                self.narrow(arg, lo if op == "min" else -INFINITY, hi if op == "max" else INFINITY)
        elif op in ("element", "lookup"):
            self.narrow(args[0], 0, len(args) - 2 + expr.value)

    def _narrow_factor(self, factor: Expr, other: Range, lo: int, hi: int) -> None:
        least, most = other
        if least == most != 0 and abs(least) < 1 << 100:
            low, high = (lo, hi) if least > 0 else (-hi, -lo)
            self.narrow(factor, -(-low // abs(least)), high // abs(least))
        elif least > 0 or most < 0:
            self.narrow(factor, -max(-lo, hi), max(-lo, hi))


def _follows(model: Model, fact: Expr, step: BoundStep, ranges: dict[int, Range]) -> bool:
    """The checker can miss a true bound, since narrower operands can give a wider range."""
    try:
        prologue.check_bounds(model, fact, step, ranges)
    except ProofError:
        return False
    return True


def _prologue(model: Model) -> list[BoundStep]:
    """A long fact waits until the shorter ones have nothing more to say."""
    ranges, known, steps = prologue.wide_ranges(model), prologue.Facts(), list[BoundStep]()
    constraints = range(len(model.constraints) if ranges else 0)
    places = [(c, k) for c in constraints for k in range(len(prologue.facts_of(model, c, known)))]
    uses: dict[int, list[int]] = {x: [] for x in ranges}
    ranks: list[int] = []
    for number, (c, k) in enumerate(places):
        scope = variables_in(known[c][k])
        ranks.append(len(scope).bit_length())
        for x in scope:
            if x in uses:
                uses[x].append(number)
    waiting = {number for numbers in uses.values() for number in numbers}
    queues = [deque[int]() for _ in range(max(ranks, default=0) + 1)]
    for number in sorted(waiting):
        queues[ranks[number]].append(number)
    changes = dict.fromkeys(ranges, 0)
    while waiting:
        number = next(queue for queue in queues if queue).popleft()
        waiting.discard(number)
        model.spend(1)
        (c, k), revision = places[number], _Revision(model, ranges)
        total, lo, hi = prologue.as_range(known[c][k])
        revision.narrow(total, lo, hi)
        step = BoundStep(c, k, [(x, sign, value) for (x, sign), value in revision.found.items()])
        if not (step.bounds and _follows(model, known[c][k], step, ranges)):
            continue
        for x, sign, _ in step.bounds:
            changes[x] += 1
            was_endless = ranges[x][0] <= -INFINITY if sign > 0 else ranges[x][1] >= INFINITY
            for other in uses[x] if changes[x] <= BOUND_CHANGES or was_endless else []:
                if other not in waiting:
                    waiting.add(other)
                    queues[ranks[other]].append(other)
        steps.append(step)
        prologue.tighten(ranges, step)
        if any(ranges[x][0] > ranges[x][1] for x, _, _ in step.bounds):
            break
    return steps
