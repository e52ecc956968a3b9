"""The kernel's difference constraints."""

from typing import Final, final

from veridic_model.kernel.atoms import TRUE
from veridic_model.kernel.constraints import Equal, Kernel, Linear, Maximum, View
from veridic_model.runtime.pacing import tick


@final
class Difference:
    """If `guard` holds, `early + length + gap <= late`. Any of the three variables may be 0."""

    def __init__(self, guard: int, early: int, late: int, gap: int, step: int, part: int) -> None:
        self.guard: Final = guard
        self.early: Final = early
        self.late: Final = late
        self.gap: Final = gap
        self.step: Final = step
        self.part: Final = part
        self.length = 0

    def least(self, kernel: Kernel) -> int:
        return self.gap + kernel.domains[self.length].lo


def _of_row(kernel: Kernel, c: Linear, step: int) -> list[Difference]:
    """Of two variables that are added, the narrower is the length."""
    rising = [x for i, x in enumerate(c.scope) if c.weights[i] == 1]
    falling = [x for i, x in enumerate(c.scope) if c.weights[i] == -1]
    if len(rising) + len(falling) < len(c.scope) or len(falling) > 1 or len(rising) > 2:
        return []
    if len(rising) == 2 and kernel.domains[rising[0]].size < kernel.domains[rising[1]].size:
        rising.reverse()
    found = Difference(c.guard, (rising or [0])[0], (falling or [0])[0], -c.bound, step, 0)
    found.length = rising[1] if len(rising) == 2 else 0
    return [found]


def _of_views(guard: int, early: View, late: View, step: int, part: int) -> list[Difference]:
    gap = early.offset - late.offset
    if early.sign < 0 and late.sign < 0:
        return [Difference(guard, late.variable, early.variable, gap, step, part)]
    found = Difference(guard, early.variable, late.variable, gap, step, part)
    return [found] if early.sign > 0 and late.sign > 0 else []


def differences(kernel: Kernel) -> list[Difference]:
    found: list[Difference] = []
    for step, c in enumerate(kernel.constraints, 1):
        tick(4)
        if isinstance(c, Linear) and not c.differs and len(c.scope) <= 3:
            found += _of_row(kernel, c, step)
        elif isinstance(c, Equal):
            found += _of_views(c.guard, c.left, c.right, step, 0)
            found += _of_views(c.guard, c.right, c.left, step, 1)
        elif isinstance(c, Maximum):
            for part, item in enumerate(c.items):
                found += _of_views(TRUE, item, c.result, step, part)
    return found


def equations(edges: list[Difference]) -> list[Difference]:
    """Those between two variables whose converse holds too, under the same guard."""
    plain = [d for d in edges if d.early and d.late and not d.length]
    keys = {(d.guard, d.early, d.late, d.gap) for d in plain}
    return [d for d in plain if (d.guard, d.late, d.early, -d.gap) in keys]
