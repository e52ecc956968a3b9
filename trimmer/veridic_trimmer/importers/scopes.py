"""Which kernel constraints stand for one constraint of a FlatZinc file."""

from typing import Final, final

from veridic_model.kernel.constraints import Kernel
from veridic_model.runtime.pacing import tick
from veridic_model.source.model import Model

# A solver may build these into its variables before it logs anything.
_BUILT_IN: Final = ("domain", "set_in", "int_eq", "bool_eq", "bool2int")


@final
class Scopes:
    def __init__(self, model: Model, kernel: Kernel) -> None:
        self._kernel: Final = kernel
        self._own: Final[dict[int, list[int]]] = {}  # ids, by source constraint
        self._along: Final[dict[int, list[int]]] = {}  # by variable: what defines or confines it
        sources, makers = max([0, *kernel.source_variables]), dict[int, int]()
        for index, c in enumerate(kernel.constraints):
            variables = c.variables()
            tick(len(variables) + 1)
            if index in kernel.further_origins or c.origin < 0:
                continue
            self._own.setdefault(c.origin, []).append(index + 1)
            newest = max([0, *variables])
            if model.constraints[c.origin].kind in _BUILT_IN:
                for x in set(variables) - {0}:
                    self._along.setdefault(x, []).append(index + 1)
            elif newest > sources and makers.setdefault(newest, c.origin) == c.origin:
                self._along.setdefault(newest, []).append(index + 1)

    def of(self, source: int, variables: list[int]) -> list[int]:
        """The ids of that constraint's, if it is not -1, and of what goes with the variables."""
        found = dict.fromkeys(self._own.get(source, []))
        pending, seen = variables + self.variables(list(found)), set[int]()
        while pending:
            x = pending.pop()
            for step in [] if x in seen else self._along.get(x, []):
                if step not in found:
                    found[step] = None
                    pending += self.variables([step])
            seen.add(x)
        return list(found)

    def variables(self, steps: list[int]) -> list[int]:
        tick(len(steps))
        return [x for step in steps for x in self._kernel.constraints[step - 1].variables()]
