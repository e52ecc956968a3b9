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
    narrow_only: bool  # it has no limbs and no axes, and reads no MPS, LP, WBO or SMT-LIB
    earlier: bool  # it reads as its release did, and notes or refuses what that misread
    widens: bool  # the bounds and linear constraints that hold rounded numbers


LOWERINGS: Final = {
    1: Rules(
        1,
        guards_protect=False,
        short_facts_first=False,
        widest_inferred=None,
        shares_lists=False,
        projects_rectangles=False,
        narrow_only=True,
        earlier=True,
        widens=False,
    ),
    2: Rules(
        2,
        guards_protect=True,
        short_facts_first=True,
        widest_inferred=2**36 - 1,
        shares_lists=True,
        projects_rectangles=True,
        narrow_only=False,
        earlier=True,
        widens=False,
    ),
    3: Rules(
        3,
        guards_protect=True,
        short_facts_first=True,
        widest_inferred=2**36 - 1,
        shares_lists=True,
        projects_rectangles=True,
        narrow_only=False,
        earlier=False,
        widens=True,
    ),
}
CURRENT: Final = LOWERINGS[3]
LITERAL: Final = CURRENT._replace(widens=False)


def current_rules(exact: bool) -> Rules:
    """If `exact`, every number is taken as it is written."""
    return LITERAL if exact else CURRENT
