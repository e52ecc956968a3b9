"""FlatZinc's answers: assignments to the output variables, between rules of dashes."""

import re
from fractions import Fraction
from itertools import pairwise

from veridic.dialects.answers import Assignment, Dialect, Reader
from veridic.results import SolveResult
from veridic_model.runtime.errors import InputError
from veridic_model.runtime.limits import exceeded, limit
from veridic_model.source.domain import Domain
from veridic_model.source.expressions import Expr, evaluate
from veridic_model.source.model import Model, Output, as_amount, parse_integer
from veridic_model.source.printing import survives_doubles
from veridic_model.source.reals import enclosure

_SOLUTION, _COMPLETE = "-" * 10, "=" * 10
_STATUSES = {"UNSAT": "=====UNSATISFIABLE=====", "UNKNOWN": "=====UNKNOWN====="}
_STATUSES["UNBOUNDED"] = "=====UNBOUNDED====="
_ARRAY = re.compile(r"(?:array\dd\([^\[\]]*)?\[([^\[\]]*)\]\s*\)?")
_COUNT = re.compile(r"%%%mzn-stat:? *(?:nSolutions|solutions)=(\d+)")


def _float(model: Model, item: Expr, values: list[int], doubles: bool) -> str:
    exact = (
        model.number(item.value, values) if item.op == "var" else enclosure(item, values).lo.value
    )
    text = str(as_amount(Fraction(exact)))
    if not doubles and Fraction(text) != exact:
        return f"{exact.numerator}.0/{exact.denominator}.0"
    return re.sub(r"^(-?\d+)(?=e|$)", r"\1.0", text)


def _assignment(model: Model, output: Output, values: list[int], doubles: bool) -> str:
    numbers = [] if output.real else [evaluate(item, values) for item in output.items]
    if output.real:
        shown = [_float(model, item, values, doubles) for item in output.items]
    elif output.universes is not None:
        flags = iter(numbers)
        members = [[str(value) for value in one if next(flags)] for one in output.universes]
        shown = ["{" + ",".join(one) + "}" for one in members]
    else:
        shown = [("false", "true")[n] if output.boolean else str(n) for n in numbers]
    if not output.ranges:
        return f"{output.name} = {shown[0]};"
    shape = "".join(f"{axis.lo}..{axis.hi}, " for axis in output.ranges)
    return f"{output.name} = array{len(output.ranges)}d({shape}[{', '.join(shown)}]);"


class FlatZinc(Dialect):
    comment_mark = "%"
    announces_objective = False

    def solution(self, model: Model, values: list[int]) -> str:
        doubles = survives_doubles(model, values)
        lines = [_assignment(model, output, values, doubles) for output in model.outputs]
        return "\n".join([*lines, _SOLUTION])

    def ending(self, result: SolveResult, solution: str | None) -> list[str]:
        complete = result.status == "OPTIMUM" or (result.complete and result.solutions is not None)
        status = _STATUSES.get(result.status, _COMPLETE if complete else None)
        return [line for line in (solution, status) if line]

    def statistics(self, figures: list[str]) -> list[str]:
        return [*(f"%%%mzn-stat: {figure}" for figure in figures), "%%%mzn-stat-end"]

    def read(self, reader: Reader, lines: list[str]) -> None:
        said = reader.said
        found, pending = Assignment(), ""
        for reader.line, text in enumerate(lines, 1):
            line = _split(text, "%")[0].strip()
            if count := _COUNT.fullmatch(text.strip()):
                said.count = parse_integer(count[1])
            elif line == _SOLUTION:
                if pending:
                    reader.skip(True)
                said.solutions.append(found)
                found, pending = Assignment(), ""
            elif line == _COMPLETE:
                said.exhaustive = said.exact = reader.model.objective is None
                reader.state("SAT" if said.exhaustive else "OPTIMUM")
            elif line in (_STATUSES["UNSAT"], _STATUSES["UNBOUNDED"]):
                reader.state("UNSAT" if line == _STATUSES["UNSAT"] else "UNBOUNDED")
            elif pending or re.match(r"(\w+|'[^']*')\s*=", line):
                *items, pending = _split(f"{pending} {line}".strip(), ";")
                for name, *value in (_split(item, "=") for item in items):
                    self.take(reader, found, name.strip(), "=".join(value))
            elif line and line != _STATUSES["UNKNOWN"]:
                reader.skip(line.startswith(("=", "-")))
        if pending:
            reader.skip(True)
        if found.size() or found.faults:
            said.solutions.append(found)

    def take(self, reader: Reader, found: Assignment, name: str, value: str) -> None:
        if name in reader.outputs:
            self._output(reader, found, reader.outputs[name], value)
        elif name == "_objective":
            found.objective = reader.amount(value.strip())
        else:
            reader.assign(found, name, _number(value))

    def _output(self, reader: Reader, found: Assignment, output: Output, text: str) -> None:
        if output.ranges:
            shape = _ARRAY.fullmatch(text.strip())
            if shape is None:
                raise InputError(f"{output.name} is not given as an array")
            text = shape[1]
        words = re.findall(r"\{[^{}]*\}|[^,{}]*[^,{}\s]", text)
        if output.universes is not None:
            if len(words) != len(output.universes):
                raise InputError(f"{output.name} has {len(output.universes)} sets")
            sets = [_members(word) for word in words]
            pairs = list(zip(sets, output.universes, strict=True))
            if any(sum(map(members.contains, one)) != members.size for members, one in pairs):
                found.faults.append(f"{output.name} has a member outside its universe")
            words = [str(int(members.contains(value))) for members, one in pairs for value in one]
        if len(words) != len(output.items):
            raise InputError(f"{output.name} has {len(output.items)} elements, not {len(words)}")
        for item, word in zip(output.items, words, strict=True):
            self._item(reader, found, output.name, item, _number(word))

    def _item(self, reader: Reader, found: Assignment, name: str, item: Expr, word: str) -> None:
        if item.op in ("var", "real"):
            reader.assign(found, reader.model.names[item.value], word)
            return
        fixed = enclosure(item, []).lo.value
        if abs(fixed - reader.number(word)) > (item.op != "const") * reader.amount(word).rounding:
            found.faults.append(f"{name} holds {word} where the model fixes {as_amount(fixed)}")


def _split(text: str, mark: str) -> list[str]:
    """At each mark that is not within a quoted name."""
    cuts = [found.start() for found in re.finditer(f"'[^']*'|{mark}", text) if found[0] == mark]
    return [text[start + 1 : end] for start, end in pairwise([-1, *cuts, len(text)])]


def _number(word: str) -> str:
    return {"true": "1", "false": "0"}.get(word.strip(), word.strip())


def _members(text: str) -> Domain:
    ranges = [part.split("..") for part in text.strip().strip("{}").split(",") if part.strip()]
    domain = Domain([(parse_integer(r[0].strip()), parse_integer(r[-1].strip())) for r in ranges])
    if domain.size > limit("expansion"):
        raise exceeded("expansion", "the size of a set")
    return domain
