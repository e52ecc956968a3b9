"""Integers too wide for one kernel variable, as sums of limbs. Long rows are cut by carries."""

from typing import Final

from veridic_model.kernel.atoms import TRUE
from veridic_model.kernel.sums import Sum, constant, of_variable
from veridic_model.lowering.arithmetic import product
from veridic_model.lowering.builder import WORD, Builder, TooWide
from veridic_model.runtime.limits import NARROW
from veridic_model.source.domain import span

_LIMB: Final = 16  # bits; a product of two is narrow
COARSE: Final = 32  # for a cost, each of whose limbs is a level


def integer(b: Builder, lo: int, hi: int, name: str = "", bits: int = _LIMB) -> Sum:
    """A new one within `lo..hi`. Its limbs come greatest first."""
    if max(-lo, hi) <= NARROW:
        return of_variable(b.variable(span(lo, hi), name))
    if hi - lo <= NARROW:
        return Sum({b.variable(span(0, hi - lo), name): 1}, lo)
    return _split(b, lo, hi, name, bits)


def _split(b: Builder, lo: int, hi: int, name: str, bits: int) -> Sum:
    found, width = constant(lo), hi - lo
    for shift in range(max(width.bit_length() - 1, 0) // bits * bits, -1, -bits):
        limb = b.variable(
            span(0, min(width >> shift, (1 << bits) - 1)), name and f"{name}>>{shift}"
        )
        found.terms[limb] = 1 << shift
    post_le(b, found.shifted(-hi))
    return found


def _digits(b: Builder, value: Sum) -> tuple[Sum, Sum, int]:
    """`high`, `low` and `base`, where `value` is `base * high + low`, and `low` fits a word."""
    unweighted = b.magnitude(Sum(dict.fromkeys(value.terms, 1), 1))
    bits = min((WORD // (8 * unweighted)).bit_length() - 1, _LIMB)
    if bits < 1:
        raise TooWide("the sum has too many wide terms (limit 'integer')")
    base = 1 << bits
    high = Sum({}, (value.constant + (base >> 1)) >> bits)
    for x, weight in value.terms.items():
        high.include(of_variable(x), (weight + (base >> 1)) >> bits if abs(weight) > 1 else 0)
    return high, value.plus(high, -base), base


def fitted(b: Builder, value: Sum) -> Sum:
    """A Sum that fits a word, and is positive exactly when `value` is."""
    while b.magnitude(value) >= WORD - 1 and b.bound_atom(value) is None:
        high, low, base = _digits(b, value)
        key = ("carry", base, low.key())
        if key not in b.sums:  # `low` over `base`, rounded up
            carry = integer(b, -(-b.lo(low) // base), -(-b.hi(low) // base))
            b.post_le(low.plus(carry, -base))
            b.post_le(low.plus(carry, -base).shifted(base - 1).times(-1))
            b.sums[key] = carry
        value = high.plus(b.sums[key])
    return value


def post_le(b: Builder, value: Sum, guard: int = TRUE) -> None:
    b.post_le(fitted(b, value), guard)


def post_eq(b: Builder, value: Sum) -> None:
    while b.magnitude(value) >= WORD and b.zero_atom(value) is None:
        high, low, base = _digits(b, value)
        carry = integer(b, b.lo(low) // base, b.hi(low) // base)
        b.post_eq(low.plus(carry, -base))
        value = high.plus(carry)
    b.post_eq(value)


def _in_limbs(b: Builder, value: Sum) -> Sum:
    """The same value, over few variables that are small and not negative."""
    domains = [b.kernel.domains[x] for x in value.terms]
    if len(domains) <= 8 and all(d.lo >= 0 and d.hi >> _LIMB == 0 for d in domains):
        return value
    key = ("limbs", value.key())
    if key not in b.sums:
        found = _split(b, b.lo(value), b.hi(value), "", _LIMB)
        post_eq(b, value.minus(found))
        b.sums[key] = found
    return b.sums[key]


def multiplied(b: Builder, left: Sum, right: Sum) -> Sum:
    """Long multiplication."""
    if max(-b.lo(left), b.hi(left), 1) * max(-b.lo(right), b.hi(right), 1) <= NARROW:
        return product(b, left, right)
    left, right = _in_limbs(b, left), _in_limbs(b, right)
    found = left.times(right.constant).plus(right.shifted(-right.constant), left.constant)
    for x, one in left.terms.items():
        for y, other in right.terms.items():
            found.include(product(b, b.sum_of(min(x, y)), b.sum_of(max(x, y))), one * other)
    return found
