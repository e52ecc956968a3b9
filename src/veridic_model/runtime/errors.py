"""The errors that Veridic raises on purpose."""


class VeridicError(Exception):
    """Base of every deliberate error. `exit_code` is what the command line exits with."""

    exit_code = 2


class InputError(VeridicError):
    """A file or an argument is malformed."""


class AmbiguityError(InputError):
    """The text has no one meaning, or an earlier lowering misread it. Its proofs are rejected."""


class UnsupportedError(InputError):
    """The input is well formed, but outside Veridic's language or past one of its limits."""


class ProofError(VeridicError):
    """A proof does not establish its claim. The message is `cause`, after its `place` if any."""

    exit_code = 1

    def __init__(self, message: str, step: int | None = None, place: str = "") -> None:
        super().__init__(f"{place}: {message}" if place else message)
        self.step = step or None
        self.cause = message
        self.place = place

    def at(self, place: str, step: int | None = None) -> "ProofError":
        """The same fault, in that file and line, and in `step` if it names none."""
        step = self.step or step
        return type(self)(self.cause, step, f"{place}: step {step}" if step else place)


class ConclusionError(ProofError):
    """The steps follow, but the conclusion does not."""


class NotAClause(ProofError):
    """A nogood cites a constraint that only the trimmer can replay."""


class EnvironmentFailure(VeridicError):
    """The disk or an external program failed."""

    exit_code = 3


class OutputFailure(EnvironmentFailure):
    """Standard output failed, so nothing more can be said there."""


def located(error: InputError, place: str) -> InputError:
    """The same error, with the place where it arose in front, unless it names that file itself."""
    named = str(error).startswith(f"{place.rpartition(':')[0]}:") and ":" in place
    return type(error)(str(error) if named else f"{place}: {error}")
