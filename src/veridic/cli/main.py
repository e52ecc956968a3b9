"""The entry points."""

import gc
import importlib
import os
import sys
from contextlib import suppress
from typing import NoReturn

import click

from veridic.collector import THRESHOLD
from veridic.version import describe

_FAILED = 3
# Each command's module is imported when it is needed, to keep the start quick.
_COMMANDS = {
    **dict.fromkeys(("solve", "certify"), "solving"),
    **dict.fromkeys(("trim", "check", "export", "kernel"), "proofs"),
    **dict.fromkeys(("audit", "core", "repair", "values", "report"), "explaining"),
    **dict.fromkeys(("shrink", "fuzz"), "hunting"),
    **dict.fromkeys(
        ("batch", "install-minizinc", "install-lean", "schema", "completion"), "pipelines"
    ),
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        module = importlib.import_module(f"veridic.cli.{_COMMANDS[cmd_name]}")
        command: click.Command = getattr(module, cmd_name.replace("-", "_"))
        return command


def _show_version(ctx: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        click.echo(describe())
        ctx.exit()


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version, and whether it is compiled.",
)
def cli() -> None:
    """A constraint solver that proves its answers.

    Exit status: 0 answered, stopped at a limit, or verified; 1 proof rejected; 2 bad input or
    usage; 3 the environment failed.
    """


def _claim_nothing_if_a_library_exits() -> None:
    """OpenBLAS calls C's `exit(1)` when memory runs out. We always leave by `_exit`."""
    import ctypes

    libc = ctypes.CDLL(None)
    with suppress(AttributeError):
        libc["__cxa_atexit"](libc._exit, ctypes.c_void_p(_FAILED), None)


def main(arguments: list[str] | None = None) -> NoReturn:
    arguments = sys.argv[1:] if arguments is None else arguments
    gc.set_threshold(THRESHOLD)
    gc.callbacks.append(lambda phase, _: gc.freeze() if phase == "stop" else None)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # HiGHS imports NumPy, for its arrays alone
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError):
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        from veridic.cli.common import emit_error

        _claim_nothing_if_a_library_exits()
        try:
            code = cli.main(arguments, prog_name="veridic", standalone_mode=False) or 0
        except click.ClickException as error:
            code = error.exit_code
            error.show()
            if "--json" in arguments:
                emit_error(error.format_message(), code, arguments[0])
        except SystemExit as leaving:  # after completing a shell's word
            code = leaving.code if isinstance(leaving.code, int) else _FAILED
        sys.stdout.flush()
    except (OSError, click.Abort):
        code = _FAILED
    except Exception as error:  # Python's own status, 1, would mean "rejected"
        code = _FAILED
        with suppress(Exception):
            cause = "out of memory" if isinstance(error, MemoryError) else ascii(error)
            print(f"veridic: {cause}", file=sys.stderr)
    with suppress(OSError):
        sys.stderr.flush()
    os._exit(code)  # freeing a large model piece by piece takes seconds


def flatzinc_main() -> NoReturn:
    """What MiniZinc runs. Its FlatZinc file is temporary, so a proof gets a copy."""
    main(["solve", "--copy-model", "--by-outputs", *sys.argv[1:]])
