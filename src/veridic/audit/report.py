"""The HTML report of a proof."""

import hashlib
from bisect import bisect_left, bisect_right
from collections import Counter
from pathlib import Path
from typing import Any

import jinja2
import pygal
from markupsafe import Markup

from veridic.artifacts.proofs import Opened
from veridic.audit.groups import reference, references
from veridic.audit.pictures import pictured
from veridic.audit.questions import unbroken
from veridic.pipeline.checking import checked, verdict_of
from veridic.results import CheckResult
from veridic.verdicts import in_words
from veridic.version import VERSION
from veridic_model.runtime.errors import ProofError
from veridic_prooflog.framing import PROGRESS, TRIMMED, body, parse_claim
from veridic_solver.options import METRICS
from veridic_trimmer.cores import core_of, source_uses, uses
from veridic_trimmer.usefulness import WEIGHTINGS, Record, read_log, weighted

_BINS = 10
_MOST_POINTS = 400
_BUSIEST = 15
_STYLE = pygal.style.Style(
    background="white",
    plot_background="white",
    font_family="sans-serif",
    colors=("#1f6feb", "#d9730d", "#2da44e", "#8250df"),
    **dict.fromkeys(("label_font_size", "major_label_font_size", "legend_font_size"), 13),
)


def _plot(series: dict[str, list[tuple[float, float]]], **settings: Any) -> Markup:
    """Only our own words and numbers go into a plot, so its markup is safe."""
    chart = pygal.XY(
        style=_STYLE, js=[], legend_at_bottom=True, disable_xml_declaration=True, **settings
    )
    for name, points in series.items():
        chart.add(name, points)
    return Markup(chart.render(is_unicode=True))


def _comments(o: Opened, opening: bytes) -> list[list[int | None]]:
    found = [line for batch in body(o.path, o.header) for line in batch if line.startswith(opening)]
    return [
        [
            int(w) if w.removeprefix(b"-").isdigit() and len(w) < 30 else None
            for w in line.split()[2:]
        ]
        for line in found
    ]


def _progress(o: Opened) -> Markup | None:
    rows = [row for row in _comments(o, PROGRESS) if len(row) == 3]
    rows = rows[:: len(rows) // _MOST_POINTS + 1] + rows[-1:]
    series: dict[str, list[tuple[float, float]]] = {"best solution": [], "proven bound": []}
    for column, points in enumerate(series.values(), 1):
        for row in rows:
            now, value = row[0], o.model.stated(row[column])
            if now is not None and value is not None:
                points.extend([*((now, last) for _, last in points[-1:]), (now, value)])
    if not any(series.values()):
        return None
    sizes = {"width": 900, "height": 340, "dots_size": 1.5}
    return _plot(series, x_title="time, in conflicts", y_title="objective", **sizes)


def _usefulness(records: list[Record]) -> list[Markup]:
    """For each metric, how the propagations spread over the nogoods' ranking by it."""
    plots = []
    for metric in METRICS:
        values = sorted(record[metric] for record in records)
        series = {}
        for weighting in WEIGHTINGS:
            bins = [0.0] * _BINS
            for record in records:
                if record[weighting]:
                    # Equal values share their ranks evenly.
                    first = bisect_left(values, record[metric]) * _BINS // len(values)
                    last = (bisect_right(values, record[metric]) - 1) * _BINS // len(values)
                    for k in range(first, last + 1):
                        bins[k] += record[weighting] / (last + 1 - first)
            if total := sum(bins):
                series[weighting] = [((k + 0.5) / _BINS, x / total) for k, x in enumerate(bins)]
        plots.append(_plot(series, title=metric, width=450, height=300, xrange=(0, 1)))
    return plots


def render(
    o: Opened, named: Path, nogood_log: Path | None, time_limit: float
) -> tuple[str, CheckResult]:
    """The time limit is for solving again, if the proof breaks symmetry."""
    log = None if nogood_log is None else read_log(nogood_log)
    with open(o.path, "rb") as stream:
        digest = hashlib.file_digest(stream, "sha256").hexdigest()
    page: dict[str, Any] = {"proof": named.name, "digest": digest, "version": VERSION}
    page |= {
        "model": Path(o.model.origins.model if o.model.origins else o.model.path).name,
        "model_digest": o.model.digest,
    }
    try:
        short, found = checked(o)
        verdict = verdict_of(short, found)
    except ProofError as error:
        verdict = CheckResult(verified=False, error=str(error), step=error.step)
    else:
        counts = uses(short.path, o.kernel)
        plain = unbroken(short, found, time_limit)
        if plain is not None:
            named_by = counts if plain[0] is short else uses(plain[0].path, plain[0].kernel)
            by = parse_claim(plain[1].conclusion).by
            page |= _contents(plain[0], source_uses(named_by, plain[0].kernel, by))
        page |= {"symmetric": plain is None, "progress": _progress(short if o.foreign else o)}
        page["trimming"] = next(
            (r for r in _comments(short, TRIMMED) if len(r) == 2 and r[0] and r[1] is not None),
            None,
        )
        page["solution"] = verdict.solution and pictured(o.model, verdict.solution)
        page["usefulness"] = _usefulness(weighted(log, counts)) if log else []
    loader = jinja2.FileSystemLoader(Path(__file__).parents[1] / "data")
    template = jinja2.Environment(loader=loader, autoescape=True).get_template("report.html")
    return template.render(page, verdict=verdict, words=in_words(verdict)), verdict


def _contents(o: Opened, sources: Counter[int]) -> dict[str, Any]:
    return {
        "constraint_count": len(o.model.constraints),
        "busiest": [reference(o.model, i) | {"uses": n} for i, n in sources.most_common(_BUSIEST)],
        "core": references(o.model, core_of(sources, o.model, o.kernel)) if sources else [],
    }
