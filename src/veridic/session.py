"""What-if questions about one model."""

import copy
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

from veridic.api import HintLike, Limits, PathLike, _call, _hint, _jobs, _Keeping, _optional, _read
from veridic.artifacts.folders import scratch
from veridic.artifacts.proofs import Opened
from veridic.audit.cores import explain
from veridic.audit.questions import answer_in
from veridic.explanations import SessionResult, WhyNotResult
from veridic.modelling import Array, Expression, Model
from veridic.observer import Observer
from veridic.pipeline.certifying import Outputs, certify_file
from veridic.pipeline.incremental import Memory
from veridic.pipeline.searching import Request
from veridic.writers.notation import Notation
from veridic_checker.check import Checked
from veridic_model.runtime.errors import InputError
from veridic_model.source.model import Amount, as_amount


class Session:
    """Answers questions about a model, and keeps what it has learned between them.

    It never changes the model, and sees what is added to that later.
    """

    def __init__(self, model: Model) -> None:
        if not isinstance(model, Model):
            raise InputError(f"a session needs a Model, not {model!r}")
        self._model, self._memory = model, Memory()
        self._added: list[tuple[Any, str | None, Any]] = []

    def add(self, constraint: Any, name: str | None = None, *, soft: Any = None) -> None:
        """Like `Model.add`, for all later questions of this session."""
        plain = not isinstance(constraint, Iterable) or isinstance(constraint, Mapping | Array)
        constraint = constraint if plain or hasattr(constraint, "iloc") else list(constraint)
        copy.copy(self._model).add(constraint, name, soft=soft)  # which refuses a wrong one now
        self._added.append((copy.copy(constraint), name, soft))

    def _question(self, assume: Any) -> tuple[Model, dict[int, Any]]:
        """The model to solve, and by constraint, the key of its assumption or None."""
        model, keys = copy.copy(self._model), dict[int, Any]()
        for constraint, name, soft in self._added:
            model.add(constraint, name, soft=soft)
        listed = [assume] if isinstance(assume, Expression | Array) else assume
        for key, fact in listed.items() if isinstance(listed, Mapping) else enumerate(listed):
            first = len(model._constraints)
            model.add(fact, f"assumption[{key}]")
            own = key if isinstance(listed, Mapping) else None
            keys |= dict.fromkeys(range(first, len(model._constraints)), own)
        return model, keys

    def certify(
        self,
        assume: Any = (),
        *,
        veripb: bool = False,
        lean: bool = False,
        bundle: PathLike | None = None,
        time_limit: float | None = None,
        seed: int = 0,
        jobs: int = 1,
        hint: HintLike = None,
        gap: float | None = None,
        limits: Limits = None,
        **options: str | float,
    ) -> SessionResult:
        """Like `veridic.certify`, for the model with the additions and these assumptions.

        They are a list, or a dict whose keys name them.
        """
        if options.setdefault("symmetry", "off") != "off":
            raise InputError("a session cannot break symmetry, which a later question may not have")
        (model, keys), at_fault, keeping = (
            self._question(assume),
            list[Any](),
            _Keeping(_optional(bundle)),
        )

        def on_verified(short: Opened, found: Checked) -> None:
            keeping(short, found)
            self._memory.learn(short, found)
            if found.conclusion.startswith(b"c UNSAT"):
                text = Notation(short.model).constraint
                core = [k for k in answer_in(short, found, False).core if k in keys]
                at_fault.extend(text(k) if keys[k] is None else keys[k] for k in core)

        request = Request(time_limit=time_limit, seed=seed, jobs=_jobs(jobs), options=options)
        request = request._replace(hint=_hint(hint), gap=gap)
        outputs = Outputs(veripb, None, _optional(bundle), lean, on_verified)
        with _call(limits), scratch() as folder:
            path = model.save(folder / "model.xml")
            for _ in range(2):
                request = request._replace(memory=self._memory.search)
                result = certify_file(path, (), request, outputs, Observer())[0]
                if not (result.error and self._memory.has_lent):
                    break
                self._memory = Memory()  # the fault may be in what was reused
        return keeping.given_to(
            SessionResult(**vars(result), at_fault=tuple(dict.fromkeys(at_fault)))
        )

    def why_not(self, choice: Any, *, time_limit: float | None = None) -> WhyNotResult:
        """The rules that forbid the choice, or what it would cost. The limit is for each search."""
        answer = self.certify([choice], time_limit=time_limit)
        if answer.status == "UNSAT":
            model, keys = self._question([choice])
            with _read(model, (), None, False, "explaining") as source:
                kept = [source.constraints[k].line for k in keys]
                indexes, found = explain(source, True, time_limit, Observer(), kept)
                own = {source.constraints[k].line: k for k in indexes or []}
                text = Notation(source).constraint
                rules = [{**x, "file": "<model>", "text": text(own[x["line"]])} for x in found.core]
            return WhyNotResult(
                verified=found.minimal, possible=False, answer=answer, rules=tuple(rules)
            )
        possible = True if answer.verified and answer.solution is not None else None
        if answer.objective is None:
            return WhyNotResult(verified=bool(possible), possible=possible, answer=answer)
        plain = self.certify(time_limit=time_limit)
        if (answer.status, plain.status) != ("OPTIMUM", "OPTIMUM"):
            return WhyNotResult(verified=False, possible=possible, answer=answer)
        sign = -1 if self._model._maximise else 1

        def loss(worse: Any, better: Any) -> Amount:
            return as_amount(sign * (Fraction(str(worse)) - Fraction(str(better))))

        cost: Any = loss(*[(x.exact or vars(x))["objective"] for x in (answer, plain)])
        if answer.levels and plain.levels:
            cost = tuple(map(loss, answer.levels, plain.levels))
        return WhyNotResult(verified=True, possible=True, answer=answer, cost=cost)
