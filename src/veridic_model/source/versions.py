"""The versions of the lowering, which cover the readers too, since they fix domains.

Proofs name kernel variables and constraints by number. So a change to what any rule produces needs
a field here, and a version that sets it. A version reuses every rule that it does not change.
"""

from typing import Final, NamedTuple


class Rules(NamedTuple):
    version: int
    guards_protect: bool  # a zero divisor falsifies the nearest comparison, not the constraint
    short_facts_first: bool  # the order in which unbounded variables get their bounds
    widest_inferred: int | None  # such a bound; None leaves that to the limit 'integer'
    shares_lists: bool  # long lists of constants, and large tables as decision diagrams
    projects_rectangles: bool  # onto each axis, as a cumulative


LOWERINGS: Final = {
    1: Rules(
        1,
        guards_protect=False,
        short_facts_first=False,
        widest_inferred=None,
        shares_lists=False,
        projects_rectangles=False,
    ),
    2: Rules(
        2,
        guards_protect=True,
        short_facts_first=True,
        widest_inferred=2**36 - 1,
        shares_lists=True,
        projects_rectangles=True,
    ),
}
CURRENT: Final = LOWERINGS[2]
