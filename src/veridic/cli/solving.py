"""`solve` and `certify`."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from veridic.artifacts.folders import scratch
from veridic.cli.common import FILE, SECONDS, command, emit, jobs_option, say, warn
from veridic.cli.progress import Display
from veridic.dialects.answers import Dialect
from veridic.dialects.choice import dialect_of
from veridic.pipeline.searching import Request, Solved
from veridic.pipeline.solving import solve_and_log
from veridic.version import is_compiled
from veridic_model.formats.reading import EXTENSIONS, extension
from veridic_model.runtime.budget import overtime
from veridic_model.source.model import Model
from veridic_solver.options import OPTIONS

F = TypeVar("F", bound=Callable[..., Any])


def search_options(function: F) -> F:
    for option in reversed(OPTIONS):
        named = option.values and option.name != "reduce"
        function = click.option(
            f"--{option.name}",
            type=click.Choice(option.values) if named else type(option.default),
            metavar=f"[{'|'.join(option.values)}]" if option.values else None,
            help=f"{option.help} Default: {option.default}.",
        )(function)
    for decorator in (
        click.option("-f", "--free-search", is_flag=True, help="Go beyond search annotations."),
        click.option("-r", "--seed", type=int, default=0, help="Seed for the random choices."),
        click.option("-a", "--all", "enumerate_all", is_flag=True, help="Find all solutions."),
        click.option("--time-limit", type=SECONDS, metavar="S", help="End the search after S s."),
    ):
        function = decorator(function)
    return function


def _request(arguments: dict[str, Any]) -> Request:
    own = {name: arguments.pop(name) for name in Request._fields if name in arguments}
    return Request(**own, options=arguments)


class _Printer(Display):
    """Prints the protocol as the search goes. `each` is whether every solution is printed."""

    def __init__(self, quiet: bool, each: bool, verbose: bool) -> None:
        super().__init__()
        self.quiet, self.each, self.verbose = quiet, each, verbose
        self.began = time.monotonic()
        self.read = 0.0
        self.first: float | None = None
        self.best: float | None = None

    def elapsed(self) -> float:
        return round(time.monotonic() - self.began, 3)

    def on_model(self, model: Model) -> None:
        self.read = self.elapsed()
        if self.verbose:
            warn(
                f"{self.read} s: {len(model.names)} variables, {len(model.constraints)} constraints"
            )

    def on_solution(self, model: Model, values: list[int]) -> None:
        with overtime(float("inf")):  # no stop may come between the proof and the output
            self._show(model, values)

    def _show(self, model: Model, values: list[int]) -> None:
        self.best, dialect = self.elapsed(), dialect_of(model.format)
        self.first = self.best if self.first is None else self.first
        if self.verbose:
            warn(f"{self.best} s: a solution, objective {model.value(values)}")
        if not self.quiet and model.objective is not None and dialect.announces_objective:
            self.say(f"o {model.value(values)}")
        if not self.quiet and self.each:
            self.say(dialect.solution(model, values))

    def statistics(self, solved: Solved) -> dict[str, object]:
        search = self.incumbent and self.incumbent.search
        return {
            "failures": solved.result.conflicts,
            "nodes": search.decisions if search else 0,
            "restarts": search.restarts if search else 0,
            "nSolutions": self.incumbent.solutions if self.incumbent else 0,
            "objective": solved.result.objective,
            "objectiveBound": solved.result.bound,
            "initTime": self.read,
            "firstSolutionTime": self.first,
            "bestSolutionTime": self.best,
            "solveTime": round(self.elapsed() - self.read, 3),
        }

    def finish(self, solved: Solved, dialect: Dialect) -> None:
        solution = None
        if solved.model is not None and solved.values is not None and not self.each:
            with overtime(float("inf")):
                solution = dialect.solution(solved.model, solved.values)
        for line in dialect.ending(solved.result, solution):
            say(line)


def _dialect_for(solved: Solved, path: Path) -> Dialect:
    guess = (EXTENSIONS | {".mzn": "flatzinc"}).get(extension(path), "")
    return dialect_of(guess if solved.model is None else solved.model.format)


def _mention_slowness() -> None:
    if not is_compiled("solver"):
        warn("not compiled, so this will be slow; install again with a C compiler")


@command
@click.argument("model", type=FILE)
@click.option("--proof", type=FILE, help="Write the scaffold proof here.")
@search_options
@jobs_option
@click.option(
    "-n", "solution_limit", type=click.IntRange(0), help="Stop after this many solutions."
)
@click.option("-i", "intermediate", is_flag=True, help="Print each improving solution.")
@click.option("-t", "milliseconds", type=click.IntRange(0), help="Time limit in milliseconds.")
@click.option("-s", "--statistics", is_flag=True, help="Print statistics.")
@click.option("-v", "--verbose", is_flag=True, help="Log progress to standard error.")
@click.option("--nogood-log", type=FILE, help="Write each nogood's metrics and use, as CSV.")
@click.option("--self-check", is_flag=True, help="Check each explanation as it is made.")
@click.option("--copy-model", is_flag=True, help="Keep a copy of the model beside the proof.")
@click.option(
    "--by-outputs",
    "projected",
    is_flag=True,
    help="Tell FlatZinc solutions apart by their outputs.",
)
def solve(
    model: Path,
    as_json: bool,
    intermediate: bool,
    milliseconds: int | None,
    statistics: bool,
    verbose: bool,
    copy_model: bool,
    **arguments: Any,
) -> None:
    """Solve MODEL: XCSP3, FlatZinc, CNF, WCNF, OPB, MPS or LP, or - for standard input."""
    request = _request(arguments)
    if request.solution_limit is not None:
        request = request._replace(
            enumerate_all=True, solution_limit=request.solution_limit or None
        )
    if milliseconds and request.time_limit is None:
        request = request._replace(time_limit=milliseconds / 1000)
    _mention_slowness()
    printer = _Printer(as_json, request.enumerate_all or intermediate, verbose)
    with scratch() as folder, printer.shown():
        solved = solve_and_log(model, request, printer, folder, copy_model)
    if solved.result.warning:
        warn(solved.result.warning)
    figures = printer.statistics(solved)
    if as_json:
        emit(vars(solved.result) | ({"statistics": figures} if statistics else {}))
        return
    dialect = _dialect_for(solved, model)
    printer.finish(solved, dialect)
    if statistics:
        shown = [f"{name}={value}" for name, value in figures.items() if value is not None]
        say("\n".join(dialect.statistics(shown)))


@command
@click.argument("model", type=FILE)
@click.argument("data", type=FILE, nargs=-1)
@click.option("--veripb", is_flag=True, help="Have VeriPB check the proof too.")
@click.option("--keep", type=FILE, metavar="DIR", help="Keep the proofs in this folder.")
@click.option("--bundle", type=FILE, help="Write the certificate as one zip file.")
@search_options
@jobs_option
def certify(
    model: Path,
    data: tuple[Path, ...],
    as_json: bool,
    veripb: bool,
    keep: Path | None,
    bundle: Path | None,
    **arguments: Any,
) -> int:
    """Solve MODEL, then trim and check the proof. A MiniZinc model may come with DATA files."""
    from veridic.cli.proofs import verdict_line
    from veridic.pipeline.certifying import Outputs, certify_file

    request = _request(arguments)
    _mention_slowness()
    printer = _Printer(as_json, False, False)
    with printer.shown():
        result, solved = certify_file(model, data, request, Outputs(veripb, keep, bundle), printer)
    for message in filter(None, (result.warning, result.error)):
        warn(message)
    if as_json:
        emit(vars(result))
    else:
        dialect = _dialect_for(solved, model)
        if not result.error:
            printer.finish(solved, dialect)
        say(f"{dialect.comment_mark} {verdict_line(result)}")
    return 1 if result.error else 0
