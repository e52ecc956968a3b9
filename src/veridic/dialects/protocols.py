"""Each format's competition output."""

from veridic.results import SolveResult
from veridic_model.source.expressions import evaluate
from veridic_model.source.model import Model, Output

_STATUSES = {
    "SAT": "s SATISFIABLE",
    "UNSAT": "s UNSATISFIABLE",
    "OPTIMUM": "s OPTIMUM FOUND",
    "UNKNOWN": "s UNKNOWN",
}


def _escaped(text: str) -> str:
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _instantiation(model: Model, values: list[int]) -> str:
    cost, named = model.cost(values), model.named(values)
    head = 'type="solution"' if cost is None else f'type="solution" cost="{cost}"'
    names, shown = _escaped(" ".join(named)), _escaped(" ".join(map(str, named.values())))
    inner = f"<list> {names} </list> <values> {shown} </values>"
    return f"v <instantiation {head}> {inner} </instantiation>"


def _assignment(output: Output, values: list[int]) -> str:
    numbers = [evaluate(item, values) for item in output.items]
    if output.universes is not None:
        flags = iter(numbers)
        members = [[str(value) for value in one if next(flags)] for one in output.universes]
        shown = ["{" + ",".join(one) + "}" for one in members]
    else:
        shown = [("false", "true")[n] if output.boolean else str(n) for n in numbers]
    if not output.ranges:
        return f"{output.name} = {shown[0]};"
    shape = "".join(f"{axis.lo}..{axis.hi}, " for axis in output.ranges)
    return f"{output.name} = array{len(output.ranges)}d({shape}[{', '.join(shown)}]);"


def solution_lines(model: Model, values: list[int]) -> str:
    if model.format == "xcsp3":
        return _instantiation(model, values)
    if model.format == "flatzinc":
        return "\n".join([*(_assignment(output, values) for output in model.outputs), "-" * 10])
    if model.format == "wcnf":
        return "v " + "".join(map(str, values))
    names = model.names if model.format == "opb" else [name[1:] for name in model.names]
    literals = [name if values[i] else f"-{name}" for i, name in enumerate(names)]
    return " ".join(["v", *literals, *(["0"] if model.format == "cnf" else [])])


def comment(file_format: str, text: str) -> str:
    return f"{'%' if file_format == 'flatzinc' else 'c'} {text}"


def status_line(file_format: str, result: SolveResult) -> str | None:
    if file_format != "flatzinc":
        return _STATUSES[result.status]
    if result.status in ("UNSAT", "UNKNOWN"):
        return "=====UNSATISFIABLE=====" if result.status == "UNSAT" else "=====UNKNOWN====="
    enumerated = result.complete and result.solutions is not None
    return "=" * 10 if result.status == "OPTIMUM" or enumerated else None


def statistics_lines(file_format: str, figures: dict[str, object]) -> str:
    shown = [f"{name}={value}" for name, value in figures.items() if value is not None]
    if file_format != "flatzinc":
        return "\n".join(f"c {line}" for line in shown)
    return "\n".join([*(f"%%%mzn-stat: {line}" for line in shown), "%%%mzn-stat-end"])
