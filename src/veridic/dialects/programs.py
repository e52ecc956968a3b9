"""The answers to MPS and LP files, whose solutions are pairs `name=value`."""

import shlex

from veridic.dialects.answers import Assignment, Reader
from veridic.dialects.competition import Competition
from veridic.dialects.solution_files import read_solution_file
from veridic_model.runtime.errors import InputError
from veridic_model.source.model import Model
from veridic_model.source.printing import shown_solution


class Programs(Competition):
    def solution(self, model: Model, values: list[int]) -> str:
        names = [shlex.quote(name) if set(name) & set(" '\"\\") else name for name in model.names]
        shown = list(shown_solution(model, values).values())
        return " ".join(["v", *[f"{name}={shown[i]}" for i, name in enumerate(names)]])

    def read(self, reader: Reader, lines: list[str]) -> None:
        self._lines = lines  # their spaces count, within quotes
        if not read_solution_file(reader, lines):
            super().read(reader, lines)

    def read_solutions(self, reader: Reader, shown: list[tuple[int, list[str]]]) -> None:
        solutions = reader.said.solutions
        for reader.line, words in [(number, words) for number, words in shown if words]:
            if words[0] != "v":
                reader.skip(False)
                continue
            if not solutions or solutions[-1].size() == len(reader.model.names):
                solutions.append(Assignment())
            try:
                pairs = [
                    word.rpartition("=") for word in shlex.split(self._lines[reader.line - 1])[1:]
                ]
            except ValueError as error:
                raise InputError(str(error).lower()) from None
            for name, _, value in pairs:
                reader.assign(solutions[-1], name, value)
