"""Small damage to a model's text."""

import re

import veridic
from support.oracle import write
from veridic_solver.presolve.bounds import read_bounded


def damaged(rng, text, token=r"[^\s]+"):
    """Cut, or with a token dropped, two glued, or a row appended."""
    at, kind = rng.choice(list(re.finditer(token, text))), rng.randrange(5)
    if kind == 0:
        return text[: rng.randrange(len(text))]
    if kind == 1:
        return text[: at.end()] + text[at.end() :].lstrip(" ")
    if kind == 2:
        return text + rng.choice(("", "%\n")) + rng.choice(text.splitlines(keepends=True))
    return text[: at.start()] + text[at.end() :]


def accepted(rng, path, text, tries, token=r"[^\s]+"):
    """Each distinct damaged text that Veridic reads, with the model."""
    for changed in dict.fromkeys(damaged(rng, text, token) for _ in range(tries)):
        try:
            yield changed, read_bounded(write(path, changed))
        except veridic.InputError as error:
            assert path.name in str(error)
