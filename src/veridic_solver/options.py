"""The one table of search options, which feeds the command line, the Python API and the docs."""

from collections.abc import Mapping
from typing import Any, Final, Literal, NamedTuple, get_args

from veridic_model.runtime.errors import InputError

Learning = Literal["uip", "nld", "increasing", "cbj", "cbj-i", "dbt", "automaton", "none"]
VariableOrder = Literal[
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
]
ValueChoice = Literal["min", "max", "split", "random", "saved", "solution", "bivs", "min-inverse"]
RestartPolicy = Literal["none", "luby", "geometric", "lbd"]
Optimisation = Literal["auto", "decreasing", "increasing", "dichotomic", "cores"]
Use = Literal["auto", "on", "off"]
Preprocessing = Literal["none", "sac", "gic", "lpb"]
Consistency = Literal["bt", "fc", "ac"]
SearchMethod = Literal["complete", "walksat", "walksat-m", "walksat-mvw"]
TableMethod = Literal["auto", "ct", "str1", "str2", "str3", "va", "mdd", "gcnf", "clauses"]
Unbounded = Literal["loop", "box"]
Preset = Literal["default", "nacre", "ace", "eser", "thesis"]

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
    "nacre": (0, 0),
    "single": (1, 1),
    "opposite": (1, 2),
    "both": (2, 2),
    "either": (2, 3),
}


class Option(NamedTuple):
    """`values` lists the choices. An option without any takes a number in `least..most`."""

    name: str
    values: tuple[str, ...]
    default: str | int | float
    help: str
    source: str
    least: int = 0
    most: int = 10**9


OPTIONS: Final = (
    Option(
        "learning",
        get_args(Learning),
        "uip",
        "What is made of a conflict.",
        "NACRE; event selection; the 2006 workshop",
    ),
    Option(
        "var-order",
        get_args(VariableOrder),
        "auto",
        "What to branch on; auto alternates several strategies.",
        "ACE; NACRE",
    ),
    Option("last-conflict", (), 0, "Retry the last K conflicting variables first.", "ACE"),
    Option(
        "value-order",
        get_args(ValueChoice),
        "solution",
        "Which value to try first.",
        "ACE; the 2006 workshop",
    ),
    Option(
        "restarts",
        get_args(RestartPolicy),
        "geometric",
        "When to restart.",
        "NACRE; ACE",
    ),
    Option("restart-base", (), 100, "Conflicts before the first restart.", "NACRE", 1),
    Option("restart-growth", (), 1.1, "The factor between geometric restarts.", "ACE", 1),
    Option(
        "optimise",
        get_args(Optimisation),
        "auto",
        "Which objective bound to try next; auto is decreasing, with a share for cores.",
        "ACE; OLL",
    ),
    Option(
        "relaxation",
        get_args(Use),
        "auto",
        "The LP and its cuts; on solves it at every node, from the start.",
        "integer programming",
    ),
    Option(
        "presolve",
        get_args(Use),
        "auto",
        "Equivalences, probing and vivification; on does all in full, and shrinks every nogood.",
        "integer programming",
    ),
    Option(
        "preprocess",
        get_args(Preprocessing),
        "none",
        "First, singleton or global inverse consistency, or clauses to linear rows.",
        "ACE; the 2006 workshop",
    ),
    Option(
        "consistency",
        get_args(Consistency),
        "ac",
        "Backtracking, forward checking, or propagation to a fixpoint.",
        "ACE",
    ),
    Option(
        "table",
        get_args(TableMethod),
        "auto",
        "How tables are propagated.",
        "ACE; the 2006 workshop",
    ),
    Option(
        "reduce",
        (
            "none",
            "random",
            "tiered",
            "nacre",
            "single:M",
            "opposite:M",
            "both:M,M",
            "either:M,M[,M]",
        ),
        "tiered",
        f"Which nogoods to remove; M is one of {', '.join(METRICS)}.",
        "the thesis; NACRE",
    ),
    Option("reduce-limit", (), 4000, "Nogoods kept before the first removal.", "the thesis", 1),
    Option("reduce-growth", (), 1.05, "The factor by which that limit grows.", "the thesis", 1),
    Option(
        "unbounded",
        get_args(Unbounded),
        "loop",
        "For unbounded integers: growing boxes, or one large box, which proves only solutions.",
        "the 2006 workshop",
    ),
    Option(
        "search",
        get_args(SearchMethod),
        "complete",
        "Local search finds solutions, and proves nothing else.",
        "the 2006 workshop",
    ),
    Option("flips", (), 10**8, "After so many, local search gives up.", "the 2006 workshop"),
    Option("noise", (), 0.3, "How often it flips at random.", "the 2006 workshop", 0, 1),
    Option(
        "flip-weight", (), 0.1, "What an earlier flip costs in walksat-mvw.", "the 2006 workshop"
    ),
    Option(
        "preset",
        get_args(Preset),
        "default",
        "A paper's recommended settings, which other options override.",
        "each paper",
    ),
)

# No paper behind a preset has these, and they would hide a weaker consistency.
_PLAIN_SEARCH: Final[dict[str, str | int | float]] = {
    "optimise": "decreasing",
    "relaxation": "off",
    "presolve": "off",
}
PRESETS: Final[dict[str, dict[str, str | int | float]]] = {
    "default": {},
    "nacre": {
        "var-order": "dom-wdeg",
        "restarts": "luby",
        "value-order": "min",
        "reduce": "nacre",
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


class Settings(NamedTuple):
    """A value for every option. Made by `settings_of`."""

    learning: Learning
    var_order: VariableOrder
    last_conflict: int
    value_order: ValueChoice
    restarts: RestartPolicy
    restart_base: int
    restart_growth: float
    optimise: Optimisation
    relaxation: Use
    presolve: Use
    preprocess: Preprocessing
    consistency: Consistency
    table: TableMethod
    reduce: str
    reduce_limit: int
    reduce_growth: float
    unbounded: Unbounded
    search: SearchMethod
    flips: int
    noise: float
    flip_weight: float
    preset: Preset
    follows_model: bool = False  # whether `auto` keeps to the model's order until that stalls


def settings_of(given: Mapping[str, object]) -> Settings:
    """Names may be spelled with `_` or `-`, and None means the default. Raises InputError."""
    table = {option.name: option for option in OPTIONS}
    chosen: dict[str, str | int | float] = {}
    for spelling, value in given.items():
        name = spelling.replace("_", "-")
        if name not in table:
            raise InputError(f"unknown option {spelling!r}")
        if value is not None:
            chosen[name] = _checked(table[name], value)
    values: dict[str, Any] = {option.name: option.default for option in OPTIONS}
    preset = str(chosen.get("preset", "default"))
    plain = preset != "default" or chosen.get("consistency", "ac") != "ac"
    values |= (_PLAIN_SEARCH if plain else {}) | PRESETS[preset] | chosen
    return Settings(**{name.replace("-", "_"): value for name, value in values.items()})


def idle_options(given: Mapping[str, object], s: Settings, annotated: bool) -> list[str]:
    """A warning for each given option that the others, or a model's annotations, make void."""
    own = ("search", "flips", "noise", "flip-weight")
    causes = {
        "restart-growth": s.restarts != "geometric" and f"--restarts {s.restarts}",
        "restart-base": s.restarts == "none" and "--restarts none",
        "reduce-limit": s.reduce == "none" and "--reduce none",
        "reduce-growth": s.reduce in ("none", "nacre") and f"--reduce {s.reduce}",
        "flip-weight": s.search != "walksat-mvw" and f"--search {s.search}",
    }
    if s.search == "complete":
        causes |= dict.fromkeys(own[1:], "--search complete")
    else:
        causes |= {o.name: f"--search {s.search}" for o in OPTIONS if o.name not in own}
    named = [name.replace("_", "-") for name, value in given.items() if value is not None]
    warnings = [f"--{name} has no effect with {causes[name]}" for name in named if causes.get(name)]
    if "value-order" in named and annotated and s.var_order in ("model", "auto"):
        warnings.append("--value-order yields to the model's annotations while they are followed")
    return warnings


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
    if not option.least <= value <= option.most:
        most = "10^9" if option.most == 10**9 else option.most
        raise InputError(f"{option.name} must lie between {option.least} and {most}")
    return value if whole else float(value)
