"""The versions of the lowering, which cover the readers too, since they fix domains.

Proofs name kernel variables and constraints by number. So a change to what any rule produces needs
a new version, and the old rule moves to `lowering/earlier/`.
"""

from typing import Final, NamedTuple


class Rules(NamedTuple):
    version: int
    earlier: bool  # it reads as its release did, and notes or refuses what that misread
    widens: bool  # the bounds and linear constraints that hold rounded numbers


LOWERINGS: Final = {version: Rules(version, version < 3, version == 3) for version in (1, 2, 3)}
CURRENT: Final = LOWERINGS[3]
LITERAL: Final = CURRENT._replace(widens=False)


def current_rules(exact: bool) -> Rules:
    """If `exact`, every number is taken as it is written."""
    return LITERAL if exact else CURRENT
