"""The soundness campaign: random models and mutated proofs against brute force."""

import random
import sys
import tempfile
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path

import click

import veridic
from support.derivations import derive_at_random
from support.foreign import attack_foreign
from support.mutation import attack
from support.oracle import FORCED, HAS_VERIPB, assert_agreement, random_model, random_options
from support.papers import papers_trial
from support.relaxations import certify_every_row, compare_with_plain_search

MUTANTS_PER_MODEL = 50
_BY_MODULE = {
    "wide": "wide.agree_beyond_bounds",
    "questions": "questions.agree_on_questions",
    "decimals": "doubles.agree_on_decimals",
    "writers": "writers.agree_with_writer",
    "users": "users.act_as_a_user",
    "schedules": "schedules.agree_on_schedule",
    "routes": "routes.agree_on_routes",
    "shops": "shops.agree_on_shop",
    "fleets": "fleets.agree_on_fleet",
    "implications": "implications.imply_at_random",
    "inferences": "inferences.infer_at_random",
    "prologues": "prologues.forge_prologue",
    "cliques": "cliques.agree_on_clique",
    "maxima": "maxima.agree_on_maxima",
    "headers": "headers.forge_by_design",
    "faults": "faults.survive_a_fault",
    "programs": "programs.agree_on_program",
    "stops": "stops.stop_anywhere",
    "rays": "programs.forge_rays",
    "symmetries": "symmetries.agree_on_symmetry",
    "packings": "symmetries.agree_on_packing",
    "breaks": "symmetries.break_at_random",
    "specification": "lean.agree_with_holds",
    "lean": "lean.agree_with_lean",
    "lean-steps": "lean_forgeries.forge_for_lean",
}


def one_model(rng, folder, forced, veripb):
    options = random_options(rng) if rng.random() < 0.6 else {}
    if forced:  # cores would close most models before the relaxation's tree had a turn
        options |= FORCED | rng.choice(({}, {"optimise": "auto"}))
    path = random_model(rng, folder)
    found = assert_agreement(path, rng.random() < 0.6, veripb, seed=rng.randrange(100), **options)
    return Counter(
        {"models": 1, path.suffix: 1, "satisfiable": int(bool(found)), "VeriPB": int(veripb)}
    )


def beyond_small_integers(kind, rng, folder):
    from support import arithmetic, forgery

    if kind == "forgery":
        return forgery.forge_exact(rng, folder, MUTANTS_PER_MODEL)
    options = random_options(rng) if rng.random() < 0.3 else {}
    if kind == "formula":
        return arithmetic.agree_with_z3(rng, folder, **options)
    if rng.random() < 0.4:
        return arithmetic.agree_with_highs(
            rng, folder, rng.choice((6, 14)), relaxation=rng.choice(("on", "off"))
        )
    return rng.choice((arithmetic.agree_when_stretched, arithmetic.agree_when_wide))(rng, folder)


def trial(task):
    kind, seed, veripb = task
    rng = random.Random(f"{kind} {seed}")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        try:
            if kind in ("model", "forced"):
                return one_model(rng, folder, kind == "forced", veripb)
            if kind in _BY_MODULE:
                module, function = _BY_MODULE[kind].split(".")
                return getattr(import_module(f"support.{module}"), function)(rng, folder)
            if kind == "papers":
                return papers_trial(rng, folder)
            if kind == "cpsat":
                from support.cpsat_models import agree_with_cpsat

                return agree_with_cpsat(rng)
            if kind in ("formula", "numbers", "forgery"):
                return beyond_small_integers(kind, rng, folder)
            if kind == "foreign":
                return attack_foreign(rng, folder, MUTANTS_PER_MODEL)
            if kind == "cuts":
                return certify_every_row(rng, folder) + compare_with_plain_search(rng, folder)
            if kind == "derivation":
                return derive_at_random(rng, folder, 8) + Counter(kernels=1)
            return attack(rng, folder, MUTANTS_PER_MODEL) + Counter(mutants=MUTANTS_PER_MODEL)
        except Exception as error:
            past = isinstance(error, veridic.UnsupportedError) and "limit 'integer'" in str(error)
            if past and kind not in _BY_MODULE:
                return Counter(refused=1)
            texts = [path.read_text(errors="replace") for path in sorted(folder.glob("m*.*"))]
            print(f"DISAGREEMENT {kind} {seed}", traceback.format_exc(-2), *texts, sep="\n")
            return Counter(disagreements=1)


# By option: its kind of trial, how many of its units one trial makes, its default, and its help.
KINDS = {
    "models": ("model", 1, 1000, "Random models to certify."),
    "forced": ("forced", 1, 1000, "The same, with the LP, cores and presolve forced on."),
    "papers": ("papers", 1, 200, "Trials of local search, `values`, and larger models."),
    "relaxations": ("cuts", 1, 200, "Models of whose LP every row is certified."),
    "cpsat": ("cpsat", 1, 0, "Random CP-SAT models to compare with CP-SAT."),
    "formulas": ("formula", 1, 200, "Random SMT-LIB formulas to compare with Z3."),
    "numbers": ("numbers", 1, 200, "Wide, unbounded and mixed-integer models."),
    "programs": (
        "programs",
        1,
        200,
        "Programs with every feature, to compare with HiGHS and SCIP.",
    ),
    "stops": ("stops", 1, 100, "Models that are stopped at eight points each."),
    "rays": ("rays", 1, 100, "Programs with forged rays."),
    "wide": ("wide", 1, 500, "Wide, unbounded and real variables under every constraint."),
    "questions": ("questions", 1, 500, "Repairs, cores, values and claims."),
    "decimals": ("decimals", 1, 200, "Rounded numbers, and answers that doubles would spoil."),
    "writers": ("writers", 1, 0, "LP and MPS files that six other programs write."),
    "users": ("users", 1, 0, "Python's operators, odd names, and audits of right answers."),
    "headers": ("headers", 1, 200, "Forgeries with small axes, old lowerings and shared digests."),
    "faults": ("faults", 1, 0, "Faulty solvers, dead workers, scarce memory and huge numbers."),
    "schedules": ("schedules", 1, 200, "Crowded no-overlaps and cumulatives, before VeriPB."),
    "routes": ("routes", 1, 0, "Tours and fleets by arcs, before VeriPB."),
    "shops": ("shops", 1, 0, "Shops and projects to compare with CP-SAT, before VeriPB."),
    "fleets": ("fleets", 1, 0, "Loads, windows and optional stops, in three spellings."),
    "implications": ("implications", 1, 200, "Forged Imply steps, before VeriPB."),
    "inferences": ("inferences", 1, 200, "Kernels with 480 random inferences each, before VeriPB."),
    "prologues": ("prologues", 1, 200, "Models with twelve forged bound steps each."),
    "cliques": ("cliques", 1, 200, "Cliques of disequalities, and forged Imply steps."),
    "maxima": ("maxima", 1, 200, "Wide maxima and minima that bound each other's items."),
    "mutants": ("mutation", MUTANTS_PER_MODEL, 1000, "Mutated proofs to check."),
    "forgeries": ("forgery", MUTANTS_PER_MODEL, 1000, "Forged steps about real numbers."),
    "foreign": ("foreign", MUTANTS_PER_MODEL, 1000, "Damaged DRCP, DRAT and LRAT proofs."),
    "symmetries": ("symmetries", 1, 200, "Symmetric and nearly symmetric models."),
    "packings": ("packings", 1, 100, "Bin packings, with their bounds and local search."),
    "breaks": ("breaks", 1, 500, "Kernels on which to forge Break steps."),
    "kernels": ("derivation", 1, 200, "Random kernels on which to forge Derive steps."),
    "specification": ("specification", 1, 0, "Models to judge by `holds` and by Lean's Spec."),
    "lean": ("lean", 1, 0, "Random models to certify with the Lean checker."),
    "lean-steps": ("lean-steps", 1, 0, "Forged steps of every kind, for the Lean checker."),
}


def counts_as_options(function):
    for name, (_, _, _, text) in reversed(KINDS.items()):
        function = click.option(f"--{name}", type=int, help=text)(function)
    return function


@click.command()
@counts_as_options
@click.option("--seed", default=0, help="The first seed; each trial takes the next.")
@click.option("--jobs", default=2)
@click.option("--veripb-every", default=1, help="Of the models; it takes most of the time.")
def main(seed, jobs, veripb_every, **counts):
    """Runs the kinds of trial that are given; with none, some of each."""
    if not HAS_VERIPB:
        raise click.ClickException("this needs VeriPB: cargo install veripb --locked")
    given = any(count is not None for count in counts.values())
    tasks = [
        (kind, seed + k, k % veripb_every == 0)
        for name, (kind, units, default, _) in KINDS.items()
        for k in range(-(-((counts[name.replace("-", "_")] or 0) if given else default) // units))
    ]
    tally = Counter()
    with ProcessPoolExecutor(jobs) as pool:  # which fails if a worker dies
        for found in pool.map(trial, tasks, chunksize=20):
            tally += found
    print(dict(sorted(tally.items())), f"{tally['disagreements']} disagreements")
    sys.exit(1 if tally["disagreements"] else 0)


if __name__ == "__main__":
    main()
