"""Options, signal handling and exit codes that all commands share."""

import functools
import json
import signal
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any

import click

from veridic_model.runtime.budget import Stopped, budget, cancel_innermost
from veridic_model.runtime.errors import (
    EnvironmentFailure,
    OutputFailure,
    UnsupportedError,
    VeridicError,
)
from veridic_model.runtime.limits import DEFAULTS, limited
from veridic_model.source.numerals import numeral

FILE = click.Path(path_type=Path, allow_dash=True, readable=False)
SECONDS = click.FloatRange(min=0)
_GRACE = 0.5  # seconds that later phases get after a signal

model_option = click.option("--model", type=FILE, help="The model, if not where the proof says.")
data_option = click.option("--data", type=FILE, multiple=True, help="Data for a MiniZinc --model.")
exact_option = click.option(
    "--exact", is_flag=True, help="Take every number as written, even one that looks rounded."
)
lean_option = click.option(
    "--lean", is_flag=True, help="Have the checker that is proved in Lean check the proof too."
)
data_argument = click.argument("data", type=FILE, nargs=-1)
jobs_option = click.option(
    "-p", "--jobs", type=click.IntRange(1, 256), default=1, help="Processes to use."
)


def printable(text: str) -> str:
    """Users' text cannot start a line or steer the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def say(text: str) -> None:
    try:
        sys.stdout.write(text + "\n")
        sys.stdout.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OutputFailure(f"standard output: cannot write: {error.strerror}") from None


def warn(text: str) -> None:
    click.echo(f"veridic: {printable(text)}", err=True)


def _exact(value: Fraction) -> float | str:
    """A number if its digits are exact, and otherwise a fraction in text."""
    short = 10**20 % value.denominator == 0 and abs(value) < 10**20
    return float(value) if short and Fraction(str(float(value))) == value else numeral(value)


def emit(fields: Mapping[str, object]) -> None:
    """The verdict comes first, and the solution, which is long, last."""
    places = {"verified": -2, "status": -1, "solution": 1}
    say(
        json.dumps(
            dict(sorted(fields.items(), key=lambda item: places.get(item[0], 0))), default=_exact
        )
    )


def emit_error(message: str, code: int, command: str) -> None:
    unverified = {"verified": False} if command in ("check", "certify") else {}
    emit({**unverified, "error": message, "exit_code": code})


def _parse_limits(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> dict[str, int]:
    try:
        return {name: int(value) for name, value in (one.split("=") for one in given)}
    except ValueError:
        raise click.BadParameter("expected NAME=NUMBER") from None


def _attempt(action: Callable[[], int | None], limits: dict[str, int]) -> int:
    with budget() as whole, limited(limits):

        def interrupt(*_: object) -> None:
            whole.cancel(_GRACE)
            cancel_innermost()

        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, interrupt)
        if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
            signal.signal(signal.SIGHUP, interrupt)
        try:
            return action() or 0
        except Stopped:
            raise EnvironmentFailure("interrupted") from None
        except MemoryError:
            pass  # raised below, when the traceback has let go of the memory
        except RecursionError:
            raise UnsupportedError("the input is too deep (limit 'nesting')") from None
        except BrokenPipeError:
            return 3
        except OSError as error:
            raise EnvironmentFailure(f"{error.filename or 'system'}: {error.strerror}") from None
        except (VeridicError, click.ClickException):
            raise
        except Exception as error:  # Python's own status, 1, would mean "rejected"
            with suppress(Exception):
                sys.excepthook(type(error), error, error.__traceback__)
            raise EnvironmentFailure(f"the run failed, and nothing is claimed: {error!r}") from None
    raise EnvironmentFailure("out of memory")


def command(function: Callable[..., int | None]) -> click.Command:
    """A command that takes `as_json`, and returns its exit status."""
    name = function.__name__.replace("_", "-")

    @click.command(name)
    @click.option("--json", "as_json", is_flag=True, help="Print exactly one JSON object.")
    @click.option(
        "--limit",
        "limits",
        multiple=True,
        metavar="NAME=N",
        callback=_parse_limits,
        help=f"Change a limit on inputs: {', '.join(DEFAULTS)}.",
    )
    @functools.wraps(function)
    def run(limits: dict[str, int], **arguments: Any) -> int:
        try:
            return _attempt(lambda: function(**arguments), limits)
        except VeridicError as error:
            warn(str(error))
            if arguments["as_json"] and not isinstance(error, OutputFailure):
                emit_error(str(error), error.exit_code, name)
            elif isinstance(error, UnsupportedError) and name in ("solve", "certify"):
                say("s UNSUPPORTED")
            return error.exit_code

    run.params.sort(key=lambda parameter: parameter.name in ("as_json", "limits"))
    return run
