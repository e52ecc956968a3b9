"""SMT-LIB's answers: `sat`, `unsat` or `unknown`, and a model as definitions."""

import re
from typing import Any

from veridic.dialects.answers import Assignment, Dialect, Reader
from veridic.results import SolveResult
from veridic_model.formats.smtlib.syntax import spelled
from veridic_model.source.intervals import Rational
from veridic_model.source.model import CONTROLS, Model, Output
from veridic_model.source.numerals import numeral

_PLAIN = r"[0-9]+(?:\.[0-9]+)?"
_SIGNED = rf"{_PLAIN}|\(\s*-\s+{_PLAIN}\s*\)"
_QUOTIENT = rf"\(\s*/\s+(?:{_SIGNED})\s+{_PLAIN}\s*\)"
_DEFINITION = re.compile(
    r"\(\s*define-fun\s+(\|[^|]*\||[^\s()|]+)\s*\(\s*\)\s*(?:Int|Bool|Real)\s+"
    rf"(true|false|{_SIGNED}|{_QUOTIENT}|\(\s*-\s+{_QUOTIENT}\s*\))\s*\)"
)
_OBJECTIVES = re.compile(r"^\(objectives\n.*?^\)$", re.M | re.S)
_REMARKS = {"OPTIMUM": "optimal", "UNBOUNDED": "unbounded", "SAT": "not proved optimal"}
_ESCAPE = re.compile(r"\\u\{([0-9a-f]{1,4})\}")  # as in a string; no symbol has a backslash
_TOKEN = re.compile(rf"{_DEFINITION.pattern}|;.*|[()]|[^\s()]+")


def _number(value: Rational, real: bool) -> str:
    text = numeral(abs(value.numerator)) + ".0" * real
    text = text if value.denominator == 1 else f"(/ {text} {numeral(value.denominator)}.0)"
    return f"(- {text})" if value < 0 else text


def _goal(model: Model) -> str:
    document: Any = model.document
    text = " ".join(document.commands[document.goal].split(" ")[2:-1])
    return _escaped(text.replace("( ", "(").replace(" )", ")"))


def _escaped(text: str) -> str:
    return CONTROLS.sub(lambda c: f"\\u{{{ord(c[0]):x}}}", text)


def _definition(model: Model, output: Output, values: list[int]) -> str:
    value = model.number(output.items[0].value, values)
    text = ("false", "true")[value > 0] if output.boolean else _number(value, output.real)
    sort = "Bool" if output.boolean else "Real" if output.real else "Int"
    name = _escaped(spelled(output.name))
    return f"  (define-fun {name} () {sort} {text})"


class SmtLib(Dialect):
    comment_mark = ";"
    announces_objective = False

    def solution(self, model: Model, values: list[int]) -> str:
        lines = ["(", *(_definition(model, one, values) for one in model.outputs), ")"]
        if (cost := model.cost(values)) is not None:
            goal = _goal(model)
            lines[:0] = ["(objectives", f" ({goal} {_number(cost, model.real_objective)})", ")"]
        return "\n".join(lines)

    def ending(self, result: SolveResult, solution: str | None) -> list[str]:
        word = {"UNSAT": "unsat", "UNKNOWN": "unknown"}.get(result.status, "sat")
        optimising = word == "sat" and result.objective is not None
        remarks = [f"; {_REMARKS[result.status]}"] if optimising else []
        return [word, *remarks, *filter(None, [solution])]

    def statistics(self, figures: list[str]) -> list[str]:
        return [f"; {figure}" for figure in figures]

    def read(self, reader: Reader, lines: list[str]) -> None:
        text, found, counted = "\n".join(lines), Assignment(), 0
        text = _OBJECTIVES.sub(lambda block: "\n" * block[0].count("\n"), text)  # the model says it
        for token in _TOKEN.finditer(text):
            reader.line += text.count("\n", counted, token.start())
            counted = token.start()
            if token[1]:
                value = "-" * (token[2].count("-") % 2) + "/".join(re.findall(_PLAIN, token[2]))
                value = {"true": "1", "false": "0"}.get(token[2], value)
                reader.assign(
                    found, _ESCAPE.sub(lambda c: chr(int(c[1], 16)), token[1].strip("|")), value
                )
            elif token[0] in ("sat", "unsat"):
                reader.state(token[0].upper())
            elif token[0][0] not in "();" and token[0] not in ("unknown", "model", "success"):
                reader.skip(True)
        if found.size():
            reader.said.solutions.append(found)
