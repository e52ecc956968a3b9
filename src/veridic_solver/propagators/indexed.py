"""An element of many variables, which is propagated only once its index is fixed."""

from typing import Final, final

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import Element
from veridic_solver.core.engine import FAST, Engine
from veridic_solver.core.layout import signed
from veridic_solver.core.literals import literal
from veridic_solver.propagators.recorded import Recording


@final
class Indexed(Recording):
    def __init__(self, e: Engine, constraint: i64, c: Element) -> None:
        super().__init__(e, constraint, FAST)
        self.rule = b"element"
        self._index: Final = signed(c.index)
        self._shift: Final[i64] = c.index.offset
        self._result: Final = signed(c.result)
        self._items: Final = vec[i64]([signed(item) for item in c.items])
        self._offsets: Final = vec[i64]([item.offset - c.result.offset for item in c.items])
        e.register(self)
        for s in {int(s) for s in self._items} | {int(self._index), int(self._result)}:
            e.wake_on_bounds(self, s)
        e.efforts[self.index] = 4

    def propagate(self, e: Engine) -> bool:
        at, count = self._index, len(self._items)
        if not e.is_fixed(at):
            return True
        k = e.lo(at) + self._shift
        if not 0 <= k < count:
            return self._push(e, 0, literal(at ^ 1, 1 - e.lo(at)))
        for side in range(i64(2)):
            item, result = self._items[k] ^ side, self._result ^ side
            offset = -self._offsets[k] if side else self._offsets[k]
            if not self._push(e, e.bounds[item], literal(result, e.lo(item) + offset)):
                return False
            if not self._push(e, e.bounds[result], literal(item, e.lo(result) - offset)):
                return False
        return True

    def _push(self, e: Engine, premise: i64, lit: i64) -> bool:
        if e.is_true(lit):
            return True
        record = self.begin(e)
        e.record(e.bounds[self._index])
        e.record(e.bounds[self._index ^ 1])
        e.record(premise)
        self.end_premises(e, record)
        return e.assign(lit, self.end(e, record))
