"""The campaign's forged steps, put to the Lean checker. Brute force judges what it accepts."""

from functools import partial

from support.cliques import forge_clique
from support.derivations import derive_at_random
from support.implications import imply_at_random
from support.inferences import infer_at_random
from support.lean import LeanSteps, takes_bounds
from support.prologues import forge_prologue
from support.symmetries import break_at_random

FORGERS = {
    "inferences": partial(infer_at_random, veripb=False, by=LeanSteps),
    "derivations": partial(derive_at_random, veripb=False, by=LeanSteps),
    "implications": partial(imply_at_random, veripb=False, by=LeanSteps),
    "breaks": partial(break_at_random, veripb=False, by=LeanSteps),
    "cliques": partial(forge_clique, by=LeanSteps),
    "prologues": partial(forge_prologue, takes=takes_bounds),
}


def forge_for_lean(rng, folder):
    return rng.choice(list(FORGERS.values()))(rng, folder)
