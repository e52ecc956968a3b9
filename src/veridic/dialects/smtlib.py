"""SMT-LIB's answers: `sat`, `unsat` or `unknown`, and a model as definitions."""

import re

from veridic.dialects.answers import Assignment, Dialect, Reader
from veridic.results import SolveResult
from veridic_model.formats.smtlib.syntax import spelled
from veridic_model.source.model import CONTROLS, Model, Output

_DEFINITION = re.compile(
    r"\(\s*define-fun\s+(\|[^|]*\||[^\s()|]+)\s*\(\s*\)\s*(?:Int|Bool)\s+"
    r"(?:(true|false|[0-9]+)|\(\s*-\s+([0-9]+)\s*\))\s*\)"
)
_ESCAPE = re.compile(r"\\u\{([0-9a-f]{1,4})\}")  # as in a string; no symbol has a backslash
_TOKEN = re.compile(rf"{_DEFINITION.pattern}|;.*|[()]|[^\s()]+")


def _definition(model: Model, output: Output, values: list[int]) -> str:
    value = model.number(output.items[0].value, values)
    text = f"{abs(value.numerator)}{'.0' * output.real}"
    text = text if value.denominator == 1 else f"(/ {text} {value.denominator}.0)"
    text = ("false", "true")[value > 0] if output.boolean else f"(- {text})" if value < 0 else text
    sort = "Bool" if output.boolean else "Real" if output.real else "Int"
    name = CONTROLS.sub(lambda c: f"\\u{{{ord(c[0]):x}}}", spelled(output.name))
    return f"  (define-fun {name} () {sort} {text})"


class SmtLib(Dialect):
    comment_mark = ";"

    def solution(self, model: Model, values: list[int]) -> str:
        return "\n".join(["(", *(_definition(model, one, values) for one in model.outputs), ")"])

    def ending(self, result: SolveResult, solution: str | None) -> list[str]:
        return [result.status.lower(), *filter(None, [solution])]

    def statistics(self, figures: list[str]) -> list[str]:
        return [f"; {figure}" for figure in figures]

    def read(self, reader: Reader, lines: list[str]) -> None:
        text, found, counted = "\n".join(lines), Assignment(), 0
        for token in _TOKEN.finditer(text):
            reader.line += text.count("\n", counted, token.start())
            counted = token.start()
            if token[1]:
                value = {"true": "1", "false": "0"}.get(token[2], token[2]) or f"-{token[3]}"
                reader.assign(
                    found, _ESCAPE.sub(lambda c: chr(int(c[1], 16)), token[1].strip("|")), value
                )
            elif token[0] in ("sat", "unsat"):
                reader.state(token[0].upper())
            elif token[0][0] not in "();" and token[0] not in ("unknown", "model", "success"):
                reader.skip(True)
        if found.values:
            reader.said.solutions.append(found)
