"""The errors that Veridic raises on purpose."""


class VeridicError(Exception):
    """Base of every deliberate error. `exit_code` is what the command line exits with."""

    exit_code = 2


class InputError(VeridicError):
    """A file or an argument is malformed."""


class UnsupportedError(InputError):
    """The input is well formed, but outside Veridic's language or past one of its limits."""


class ProofError(VeridicError):
    """A proof does not establish its claim."""

    exit_code = 1

    def __init__(self, message: str, step: int | None = None) -> None:
        super().__init__(message)
        self.step = step or None


class EnvironmentFailure(VeridicError):
    """The disk or an external program failed."""

    exit_code = 3


def located(error: InputError, place: str) -> InputError:
    """The same error, with the place where it arose in front."""
    return type(error)(f"{place}: {error}")
