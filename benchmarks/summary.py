"""The race's results as Markdown tables and a cactus plot."""

from collections.abc import Callable
from typing import Any

import pygal

from measuring import geometric_mean, table

Entry = dict[str, Any]
_LONG = 2.0  # seconds


def _tier(entries: list[Entry], language: str, tier: str = "bench") -> list[Entry]:
    return [e for e in entries if (e["language"], e["tier"]) == (language, tier)]


def _charged(entry: Entry, name: str) -> float:
    """A time-out counts as twice the limit."""
    if name == "certify":
        seconds = entry.get("stages", {}).get(name, {}).get("seconds", float("inf"))
    else:
        seconds = entry["runs"][name]["seconds"] if entry["runs"][name]["solved"] else float("inf")
    return float(seconds if seconds <= entry["limit"] else 2 * entry["limit"])


def _mean(entries: list[Entry], name: str) -> float:
    return geometric_mean((_charged(entry, name) for entry in entries), 1.0)


def _solver_row(entries: list[Entry], name: str) -> list[str]:
    runs = [entry["runs"][name] for entry in entries]

    def mean(key: str) -> str:
        return f"{geometric_mean((run[key] for run in runs if run[key] is not None), 1.0):.2f}"

    rates = [r["conflicts"] / r["seconds"] for r in runs if (r["conflicts"] or 0) > 1000]
    return [
        *(entries[0]["language"], name, f"{sum(run['solved'] for run in runs)} of {len(runs)}"),
        *(f"{_mean(entries, name):.2f}", mean("first"), mean("best")),
        f"{geometric_mean(rates):,.0f}" if rates else "not printed",
        f"{geometric_mean(run['megabytes'] for run in runs):.0f}",
    ]


def _peer_ratios(entries: list[Entry]) -> list[tuple[str, str, str]]:
    xcsp3, flatzinc = _tier(entries, "xcsp3"), _tier(entries, "flatzinc")
    rows = []
    if peers := [name for name in xcsp3[0]["runs"] if name != "Veridic"]:
        best = min(peers, key=lambda name: _mean(xcsp3, name))
        for label, name, target in (("solve", "Veridic", "0.7"), ("certify", "certify", "1")):
            ratio = _mean(xcsp3, name) / _mean(xcsp3, best)
            rows.append((f"{label} ÷ {best}, the better peer on XCSP3", f"{ratio:.2f}", target))
    for peer, target in (("Chuffed", "1.5"), ("Pumpkin", "1")):
        if peer in flatzinc[0]["runs"]:
            ratio = _mean(flatzinc, "Veridic") / _mean(flatzinc, peer)
            rows.append((f"solve ÷ {peer}, on FlatZinc", f"{ratio:.2f}", target))
    return rows


def _stage_ratios(entries: list[Entry]) -> list[tuple[str, str, str]]:
    long = [e for e in entries if "stages" in e and e["runs"]["Veridic"]["seconds"] > _LONG]

    def row(label: str, target: str, ratio: Callable[[Entry], float]) -> tuple[str, str, str]:
        ratios = [ratio(entry) for entry in long]
        shown = f"{geometric_mean(ratios):.2f} (worst {max(ratios, default=0):.2f})"
        return f"{label}, on {len(long)} runs over 2 s", shown, target

    def share(key: str, *names: str) -> Callable[[Entry], float]:
        return lambda e: float(sum(e["stages"][n][key] for n in names) / e["runs"]["Veridic"][key])

    rows = [
        row("solve with `--proof` ÷ without", "1.05", share("seconds", "solve")),
        row("trim + check ÷ solve", "1", share("seconds", "trim", "check")),
        row("peak memory of trim ÷ solve's", "2", share("megabytes", "trim")),
        row("peak memory of check ÷ solve's", "2", share("megabytes", "check")),
    ]
    if long and "veripb" in long[0]["stages"]:
        rows.insert(2, row("export + VeriPB ÷ solve", "5", share("seconds", "export", "veripb")))
    return rows


def _scaling_ratios(found: dict[str, float]) -> list[tuple[str, str, str]]:
    longer = f"trimming and checking a proof {found['proof length']:.1f} times as long"
    rows = [
        ('certify on a tiny model ÷ `python -c "import click, lxml.etree"`', "start", "3"),
        ("reading and lowering a model ten times as large: time", "model time", "12"),
        ("the same: memory", "model memory", "12"),
        (f"{longer}: time", "proof time", "12"),
        ("the same: memory", "proof memory", "12"),
        ("checking a long proof with `--jobs 2` ÷ with one job", "two jobs", "0.65"),
        ("solving a 30-task project with durations times 1,000 ÷ the original", "horizon", "3"),
    ]
    return [(label, f"{found[key]:.2f}", target) for label, key, target in rows]


def _stage_table(entries: list[Entry]) -> str:
    staged = [entry["stages"] for entry in entries if "stages" in entry]
    rows = []
    for name, first in staged[0].items():
        times = geometric_mean((one[name]["seconds"] for one in staged), 1.0)
        memory = geometric_mean(one[name]["megabytes"] for one in staged)
        sizes = [one[name]["bytes"] / 1e6 for one in staged] if "bytes" in first else []
        written = f"{geometric_mean(sizes):.1f} (most {max(sizes):.0f})" if sizes else ""
        rows.append((name, f"{times:.2f}", f"{memory:.0f}", written))
    return table(("Stage", "Time, s", "Memory, MB", "Proof written, MB"), rows)


def _best_value(run: Entry) -> str:
    value = "none" if run["objective"] is None else run["objective"]
    return f"{value}, proven" if run["solved"] else str(value)


def tables(results: dict[str, Any]) -> str:
    entries = results["entries"]
    ratios = _peer_ratios(entries) + _stage_ratios(entries) + _scaling_ratios(results["scaling"])
    benches = [_tier(entries, language) for language in ("xcsp3", "flatzinc")]
    head = ("Corpus", "Solver", "Solved", "Time, s", "First solution, s", "Best solution, s")
    hard = _tier(entries, "xcsp3", "hard")
    parts = [
        table(("Ratio", "Measured", "Target, at most"), ratios),
        table(
            (*head, "Conflicts/s", "Memory, MB"),
            [_solver_row(bench, name) for bench in benches for name in bench[0]["runs"]],
        ),
        _stage_table(entries),
        table(
            ("Hard instance", "Sense", *benches[0][0]["runs"]),
            [
                (e["file"].partition(".")[0], e["sense"], *map(_best_value, e["runs"].values()))
                for e in hard
            ],
        ),
    ]
    missing = [f"Not installed: {', '.join(results['missing'])}.\n"] if results["missing"] else []
    return "\n".join(parts + missing)


def cactus(entries: list[Entry]) -> str:
    chart = pygal.XY(
        js=[],
        x_title="seconds",
        y_title="instances solved",
        width=900,
        height=440,
        dots_size=2,
        truncate_legend=-1,
        style=pygal.style.Style(background="white", font_family="sans-serif"),
    )
    for language in ("xcsp3", "flatzinc"):
        bench = _tier(entries, language)
        for name in (*bench[0]["runs"], "certify"):
            times = sorted(_charged(entry, name) for entry in bench)
            points = [(round(t, 2), k) for k, t in enumerate(times, 1) if t <= bench[0]["limit"]]
            chart.add(f"{language}: {'Veridic, checked' if name == 'certify' else name}", points)
    return str(chart.render(is_unicode=True))
