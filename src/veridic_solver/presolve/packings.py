"""Finds cardinality and bin packing among the rows, whether an item is a variable or a clause."""

from typing import Final, final

from veridic_model.kernel.atoms import EQ, GE, LT, TRUE, atom, variable_of
from veridic_model.kernel.constraints import Linear, Nogood
from veridic_model.kernel.inequalities import Inequality
from veridic_model.runtime.pacing import tick
from veridic_prooflog.composing import combined
from veridic_prooflog.derivations import Derivation, Fact
from veridic_prooflog.scanner import CASES
from veridic_solver.core.engine import Engine
from veridic_solver.core.logger import Logger
from veridic_solver.core.problem import Problem
from veridic_solver.parameters import PACKING_OTHERS, PACKING_RECENT
from veridic_solver.relaxation.encodings import root_bounds, root_values, value_named

Flags = dict[int, tuple[int, int, int]]


@final
class Bin:
    """By the row `step`, the sizes of the items that take its value, and `others`, fit `limit`."""

    def __init__(self, limit: int, step: int) -> None:
        self.limit = limit
        self.step: Final = step
        self.sizes: Final[dict[int, int]] = {}  # by item
        self.terms: Final[dict[int, int]] = {}  # by item, the atom that the row counts
        self.links: Final[dict[int, int]] = {}  # by item, the clause that sets it, if one must
        self.others: Final[dict[int, int]] = {}  # a weight for each signed variable

    def room(self, e: Engine) -> int:
        """For the items, at the root."""
        return self.limit - sum([weight * int(e.lo(s)) for s, weight in self.others.items()])


@final
class Packing:
    """Each bin counts every item that can take its value."""

    def __init__(self) -> None:
        self.sizes: Final[dict[int, int]] = {}
        self.bins: Final[dict[int, Bin]] = {}  # by value
        self.covers: Final[dict[int, int]] = {}  # by item, its clause's step, if it is no variable

    def taking(self, x: int, value: int) -> int:
        return self.bins[value].terms[x] if x in self.covers else atom(x, EQ, value)

    def _values(self, e: Engine, x: int) -> list[int]:
        return list(self.bins) if x in self.covers else root_values(e, x) or []

    def choices(self, e: Engine, x: int) -> list[int]:
        """At the root. There are none if it can take a value which has no bin."""
        values = self._values(e, x)
        e.spend(2 + 2 * len(values))
        left = [v for v in values if not e.is_false(e.layout.literal(self.taking(x, v)))]
        return left if all(v in self.bins for v in left) else []

    def placed(self, logger: Logger, x: int, factor: int) -> list[Fact]:
        """They add up to the row by which the term of one of the item's choices holds."""
        e = logger.e
        values, choices, claim = self._values(e, x), self.choices(e, x), Inequality(-1)
        gone = [e.layout.literal(self.taking(x, v) ^ 1) for v in values if v not in choices]
        for v in choices:
            claim.add_atom(self.taking(x, v), -1, e.layout.domains)
        if x in self.covers:
            step = combined(claim, 1, [(1, self.covers[x], 0)])
        else:
            step, gone = Derivation(CASES, claim, []), gone + list(root_bounds(e, x))
            step.variable, step.points = x, values[1:]
        step.antecedents = logger.facts([int(lit) for lit in gone])
        links = [self.bins[v].links[x] for v in choices if x not in self.covers]
        return [(factor, used, 0) for used in [e.layout.problem.journal.derive(step), *links]]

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
            found.terms[x] = atom(y, GE if weight > 0 else LT, 1)
            found.limit -= min(weight, 0)
            values.add(value)
        tick(1)
        if len(values) > 1 or len(found.others) > PACKING_OTHERS:
            return None
    return (min(values), found) if len(found.sizes) > 1 else None


def _by_clauses(problem: Problem) -> list[Packing]:
    """An item is a clause with a Boolean for each bin."""
    domains, items, widths = problem.domains, dict[int, int](), dict[int, int]()
    for index, c in enumerate(problem.constraints):
        tick(2)
        if isinstance(c, Nogood) and all(a == atom(variable_of(a), LT, 1) for a in c.nogood):
            if all(domains[x].lo == 0 and domains[x].hi == 1 for x in c.variables()):
                items.update({x: ~index for x in c.variables() if x not in items})
                widths[~index] = len(c.nogood)
    found: dict[object, Packing] = {}
    for index, c in enumerate(problem.constraints if items else []):
        if isinstance(c, Linear) and c.guard == TRUE and not c.differs and len(set(c.weights)) > 2:
            new = Bin(c.bound, problem.steps[index])
            tick(len(c.scope))
            for y, weight in zip(c.scope, c.weights, strict=True):
                if weight > 0 and y in items and items[y] not in new.sizes:
                    new.sizes[items[y]], new.terms[items[y]] = weight, atom(y, GE, 1)
                else:
                    new.others[2 * y + (weight < 0)] = abs(weight)
            if len(new.sizes) > 1 and len(new.others) <= PACKING_OTHERS:
                packing = found.setdefault(frozenset(new.sizes.items()), Packing())
                packing.bins[len(packing.bins)] = new
    for packing in found.values():
        for x, size in packing.bins[0].sizes.items():
            if (
                len({one.terms[x] for one in packing.bins.values()})
                == widths[x]
                == len(packing.bins)
            ):
                packing.sizes[x], packing.covers[x] = size, problem.steps[~x]
    return [packing for packing in found.values() if len(packing.sizes) > 1]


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
    return [packing for packing in packings + _by_clauses(problem) if len(packing.bins) > 1]
