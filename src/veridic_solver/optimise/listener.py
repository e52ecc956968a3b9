"""The interface by which a search reports solutions and bounds."""

from collections.abc import Callable

from veridic_model.source.intervals import Rational

# The step that states a nogood, its atoms, and its LBD, which is 0 if it is to be kept for good.
Shared = tuple[int, list[int], int]
Lookahead = Callable[[list[int]], int | None]  # an atom on which to split that cube


class Cubes:
    """Hands out cubes: lists of atoms to assume, which between them cover every assignment."""

    def has_begun(self) -> bool:
        raise NotImplementedError

    def next_cube(self, lookahead: Lookahead) -> tuple[list[int] | None, list[Shared]]:
        """The one to work on until the next restart, and the nogoods that refute its parts."""
        raise NotImplementedError

    def on_refuted(self, step: int, atoms: list[int]) -> None:
        """That nogood has the atoms of the last cube, and perhaps a bound on the cost."""
        raise NotImplementedError


class Listener:
    """Any of these may raise Stopped."""

    def on_solution(self, values: list[int]) -> None:
        """The source variables' values, checked against the model and already in the proof."""

    def offered(self) -> list[int] | None:
        """The kernel values of a solution found elsewhere."""
        return None

    def on_progress(self, objective: Rational | None, bound: Rational | None) -> None:
        """One of them has changed. They are in the model's sense."""

    def on_hints_refuted(self) -> None:
        """No solution has all the hinted values."""

    def constraints_behind(self, step: int) -> set[int] | None:
        """The ids of those that the trimmed proof of that step keeps, if that can be known."""
        return None

    def is_sharing(self) -> bool:
        """Whether it has solutions or nogoods from elsewhere."""
        return False

    def is_lending(self) -> bool:
        """Whether other searches take this one's nogoods."""
        return False

    def has_helpers(self) -> bool:
        """Whether they also look for first solutions."""
        return False

    def cubes(self) -> Cubes | None:
        return None

    def is_first(self) -> bool:
        """Of the searches that write one proof, only the first may define variables."""
        return True

    def traded(self, own: list[Shared]) -> list[Shared]:
        """Takes nogoods for the other searches, and gives those that they have learned since."""
        return []
