"""What the search tells whoever runs it."""


class Listener:
    """Any of these may raise Stopped."""

    def on_solution(self, values: list[int]) -> None:
        """The source variables' values, checked against the model and already in the proof."""

    def offered(self) -> list[int] | None:
        """The kernel values of a solution found elsewhere."""
        return None

    def on_progress(self, objective: int | None, bound: int | None) -> None:
        """One of them has changed. They are in the model's sense."""

    def on_hints_refuted(self) -> None:
        """No solution has all the hinted values."""
