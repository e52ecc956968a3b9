"""Writes an integer program again, with fewer rows."""

from decimal import Decimal, localcontext
from typing import Final, final

from veridic_model.formats.programs.program import (
    INFINITE,
    IntegerProgram,
    LinearRow,
    Number,
    magnitude,
)


def _text(value: Number) -> str:
    """The file's numbers are decimals, and so are their sums."""
    if magnitude(value) >= INFINITE:
        return "1e30" if value > 0 else "-1e30"
    with localcontext(prec=2500):
        return f"{Decimal(value.numerator) / Decimal(value.denominator):f}"


def _unspaced(names: list[str]) -> list[str]:
    """As many different names, without spaces."""
    found, taken = list[str](), {name for name in names if " " not in name}
    seen: set[str] = set()
    for name in names:
        if " " in name or name in seen:
            name = name.replace(" ", "_")
            while name in taken:
                name += "_"
        taken.add(name)
        seen.add(name)
        found.append(name)
    return found


@final
class ProgramWriter:
    def __init__(self, program: IntegerProgram) -> None:
        self._program: Final = program

    def subset(self, keep: list[int]) -> str:
        rows = [self._program.rows[i] for i in keep]
        return "\n".join(
            [*(self._lp(rows) if self._program.model.format == "lp" else self._mps(rows)), ""]
        )

    def text(self, index: int) -> str:
        return self._row(self._program.rows[index]).strip()

    def _row(self, row: LinearRow) -> str:
        if row.lower == row.upper or row.upper >= INFINITE:
            return f"{self._sum(row)} {'=' if row.lower == row.upper else '>='} {_text(row.lower)}"
        first = f" {_text(row.lower)} <=" if row.lower > -INFINITE else ""
        return f"{first}{self._sum(row)} <= {_text(row.upper)}"

    def _sum(self, row: LinearRow) -> str:
        names = self._program.model.names
        terms = [
            f" {'-' if w < 0 else '+'} {_text(magnitude(w))} {names[j]}"
            for j, w in row.terms.items()
        ]
        return "".join(terms)

    def _has_objective(self) -> bool:
        return self._program.model.objective is not None

    def _lp(self, rows: list[LinearRow]) -> list[str]:
        program, columns = self._program, self._program.columns.values()
        constant = f" {'-' if program.constant < 0 else '+'} {_text(magnitude(program.constant))}"
        out = [
            "max" if program.maximise else "min",
            f" obj:{self._sum(program.objective)}{constant}" if self._has_objective() else " obj:",
            "st",
        ]
        out += [(f" {row.name}:" if row.name else "") + self._row(row) for row in rows]
        out.append("bounds")
        out += [f" {_text(c.limits()[0])} <= {c.name} <= {_text(c.limits()[1])}" for c in columns]
        for words, listed in (
            (("general", "generals", "gen"), [c.name for c in columns if c.integer]),
            (("semi-continuous",), [c.name for c in columns if c.semi]),
        ):
            keyword = next((word for word in words if word not in program.columns), "GENERAL")
            out.append(" ".join([keyword, *listed]))
        return [*out, "end"]

    def _mps(self, rows: list[LinearRow]) -> list[str]:
        """In free form, so a space in a name becomes an underscore."""
        program, goal = self._program, self._program.objective
        unspaced = _unspaced([row.name or "_objective" for row in [goal, *rows]] + ["_free"])
        names, free = dict(zip([goal, *rows], unspaced, strict=False)), unspaced[-1]
        own = _unspaced(list(program.columns))
        kinds = ["E" if r.lower == r.upper else "G" if r.lower > -INFINITE else "L" for r in rows]
        out = [
            "NAME",
            "OBJSENSE",
            " MAX" if program.maximise else " MIN",
            "ROWS",
            f" N {names[goal]}",
        ]
        out += [f" {kinds[i]} {names[row]}" for i, row in enumerate(rows)]
        # A column is declared by an entry, and one in the first free row would be an objective.
        anchor = names[goal] if self._has_objective() else free
        out += [] if self._has_objective() else [f" N {free}"]
        entries = [[f"{anchor} {_text(goal.terms.get(j, 0))}"] for j in range(len(program.columns))]
        sides, ranges, bounds = (
            [f" RHS {names[goal]} {_text(-program.constant)}"],
            list[str](),
            list[str](),
        )
        for i, row in enumerate(rows):
            for j, weight in row.terms.items():
                entries[j].append(f"{names[row]} {_text(weight)}")
            sides.append(f" RHS {names[row]} {_text(row.upper if kinds[i] == 'L' else row.lower)}")
            if kinds[i] == "G" and row.upper < INFINITE:
                ranges.append(f" RANGE {names[row]} {_text(row.upper - row.lower)}")
        out += ["COLUMNS"]
        for column in program.columns.values():
            name, (lower, upper) = own[column.index], column.limits()
            out += [" MARKER 'MARKER' 'INTORG'"] * column.integer
            out += [f" {name} {entry}" for entry in entries[column.index]]
            out += [" MARKER 'MARKER' 'INTEND'"] * column.integer
            bounds.append(f" LO BOUND {name} {_text(lower)}")
            bounds.append(f" {'SI' if column.semi else 'UP'} BOUND {name} {_text(upper)}")
        out += ["RHS", *sides, "RANGES", *ranges]
        return [*out, "BOUNDS", *bounds, "ENDATA"]
