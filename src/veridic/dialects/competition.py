"""The `s`, `o` and `v` lines that the XCSP3, SAT, MaxSAT and pseudo-Boolean competitions share."""

import re

from veridic.dialects.answers import Dialect, Reader
from veridic.results import SolveResult
from veridic_model.source.model import parse_integer

_WORDS = {"SAT": "SATISFIABLE", "UNSAT": "UNSATISFIABLE", "OPTIMUM": "OPTIMUM FOUND"}
_WORDS["UNBOUNDED"] = "UNBOUNDED"
_STATUSES = {word: status for status, word in _WORDS.items()} | {"OPTIMUM": "OPTIMUM"}
_NOTHING = ("UNKNOWN", "UNSUPPORTED", "INDETERMINATE", "TIMEOUT")
_MORE = ", and there may be more"
# Our own, a model counter's, and those of ACE and Choco.
_EXACT_COUNT = re.compile(r"c (\d+) solutions|s (?:mc|SOLUTIONS) (\d+)|c s exact \w+ int (\d+)")
_LEAST_COUNT = re.compile(rf"c (\d+) solutions{_MORE}|d FOUND SOLUTIONS (\d+)")
_COMPLETE = re.compile(r"d (COMPLETE|FULL) EXPLORATION")


class Competition(Dialect):
    def ending(self, result: SolveResult, solution: str | None) -> list[str]:
        lines = [f"s {_WORDS.get(result.status, 'UNKNOWN')}", *filter(None, [solution])]
        if result.solutions is not None:
            lines.append(f"c {result.solutions} solutions{'' if result.complete else _MORE}")
        return lines

    def statistics(self, figures: list[str]) -> list[str]:
        return [f"c {figure}" for figure in figures]

    def read(self, reader: Reader, lines: list[str]) -> None:
        shown: list[tuple[int, list[str]]] = []
        for reader.line, line in enumerate(lines, 1):
            words = line.split()
            if not words or self._count(reader, " ".join(words)) or words[0] in ("c", "d"):
                continue
            if words[0] in ("s", "o"):
                self._claim(reader, words)
                shown.append((reader.line, []))
            else:
                shown.append((reader.line, words))
        self.read_solutions(reader, shown)

    def _count(self, reader: Reader, text: str) -> bool:
        exact = _EXACT_COUNT.fullmatch(text)
        if found := exact or _LEAST_COUNT.fullmatch(text):
            reader.said.count = parse_integer(next(filter(None, found.groups())))
        reader.said.exact |= bool(exact or _COMPLETE.fullmatch(text))
        return bool(found)

    def _claim(self, reader: Reader, words: list[str]) -> None:
        status = _STATUSES.get(" ".join(words[1:3])) or _STATUSES.get("".join(words[1:2]))
        if words[0] == "o" and len(words) > 1:
            reader.said.values.append(reader.amount(words[1]))
        elif words[0] == "s" and status:
            reader.state(status)
        elif words[0] == "o" or "".join(words[1:2]) not in _NOTHING:
            reader.skip(True)

    def read_solutions(self, reader: Reader, shown: list[tuple[int, list[str]]]) -> None:
        """Given the number and words of each line that is no comment; none for `s` and `o`."""
        raise NotImplementedError
