"""How the builder reads a user's collections: a dict is its values, and a DataFrame its rows."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from veridic.modelling.arrays import Array
from veridic_model.runtime.errors import InputError


def keys_of(items: Any) -> list[Any] | None:
    """Those of a dict, or the labels of a Series or of a DataFrame's rows."""
    if isinstance(items, Mapping):
        return list(items)
    if isinstance(items, Array):
        return None if items._axis.places is None else items._axis.labels()
    return list(items.index) if hasattr(items, "iloc") else None


def members(items: Iterable[Any]) -> list[Any]:
    """A DataFrame's rows keep the labels of its columns."""
    given: Any = items
    if isinstance(items, Mapping):
        return list(items.values())
    if not hasattr(items, "iloc") or given.ndim == 1:
        return list(items)
    return [row for _, row in given.astype(object).iterrows()]  # or integers could turn to floats


def cells_of(items: Iterable[Any]) -> list[Any]:
    """An array gives all its cells, whatever its shape."""
    found = members(items)
    return (
        [x for row in found for x in cells_of(row)]
        if found and isinstance(found[0], Array)
        else found
    )


def positions(items: Iterable[Any]) -> list[Any]:
    """Of a collection whose members are counted from zero. Integer keys must be those counts."""
    keys, found = keys_of(items), members(items)
    if keys is None or not any(hasattr(key, "__index__") for key in keys):
        return found
    if set(keys) != set(range(len(keys))):
        raise InputError(
            f"the keys {str(keys)[:60]} are not the positions 0 to {len(keys) - 1}; give a list"
        )
    by_key = dict(zip(keys, found, strict=True))
    return [by_key[k] for k in range(len(keys))]


def aligned(first: Any, other: Iterable[Any]) -> list[Any]:
    """The members of `other`, in the order of `first`. If both have keys, those pair them."""
    wanted, keys, found = keys_of(first), keys_of(other), members(other)
    if wanted is None or keys is None or keys == wanted:
        return found
    if len(set(keys)) != len(keys) or set(keys) != set(wanted):
        odd = Counter(keys) - Counter(set(wanted)) or Counter(wanted) - Counter(keys)
        raise InputError(f"the keys do not match, at {next(iter(odd))!r}")
    by_key = dict(zip(keys, found, strict=True))
    return [by_key[key] for key in wanted]
