"""Repeats the papers' experiments on the quick tiers, counting conflicts over three seeds."""

from multiprocessing import Pool
from pathlib import Path
from typing import Any, NamedTuple

import click

import veridic
from measuring import geometric_mean, instances, table

SEEDS = (0, 1, 2)
_FEWEST, _MOST = 100, 20_000  # conflicts of the default, for an instance to take part
_ORDERS = ("dom-wdeg", "dom-deg", "cacd", "chs", "frba", "pick", "mix")


class Experiment(NamedTuple):
    """Each variant is a name, options, and what the paper found. The first is the baseline."""

    name: str
    languages: tuple[str, ...]
    shared: dict[str, Any]
    variants: list[tuple[str, dict[str, Any], str]]


def _over(option: str, papers: dict[str, str]) -> list[tuple[str, dict[str, Any], str]]:
    return [(f"`{value}`", {option: value}, paper) for value, paper in papers.items()]


BOTH = ("xcsp3", "flatzinc")
EXPERIMENTS = [
    Experiment(
        "Thesis",
        BOTH,
        {"preset": "thesis", "var_order": "activity", "reduce_limit": 100},
        _over(
            "reduce",
            {"random": "1", "either:lbd,activity": "0.904", "opposite:lbd,activity": "1.24"},
        ),
    ),
    Experiment(
        "Event selection",
        ("flatzinc",),
        {"preset": "eser"},
        _over(
            "learning",
            {
                "none": "",
                "cbj": "faster than `none` on 46%",
                "cbj-i": "faster than `cbj` on 79%",
                "dbt": "very close to `cbj`",
            },
        ),
    ),
    Experiment(
        "NACRE",
        ("xcsp3",),
        {"preset": "nacre"},
        _over(
            "learning",
            {"none": "116 solved, as MAC", "nld": "", "increasing": "", "uip": "135 solved"},
        ),
    ),
    Experiment(
        "ACE",
        ("xcsp3",),
        {"preset": "ace"},
        [
            (f"`{order}`{label}", {"var_order": order, "value_order": values}, "")
            for order in _ORDERS
            for label, values in (("", "min"), (", solution saving", "solution"))
        ],
    ),
    Experiment(
        "Default",
        BOTH,
        {},
        [
            ("the default", {}, ""),
            *_over("var_order", {"activity": "", "cacd": ""}),
            *_over("restarts", {"luby": ""}),
            *_over("preprocess", {"sac": ""}),
        ],
    ),
]


def _conflicts(task: tuple[Path, dict[str, Any], float]) -> float | None:
    """The mean over the seeds; None if a run does not finish."""
    model, options, limit = task
    counts = []
    for seed in SEEDS:
        result = veridic.solve(model, seed=seed, time_limit=limit, free_search=True, **options)
        if not result.complete:
            return None
        counts.append(result.conflicts)
    return sum(counts) / len(counts)


def _rows(experiment: Experiment, counts: list[list[float | None]]) -> list[tuple[str, ...]]:
    rows = []
    for (label, _, paper), own in zip(experiment.variants, counts, strict=True):
        both = [(a, b) for a, b in zip(counts[0], own, strict=True) if a and b]
        ratio = f"{geometric_mean(b / a for a, b in both):.2f} on {len(both)}"
        solved = f"{sum(count is not None for count in own)} of {len(own)}"
        rows.append((experiment.name, label, solved, ratio, paper))
    return rows


@click.command()
@click.argument("corpus", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--time-limit", default=1.0, help="Seconds for each run.")
@click.option("--jobs", default=2)
def main(corpus: Path, time_limit: float, jobs: int) -> None:
    """CORPUS holds the folders xcsp3 and flatzinc, each with its index.tsv."""
    models = [
        corpus / name / row["file"] for name in BOTH for row in instances(corpus / name, "quick")
    ]
    rows = []
    with Pool(jobs) as pool:
        usual = pool.map(_conflicts, [(model, {}, time_limit) for model in models], 1)
        searched = [m for m, n in zip(models, usual, strict=True) if _FEWEST <= (n or 0) <= _MOST]
        for experiment in EXPERIMENTS:
            # Without learning, even the easiest FlatZinc models take search.
            offered = models if experiment.languages == ("flatzinc",) else searched
            chosen = [model for model in offered if model.parent.name in experiment.languages]
            counts = [
                pool.map(_conflicts, [(m, experiment.shared | own, time_limit) for m in chosen], 1)
                for _, own, _ in experiment.variants
            ]
            rows += _rows(experiment, counts)
    head = ("Experiment", "Variant", "Solved", "Conflicts ÷ first variant's", "The paper")
    click.echo(table(head, rows))


if __name__ == "__main__":
    main()
