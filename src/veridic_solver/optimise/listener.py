"""The interface by which a search reports solutions and bounds."""

from veridic_model.source.intervals import Rational

Shared = tuple[int, list[int]]  # the step that states a nogood, and its atoms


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
        return False

    def is_first(self) -> bool:
        """Of the searches that write one proof, only the first may define variables."""
        return True

    def traded(self, own: list[Shared]) -> list[Shared]:
        """Takes nogoods for the other searches, and gives those that they have learned since."""
        return []
