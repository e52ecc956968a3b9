"""Arrays of expressions: nested lists that have labels, and compute cell by cell."""

import operator
from collections.abc import Callable, Hashable, Iterator, Mapping
from copy import copy
from functools import partial
from math import prod
from typing import Any

from veridic.collector import seldom_collecting
from veridic.modelling.expressions import Expression, weighted_sums
from veridic.modelling.labels import Axis, arranged, picked, require_numbers, tabulated
from veridic_model.runtime.errors import InputError

Operator = Callable[[Any, Any], Any]


def _cellwise(function: Operator, reflected: bool = False) -> Callable[["Array", Any], "Array"]:
    return lambda array, other: _applied(function, *(array, other)[:: -1 if reflected else 1])


class Array(list[Any]):
    """Made by `Model.ints`, `bools` and `reals`. It is a list of its rows, or of its cells.

    An index is a label or a position for each axis, a slice, a list of labels, or a mask.
    Operators take a number, an expression, nested lists or dicts, a NumPy array, a Series or a
    DataFrame. Labels pair cells, and without labels NumPy's broadcasting does.
    """

    __array_ufunc__ = None  # these two make NumPy and pandas leave operators to us
    __pandas_priority__ = 5000
    _labels: Axis | None = None
    _meaning: Callable[[], "Array"] | None = None  # as numbers, if lists were joined or repeated
    _compared: bool | None = None  # if it is a comparison, whether of a list with itself

    @property
    def _axis(self) -> Axis:
        labels = self._labels
        return labels if labels is not None and labels.size == len(self) else Axis(len(self))

    @property
    def ndim(self) -> int:
        return len(self._axes())

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.size for axis in self._axes())

    @property
    def labels(self) -> list[list[Any]]:
        """For each axis. One that has none has its positions."""
        return [axis.labels() for axis in self._axes()]

    def _axes(self) -> list[Axis]:
        own = _as_numbers(self)
        first = list.__getitem__(own, 0) if len(own) else None
        return [own._axis, *(first._axes() if isinstance(first, Array) else [])]

    def _is_plain(self) -> bool:
        return self._meaning is not None or all(axis.places is None for axis in self._axes())

    def __bool__(self) -> bool:
        if self._compared is False:
            raise InputError("an array of comparisons has no truth value; give it to `add`")
        return len(self) > 0 or self._compared is True

    def __getitem__(self, key: Any) -> Any:
        labels = self._labels
        if labels is None and type(key) is int:
            return list.__getitem__(self, key)
        if labels is None and isinstance(key, slice):
            return Array(list.__getitem__(self, key))
        whole = not isinstance(key, tuple) or (labels and _is_label(key, labels))
        return _indexed(_as_numbers(self), (key,) if whole else key)

    def flat(self) -> "Array":
        """All cells, row after row."""
        return Array(_table(self)[1])

    def by_position(self) -> "Array":
        """The same cells without labels, so that shifted slices can be paired."""
        axes, cells = _table(self)
        return built([Axis(axis.size) for axis in axes], cells)

    @property
    def T(self) -> "Array":
        """With its axes in reverse."""
        axes, cells = _table(self)
        return built(axes[::-1], picked(cells, _steps(axes)[::-1]))

    def sum(self, axis: int | None = None) -> Any:
        """Of all cells, or along one axis."""
        return self._reduced("add", axis)

    def max(self, axis: int | None = None) -> Any:
        return self._reduced("max", axis)

    def min(self, axis: int | None = None) -> Any:
        return self._reduced("min", axis)

    def _reduced(self, head: str, axis: int | None) -> Any:
        axes, cells = _table(self)
        if axis is not None and not -len(axes) <= axis < len(axes):
            raise InputError(f"an array of {len(axes)} axes has no axis {axis}")
        size, steps = len(cells), _steps(axes)
        if axis is not None:
            size, along = axes.pop(axis).size, steps.pop(axis)
            cells = picked(cells, [*steps, along])
        if not size and head != "add":
            raise InputError(f"{head} needs at least one item")
        count = 1 if axis is None else prod(one.size for one in axes)
        found = [Expression(head, cells[k * size : (k + 1) * size] or [0]) for k in range(count)]
        return found[0] if axis is None or not axes else built(axes, found)

    def _joined(self, function: Operator, x: Any, y: Any) -> "Array":
        """Without labels, `+` and `*` do as on lists, until the result is computed with."""
        kind = list if function is operator.add else int
        other = y if x is self else x
        plain = self._is_plain() and (not isinstance(other, Array) or other._is_plain())
        if not plain or not isinstance(other, kind):
            return _applied(function, x, y)
        found = Array(function(*[list(one) if isinstance(one, list) else one for one in (x, y)]))
        found._meaning = partial(_applied, function, x, y)
        return found

    def __add__(self, other: Any) -> "Array":
        return self._joined(operator.add, self, other)

    def __radd__(self, other: Any) -> "Array":
        return self._joined(operator.add, other, self)

    def __iadd__(self, other: Any) -> "Array":
        if not self._is_plain() or not isinstance(other, list | tuple | Iterator):
            return self.__add__(other)
        self._meaning = partial(_applied, operator.add, copy(self), other)
        self.extend(other)
        return self

    def __mul__(self, other: Any) -> "Array":
        return self._joined(operator.mul, self, other)

    __rmul__ = __imul__ = __mul__

    def _comparison(self, function: Operator, other: Any) -> "Array":
        found = _applied(function, self, other)
        same = isinstance(other, list) and all(map(operator.is_, self, other))
        found._compared = same and function is operator.eq
        return found

    def __eq__(self, other: Any) -> Any:
        if other is None or (type(other) is list and not other):
            return len(self) == 0 and other is not None
        return self._comparison(operator.eq, other)

    def __ne__(self, other: Any) -> Any:
        if other is None or (type(other) is list and not other):
            return not self == other
        return self._comparison(operator.ne, other)

    def __lt__(self, other: Any) -> Any:
        return self._comparison(operator.lt, other)

    def __le__(self, other: Any) -> Any:
        return self._comparison(operator.le, other)

    def __gt__(self, other: Any) -> Any:
        return self._comparison(operator.gt, other)

    def __ge__(self, other: Any) -> Any:
        return self._comparison(operator.ge, other)

    __sub__, __rsub__ = _cellwise(operator.sub), _cellwise(operator.sub, True)
    __truediv__ = _cellwise(operator.truediv)
    __and__ = __rand__ = _cellwise(operator.and_)
    __or__ = __ror__ = _cellwise(operator.or_)
    implies = _cellwise(Expression.implies)

    def __matmul__(self, other: Any) -> Any:
        """The product with a vector, or of a vector with a matrix."""
        return _product(self, other)

    def __rmatmul__(self, other: Any) -> Any:
        return _product(other, self)

    def _mapped(self, function: Callable[[Any], Any]) -> "Array":
        axes, cells = _table(self)
        return built(axes, list(map(function, cells)))

    def __neg__(self) -> "Array":
        return self._mapped(operator.neg)

    def __abs__(self) -> "Array":
        return self._mapped(abs)

    def __invert__(self) -> "Array":
        return self._mapped(operator.invert)

    def _value(self, solution: Mapping[str, Any]) -> Any:
        """Nested lists; with labels, nested dicts; with those of pandas, its own kinds."""
        if self._is_plain():
            return [one._value(solution) if hasattr(one, "_value") else one for one in self]
        axes, cells = _table(self)
        if all(axis.title is None for axis in axes):
            values = [one._value(solution) if hasattr(one, "_value") else one for one in self]
            return (
                values
                if self._labels is None
                else dict(zip(self._labels.labels(), values, strict=True))
            )
        import pandas

        indexes = [pandas.Index(axis.labels()) for axis in axes]
        indexes = [x.set_names(axes[k].title or x.names) for k, x in enumerate(indexes)]
        values = [one._value(solution) if hasattr(one, "_value") else one for one in cells]
        if len(axes) == 2:
            rows = [values[k * axes[1].size : (k + 1) * axes[1].size] for k in range(axes[0].size)]
            return pandas.DataFrame(rows, *indexes)
        return pandas.Series(
            values, indexes[0] if len(axes) == 1 else pandas.MultiIndex.from_product(indexes)
        )


def _is_label(key: tuple[Any, ...], axis: Axis) -> bool:
    plain = all(isinstance(one, Hashable) and not isinstance(one, slice) for one in key)
    return plain and key in (axis.places or {})


def _indexed(array: Any, keys: tuple[Any, ...]) -> Any:
    if not keys:
        return array
    if not isinstance(array, Array):
        raise InputError("there are more indexes than axes")
    axis = array._axis
    chosen = axis.selection(keys[0])
    if chosen is None:
        return _indexed(list.__getitem__(array, axis.position(keys[0])), keys[1:])
    return _row(
        axis.taken(chosen), [_indexed(list.__getitem__(array, k), keys[1:]) for k in chosen]
    )


def _row(axis: Axis, members: list[Any]) -> Array:
    found = Array(members)
    if axis.places is not None:
        found._labels = axis
    return found


def built(axes: list[Axis], cells: list[Any]) -> Array:
    for k in range(len(axes) - 1, 0, -1):
        size, count = axes[k].size, prod(axis.size for axis in axes[:k])
        cells = [_row(axes[k], cells[at * size : (at + 1) * size]) for at in range(count)]
    return _row(axes[0], cells)


def _as_numbers(operand: Any) -> Any:
    is_joined = isinstance(operand, Array) and operand._meaning is not None
    return operand._meaning() if is_joined else operand


def _table(operand: Any) -> tuple[list[Axis], list[Any]]:
    return tabulated(_as_numbers(operand))


def _steps(axes: list[Axis]) -> list[list[int]]:
    strides = [prod(later.size for later in axes[k + 1 :]) for k in range(len(axes))]
    return [[stride * at for at in range(axes[k].size)] for k, stride in enumerate(strides)]


def _applied(function: Operator, x: Any, y: Any) -> Array:
    """The result has the axes of the operand that has more, or else ours."""
    tables = [_table(x), _table(y)]
    ranks = [
        (len(axes), isinstance(one, Array), len(cells))
        for one, (axes, cells) in zip((x, y), tables, strict=True)
    ]
    axes = tables[ranks[1] > ranks[0]][0]
    if isinstance(x, Array) and isinstance(y, Array) and len(tables[0][0]) == len(tables[1][0]):
        others = tables[ranks[1] <= ranks[0]][0]
        axes = [
            b if a.places is None and a.size == b.size else a
            for a, b in zip(axes, others, strict=True)
        ]
    for own, cells in tables:
        require_numbers(own, cells)
    sides = [cells if own is axes else arranged(own, cells, axes) for own, cells in tables]
    with seldom_collecting():
        return built(axes, list(map(function, *sides)))


def _product(x: Any, y: Any) -> Any:
    (left, xs), (right, ys) = _table(x), _table(y)
    require_numbers(left, xs)
    require_numbers(right, ys)
    if len(left) == 1 and len(right) == 2:
        left, xs, right, ys = right[::-1], picked(ys, _steps(right)[::-1]), left, xs
    if len(right) != 1 or not left:
        raise InputError("one side of @ must be a vector, and the other an array")
    size, ys = left[-1].size, arranged(right, ys, left[-1:], spread=False)
    rows = [xs[k * size : (k + 1) * size] for k in range(prod(axis.size for axis in left[:-1]))]
    if ys and isinstance(ys[0], Expression):
        sums = weighted_sums(ys, rows)
    else:
        sums = [weighted_sums(row, [ys])[0] for row in rows]
    return built(left[:-1], sums) if left[:-1] else sums[0]
