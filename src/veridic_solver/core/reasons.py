"""Why a literal is on the trail, and the only module that knows how that is packed into a word."""

from typing import Final

from mypy_extensions import i64

BY_CLAUSE: Final = 0
BY_EDGE: Final = 1
BY_PROPAGATOR: Final = 2
BY_FACT: Final = 3
DECISION: Final = BY_FACT  # a fact that no step states

# What an edge `guard -> a + b <= k` did.
REFUTED_GUARD: Final = 0
LOWERED_B: Final = 1
LOWERED_A: Final = 2

_INDEX_BITS: Final = 26


def kind_of(reason: i64) -> i64:
    return reason & 3


def by_clause(ref: i64) -> i64:
    return ref << 2


def clause_of(reason: i64) -> i64:
    return reason >> 2


def by_edge(edge: i64, role: i64) -> i64:
    return edge << 4 | role << 2 | BY_EDGE


def edge_of(reason: i64) -> i64:
    return reason >> 4


def role_of(reason: i64) -> i64:
    return reason >> 2 & 3


def by_propagator(index: i64, data: i64) -> i64:
    """`data` is the propagator's own, and has 35 bits."""
    return (data << _INDEX_BITS | index) << 2 | BY_PROPAGATOR


def index_of(reason: i64) -> i64:
    return reason >> 2 & (1 << _INDEX_BITS) - 1


def data_of(reason: i64) -> i64:
    return reason >> _INDEX_BITS + 2


def by_fact(step: i64) -> i64:
    """The literal needs no premise: the proof step states it."""
    return step << 2 | BY_FACT


def step_of(reason: i64) -> i64:
    return reason >> 2
