"""XCSP3's answers, whose solutions are `<instantiation>` elements."""

import re
from fractions import Fraction
from urllib.parse import quote, unquote

from veridic.dialects.answers import Assignment, Reader, Stated
from veridic.dialects.competition import Competition
from veridic_model.runtime.errors import InputError
from veridic_model.source.model import CONTROLS, Model, parse_integer

_NAMED = 'class="veridic-named"'  # the list has the user's names, percent-encoded, and not ids
_UNSPELLABLE = re.compile(rf"[%\s]|{CONTROLS.pattern}")
_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})


class Xcsp3(Competition):
    def solution(self, model: Model, values: list[int]) -> str:
        cost, named = model.cost(values), model.named(values)
        named |= {model.name(i): str(model.number(i, values)) for i in model.reals}
        head = 'type="solution"' if cost is None else f'type="solution" cost="{cost}"'
        words = [_UNSPELLABLE.sub(lambda c: quote(c[0]), name) for name in named]
        head += f" {_NAMED}" * bool(model.labels)
        names, shown = (
            " ".join(map(str, xs)).translate(_ESCAPES) for xs in (words, named.values())
        )
        inner = f"<list> {names} </list> <values> {shown} </values>"
        return f"v <instantiation {head}> {inner} </instantiation>"

    def read_solutions(self, reader: Reader, shown: list[tuple[int, list[str]]]) -> None:
        pending, start = "", 0
        for number, words in shown:
            reader.line, marked = number, words[:1] == ["v"]
            pending, start = f"{pending} {' '.join(words[marked:])}", start if pending else number
            while pending:
                before, opening, rest = pending.partition("<instantiation")
                if before.strip():
                    reader.skip(marked or "<values>" in before)
                inside, closing, after = rest.partition("</instantiation>")
                pending = after if closing else opening + rest
                if not closing:
                    break
                reader.line = start
                reader.said.solutions.append(self._instantiation(reader, inside))
        if pending:
            reader.line = start
            raise InputError("an <instantiation> is not closed")

    def _instantiation(self, reader: Reader, text: str) -> Assignment:
        from html import unescape

        from veridic_model.formats.xcsp3.reader import Xcsp3Document

        names, values = (
            text.partition(f"<{tag}>")[2].partition(f"</{tag}>") for tag in ("list", "values")
        )
        if not names[1] or not values[1]:
            raise InputError("an <instantiation> lacks its <list> or <values>")
        document, found = reader.model.document, Assignment()
        listed = unescape(names[0]).split()
        if _NAMED in text.partition(">")[0] or not isinstance(document, Xcsp3Document):
            reader.by_labels()
            cells = [unquote(word) for word in listed]
        else:
            cells = [cell for word in listed for cell in document.scope.cells_of(word)]
        words: list[str] = []
        for word in unescape(values[0]).split():
            repeat = (
                re.fullmatch(r"(\S+?)x([0-9]{1,9})", word)
                if word not in reader.model.symbols
                else None
            )
            words.extend([repeat[1]] * min(int(repeat[2]), len(cells) + 1) if repeat else [word])
            if len(words) > len(cells):
                break
        if len(words) != len(cells):
            raise InputError(f"the values do not match the {len(cells)} variables listed")
        for cell, word in zip(cells, words, strict=True):
            if word != "*":
                reader.assign(found, cell, word)
        if cost := re.search(r"""cost=["']\s*(-?[0-9]+)""", text.partition(">")[0]):
            found.objective = Stated(Fraction(parse_integer(cost[1]), reader.model.objective_scale))
        elif "cost" in text.partition(">")[0] or text.count("<values>") > 1:
            reader.skip(True)
        if re.search("""type=["']optimum""", text.partition(">")[0]):
            reader.state("OPTIMUM")
        return found
