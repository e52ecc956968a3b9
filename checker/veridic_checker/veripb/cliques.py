"""The cutting-planes steps that make at-most-one rows from disequalities of all pairs."""

from veridic_checker.veripb.encoding import EncodedAllDifferent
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


def _not_both(t: Trace, c: EncodedAllDifferent, i: int, j: int, value: int) -> int:
    pair, items = c.pairs[i * (i - 1) // 2 + j], [c.items[i], c.items[j]]
    assert pair.above is not None
    same = [x.equals(value) for x in items]
    rows = [literal.meaning for literal in same]
    for k, inside in enumerate(c.spared[i] if c.spared else []):
        (lo, hi), x = c.excepted[k], items[0]
        near, far = (
            (x.at_most(value), x.at_least(lo)) if value < lo else (x.at_least(value), x.at_most(hi))
        )
        rows += [t.pol([(bound_row(x, near, value < lo), 1), (bound_row(x, far, value > hi), 1)])]
        rows += [inside.meaning]
    values = {x.integer: x.sign * (value - x.offset) for x in items}
    for row, sign in ((pair.above.meaning, 1), (pair.row, -1)):
        parts = [(row, 1)]
        for k, x in enumerate(pair.terms):
            own, upper = values[x.integer], sign * pair.weights[k] > 0
            literal = x.at_most(own) if upper else x.at_least(own)
            parts.append((bound_row(x, literal, upper), abs(pair.weights[k])))
        rows.append(t.pol(parts))
    return t.lemma(same, rows)
