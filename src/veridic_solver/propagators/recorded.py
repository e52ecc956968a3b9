"""The base class of propagators with eager explanations."""

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.runtime.pacing import tick
from veridic_solver.core.engine import Engine, Propagator
from veridic_solver.parameters import INSERTION_DISTANCE


class Recording(Propagator):
    """A record is: the end of its premises, its own end, the premises, the witness."""

    def __init__(self, e: Engine, constraint: i64, priority: i64) -> None:
        super().__init__(e, constraint, priority)
        self.tailored = False

    def begin(self, e: Engine) -> i64:
        e.record(0)
        e.record(0)
        return e.records_top - 2

    def end_premises(self, e: Engine, record: i64) -> None:
        e.records[record] = e.records_top

    def end(self, e: Engine, record: i64) -> i64:
        """Close the record, and return it as a reason."""
        e.records[record + 1] = e.records_top
        return self.reason(record)

    def explain(self, e: Engine, data: i64, need: i64, at: i64) -> None:
        records = e.records
        out, top = e.room(records[data] - data), e.out_top
        for i in range(data + 2, records[data]):
            out[top] = records[i]
            top += 1
        e.out_top = top

    def step(self, e: Engine, data: i64) -> i64:
        return 0

    def witness(self, e: Engine, data: i64) -> vec[i64]:
        return e.records[e.records[data] : e.records[data + 1]]


class Optional(Recording):
    """Extra filtering, which runs ever more seldom while it finds nothing."""

    def __init__(self, e: Engine, constraint: i64, priority: i64, patience: i64) -> None:
        super().__init__(e, constraint, priority)
        self._patience = patience
        self._fruitless: i64 = 0

    def filter(self, e: Engine) -> bool:
        raise NotImplementedError

    def propagate(self, e: Engine) -> bool:
        top = e.top
        consistent = self.filter(e)
        if consistent and e.top == top:
            self._fruitless += 1
            self.rest = min(self._fruitless // self._patience, 64)
        else:
            self._fruitless >>= 1
        return consistent


def is_waiting(e: Engine, signs: vec[i64], cell: i64) -> bool:
    """Whether one of them is not fixed. The cell has the first place at which that may be so."""
    at = e.cells[cell]
    while at < len(signs) and e.is_fixed(signs[at]):
        at += 1
    if at != e.cells[cell]:
        e.write(cell, at)
    return at < len(signs)


def sort_by(order: vec[i64], keys: vec[i64]) -> None:
    """Insertion sort: between two calls, the order hardly changes."""
    for i in range(1, len(order)):
        item, k = order[i], i
        while k > 0 and keys[order[k - 1]] > keys[item]:
            order[k] = order[k - 1]
            k -= 1
        order[k] = item
        if i - k > INSERTION_DISTANCE:
            tick(i - k)
