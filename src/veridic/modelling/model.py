"""The model that a user builds: its variables, facts and objective."""

import builtins
import re
from collections.abc import Iterable, Mapping, Sequence
from math import lcm, prod
from typing import Any, cast

from lxml import etree

from veridic.collector import seldom_collecting
from veridic.modelling.arrays import Array
from veridic.modelling.collections import aligned, cells_of, keys_of, members
from veridic.modelling.document import marks_of, range_text, xml_element
from veridic.modelling.expressions import (
    Expression,
    Number,
    Operand,
    as_expression,
    exactly,
    expect_truth,
    floored,
    integer,
    over,
    real_constant,
    spelled,
)
from veridic.modelling.labels import Axis, axes_of, axis_of, integers_on, label_text, numbers_on
from veridic.modelling.piecewise import piecewise
from veridic.modelling.routes import Routes
from veridic.modelling.scheduling import Scheduling
from veridic_model.runtime.errors import InputError

Goal = Operand | Mapping[str, Operand]


def _real_range(lo: Number | None, hi: Number | None) -> str:
    first = "]-infinity" if lo is None else f"[{spelled(lo)}"
    return f"{first},{'+infinity[' if hi is None else f'{spelled(hi)}]'}"


def _bounds(axes: list[Axis], lo: Any, hi: Any, whole: bool = True) -> list[tuple[Any, Any]]:
    """One pair for all cells, or one for each."""
    if not isinstance(lo, Iterable) and not isinstance(hi, Iterable):
        return [(lo, hi)]
    count, read = prod(axis.size for axis in axes), integers_on if whole else numbers_on
    ends = [
        [None] * count if end is None else read(axes, end, "the bound", True) for end in (lo, hi)
    ]
    return [*zip(*ends, strict=True)]


class Model(Scheduling):
    """Variables, constraints and an objective. A report shows the `title` and the `description`.

    Each method that adds a constraint takes a `name`, which cores and reports show.
    """

    def __init__(self, title: str = "", description: str = "") -> None:
        super().__init__(title, description)
        self._levels: list[dict[str, Expression]] = []
        self._maximise = False
        self._losses: list[Expression] = []

    def int(
        self,
        lo: builtins.int | None = None,
        hi: builtins.int | None = None,
        name: str | None = None,
    ) -> Expression:
        """An integer variable. A side that is None is unbounded."""
        return self._declare(range_text(lo, hi), name)

    def real(
        self, lo: Number | None = None, hi: Number | None = None, name: str | None = None
    ) -> Expression:
        """A real variable, whose value is an exact fraction."""
        return self._declare(_real_range(lo, hi), name)

    def bool(self, name: str | None = None) -> Expression:
        """A variable that is 0 or 1, and so false or true."""
        return self.int(0, 1, name)

    def int_from(self, values: Iterable[builtins.int], name: str | None = None) -> Expression:
        """An integer variable with just these values."""
        if isinstance(values, Mapping):
            raise InputError("give the dict's keys() or its values()")
        return self._declare(" ".join(map(str, sorted(set(map(integer, members(values)))))), name)

    def ints(self, shape: Any, lo: Any = None, hi: Any = None, name: str | None = None) -> Array:
        """An array of integer variables, named like `name[2][0]` or `name[Ada][Mon]`.

        `shape` is one axis, or a tuple of axes. An axis is a size, or labels: a list, a dict's keys
        or a pandas index. A DataFrame gives both its axes. A list of integers is sizes, so
        integer labels go in a tuple. A bound is a number, None, or a number for each cell.
        """
        axes = axes_of(shape)
        return self._array(axes, [range_text(*ends) for ends in _bounds(axes, lo, hi)], name)

    def bools(self, shape: Any, name: str | None = None) -> Array:
        """Like `ints`, from 0 to 1."""
        return self.ints(shape, 0, 1, name)

    def reals(self, shape: Any, lo: Any = None, hi: Any = None, name: str | None = None) -> Array:
        """Like `ints`, for real variables."""
        axes = axes_of(shape)
        return self._array(
            axes, [_real_range(*ends) for ends in _bounds(axes, lo, hi, False)], name
        )

    def routes(
        self,
        places: Any,
        vehicles: Any,
        name: str | None = None,
        *,
        optional: Iterable[Any] = (),
        points: Any = None,
    ) -> Routes:
        """Vehicles leave the first place, visit each other place once, and return.

        `places` and `vehicles` are counts or labels. Only vehicles with labels may differ. The
        places in `optional` may be left out. `points` has each one's x and y, for a report's map.
        """
        return Routes(self, axis_of(places), axis_of(vehicles), name, optional, points)

    def add(
        self,
        constraint: Operand | Iterable[Any],
        name: str | None = None,
        *,
        soft: Any = None,
    ) -> None:
        """Adds a constraint, or each of a list, a dict or an array, named like `name[label]`.

        Breaking a `soft` one costs that weight, which may be given for each member.
        """
        if isinstance(constraint, Iterable) and not isinstance(constraint, str):
            listed, own = members(constraint), isinstance(constraint, Mapping)
            keys = keys_of(constraint) or range(len(listed))
            weights = (
                aligned(constraint, soft) if isinstance(soft, Iterable) else [soft] * len(keys)
            )
            if len(weights) != len(listed):
                raise InputError(f"there are {len(weights)} weights for {len(listed)} constraints")
            with seldom_collecting():
                for key, member, weight in zip(keys, listed, weights, strict=True):
                    self.add(
                        member, name and f"{name}[{key if own else label_text(key)}]", soft=weight
                    )
            return
        fact = as_expression(cast(Operand, constraint))
        if soft is None:
            self._require(fact, name)
            return
        expect_truth("a constraint", fact)
        if isinstance(soft, Expression) or as_expression(soft)._head.startswith("-"):
            raise InputError("the weight of a soft constraint must be a number, and not negative")
        flag = self.bool()
        self._require(Expression("iff", [flag, Expression("not", [fact])]), name)
        declared = self._variables[flag._head]
        self._variables[flag._head] = declared._replace(broken=name or self._spelled(fact))
        self._losses.append(flag * soft)

    def _spelled(self, x: Expression) -> str:
        labels = {variable._head: variable._label for variable in x._variables()}
        return re.sub(r"[^(),]+", lambda word: labels.get(word[0], word[0]), str(x))[:200]

    def minimize(self, objective: Goal | Sequence[Goal]) -> None:
        """A dict is the sum of its terms, which a report names.

        A list is lexicographic: the first matters most.
        """
        self._aim(objective, False)

    def maximize(self, objective: Goal | Sequence[Goal]) -> None:
        """Like `minimize`."""
        self._aim(objective, True)

    def _aim(self, objective: Goal | Sequence[Goal], maximise: builtins.bool) -> None:
        if isinstance(objective, Array) and (objective.ndim > 1 or not objective._is_plain()):
            raise InputError("an objective is one expression: sum the array")
        levels = [
            {
                str(name): as_expression(x)
                for name, x in (level if isinstance(level, Mapping) else {"": level}).items()
            }
            for level in (objective if isinstance(objective, Sequence) else [objective])
        ]
        for level in levels:
            Expression("add", level.values(), self._family)  # refuses another model's variables
        self._levels, self._maximise = (
            [level or {"": as_expression(0)} for level in levels],
            maximise,
        )

    def _terms(self) -> list[list[tuple[str, Expression]]]:
        """By level, with their names. The first has the cost of the broken wishes."""
        levels = [[*level.items()] for level in self._levels]
        if self._losses:
            loss = Expression("add", self._losses)
            own = -loss if self._maximise and levels else loss
            levels[:1] = [[*(levels[0] if levels else []), ("broken wishes", own)]]
        return levels

    def _objective(self) -> list[etree._Element]:
        levels, tag = self._terms(), "maximize" if self._maximise else "minimize"
        terms = [[x for _, x in level] for level in levels]
        if any(x._real for level in terms for x in level):
            terms = [
                [*Expression("add", [*level, real_constant(0)])._operands[:-1]] for level in terms
            ]
        scale = lcm(*(x._denominator for level in terms for x in level))
        sums = [[str(over(x, scale)) for x in level] for level in terms]
        text = " ".join(f"add({','.join(level)})" if len(level) > 1 else level[0] for level in sums)
        marks = marks_of(scale=scale if scale > 1 else None)
        attributes = {"type": "lex" if len(levels) > 1 else None, "class": marks}
        return [xml_element(tag, attributes, text)] if levels else []

    def _legend(self) -> dict[str, Any]:
        names = [[name for name, _ in level] for level in self._terms()]
        return super()._legend() | {"terms": names if any(map(any, names)) else []}

    def max(self, items: Iterable[Operand]) -> Expression:
        """The greatest item."""
        return self._aggregate("max", cells_of(items))

    def min(self, items: Iterable[Operand]) -> Expression:
        """The least item."""
        return self._aggregate("min", cells_of(items))

    def piecewise(self, x: Operand, xs: Iterable[Number], ys: Iterable[Number]) -> Expression:
        """The function of `x` that joins these points by lines. The outer two go on without end."""
        at, values = [list(map(exactly, members(one))) for one in (xs, ys)]
        if len(at) != len(values):
            raise InputError("a piecewise-linear function needs one y for each x")
        own = Expression("add", [x], self._family)
        return piecewise(own, list(zip(at, values, strict=True)))

    def _aggregate(self, head: str, items: list[Operand]) -> Expression:
        if not items:
            raise InputError(f"{head} needs at least one item")
        return Expression(head, items, self._family)

    @staticmethod
    def floor_div(x: Operand, y: Operand) -> Expression:
        """Python's `//`: the quotient is rounded down."""
        return floored("div", x, y)

    @staticmethod
    def floor_mod(x: Operand, y: Operand) -> Expression:
        """Python's `%`: the remainder has the sign of `y`."""
        return floored("mod", x, y)

    @staticmethod
    def trunc_div(x: Operand, y: Operand) -> Expression:
        """The quotient is rounded toward zero, as in C, XCSP3 and MiniZinc."""
        return Expression("div", [x, y])

    @staticmethod
    def trunc_mod(x: Operand, y: Operand) -> Expression:
        """The remainder has the sign of `x`."""
        return Expression("mod", [x, y])

    def sqrt(self, x: Operand) -> Expression:
        """The square root, as a real number."""
        return Expression("sqrt", [x], self._family)

    def exp(self, x: Operand) -> Expression:
        """The exponential, as a real number."""
        return Expression("exp", [x], self._family)

    def log(self, x: Operand) -> Expression:
        """The natural logarithm, as a real number."""
        return Expression("ln", [x], self._family)

    def sin(self, x: Operand) -> Expression:
        """The sine, as a real number."""
        return Expression("sin", [x], self._family)

    def cos(self, x: Operand) -> Expression:
        """The cosine, as a real number."""
        return Expression("cos", [x], self._family)
