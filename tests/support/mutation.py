"""Damaged proofs, and sound proofs of changed models. What the checker accepts must be true."""

import re
from collections import Counter
from contextlib import suppress
from math import prod

import veridic
from support.lean import HAS_LEAN, assert_claim_holds, lean_claim
from support.oracle import FORCED, assert_true, random_model, solutions, write
from veridic_checker.check import check_proof
from veridic_model.kernel.atoms import is_met, variable_of
from veridic_model.lowering.lower import lower
from veridic_model.runtime.errors import InputError, ProofError
from veridic_prooflog.framing import parse_claim, read_header
from veridic_prooflog.scanner import INFERENCE, NOGOOD
from veridic_solver.core.scaffold import header_for
from veridic_solver.presolve.bounds import read_bounded
from veridic_trimmer.steps import steps
from veridic_trimmer.trim import trim_proof

_HEADER = 5
_NUMBER = re.compile(r"-?[0-9]+")


def nudged(rng, text):
    numbers = list(_NUMBER.finditer(text))
    if not numbers:
        return text
    at = rng.choice(numbers)
    return f"{text[: at.start()]}{int(at[0]) + rng.choice((-2, -1, -1, 1, 1, 2))}{text[at.end() :]}"


def mutated(rng, lines):
    lines, at = list(lines), rng.randrange(len(lines))
    words, other = lines[at].split(), rng.randrange(len(lines))
    k, kind = rng.randrange(1, len(words)), rng.randrange(9)
    if kind == 0:
        del lines[at]
    elif kind == 1:
        lines[at], lines[other] = lines[other], lines[at]
    elif kind == 2:  # a stronger nogood, or a missing antecedent
        lines[at] = " ".join(words[:k] + words[k + 1 :])
    elif kind == 3:  # a reference to another step: earlier, later or itself
        lines[at] = " ".join([*words[:k], lines[other].split()[1], *words[k + 1 :]])
    elif kind == 4:
        relation = rng.choice((">=", "<", "=", "!="))
        words[k] = re.sub(r">=|<|!=|=", relation, words[k])
        lines[at] = " ".join(words)
    elif kind == 5:
        lines[at] = " ".join([rng.choice("nisxplkt"), *words[1:]])
    elif kind == 6:
        value, by = rng.randint(-6, 6), rng.choice(lines).split()[1]
        claims = ("UNSAT", "SAT", f"SAT solutions={value}", f"UNKNOWN bound={value}")
        claim = rng.choice((*claims, f"OPTIMUM objective={value} bound={value}"))
        lines = [line for line in lines[:-1] if line[0] not in "sx" or rng.random() < 0.5]
        lines.append(f"c {claim} by={by}")
    else:
        at = at if kind == 7 else -1
        lines[at] = nudged(rng, lines[at])
    return lines


class _Judge:
    def __init__(self, path):
        self.model = read_bounded(path)
        if self.model.is_real or prod(domain.size for domain in self.model.domains) > 10**6:
            raise InputError("the damage has put the model beyond brute force")
        self.kernel, self.found = lower(self.model), solutions(self.model)
        self.proof, self.short = path.with_name("mutant.pbp"), path.with_name("mutant.trimmed.pbp")

    def accepts(self, lines, trimmed):
        model, kernel, proof = self.model, self.kernel, self.proof
        head = header_for(model, kernel, proof, trimmed).text()
        proof.write_bytes(head + "\n".join([*lines, ""]).encode())
        try:
            if not trimmed:
                trim_proof(proof, read_header(proof), model, kernel, self.short)
                proof = self.short
            if HAS_LEAN and (claim := lean_claim(model, proof)):
                assert_claim_holds(model, self.found, claim)
                self._assert_steps_hold(proof)
            checked = check_proof(proof, read_header(proof), model, kernel)
        except ProofError:
            return False
        claim, values = parse_claim(checked.conclusion), checked.solution
        figures = {name: model.stated(getattr(claim, name)) for name in ("objective", "bound")}
        figures["solutions"] = claim.solutions
        solution = None if values is None else model.named(values)
        verdict = veridic.CheckResult(
            verified=True, status=claim.status, solution=solution, **figures
        )
        assert_true(model, self.found, verdict)
        self._assert_steps_hold(proof)
        return True

    def _assert_steps_hold(self, proof):
        """A false step need not make the conclusion false, so the steps are judged too."""
        kernel, model = self.kernel, self.model
        read = list(steps(proof, read_header(proof), kernel))
        nogoods = [step for step in read if step.kind in (NOGOOD, INFERENCE)]
        if len(nogoods) < len(read):  # after a solution, only the kernel's inferences hold outright
            nogoods = [step for step in nogoods if 0 < step.constraint <= len(kernel.constraints)]
        places = {x: i for i, x in enumerate(kernel.source_variables)}
        for step in nogoods:
            if all(variable_of(atom) in places for atom in step.atoms):
                assert not any(
                    all(is_met(atom, values[places[variable_of(atom)]]) for atom in step.atoms)
                    for values in self.found
                ), f"step {step.id} of a proof of {model.path} is false"


def attack(rng, folder, count):
    """Tries `count` mutants of one model's proofs, and tallies the checker's answers."""
    while True:
        path = random_model(rng, folder)
        judge = _Judge(path)
        every = judge.model.objective is None and len(judge.found) < 30
        veridic.certify(path, keep=folder, all=every, **(FORCED if rng.random() < 0.4 else {}))
        texts = [(folder / name).read_text() for name in ("proof.pbp", "proof.trimmed.pbp")]
        proofs = [[x for x in text.splitlines()[_HEADER:] if x[0] != "%"] for text in texts]
        if len(proofs[1]) > 4:
            break
    tally = Counter()
    for k in range(count):
        trimmed = rng.random() < 0.75
        lines, own = proofs[trimmed], judge
        if k % 10 == 0:
            changed = nudged(rng, path.read_text(encoding="utf-8"))
            with suppress(InputError):
                own = _Judge(write(path.with_stem("changed"), changed))
        for _ in range(rng.choice((1, 1, 1, 2, 3)) if own is judge else 0):
            lines = [line for line in mutated(rng, lines) if " " in line] or lines
        tally["accepted" if own.accepts(lines, trimmed) else "rejected"] += 1
    return tally
