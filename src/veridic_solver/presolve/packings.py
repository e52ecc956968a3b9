"""Finds cardinality and bin packing among the rows: sums that each weigh the takers of a value."""

from typing import Final, final

from veridic_model.kernel.atoms import GE, LT, TRUE, atom, variable_of
from veridic_model.kernel.constraints import Linear, Nogood
from veridic_model.runtime.pacing import tick
from veridic_solver.core.problem import Problem
from veridic_solver.parameters import PACKING_OTHERS, PACKING_RECENT
from veridic_solver.relaxation.encodings import value_named

Flags = dict[int, tuple[int, int, int]]


@final
class Bin:
    """By the row `step`, the sizes of the items that take its value, and `others`, fit `limit`."""

    def __init__(self, limit: int, step: int) -> None:
        self.limit = limit
        self.step: Final = step
        self.sizes: Final[dict[int, int]] = {}  # by item
        self.links: Final[dict[int, int]] = {}  # by item, the clause that sets its term
        self.others: Final[dict[int, int]] = {}  # a weight for each signed variable


@final
class Packing:
    """Each bin counts every item that can take its value."""

    def __init__(self) -> None:
        self.sizes: Final[dict[int, int]] = {}
        self.bins: Final[dict[int, Bin]] = {}  # by value

    def admits(self, value: int, new: Bin, problem: Problem) -> bool:
        domains = problem.domains
        tick(len(self.sizes) + len(new.sizes))
        for x, size in self.sizes.items():
            if domains[x].contains(value) and new.sizes.get(x) != size:
                return False
        fresh = [domains[x] for x in new.sizes if x not in self.sizes]
        tick(len(fresh) * len(self.bins))
        return value not in self.bins and not any(d.contains(v) for d in fresh for v in self.bins)


def _flags(problem: Problem) -> Flags:
    """By atom of a Boolean: a variable and a value that imply it, and the clause."""
    domains, flags = problem.domains, dict[int, tuple[int, int, int]]()
    for index, c in enumerate(problem.constraints):
        tick(2)
        if isinstance(c, Nogood) and len(c.nogood) == 2:
            for k in range(2):
                flag, cause = c.nogood[k] ^ 1, c.nogood[1 - k]
                own, x = domains[variable_of(flag)], variable_of(cause)
                if own.lo == 0 and own.hi == 1 and domains[x].size > 2 and flag not in flags:
                    value = value_named(cause, domains[x])
                    if value is not None:
                        flags[flag] = (x, value, problem.steps[index])
    return flags


def _as_bin(c: Linear, step: int, flags: Flags) -> tuple[int, Bin] | None:
    found, values = Bin(c.bound, step), set[int]()
    for i, y in enumerate(c.scope):
        weight = c.weights[i]
        flag = flags.get(atom(y, GE if weight > 0 else LT, 1))
        if flag is None or flag[0] in found.sizes:
            found.others[2 * y + (weight < 0)] = abs(weight)
        else:
            x, value, link = flag
            found.sizes[x], found.links[x] = abs(weight), link
            found.limit -= min(weight, 0)
            values.add(value)
        tick(1)
        if len(values) > 1 or len(found.others) > PACKING_OTHERS:
            return None
    return (min(values), found) if len(found.sizes) > 1 else None


def find_packings(problem: Problem) -> list[Packing]:
    flags, packings = _flags(problem), list[Packing]()
    holding: dict[int, list[Packing]] = {}  # by item
    for index, c in enumerate(problem.constraints if flags else []):
        if isinstance(c, Linear) and c.guard == TRUE and not c.differs:
            found = _as_bin(c, problem.steps[index], flags)
            if found is not None:
                value, new = found
                near = packings[-1:] + holding.get(min(new.sizes), [])[-PACKING_RECENT:]
                fitting = [one for one in near if one.admits(value, new, problem)]
                if not fitting:
                    packings.append(Packing())
                packing = fitting[0] if fitting else packings[-1]
                for x in new.sizes.keys() - packing.sizes.keys():
                    holding.setdefault(x, []).append(packing)
                packing.sizes.update(new.sizes)
                packing.bins[value] = new
    return [packing for packing in packings if len(packing.bins) > 1]
