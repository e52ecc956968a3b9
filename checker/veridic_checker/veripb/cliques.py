"""The cutting-planes steps that make at-most-one rows from a clique of disequalities."""

from veridic_checker.veripb.encoding import EncodedAllDifferent, EncodedLinear
from veridic_checker.veripb.tracing import Trace, bound_row


def at_most_one(t: Trace, c: EncodedAllDifferent, value: int) -> int:
    """The row by which at most one item takes the value; 0 if none is needed."""
    if c.pairs and value not in c.at_most_one:
        takers = [i for i, x in enumerate(c.items) if x.equals(value) is not t.f.false]
        row = 0
        for k, i in enumerate(takers):
            pairs = [(_not_both(t, c.pairs[i * (i - 1) // 2 + j], value), 1) for j in takers[:k]]
            row = t.pol([(row, k - 1), *pairs], False)
            if k > 1:
                t.f.write(f"pol {row} {k} d")
                row = t.f.end()
        c.at_most_one[value] = row
    return c.at_most_one.get(value, 0)


def _not_both(t: Trace, c: EncodedLinear, value: int) -> int:
    assert c.above is not None
    same = [x.equals(value) for x in c.terms]
    rows = [literal.meaning for literal in same]
    for row, sign in ((c.above.meaning, 1), (c.row, -1)):
        parts = [(row, 1)]
        for i, x in enumerate(c.terms):
            upper = sign * c.weights[i] > 0
            parts.append((bound_row(x, x.at_most(value) if upper else x.at_least(value), upper), 1))
        rows.append(t.pol(parts))
    return t.lemma(same, rows)
