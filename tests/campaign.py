"""The soundness campaign: random models and mutated proofs against brute force."""

import random
import sys
import tempfile
import traceback
from collections import Counter
from multiprocessing import Pool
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


def one_model(rng, folder, forced):
    options = random_options(rng) if rng.random() < 0.6 else {}
    if forced:  # cores would close most models before the relaxation's tree had a turn
        options |= FORCED | rng.choice(({}, {"optimise": "auto"}))
    path = random_model(rng, folder)
    found = assert_agreement(path, rng.random() < 0.6, seed=rng.randrange(100), **options)
    return Counter({"models": 1, path.suffix: 1, "satisfiable": int(bool(found))})


def trial(task):
    kind, seed = task
    rng = random.Random(f"{kind} {seed}")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        try:
            if kind in ("model", "forced"):
                return one_model(rng, folder, kind == "forced")
            if kind == "papers":
                return papers_trial(rng, folder)
            if kind == "cpsat":
                from support.cpsat_models import agree_with_cpsat

                return agree_with_cpsat(rng)
            if kind == "foreign":
                return attack_foreign(rng, folder, MUTANTS_PER_MODEL)
            if kind == "cuts":
                return certify_every_row(rng, folder) + compare_with_plain_search(rng, folder)
            if kind == "derivation":
                return derive_at_random(rng, folder, 8) + Counter(kernels=1)
            return attack(rng, folder, MUTANTS_PER_MODEL) + Counter(mutants=MUTANTS_PER_MODEL)
        except Exception as error:
            if isinstance(error, veridic.UnsupportedError) and "limit 'integer'" in str(error):
                return Counter(refused=1)
            texts = [path.read_text() for path in sorted(folder.glob("m*.*"))]
            print(f"DISAGREEMENT {kind} {seed}", traceback.format_exc(-2), *texts, sep="\n")
            return Counter(disagreements=1)


@click.command()
@click.option("--models", default=1000, help="Random models to certify.")
@click.option("--forced", default=1000, help="The same, with the LP, cores and presolve forced on.")
@click.option("--papers", default=200, help="Trials of local search, `values`, and larger models.")
@click.option("--relaxations", default=200, help="Models of whose LP every row is certified.")
@click.option("--cpsat", default=0, help="Random CP-SAT models to compare with CP-SAT.")
@click.option("--mutants", default=1000, help="Mutated proofs to check.")
@click.option("--foreign", default=1000, help="Damaged DRCP, DRAT and LRAT proofs to check.")
@click.option("--kernels", default=200, help="Random kernels on which to forge Derive steps.")
@click.option("--seed", default=0, help="The first seed; each trial takes the next.")
@click.option("--jobs", default=2)
def main(models, forced, papers, relaxations, cpsat, mutants, foreign, kernels, seed, jobs):
    if not HAS_VERIPB:
        raise click.ClickException("this needs VeriPB: cargo install veripb --locked")
    tasks = [("model", seed + k) for k in range(models)]
    tasks += [("forced", seed + k) for k in range(forced)]
    tasks += [("papers", seed + k) for k in range(papers)]
    tasks += [("cuts", seed + k) for k in range(relaxations)]
    tasks += [("cpsat", seed + k) for k in range(cpsat)]
    tasks += [("mutation", seed + k) for k in range(-(-mutants // MUTANTS_PER_MODEL))]
    tasks += [("foreign", seed + k) for k in range(-(-foreign // MUTANTS_PER_MODEL))]
    tasks += [("derivation", seed + k) for k in range(kernels)]
    tally = Counter()
    with Pool(jobs) as pool:
        for counts in pool.imap_unordered(trial, tasks, 20):
            tally += counts
    print(dict(sorted(tally.items())), f"{tally['disagreements']} disagreements")
    sys.exit(1 if tally["disagreements"] else 0)


if __name__ == "__main__":
    main()
