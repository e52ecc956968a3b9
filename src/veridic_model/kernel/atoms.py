"""Atoms `x >= v`, `x < v`, `x = v` and `x != v`, each packed into one unbounded integer.

Only this module knows the packing. Others may rely on this: the lowest two bits are the relation,
so `atom ^ 1` is the negation. Kernel variable 0 is the constant zero.
"""

from typing import Final

from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import Domain

GE: Final = 0
LT: Final = 1
EQ: Final = 2
NE: Final = 3
_VALUE_SHIFT: Final = 26
_VARIABLE_MASK: Final = (1 << 24) - 1
MOST_VARIABLES: Final = _VARIABLE_MASK + 1
_SHORT: Final = 8  # a nogood whose pairs are cheaper to compare than to hash
TRUE: Final = 0
FALSE: Final = 1
SYMBOLS: Final = (">=", "<", "=", "!=")


def atom(variable: int, relation: int, value: int) -> int:
    return value * (1 << _VALUE_SHIFT) + variable * 4 + relation


def variable_of(packed: int) -> int:
    return (packed >> 2) & _VARIABLE_MASK


def relation_of(packed: int) -> int:
    return packed & 3


def value_of(packed: int) -> int:
    return packed >> _VALUE_SHIFT


def is_met(packed: int, value: int) -> bool:
    """Whether the atom holds when its variable takes `value`."""
    positive = value == value_of(packed) if packed & EQ else value >= value_of(packed)
    return positive != bool(packed & 1)


def canonical(packed: int, domain: Domain) -> int:
    """The one spelling shared by all atoms that mean the same over `domain`."""
    variable, value, negated = variable_of(packed), value_of(packed), packed & 1
    if packed & EQ:
        if not domain.contains(value):
            return FALSE ^ negated
        if value == domain.lo:
            if value == domain.hi:
                return TRUE ^ negated
            return atom(variable, LT, domain.ceiling(value + 1)) ^ negated
        return atom(variable, GE, value) ^ negated if value == domain.hi else packed
    if value <= domain.lo:
        return TRUE ^ negated
    if value > domain.hi:
        return FALSE ^ negated
    return atom(variable, GE, domain.ceiling(value)) ^ negated if domain.has_holes else packed


def _is_normal(atoms: list[int], domains: list[Domain]) -> bool:
    """Whether they are canonical, and over different variables, none of them constant."""
    for i, packed in enumerate(atoms):
        x = variable_of(packed)
        if x == 0 or canonical(packed, domains[x]) != packed:
            return False
        if any(variable_of(atoms[k]) == x for k in range(i)):
            return False
    return True


def normalised(atoms: list[int], domains: list[Domain]) -> list[int] | None:
    """The same nogood in canonical atoms, with one bound a side; None if it can never hold."""
    tick(len(atoms))
    if len(atoms) <= _SHORT and _is_normal(atoms, domains):
        return atoms.copy()
    nogood: dict[int, int] = {}
    for given in atoms:
        packed = canonical(given, domains[variable_of(given)])
        if packed == FALSE:
            return None
        if packed != TRUE:
            side = packed if packed & EQ else atom(variable_of(packed), relation_of(packed), 0)
            other = nogood.get(side, packed)
            nogood[side] = min(packed, other) if packed & LT else max(packed, other)
    return list(nogood.values())


def spelled(packed: int, name: str) -> str:
    return f"{name} {SYMBOLS[relation_of(packed)]} {value_of(packed)}"
