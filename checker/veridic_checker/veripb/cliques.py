"""The cutting-planes steps that make at-most-one rows from disequalities of all pairs."""

from veridic_checker.veripb.encoding import EncodedAllDifferent
from veridic_checker.veripb.integers import Term
from veridic_checker.veripb.tracing import Trace, bound_row


def at_most_one(t: Trace, c: EncodedAllDifferent, value: int) -> int:
    """The row by which at most one item takes the value; 0 if none is needed."""
    if c.pairs and value not in c.at_most_one:
        takers = [i for i, x in enumerate(c.items) if x.equals(value) is not t.f.false]
        row = 0
        for k, i in enumerate(takers):
            pairs = [(_not_both(t, c, i, j, value), 1) for j in takers[:k]]
            row = t.pol([(row, k - 1), *pairs], False)
            if k > 1:
                t.f.write(f"pol {row} {k} d")
                row = t.f.end()
        c.at_most_one[value] = row
    return c.at_most_one.get(value, 0)


def _crossed(t: Trace, x: Term, most: int, least: int) -> int:
    """The row by which `x` is not both at most the one and at least the greater other."""
    sides = [bound_row(x, x.at_most(most), True), bound_row(x, x.at_least(least), False)]
    return t.pol([(row, 1) for row in sides])


def _not_both(t: Trace, c: EncodedAllDifferent, i: int, j: int, value: int) -> int:
    pair, (x, y) = c.pairs[i * (i - 1) // 2 + j], (c.items[i], c.items[j])
    assert pair.above is not None
    same, own = [x.equals(value), y.equals(value)], [z.sign * (value - z.offset) for z in (x, y)]
    rows = [literal.meaning for literal in same]
    if x.integer is y.integer and own[0] != own[1]:
        return t.lemma(same, [*rows, _crossed(t, Term(1, x.integer, 0), min(own), max(own))])
    for k, inside in enumerate(c.spared[i] if c.spared else []):
        lo, hi = c.excepted[k]
        if inside is not t.f.false:
            rows.append(_crossed(t, x, value, lo) if value < lo else _crossed(t, x, hi, value))
            rows.append(inside.meaning)
    for row, sign in ((pair.above.meaning, 1), (pair.row, -1)):
        parts = [(row, 1)]
        for k, z in enumerate(pair.terms):
            taken, upper = own[z.integer is y.integer], sign * pair.weights[k] > 0
            literal = z.at_most(taken) if upper else z.at_least(taken)
            parts.append((bound_row(z, literal, upper), abs(pair.weights[k])))
        rows.append(t.pol(parts))
    return t.lemma(same, rows)
