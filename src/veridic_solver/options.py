"""The one table of search options, which feeds the command line, the Python API and the docs."""

from collections.abc import Mapping
from typing import Annotated, Any, Final, Literal, NamedTuple, get_args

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
_REDUCTIONS: Final = (*list(SCHEMES)[:4], "single:M", "opposite:M", "both:M,M", "either:M,M[,M]")
_WORKSHOP: Final = "the 2006 workshop"


class Option(NamedTuple):
    """`values` lists the choices. An option without any takes a number in `least..most`."""

    name: str
    values: tuple[str, ...]
    default: str | int | float
    help: str
    source: str
    least: int = 0
    most: int = 10**9


class Settings(NamedTuple):
    """Every option, with its help, its source and a number's range. Made by `settings_of`."""

    learning: Annotated[
        Learning, "What is made of a conflict.", "NACRE; event selection; the 2006 workshop"
    ] = "uip"
    var_order: Annotated[
        VariableOrder, "What to branch on; auto alternates several strategies.", "ACE; NACRE"
    ] = "auto"
    last_conflict: Annotated[int, "Retry the last K conflicting variables first.", "ACE"] = 0
    value_order: Annotated[ValueChoice, "Which value to try first.", "ACE; the 2006 workshop"] = (
        "solution"
    )
    restarts: Annotated[RestartPolicy, "When to restart.", "NACRE; ACE"] = "geometric"
    restart_base: Annotated[int, "Conflicts before the first restart.", "NACRE", 1] = 100
    restart_growth: Annotated[float, "The factor between geometric restarts.", "ACE", 1] = 1.1
    optimise: Annotated[
        Optimisation,
        "Which objective bound to try next; auto is decreasing, with shares for other methods.",
        "ACE; OLL",
    ] = "auto"
    relaxation: Annotated[
        Use,
        "The LP and its cuts; on solves it at every node, from the start.",
        "integer programming",
    ] = "auto"
    presolve: Annotated[
        Use,
        "Equivalences, probing and vivification; on does all in full, and shrinks every nogood.",
        "integer programming",
    ] = "auto"
    symmetry: Annotated[
        Use,
        "Symmetry breaking; auto waits until solutions stall. It is never used in a count.",
        "lex-leader constraints",
    ] = "auto"
    preprocess: Annotated[
        Preprocessing,
        "First, singleton or global inverse consistency, or clauses to linear rows.",
        "ACE; the 2006 workshop",
    ] = "none"
    consistency: Annotated[
        Consistency, "Backtracking, forward checking, or propagation to a fixpoint.", "ACE"
    ] = "ac"
    table: Annotated[TableMethod, "How tables are propagated.", "ACE; the 2006 workshop"] = "auto"
    reduce: Annotated[
        str, f"Which nogoods to remove; M is one of {', '.join(METRICS)}.", "the thesis; NACRE"
    ] = "tiered"
    reduce_limit: Annotated[int, "Nogoods kept before the first removal.", "the thesis", 1] = 4000
    reduce_growth: Annotated[float, "The factor by which that limit grows.", "the thesis", 1] = 1.05
    unbounded: Annotated[
        Unbounded,
        "For unbounded integers: growing boxes, or one large box, which proves only solutions.",
        _WORKSHOP,
    ] = "loop"
    search: Annotated[
        SearchMethod, "Local search finds solutions, and proves nothing else.", _WORKSHOP
    ] = "complete"
    flips: Annotated[int, "After so many, local search gives up.", _WORKSHOP] = 10**8
    noise: Annotated[float, "How often it flips at random.", _WORKSHOP, 0, 1] = 0.3
    flip_weight: Annotated[float, "What an earlier flip costs in walksat-mvw.", _WORKSHOP] = 0.1
    preset: Annotated[
        Preset, "A paper's recommended settings, which other options override.", "each paper"
    ] = "default"
    follows_model: bool = False  # whether `auto` keeps to the model's order until that stalls


def _option(name: str, kind: object, *notes: Any) -> Option:
    values = _REDUCTIONS if name == "reduce" else get_args(kind)
    return Option(name.replace("_", "-"), values, Settings._field_defaults[name], *notes)


OPTIONS: Final = [_option(k, *get_args(Settings.__annotations__[k])) for k in Settings._fields[:-1]]

# No paper behind a preset has these, and they would hide a weaker consistency.
_PLAIN_SEARCH: Final[dict[str, str | int | float]] = {
    "optimise": "decreasing",
    "relaxation": "off",
    "presolve": "off",
    "symmetry": "off",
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
    preset = str(chosen.get("preset", "default"))
    plain = preset != "default" or chosen.get("consistency", "ac") != "ac"
    values: dict[str, Any] = (_PLAIN_SEARCH if plain else {}) | PRESETS[preset] | chosen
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
