"""Writes an integer program again, with fewer rows."""

from decimal import Decimal, localcontext
from fractions import Fraction
from typing import Final, final

from veridic_model.formats.programs.program import Column, IntegerProgram
from veridic_model.formats.programs.rows import INFINITE, LinearRow, Number, OrderedSet
from veridic_model.source.intervals import magnitude


def _text(value: Number) -> str:
    """The file's numbers are decimals, and so are their sums."""
    if magnitude(value) >= INFINITE:
        return "1e30" if value > 0 else "-1e30"
    with localcontext(prec=2500):
        return f"{Decimal(value.numerator) / Decimal(value.denominator):f}"


def _signed(value: Number) -> str:
    return f" {'-' if value < 0 else '+'} {_text(magnitude(value))}"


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
        self._gapped: set[Column] = set()  # the semi-continuous columns that stay so

    def subset(self, keep: list[int]) -> str:
        members = self._program.members()
        kept = [members[i] for i in keep]
        rows = [x for x in kept if isinstance(x, LinearRow)]
        sets = [x for x in kept if isinstance(x, OrderedSet)]
        self._gapped = {x for x in kept if isinstance(x, Column)}
        write = self._lp if self._program.model.format == "lp" else self._mps
        return "\n".join([*write(rows, sets), ""])

    def text(self, index: int) -> str:
        member = self._program.members()[index]
        if isinstance(member, Column):
            lower, upper = map(_text, member.limits())
            return f"{member.name} = 0 or {lower} <= {member.name} <= {upper}"
        return (self._row(member) if isinstance(member, LinearRow) else self._set(member)).strip()

    def _is_semi(self, column: Column) -> bool:
        return column.semi and (column.integer or column in self._gapped)

    def _limits(self, column: Column) -> tuple[str, str]:
        lower, upper = column.limits() if self._is_semi(column) else column.range()
        return _text(lower), _text(upper)

    def _set(self, one: OrderedSet) -> str:
        names = self._program.model.names
        return f" S{one.kind}::" + "".join(
            f" {names[j]}:{_text(w)}" for j, w in one.weights.items()
        )

    def _row(self, row: LinearRow) -> str:
        if row.indicator is None:
            return self._sides(row)
        name = self._program.model.names[row.indicator[0]]
        return f" {name} = {row.indicator[1]} ->{self._sides(row)}"

    def _sides(self, row: LinearRow) -> str:
        if row.lower == row.upper or row.upper >= INFINITE:
            return f"{self._sum(row)} {'=' if row.lower == row.upper else '>='} {_text(row.lower)}"
        first = f" {_text(row.lower)} <=" if row.lower > -INFINITE else ""
        return f"{first}{self._sum(row)} <= {_text(row.upper)}"

    def _sum(self, row: LinearRow) -> str:
        names = self._program.model.names
        terms = "".join(f"{_signed(w)} {names[j]}" for j, w in row.terms.items())
        halved = row is self._program.objective
        products = "".join(
            f"{_signed(w * (1 + halved))} {names[i]} {'^ 2' if i == j else f'* {names[j]}'}"
            for (i, j), w in row.products.items()
        )
        return f"{terms} + [{products} ]{' / 2' * halved}" if products else terms

    def _has_objective(self) -> bool:
        return self._program.model.objective is not None

    def _lp(self, rows: list[LinearRow], sets: list[OrderedSet]) -> list[str]:
        program, columns = self._program, self._program.columns.values()
        constant = _signed(program.constant)
        out = [
            "max" if program.maximise else "min",
            f" obj:{self._sum(program.objective)}{constant}" if self._has_objective() else " obj:",
            "st",
        ]
        out += [(f" {row.name}:" if row.name else "") + self._row(row) for row in rows]
        out.append("bounds")
        out += [" " + f" <= {c.name} <= ".join(self._limits(c)) for c in columns]
        for words, listed in (
            (("general", "generals", "gen"), [c.name for c in columns if c.integer]),
            (("semi-continuous",), [c.name for c in columns if self._is_semi(c)]),
        ):
            keyword = next((word for word in words if word not in program.columns), "GENERAL")
            out.append(" ".join([keyword, *listed]))
        out += ["SOS" if "SOS" not in program.columns else "sOs"] * bool(sets)
        out += [(f" {one.name}:" if one.name else "") + self._set(one) for one in sets]
        return [*out, "end"]

    def _mps(self, rows: list[LinearRow], sets: list[OrderedSet]) -> list[str]:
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
            name, (lower, upper) = own[column.index], self._limits(column)
            out += [" MARKER 'MARKER' 'INTORG'"] * column.integer
            out += [f" {name} {entry}" for entry in entries[column.index]]
            out += [" MARKER 'MARKER' 'INTEND'"] * column.integer
            bounds.append(f" LO BOUND {name} {lower}")
            kind = "UP" if not self._is_semi(column) else "SI" if column.integer else "SC"
            bounds.append(f" {kind} BOUND {name} {upper}")
        out += ["RHS", *sides, "RANGES", *ranges]
        return [*out, "BOUNDS", *bounds, *self._extensions(names, own, sets), "ENDATA"]

    def _extensions(
        self, names: dict[LinearRow, str], own: list[str], sets: list[OrderedSet]
    ) -> list[str]:
        out, goal = ["SOS"] * bool(sets), self._program.objective
        for k, one in enumerate(sets):
            out.append(f" S{one.kind} SOS {(one.name or f's{k}').replace(' ', '_')}")
            out += [f"  {own[j]} {_text(weight)}" for j, weight in one.weights.items()]
        for row in [row for row in names if row.products]:
            out.append("QMATRIX" if row is goal else f"QCMATRIX {names[row]}")
            for (i, j), weight in row.products.items():
                entry = _text(Fraction(weight * (1 + (row is goal)), 1 + (i != j)))
                out += [f" {own[a]} {own[b]} {entry}" for a, b in dict.fromkeys([(i, j), (j, i)])]
        given = [(name, row.indicator) for row, name in names.items() if row.indicator]
        out += ["INDICATORS"] * bool(given)
        return out + [f" IF {name} {own[j]} {value}" for name, (j, value) in given]
