"""The axes of arrays and of users' data, and how two sets of labels are paired."""

from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from itertools import product
from math import prod
from typing import Any, NamedTuple

from veridic.modelling.expressions import Expression, exactly, integer
from veridic_model.runtime.errors import InputError


class Axis(NamedTuple):
    """`places` has each label's position. `title` is a pandas index's names, if it was one."""

    size: int
    places: dict[Any, int] | None = None
    title: list[Any] | None = None

    def labels(self) -> list[Any]:
        return list(range(self.size) if self.places is None else self.places)

    def taken(self, positions: Sequence[int]) -> "Axis":
        if self.places is None:
            return Axis(len(positions))
        labels = self.labels()
        return labelled([labels[k] for k in positions])._replace(title=self.title)

    def position(self, key: Any) -> int:
        """An integer is a position, unless the labels are integers."""
        if self.places is not None and isinstance(key, Hashable) and key in self.places:
            return self.places[key]
        if hasattr(key, "__index__") and not self.has_numbers():
            return range(self.size)[integer(key)]
        raise InputError(f"there is no label {key!r} among {str(self.labels())[:80]}")

    def has_numbers(self) -> bool:
        """Whether it has integer labels that are not its positions."""
        places = self.places or {}
        return any(isinstance(label, int) and label != k for label, k in places.items())

    def selection(self, key: Any) -> list[int] | None:
        """The positions of a slice or a list. A slice of labels has both its ends."""
        if isinstance(key, slice):
            ends = [key.start, key.stop]
            if self.has_numbers() and ends != [None, None]:
                raise InputError("a slice of integer labels is ambiguous; give a list of them")
            for k, end in enumerate(ends):
                if end is not None and not hasattr(end, "__index__"):
                    ends[k] = self.position(end) + k
            return list(range(self.size)[slice(ends[0], ends[1], key.step)])
        if isinstance(key, str | tuple) or not isinstance(key, Iterable):
            return None
        given: Any = key
        keys = given.tolist() if hasattr(key, "tolist") else list(key)
        if keys and all(isinstance(one, bool) for one in keys):
            own = labelled(key) if hasattr(key, "iloc") else Axis(len(keys))
            return [k for k, at in enumerate(paired(self, own, "the mask")) if keys[at]]
        return [self.position(one) for one in keys]


def labelled(given: Iterable[Any]) -> Axis:
    """A set has no order, so it is sorted: the same data must give the same model."""
    source: Any = given
    source = source.index if hasattr(source, "iloc") else source
    labels = source.tolist() if hasattr(source, "tolist") else list(source)
    if isinstance(source, set | frozenset):
        labels.sort(key=str)
    places: dict[Any, int] = {}
    for k, label in enumerate(labels):
        if not isinstance(label, Hashable) or label is None or label != label:
            raise InputError(f"the label at row {k} is {label!r}, which is missing or is no name")
        if places.setdefault(label, k) != k:
            raise InputError(f"the label {label!r} occurs twice")
    return Axis(len(labels), places, list(source.names) if hasattr(source, "names") else None)


def axis_of(given: Any) -> Axis:
    """From a size, or from labels."""
    if isinstance(given, range) and given == range(len(given)):
        return Axis(len(given))
    if isinstance(given, Iterable) and not isinstance(given, str):
        return labelled(given)
    if integer(given) < 0:
        raise InputError(f"{given!r} is not a shape")
    return Axis(integer(given))


def axes_of(shape: Any) -> list[Axis]:
    """One axis, or a sequence of them. A DataFrame gives its rows and its columns."""
    if hasattr(shape, "columns"):
        return [labelled(shape.index), labelled(shape.columns)]
    if isinstance(shape, list | tuple) and shape:
        labels = any(isinstance(one, str) for one in shape)
        labels = labels or (
            all(isinstance(one, tuple) for one in shape) and isinstance(shape, list)
        )
        sized = [isinstance(one, Iterable) or hasattr(one, "__index__") for one in shape]
        if all(sized) and not labels:
            return [axis_of(one) for one in shape]
    return [axis_of(shape)]


def tabulated(data: Any) -> tuple[list[Axis], list[Any]]:
    """The axes of nested lists, dicts, arrays or frames, and their cells, row after row."""
    if hasattr(data, "iloc"):
        columns = [data] if data.ndim == 1 else [column for _, column in data.items()]
        rows = zip(*[_numbers(column.to_numpy()) for column in columns], strict=True)
        axes = [labelled(data.index), *([labelled(data.columns)] if data.ndim > 1 else [])]
        return axes, [cell for row in rows for cell in row]
    if hasattr(data, "dtype") and data.ndim:
        return [Axis(size) for size in data.shape], _numbers(data.__array__().ravel())
    if isinstance(data, str | Set) or not isinstance(data, Mapping | Sequence):
        return [], [data]
    own = getattr(data, "_axis", None)
    first = labelled(data) if isinstance(data, Mapping) else own or Axis(len(data))
    members = list(data.values() if isinstance(data, Mapping) else data)
    if not members or not isinstance(members[0], Iterable) or isinstance(members[0], str):
        return [first], members
    parts, cells = [tabulated(member) for member in members], list[Any]()
    for label, (axes, part) in zip(first.labels(), parts, strict=True):
        if axes != parts[0][0]:
            if len(axes) != len(parts[0][0]):
                raise InputError(f"the row {label!r} differs in shape from the first")
            part = arranged(axes, part, parts[0][0], f"the row {label!r}", False)
        cells += part
    return [first, *parts[0][0]], cells


def _numbers(array: Any) -> list[Any]:
    narrow = array.dtype.kind == "f" and array.dtype.itemsize < 8  # which means what it prints as
    return list((array.astype(str).astype(float) if narrow else array).tolist())


def paired(wanted: Axis, given: Axis, what: str = "the data") -> Sequence[int]:
    """For each place on `wanted`, the one on `given`. Labels pair them, if both have some."""
    places = given.places
    if places is not None and wanted.places is not None:
        for label in wanted.places.keys() ^ places.keys() and [*wanted.places, *places]:
            if (label in places) != (label in wanted.places):
                flaw = "has the unknown" if label in places else "lacks the"
                raise InputError(f"{what} {flaw} label {label!r}")
        return [places[label] for label in wanted.places]
    if given.size != wanted.size:
        raise InputError(f"{what} has {given.size} entries, where {wanted.size} are needed")
    if places is not None and places.keys() == set(range(given.size)):
        return [places[k] for k in range(given.size)]
    if given.has_numbers():
        raise InputError(f"the labels of {what} are not the positions 0 to {given.size - 1}")
    return range(given.size)


def _place_of(axis: Axis, axes: list[Axis], default: int) -> int:
    """An axis with labels goes where those labels are."""
    alike = [
        k
        for k, x in enumerate(axes)
        if axis.places and x.places and x.places.keys() & axis.places.keys()
    ]
    same = [k for k in alike if (axes[k].places or {}).keys() == (axis.places or {}).keys()]
    return default if default in (same or alike) or not alike else (same or alike)[-1]


def arranged(
    own: list[Axis], cells: list[Any], axes: list[Axis], what: str = "the data", spread: bool = True
) -> list[Any]:
    """The cells as they lie on `axes`. With `spread`, they are broadcast as in NumPy."""
    if len(own) == 1 < len(axes) and all(isinstance(x, tuple) for x in own[0].labels()):
        wanted = labelled(product(*[axis.labels() for axis in axes]))
        return [cells[k] for k in paired(wanted, own[0], what)]
    if len(own) > len(axes) or (len(own) < len(axes) and not spread):
        raise InputError(f"{what} has {len(own)} axes, where {len(axes)} are needed")
    first = len(axes) - len(own)
    places = [_place_of(axis, axes, first + k) for k, axis in enumerate(own)]
    if len(set(places)) < len(places):
        places = list(range(first, len(axes)))
    steps: list[Sequence[int]] = [[0] * axis.size for axis in axes]
    for k, (axis, place) in enumerate(zip(own, places, strict=True)):
        if not (spread and axis.size == 1 and axis.places is None):
            stride = prod(later.size for later in own[k + 1 :])
            steps[place] = [stride * at for at in paired(axes[place], axis, what)]
    return picked(cells, steps)


def picked(cells: list[Any], steps: Sequence[Sequence[int]]) -> list[Any]:
    """The cell at each sum of one step from each axis."""
    starts = [0]
    for offsets in steps[:-1]:
        starts = [start + offset for start in starts for offset in offsets]
    return [cells[start + offset] for start in starts for offset in (steps[-1] if steps else [0])]


def place_text(axes: list[Axis], cell: int) -> str:
    """As `[Ada][Mon]`."""
    text = ""
    for axis in reversed(axes):
        cell, k = divmod(cell, axis.size)
        text = f"[{label_text(axis.labels()[k])}]{text}"
    return text


def label_text(label: Any) -> str:
    if isinstance(label, tuple):
        return ", ".join(map(label_text, label))
    return str(label).removesuffix(" 00:00:00")


def require_numbers(axes: list[Axis], cells: list[Any], what: str = "the data") -> None:
    kinds = set(map(type, cells)) - {int, bool, Expression}
    for k, cell in enumerate(cells if kinds else []):
        try:
            isinstance(cell, Expression) or exactly(cell)
        except InputError:
            raise InputError(f"{what}{place_text(axes, k)} is {cell!r}, and not a number") from None


def numbers_on(axes: list[Axis], data: Any, what: str, spread: bool = False) -> list[Any]:
    """One number for all cells, or one for each."""
    own, cells = tabulated(data)
    cells = arranged(own, cells, axes, what, spread or not own)
    require_numbers(axes, cells, what)
    return cells


def integers_on(axes: list[Axis], data: Any, what: str, spread: bool = False) -> list[int]:
    cells = numbers_on(axes, data, what, spread)
    for k, cell in enumerate(cells):
        if type(cell) is not int and (
            isinstance(cell, Expression) or exactly(cell).denominator > 1
        ):
            raise InputError(f"{what}{place_text(axes, k)} is {cell!r}, and not an integer")
    return [cell if type(cell) is int else int(exactly(cell)) for cell in cells]


def square(
    matrix: Any, what: str, wanted: Axis | None = None, whole: bool = True
) -> tuple[Axis, list[Any]]:
    """A matrix with the same labels on both axes: those `wanted`, or else those of its rows."""
    axes, cells = tabulated(matrix)
    if len(axes) == 1 and axes[0].places and all(isinstance(x, tuple) for x in axes[0].places):
        rows: dict[Any, dict[Any, Any]] = {}
        for (a, *b), cell in zip(axes[0].places, cells, strict=True):
            rows.setdefault(a, {a: 0})[b[0] if len(b) == 1 else tuple(b)] = cell
        return square(rows, what, wanted, whole)
    if len(axes) != 2:
        raise InputError(f"{what} needs a matrix")
    if wanted is not None and (wanted.places is not None or axes[0].has_numbers()):
        axis = wanted
    else:
        axis = axes[0]
        paired(wanted or axis, Axis(axis.size), what)
    return axis, (integers_on if whole else numbers_on)([axis, axis], matrix, what)
