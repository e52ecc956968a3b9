"""The one table of search options, which feeds the command line, the Python API and the docs."""

from collections.abc import Mapping
from typing import Final, NamedTuple

from veridic_model.runtime.errors import InputError

METRICS: Final = (
    "size",
    "activity",
    "lbd",
    "variables",
    "span",
    "space",
    "constraints",
    "recursive",
)
# Each scheme of removal, with the least and greatest number of metrics that it takes.
SCHEMES: Final = {
    "none": (0, 0),
    "random": (0, 0),
    "tiered": (0, 0),
    "single": (1, 1),
    "opposite": (1, 2),
    "both": (2, 2),
    "either": (2, 3),
}


class Option(NamedTuple):
    """`values` lists the choices. An option without any takes a number of at least `least`."""

    name: str
    values: tuple[str, ...]
    default: str | int | float
    help: str
    source: str
    least: int = 0


OPTIONS: Final = (
    Option(
        "learning",
        ("uip", "nld", "increasing", "cbj", "cbj-i", "dbt", "none"),
        "uip",
        "What is made of a conflict.",
        "NACRE; event selection",
    ),
    Option(
        "var-order",
        (
            "auto",
            "activity",
            "model",
            "dom",
            "dom-deg",
            "dom-wdeg",
            "cacd",
            "chs",
            "frba",
            "pick",
            "impact",
            "mix",
            "random",
        ),
        "auto",
        "What to branch on; auto alternates several strategies.",
        "ACE; NACRE",
    ),
    Option("last-conflict", (), 0, "Retry the last K conflicting variables first.", "ACE"),
    Option(
        "value-order",
        ("min", "max", "split", "random", "saved", "solution", "bivs", "min-inverse"),
        "solution",
        "Which value to try first.",
        "ACE; the 2006 workshop",
    ),
    Option(
        "restarts",
        ("none", "luby", "geometric", "lbd"),
        "geometric",
        "When to restart.",
        "NACRE; ACE",
    ),
    Option("restart-base", (), 100, "Conflicts before the first restart.", "NACRE", 1),
    Option("restart-growth", (), 1.1, "The factor between geometric restarts.", "ACE", 1),
    Option(
        "optimise",
        ("decreasing", "increasing", "dichotomic"),
        "decreasing",
        "Which objective bound to try next.",
        "ACE",
    ),
    Option("preprocess", ("none", "sac"), "none", "Singleton arc consistency first.", "ACE"),
    Option(
        "table",
        ("auto", "ct", "str2", "mdd", "clauses"),
        "auto",
        "How tables are propagated.",
        "ACE",
    ),
    Option(
        "reduce",
        ("none", "random", "tiered", "single:M", "opposite:M", "both:M,M", "either:M,M[,M]"),
        "tiered",
        f"Which nogoods to remove; M is one of {', '.join(METRICS)}.",
        "the thesis",
    ),
    Option("reduce-limit", (), 4000, "Nogoods kept before the first removal.", "the thesis", 1),
    Option("reduce-growth", (), 1.05, "The factor by which that limit grows.", "the thesis", 1),
    Option(
        "preset",
        ("default", "nacre", "ace", "eser", "thesis"),
        "default",
        "A paper's recommended settings, which other options override.",
        "each paper",
    ),
)

PRESETS: Final[dict[str, dict[str, str | int | float]]] = {
    "default": {},
    "nacre": {
        "var-order": "dom-wdeg",
        "restarts": "luby",
        "value-order": "min",
        "reduce": "single:activity",
        "reduce-growth": 1.125,
    },
    "ace": {
        "learning": "nld",
        "var-order": "cacd",
        "last-conflict": 2,
        "restarts": "geometric",
        "restart-base": 10,
        "table": "ct",
        "reduce": "none",
    },
    "eser": {"learning": "cbj-i", "var-order": "model", "value-order": "min", "restarts": "none"},
    "thesis": {
        "var-order": "model",
        "restarts": "luby",
        "reduce": "either:lbd,activity",
        "reduce-limit": 40_000,
        "reduce-growth": 1.1,
    },
}


class Settings:
    """A value for every option. Names may be spelled with `_` or `-`; None means the default."""

    def __init__(self, given: Mapping[str, object] | None = None) -> None:
        table = {option.name: option for option in OPTIONS}
        chosen: dict[str, str | int | float] = {}
        for spelling, value in (given or {}).items():
            name = spelling.replace("_", "-")
            if name not in table:
                raise InputError(f"unknown option {spelling!r}")
            if value is not None:
                chosen[name] = _checked(table[name], value)
        defaults = {option.name: option.default for option in OPTIONS}
        self.guided = False  # whether `auto` keeps to the model's order until that stalls
        self._values = {**defaults, **PRESETS[str(chosen.get("preset", "default"))], **chosen}

    def word(self, name: str) -> str:
        return str(self._values[name])

    def count(self, name: str) -> int:
        return int(self._values[name])

    def factor(self, name: str) -> float:
        return float(self._values[name])


def parse_scheme(text: str) -> tuple[str, list[str]]:
    scheme, colon, rest = text.partition(":")
    metrics = rest.split(",") if colon else []
    least, most = SCHEMES.get(scheme, (1, 0))
    if not least <= len(metrics) <= most or any(metric not in METRICS for metric in metrics):
        raise InputError(f"{text!r} is not a way to reduce; see `veridic solve --help`")
    return scheme, metrics


def _checked(option: Option, value: object) -> str | int | float:
    if option.name == "reduce":
        parse_scheme(str(value))
        return str(value)
    if option.values:
        if value not in option.values:
            raise InputError(f"{option.name} must be one of {', '.join(option.values)}")
        return str(value)
    whole = isinstance(option.default, int)
    if not isinstance(value, int | float) or (whole and not isinstance(value, int)):
        raise InputError(f"{option.name} must be {'an integer' if whole else 'a number'}")
    if not option.least <= value <= 10**9:
        raise InputError(f"{option.name} must lie between {option.least} and 10^9")
    return value
