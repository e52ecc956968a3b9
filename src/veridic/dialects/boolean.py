"""The answers to CNF, WCNF and OPB, whose solutions are literals or a string of bits."""

import re

from veridic.dialects.answers import Assignment, Reader
from veridic.dialects.competition import Competition
from veridic_model.source.model import Model


class Boolean(Competition):
    def solution(self, model: Model, values: list[int]) -> str:
        if model.format == "wcnf":
            return "v " + "".join(map(str, values))
        names = model.names if model.format == "opb" else [name[1:] for name in model.names]
        literals = [name if values[i] else f"-{name}" for i, name in enumerate(names)]
        if model.format != "cnf":
            return " ".join(["v", *literals])
        per_line = 76 // (len(str(len(names))) + 2)
        literals.append("0")
        return "\n".join(
            " ".join(["v", *literals[k : k + per_line]]) for k in range(0, len(literals), per_line)
        )

    def read_solutions(self, reader: Reader, shown: list[tuple[int, list[str]]]) -> None:
        model, solutions = reader.model, reader.said.solutions
        bits, found = re.compile(f"[01]{{{len(model.names)}}}"), Assignment()
        for number, words in [*shown, (0, [])]:
            reader.line = number or reader.line
            if words and words[0] != "v":
                reader.skip(False)
                continue
            literals = words[1:] if words else ["0"]
            if model.format == "wcnf" and len(words) == 2 and bits.fullmatch(words[1]):
                literals = [str(i if bit == "1" else -i) for i, bit in enumerate(words[1], 1)] + [
                    "0"
                ]
            elif model.format == "opb" and len(found.values) == len(model.names):
                literals = ["0", *literals]  # this format does not mark a solution's end
            for word in literals:
                if word == "0":
                    solutions.extend([found] if found.values else [])
                    found = Assignment()
                else:
                    name = word[word[0] in "-~+" :]
                    value = "0" if word[0] in "-~" else "1"
                    reader.assign(found, name if model.format == "opb" else f"x{name}", value)
