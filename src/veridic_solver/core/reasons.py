"""The packed reason of a trail entry. Only this module knows the packing."""

from typing import Final

from mypy_extensions import i64

BY_CLAUSE: Final = 0
BY_EDGE: Final = 1
BY_PROPAGATOR: Final = 2
BY_FACT: Final = 3
BY_DOMAIN: Final = 4
DECISION: Final = BY_FACT  # a fact that no step states

# What an edge `guard -> a + b <= k` did.
REFUTED_GUARD: Final = 0
LOWERED_B: Final = 1
LOWERED_A: Final = 2

# What tied `x = v` to the bounds of `x`.
PASSED: Final = 0  # a bound passed the value
FIXED: Final = 1  # both bounds met on it
PRESENT: Final = 2  # it was taken, and set a bound
SKIPPED: Final = 3  # it was absent, and moved a bound

_INDEX_BITS: Final = 25


def kind_of(reason: i64) -> i64:
    return reason & 7


def by_clause(ref: i64) -> i64:
    return ref << 3


def clause_of(reason: i64) -> i64:
    return reason >> 3


def by_edge(edge: i64, role: i64) -> i64:
    return edge << 5 | role << 3 | BY_EDGE


def edge_of(reason: i64) -> i64:
    return reason >> 5


def by_domain(rung: i64, role: i64) -> i64:
    return rung << 5 | role << 3 | BY_DOMAIN


def rung_of(reason: i64) -> i64:
    return reason >> 5


def role_of(reason: i64) -> i64:
    return reason >> 3 & 3


def by_propagator(index: i64, data: i64) -> i64:
    """`data` is the propagator's own, and has 35 bits."""
    return (data << _INDEX_BITS | index) << 3 | BY_PROPAGATOR


def index_of(reason: i64) -> i64:
    return reason >> 3 & (1 << _INDEX_BITS) - 1


def data_of(reason: i64) -> i64:
    return reason >> _INDEX_BITS + 3


def by_fact(step: i64) -> i64:
    """The literal needs no premise: the proof step states it."""
    return step << 3 | BY_FACT


def step_of(reason: i64) -> i64:
    return reason >> 3
