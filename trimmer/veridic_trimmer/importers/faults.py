"""A step of another solver's proof, in that proof's own terms."""

from collections.abc import Sequence
from typing import NamedTuple

from veridic_model.runtime.errors import ProofError


class ForeignStep(NamedTuple):
    """`atoms` is its nogood over the kernel; None if it needs a variable that the proof made up.

    `uses` are the steps that it lists, and `sources` the model's constraints.
    """

    id: int
    line: int
    atoms: list[int] | None
    spelled: list[str]
    uses: Sequence[int] = ()
    sources: Sequence[int] = ()


class BadStep(ProofError):
    """The step is well formed, but does not follow."""
