"""Incremental solving: earlier proofs and solutions serve a model that differs a little."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from veridic.artifacts.proofs import Opened
from veridic.observer import Observer
from veridic.pipeline.searching import Request, Solved
from veridic.results import SolveResult
from veridic.verdicts import figures
from veridic_checker.check import Checked
from veridic_model.kernel.constraints import Kernel
from veridic_model.kernel.digest import kernel_digest
from veridic_model.runtime.budget import Stopped, unstoppable
from veridic_model.runtime.outputs import replacing
from veridic_model.runtime.pacing import tick
from veridic_model.source.model import Amount, Model
from veridic_prooflog.framing import Claim, body, parse_claim, read_header
from veridic_solver.core.scaffold import Scaffold, header_for
from veridic_solver.optimise.listener import Shared
from veridic_solver.parameters import SESSION_PROOFS, SESSION_SOLUTIONS, SHARE_LBD
from veridic_trimmer.index import Index
from veridic_trimmer.renumbering import nogood_in, renumbered
from veridic_trimmer.salvage import best_solution

_ATOM = re.compile(rb"(?<![-\d])(\d+)(?:>=|<|!?=)")


def _fingerprints(kernel: Kernel) -> tuple[str, list[str]]:
    """Digests of its variables with the cost, and of each constraint."""
    listed, one, found = kernel.constraints.copy(), Kernel(), list[str]()
    for c in listed:
        one.constraints[:] = [c]
        found.append(kernel_digest(one))
    kernel.constraints.clear()
    try:
        return kernel_digest(kernel), found
    finally:
        kernel.constraints.extend(listed)


class _Proof(NamedTuple):
    """A trimmed proof. `cited` has the digest of each constraint that it uses, by id."""

    variables: str
    cited: dict[bytes, str]
    steps: list[list[bytes]]  # each is a kind, an id and the rest
    claim: Claim
    values: list[int] | None


class _Until(Observer):
    """Stops the search at a solution of that cost."""

    def __init__(self, inner: Observer, claim: Claim) -> None:
        self._inner, self._cost = inner, claim.objective

    def on_solution(self, model: Model, values: list[int]) -> None:
        self._inner.on_solution(model, values)
        if model.cost(values) == self._cost:
            raise Stopped

    def on_progress(self, objective: Amount | None, bound: Amount | None) -> None:
        self._inner.on_progress(objective, bound)


class Memory:
    """A step is reused if the new kernel has the same variables, and each constraint under it.

    One that rests on a solution also needs as good a solution of the new model.
    """

    def __init__(self) -> None:
        self._proofs: list[_Proof] = []
        self._solutions: list[dict[str, int]] = []
        self._current: tuple[str, list[str]] = "", []
        self.has_lent = False

    def learn(self, short: Opened, found: Checked) -> None:
        """From the checked proof of the last search."""
        model, (variables, digests) = short.model, self._current
        if found.solution is not None and not model.is_real:
            named = {model.name(x): value for x, value in enumerate(found.solution)}
            self._solutions = [*self._solutions[-SESSION_SOLUTIONS:], named]
        lines = [line for batch in body(short.path, short.header) for line in batch]
        steps = [[*line.split(None, 2), b""][:3] for line in lines if line[:1] not in b"%c"]
        claim, ids = parse_claim(found.conclusion), set[bytes]()
        if not variables or any(kind in b"oyxp" for kind, _, _ in steps):
            return

        def noted(step: bytes) -> bytes:
            ids.add(step)
            return step

        for kind, _, rest in steps:
            tick(len(rest) >> 2)
            if kind != b"d":
                renumbered(kind, rest, noted)
        ids.add(b"%d" % claim.by)
        cited = {step: digests[int(step) - 1] for step in ids if 0 < int(step) <= len(digests)}
        self._proofs.append(_Proof(variables, cited, steps, claim, found.solution))
        del self._proofs[1:-SESSION_PROOFS]  # the first question is often the plainest

    def search(
        self,
        model: Model,
        kernel: Kernel,
        request: Request,
        observer: Observer,
        search: Callable[[Request, Observer], Solved],
    ) -> Solved:
        path = request.proof
        assert path is not None
        self._current = variables, digests = ("", []) if kernel.exact else _fingerprints(kernel)
        places = {digest: b"%d" % k for k, digest in enumerate(digests, 1)}
        alike = [proof for proof in self._proofs if proof.variables == variables]
        whole = [p for p in alike if p.claim.by and places.keys() >= set(p.cited.values())]
        sign, self.has_lent = -1 if model.maximise else 1, bool(alike)
        closed = [p for p in whole if p.claim.status in ("UNSAT", "OPTIMUM")]
        best = max(
            reversed(closed),
            key=lambda p: (p.values is None, sign * (p.claim.bound or 0)),
            default=None,
        )
        if best is not None and best.values is None:
            return _again(best, places, b"", model, kernel, path, None)
        if request.hint is None:
            self._hint(model, best)
        source = best or (alike[0] if alike else None)
        if source is not None:
            request = request._replace(lemmas=partial(_lemmas, source, places, len(kernel.domains)))
        solved = search(request, observer if best is None else _Until(observer, best.claim))
        if (
            best is None
            or solved.values is None
            or model.cost(solved.values) != best.claim.objective
        ):
            return solved
        with unstoppable():
            line = _best_line(path, model, kernel)
            again = _again(best, places, line, model, kernel, path, solved.values)
        return again._replace(result=replace(again.result, conflicts=solved.result.conflicts))

    def _hint(self, model: Model, best: _Proof | None) -> None:
        """The best earlier solution that meets the question, or else one to repair."""
        if model.is_real or not self._solutions:
            return
        names, sign = [*map(model.name, range(len(model.names)))], -1 if model.maximise else 1
        known = [
            [one[name] for name in names] for one in self._solutions if one.keys() >= set(names)
        ]
        newest = list(reversed(model.constraints))  # assumptions come last, and fail most
        valid = [
            one for one in known if all(c.holds(one) for c in newest) and not model.faults(one)
        ]
        first = min(valid, key=lambda one: sign * (model.cost(one) or 0), default=None)
        if best is not None and (first is None or model.cost(first) != best.claim.objective):
            first = best.values
        last = self._solutions[-1]
        model.hint(
            dict(enumerate(first))
            if first
            else {x: last[name] for x, name in enumerate(names) if name in last}
        )


def _best_line(proof: Path, model: Model, kernel: Kernel) -> bytes:
    """The text of its best solution, after the id."""
    with open(proof, "rb") as source:
        index = Index(proof, source.fileno(), read_header(proof))
        return index.line(best_solution(index, model, kernel)).split(None, 2)[2]


def _again(
    old: _Proof,
    places: dict[str, bytes],
    solution: bytes,
    model: Model,
    kernel: Kernel,
    proof: Path,
    values: list[int] | None,
) -> Solved:
    """Writes the earlier proof about the new kernel, with another solution of the same cost."""
    ids, claim = (
        {step: places[digest] for step, digest in old.cited.items()},
        parse_claim(old.claim.text()),
    )
    with unstoppable(), replacing(proof) as out:
        out.write(header_for(model, kernel, proof, True).text())
        for number, (kind, step, rest) in enumerate(old.steps, len(kernel.constraints) + 1):
            if kind == b"d":
                gone = [ids[one] for one in [step, *rest.split()] if one in ids]
                out.write(b"d %s\n" % b" ".join(gone) if gone else b"")
                continue
            rest = solution if kind == b"s" else renumbered(kind, rest, ids.__getitem__)
            ids[step] = b"%d" % number
            out.write(b"%s %d %s\n" % (kind, number, rest))
        claim.by = int(ids[b"%d" % claim.by])
        out.write(claim.text())
    result = SolveResult(status=claim.status, complete=True, **figures(model, values, claim))
    return Solved(result, model, kernel, values)


def _lemmas(old: _Proof, places: dict[str, bytes], count: int, scaffold: Scaffold) -> list[Shared]:
    """Writes the steps that rest on no solution, on no definition, and on nothing that is gone."""
    ids = {step: places[digest] for step, digest in old.cited.items() if digest in places}
    found, defines = list[Shared](), any(kind in b"vb" for kind, _, _ in old.steps)
    for kind, step, rest in old.steps:
        tick(len(rest) >> 2)
        if kind not in b"niltkm" or (defines and _largest_variable(kind, rest) >= count):
            continue
        try:
            text = renumbered(kind, rest, ids.__getitem__)
        except KeyError:
            continue
        ids[step] = b"%d" % scaffold.step(kind[0], f" {text.decode()}")
        atoms = nogood_in(b"n 1 " + text) if kind == b"n" else None
        if atoms is not None:
            found.append((int(ids[step]), atoms, min(len(atoms), SHARE_LBD) * (len(atoms) > 1)))
    return found


def _largest_variable(kind: bytes, rest: bytes) -> int:
    sections = rest.split(b":")
    rows = [sections[k].split()[1:-2:2] for k in {b"l": [1], b"k": [1], b"t": [1, 3]}.get(kind, [])]
    plain = [word for row in rows for word in row if word.isdigit()]
    plain += sections[3].split()[:1] if kind == b"k" else []
    return max(map(int, [*_ATOM.findall(rest), *plain]), default=0)
