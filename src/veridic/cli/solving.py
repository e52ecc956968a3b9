"""`solve` and `certify`."""

import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import click

from veridic.artifacts.folders import scratch
from veridic.artifacts.guarding import refuse_overwrite
from veridic.cli.common import (
    FILE,
    SECONDS,
    command,
    data_argument,
    emit,
    exact_option,
    jobs_option,
    lean_option,
    printable,
    say,
    warn,
)
from veridic.cli.progress import Display
from veridic.dialects.answers import Dialect
from veridic.dialects.choice import dialect_of
from veridic.pipeline.searching import Request, Solved
from veridic.pipeline.solving import solve_and_log
from veridic.version import is_compiled
from veridic_model.formats.reading import EXTENSIONS
from veridic_model.runtime.budget import unstoppable
from veridic_model.runtime.compression import extension
from veridic_model.runtime.errors import EnvironmentFailure
from veridic_model.runtime.outputs import write_text
from veridic_model.source.model import Model
from veridic_model.source.printing import survives_doubles
from veridic_solver.options import OPTIONS

F = TypeVar("F", bound=Callable[..., Any])
_LONG = 2000  # characters of a solution that a terminal gets
_BATCHING = 0.5  # seconds
_SAT_EXIT_CODES = {"SAT": 10, "UNBOUNDED": 10, "UNSAT": 20, "OPTIMUM": 30}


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
        click.option(
            "--gap",
            type=click.FloatRange(min=0),
            metavar="R",
            help="Stop at this certified relative gap.",
        ),
        click.option("--time-limit", type=SECONDS, metavar="S", help="End the search after S s."),
        exact_option,
    ):
        function = decorator(function)
    return function


def _request(arguments: dict[str, Any]) -> Request:
    own = {name: arguments.pop(name) for name in Request._fields if name in arguments}
    if own.get("hint") is not None:
        from veridic.audit.hints import GivenHint

        own["hint"] = GivenHint(own["hint"])
    scheduler = arguments.pop("scheduler")
    request = Request(**own, options=arguments)
    if scheduler is not None:
        from veridic.cluster.choice import with_cluster

        request = with_cluster(request, scheduler)
    return request


def _answer_options(function: F) -> F:
    for decorator in (
        click.option(
            "--hint", type=FILE, help="Start from these values: JSON, or a solver's output."
        ),
        click.option("--resume", type=FILE, metavar="PROOF", help="Go on from this scaffold."),
        click.option("--scheduler", metavar="ADDRESS", help="Solve cubes on this Dask cluster."),
        click.option("--solution-file", type=FILE, help="Write the solution here too."),
        click.option(
            "--sat-exit-codes",
            is_flag=True,
            help="Exit 10 for SAT, 20 for UNSAT and 30 for an optimum.",
        ),
    ):
        function = decorator(function)
    return function


class _Printer(Display):
    """Prints the protocol as the search goes. `each` is whether every solution is printed."""

    def __init__(self, quiet: bool, each: bool, verbose: bool) -> None:
        super().__init__()
        self.quiet, self.each, self.verbose = quiet, each, verbose
        self.original = False  # whether the model is MiniZinc, which prints its own solutions
        self._waiting: list[list[int]] = []
        self._printed = -_BATCHING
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
        with unstoppable():  # no stop may come between the proof and the output
            self._show(model, values)

    def _show(self, model: Model, values: list[int]) -> None:
        self.best, dialect = self.elapsed(), dialect_of(model.format)
        self.first = self.best if self.first is None else self.first
        if self.verbose:
            warn(f"{self.best} s: a solution, objective {model.value(values)}")
        if not self.quiet and model.objective is not None and dialect.announces_objective:
            self.say(f"o {model.value(values)}")
        if not self.quiet and self.each:
            self._waiting.append(values)
            if not self.original or self.best > self._printed + _BATCHING:
                self._flush(model)

    def _flush(self, model: Model) -> None:
        """MiniZinc is started for each batch of solutions, which takes a while."""
        solutions, self._waiting = self._waiting, []
        for text in self._texts(model, solutions):
            self.say(text)
        self._printed = self.elapsed()

    def _texts(self, model: Model, solutions: list[list[int]]) -> list[str]:
        if self.original and solutions:
            from veridic.dialects.minizinc import shown

            with suppress(EnvironmentFailure):  # the result warns of it
                if all(survives_doubles(model, values, True) for values in solutions):
                    return [_as_solution(text) for _, text in shown(model, solutions)]
        return [dialect_of(model.format).solution(model, values) for values in solutions]

    def on_progress(self, objective: float | None, bound: float | None) -> None:
        if self.verbose and bound is not None:
            warn(f"{self.elapsed()} s: objective {objective}, bound {bound}")

    def on_cubes(self, done: int, left: int, share: float) -> None:
        before = self._cubes.get("cubes")
        super().on_cubes(done, left, share)
        if self.verbose and self._cubes["cubes"] != before:
            warn(f"{self.elapsed()} s: {', '.join(map(' '.join, self._cubes.items()))}")

    def statistics(self, solved: Solved) -> dict[str, object]:
        search = self.incumbent and self.incumbent.search
        return {
            "failures": solved.result.conflicts,
            "nodes": search.decisions if search else 0,
            "restarts": search.restarts if search else 0,
            **({"flips": self.incumbent.flips} if self.incumbent and self.incumbent.local else {}),
            "nSolutions": self.incumbent.solutions if self.incumbent else 0,
            "objective": solved.result.objective,
            "objectiveBound": solved.result.bound,
            "initTime": self.read,
            "firstSolutionTime": self.first,
            "bestSolutionTime": self.best,
            "solveTime": round(self.elapsed() - self.read, 3),
        }

    def finish(self, solved: Solved, dialect: Dialect, file: Path | None) -> None:
        solution, result = None, solved.result
        with unstoppable():
            if solved.model is not None and solved.values is not None and (file or not self.quiet):
                self._flush(solved.model)
                text = result.output_text
                solution = (
                    dialect.solution(solved.model, solved.values)
                    if text is None
                    else _as_solution(text)
                )
            if file is not None and solution is not None:
                write_text(file, "\n".join([*dialect.ending(result, solution), ""]))
        if self.quiet:
            return
        mark = dialect.comment_mark
        if solution is not None and len(solution) > _LONG and sys.stdout.isatty():
            where = f"it is in {file}" if file else "--solution-file FILE writes all of it"
            size = f"the solution is {len(solution):,} characters long"
            solution = f"{solution[: _LONG // 4]} ...\n{mark} {size}; {where}"
        if result.levels:
            say(f"{mark} levels: {' '.join(map(str, result.levels))}")
        for name, (lo, hi) in (result.candidate or {}).items():
            say(printable(f"{mark} candidate, not a solution: {name} in [{lo}, {hi}]"))
        if result.broken:
            say(printable(f"{mark} broken: {', '.join(result.broken)}"))
        if result.rounded:
            say(printable(f"{mark} met only as rounded: {', '.join(result.rounded)}"))
        for line in dialect.ending(result, None if self.each else solution):
            say(line)


def _as_solution(text: str) -> str:
    return text + "\n" * (bool(text) and not text.endswith("\n")) + "-" * 10


def _dialect_for(solved: Solved, path: Path) -> Dialect:
    guess = (EXTENSIONS | {".mzn": "flatzinc"}).get(extension(path), "")
    return dialect_of(guess if solved.model is None else solved.model.format)


def _mention_slowness() -> None:
    if not is_compiled("solver"):
        warn("not compiled, so this will be slow; install again with a C compiler")


@command
@click.argument("model", type=FILE)
@data_argument
@click.option("--proof", type=FILE, help="Write the scaffold proof here.")
@_answer_options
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
    data: tuple[Path, ...],
    solution_file: Path | None,
    sat_exit_codes: bool,
    as_json: bool,
    intermediate: bool,
    milliseconds: int | None,
    statistics: bool,
    verbose: bool,
    copy_model: bool,
    **arguments: Any,
) -> int:
    """Solve MODEL, or - for standard input. A MiniZinc model may come with DATA files."""
    refuse_overwrite(solution_file, model, *data, arguments["proof"], arguments["resume"])
    refuse_overwrite(arguments["proof"], arguments["hint"])
    request = _request(arguments)
    if request.solution_limit is not None:
        request = request._replace(
            enumerate_all=True, solution_limit=request.solution_limit or None
        )
    if milliseconds and request.time_limit is None:
        request = request._replace(time_limit=milliseconds / 1000)
    _mention_slowness()
    printer = _Printer(as_json, request.enumerate_all or intermediate, verbose)
    printer.original = extension(model) == ".mzn"
    with scratch() as folder, printer.shown():
        solved = solve_and_log(model, request, printer, folder, copy_model, data)
    if solved.result.warning:
        warn(solved.result.warning)
    figures = printer.statistics(solved)
    dialect = _dialect_for(solved, model)
    printer.finish(solved, dialect, solution_file)
    if as_json:
        emit(vars(solved.result) | ({"statistics": figures} if statistics else {}))
    elif statistics:
        shown = [f"{name}={value}" for name, value in figures.items() if value is not None]
        say("\n".join(dialect.statistics(shown)))
    return _SAT_EXIT_CODES.get(solved.result.status, 0) * sat_exit_codes


@command
@click.argument("model", type=FILE)
@data_argument
@_answer_options
@click.option("--veripb", is_flag=True, help="Have VeriPB check the proof too.")
@lean_option
@click.option("--keep", type=FILE, metavar="DIR", help="Keep the proofs in this folder.")
@click.option("--bundle", type=FILE, help="Write the certificate as one zip file.")
@search_options
@jobs_option
def certify(
    model: Path,
    data: tuple[Path, ...],
    solution_file: Path | None,
    sat_exit_codes: bool,
    as_json: bool,
    veripb: bool,
    lean: bool,
    keep: Path | None,
    bundle: Path | None,
    **arguments: Any,
) -> int:
    """Solve MODEL, then trim and check the proof. A MiniZinc model may come with DATA files."""
    from veridic.cli.proofs import say_verdict
    from veridic.pipeline.certifying import Outputs, certify_file

    refuse_overwrite(solution_file, model, *data, bundle, arguments["resume"])
    refuse_overwrite(bundle, arguments["hint"])
    request = _request(arguments)
    _mention_slowness()
    printer = _Printer(as_json, False, False)
    with printer.shown():
        result, solved = certify_file(
            model, data, request, Outputs(veripb, keep, bundle, lean), printer
        )
    for message in filter(None, (result.warning, result.error)):
        warn(message)
    dialect = _dialect_for(solved, model)
    if not result.error:
        printer.finish(solved, dialect, solution_file)
    if as_json:
        emit(vars(result))
    else:
        say_verdict(result, f"{dialect.comment_mark} ")
    return (
        1
        if result.error
        else _SAT_EXIT_CODES.get(result.status, 0) * (sat_exit_codes and result.verified)
    )
