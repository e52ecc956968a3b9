"""Random small FlatZinc models.

A signature has a letter for each argument: i, b and s are an integer, a Boolean and a set, each a
variable or a constant; capitals are arrays of them; k is a constant, and K, L and T are arrays of
constant integers, Booleans and sets.
"""

from collections.abc import Iterable, Sequence
from random import Random

_ORDERS = ("eq", "ne", "le", "lt")
_REIFIABLE = {
    **{f"int_{op}": "ii" for op in _ORDERS},
    **{f"int_lin_{op}": "KIk" for op in ("eq", "ne", "le")},
    **{f"bool_{op}": "bb" for op in ("eq", "le", "lt")},
    **{f"set_{op}": "ss" for op in _ORDERS},
    **{"set_subset": "ss", "set_superset": "ss", "set_in": "is", "bool_clause": "BB"},
}
BUILTINS = {
    **_REIFIABLE,
    **{f"{name}_{link}": s + "b" for name, s in _REIFIABLE.items() for link in ("reif", "imp")},
    **{f"int_{op}": "iii" for op in ("plus", "times", "div", "mod", "min", "max", "pow")},
    **{f"bool_{op}{link}": "bbb" for op in ("and", "or", "xor") for link in ("", "_imp")},
    **{f"array_bool_{op}{link}": "Bb" for op in ("and", "or") for link in ("", "_imp")},
    **{f"set_{op}": "sss" for op in ("union", "intersect", "diff", "symdiff")},
    **{"int_abs": "ii", "bool2int": "bi", "bool_not": "bb", "array_bool_xor": "B"},
    **{"bool_lin_eq": "KBi", "bool_lin_le": "KBk", "set_card": "si"},
    **{"array_int_element": "iKi", "array_var_int_element": "iIi"},
    **{"array_bool_element": "iLb", "array_var_bool_element": "iBb"},
    **{"array_set_element": "iTs", "array_var_set_element": "iSs"},
    **{"array_int_maximum": "iI", "array_int_minimum": "iI"},
}
GLOBALS = {
    "veridic_all_different": "I",
    "veridic_all_different_except": "I",
    "veridic_nvalue": "Ii",
    "veridic_table": "IK",
    "veridic_circuit": "Ik",
    "veridic_subcircuit": "Ik",
    "veridic_disjunctive": "II",
    "veridic_disjunctive_strict": "II",
    "veridic_disjunctive_strict_opt": "IIB",
    "veridic_cumulative": "IINi",
    "veridic_diffn": "IIII",
    "veridic_diffn_nonstrict": "IINN",
    "veridic_inverse": "IIkk",
    "veridic_regular": "I",
}
# The standard library's and Pumpkin's.
OTHERS = {
    **dict.fromkeys(("fzn_all_different_int", "pumpkin_all_different"), "I"),
    **dict.fromkeys(("fzn_alldifferent_except", "fzn_alldifferent_except_0"), "I"),
    **dict.fromkeys(("fzn_circuit", "fzn_subcircuit", "fzn_regular"), "I"),
    **dict.fromkeys(("fzn_disjunctive", "fzn_disjunctive_strict", "fzn_inverse"), "II"),
    **{"fzn_cumulative": "IINi", "fzn_nvalue": "iI", "pumpkin_cumulative": "INNk"},
    **{"fzn_table_int": "IK", "fzn_table_bool": "BL", "pumpkin_disjunctive_strict": "IN"},
    **{"pumpkin_table_int": "IK", "pumpkin_table_int_reif": "IKb"},
    **{"pumpkin_bool_xor": "bb", "pumpkin_bool_xor_reif": "bbb"},
}
SIGNATURES = BUILTINS | GLOBALS | OTHERS
_VARIABLE_CHOICES = (
    *("input_order", "first_fail", "anti_first_fail", "smallest", "largest", "occurrence"),
    *("most_constrained", "max_regret", "dom_w_deg"),
)
_VALUE_CHOICES = (
    *("indomain", "outdomain_min", "outdomain_max"),
    *(f"indomain_{how}" for how in ("min", "max", "middle", "median", "random", "split")),
    *("indomain_reverse_split", "indomain_interval"),
)


def _joined(items: Iterable[object], brackets: str = "[]") -> str:
    return brackets[0] + ",".join(map(str, items)) + brackets[1]


class Drawer:
    def __init__(self, rng: Random) -> None:
        self.rng = rng
        self.declared: dict[str, str] = {}

    def _values(self, low: int, high: int) -> list[int]:
        return [v for v in range(low, high + 1) if self.rng.random() < 0.8]

    def _constant(self, kind: str) -> int | str:
        if kind == "s":
            return _joined(self._values(self.rng.randint(-1, 1), self.rng.randint(0, 2)), "{}")
        return self.rng.choice(("true", "false")) if kind == "b" else self.rng.randint(-2, 3)

    def variable(self, kind: str) -> str:
        name = f"{kind}{self.rng.randrange({'i': 3, 'b': 3, 's': 2}[kind])}"
        if name not in self.declared:
            low = self.rng.randint(-3, 1)
            domain = _joined(self._values(low, low + 4) or [low], "{}")
            universe = _joined(self.rng.sample(range(-1, 3), self.rng.randint(1, 3)), "{}")
            self.declared[name] = {"i": domain, "b": "bool", "s": f"set of {universe}"}[kind]
        return name

    def _argument(self, letter: str, length: int) -> int | str:
        if letter in "ibs":
            return self.variable(letter) if self.rng.random() < 0.8 else self._constant(letter)
        if letter in "IBS":
            return _joined(self._argument(letter.lower(), 0) for _ in range(length))
        if letter == "N":
            return _joined(self.rng.randint(0, 2) for _ in range(length))
        if letter == "k":
            return self._constant("i")
        return _joined(
            self._constant({"K": "i", "L": "b", "T": "s"}[letter]) for _ in range(length)
        )

    def call(self, name: str) -> str:
        length = self.rng.choice((0, 1, 2, 3, 3, 4)) or int("table" in name)
        args = [self._argument(letter, length) for letter in SIGNATURES[name]]
        if "table" in name:
            args[1] = self._argument(SIGNATURES[name][1], 12 * length)
        elif name.endswith("different_except"):
            args.append(self.rng.choice(("{}", "{0}", "1..2")))
        elif name.endswith("regular"):
            args += [2, 2, _joined(self.rng.choices((0, 1, 1, 2, 2), k=4)), 1, "1..2"]
        return f"{name}({','.join(map(str, args))})"

    def search(self) -> str:
        kind, word = self.rng.choice((("i", "int"), ("b", "bool")))
        xs = [self.variable(kind) for _ in range(2)]
        if self.rng.random() < 0.2:
            return f"warm_start({_joined(xs)},{_joined(self._constant(kind) for _ in xs)})"
        choices = self.rng.choice(_VARIABLE_CHOICES), self.rng.choice(_VALUE_CHOICES)
        return f"{word}_search({_joined(xs)},{','.join(choices)},complete)"

    def text(self, calls: Iterable[str], solve: str = "satisfy") -> str:
        lines = [f"var {kind}: {name} :: output_var;" for name, kind in self.declared.items()]
        return "\n".join([*lines, *(f"constraint {c};" for c in calls), f"solve {solve};\n"])


def random_flatzinc(
    rng: Random, names: Sequence[str] | None = None, among: Sequence[str] = ()
) -> str:
    """A call of each of `names`, or of a few `among` those, or among all."""
    d, known = Drawer(rng), among or list(SIGNATURES)
    plain = [name for name in known if "set" not in name or name == "set_in"]
    sets = [name for name in known if "set" in name]
    pool = plain if plain and (rng.random() < 0.8 or not sets) else sets
    calls = [d.call(name) for name in names or rng.choices(pool, k=rng.randint(1, 3))]
    if names or pool is not plain:
        return d.text(calls)
    goal = rng.choice(("satisfy", "satisfy", "minimize", "maximize"))
    goal += "" if goal == "satisfy" else f" {d.variable('i')}"
    search = f":: seq_search([{d.search()},{d.search()}]) " if rng.random() < 0.5 else ""
    return d.text(calls, search + goal)
