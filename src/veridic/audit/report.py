"""The HTML report of a proof."""

import hashlib
import re
import shlex
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import pygal
from markupsafe import Markup

from veridic.artifacts.proofs import Opened
from veridic.audit.legend import Legend, legend_of
from veridic.audit.pictures import pictured
from veridic.audit.questions import unbroken
from veridic.audit.rules import families, objective_terms, rule_of
from veridic.pipeline.checking import Programs, bundle_up, checked, verdict_of
from veridic.results import CheckResult, in_words
from veridic.version import VERSION
from veridic.writers.notation import Notation
from veridic_checker.check import Checked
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
    chart.uuid = settings.get("title", "progress")  # with no date either, a page is reproducible
    return Markup(re.sub("(?s)<!--.*?-->|<script.*?</script>", "", chart.render(is_unicode=True)))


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


class Wanted(NamedTuple):
    """The time limit is for solving again, if the proof breaks symmetry.

    If it is verified, the proof is written to `bundle`, which is then what the page names.
    """

    programs: Programs = Programs()
    nogood_log: Path | None = None
    time_limit: float = 30
    bundle: Path | None = None


def render(
    o: Opened, named: Path | None, wanted: Wanted, given: Sequence[Path] = (), name: str = ""
) -> tuple[str, CheckResult]:
    """`named` is the user's file, and `given` the model and its data, if a check needs those."""
    log = None if wanted.nogood_log is None else read_log(wanted.nogood_log)
    legend, model = legend_of(o.model), o.model
    page: dict[str, Any] = {"version": VERSION, "legend": legend, "model_digest": model.digest}
    page["model"] = Path(model.origins.model if model.origins else name or model.path).name
    try:
        (short, found), stem = checked(o), o.folder / "veripb"
        if o.bundle is not None:
            o.bundle.confirm(short.model, parse_claim(found.conclusion), found.solution)
        verdict = verdict_of(short, found, wanted.programs, stem)
        bundle_up(wanted.bundle, short, found, verdict, stem)
    except ProofError as error:
        verdict = CheckResult(verified=False, error=str(error), step=error.step)
    else:
        page |= _contents(short, found, verdict, legend) | _proof(o, short, found, wanted, log)
    if named is not None and (verdict.verified or wanted.bundle is None):
        with open(named if named.is_file() else o.path, "rb") as stream:
            page["digest"] = hashlib.file_digest(stream, "sha256").hexdigest()
        options = [
            x for k, path in enumerate(given) for x in ("--data" if k else "--model", path.name)
        ]
        options += [f"--{name}" for name in verdict.checkers[1:]]
        page |= {
            "proof": named.name,
            "command": shlex.join(["veridic", "check", named.name, *options]),
        }
    loader = jinja2.FileSystemLoader(Path(__file__).parents[1] / "data")
    template = jinja2.Environment(loader=loader, autoescape=True).get_template("report.html")
    return template.render(page, verdict=verdict, words=in_words(verdict)), verdict


def _contents(
    short: Opened, found: Checked, verdict: CheckResult, legend: Legend
) -> dict[str, Any]:
    model, values = short.model, found.solution
    rules, unlisted = families(model, [*range(len(model.constraints))], values)
    return {
        "solution": verdict.solution
        and values
        and pictured(model, legend, verdict.solution, values),
        "levels": objective_terms(model, legend, values),
        "maximise": model.maximise,
        "translated": bool(model.origins),
        "rules": rules,
        "unlisted": unlisted,
        "constraint_count": len(model.constraints),
    }


def _proof(
    o: Opened, short: Opened, found: Checked, wanted: Wanted, log: list[Record] | None
) -> dict[str, Any]:
    counts, plain = uses(short.path, o.kernel), unbroken(short, found, wanted.time_limit)
    kept = [r for r in _comments(short, TRIMMED) if len(r) == 2 and r[0] and r[1] is not None]
    page: dict[str, Any] = {
        "symmetric": plain is None,
        "progress": _progress(short if o.foreign else o),
    }
    page |= {"trimming": kept[:1], "usefulness": _usefulness(weighted(log, counts)) if log else []}
    if plain is None:
        return page
    own, by = plain[0], parse_claim(plain[1].conclusion).by
    sources = source_uses(counts if own is short else uses(own.path, own.kernel), own.kernel, by)
    core, model = core_of(sources, own.model, own.kernel) if sources else [], own.model
    busiest = [(i, n) for i, n in sources.most_common(_BUSIEST) if i >= 0]
    return page | {
        "busiest": [(rule_of(model, i, None, Notation(model)), n) for i, n in busiest],
        "core_size": len(core),
        "core": families(model, core, None)[0] if found.solution is None else {},
    }
