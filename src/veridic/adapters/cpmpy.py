"""A CPMpy solver. Importing this module registers it with `SolverLookup` as "veridic"."""

import copy
import math
import time
import warnings
from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path
from typing import Any

from cpmpy.exceptions import NotSupportedError
from cpmpy.expressions.core import BoolVal
from cpmpy.expressions.utils import flatlist, implies, is_num
from cpmpy.expressions.variables import NegBoolView, _NumVarImpl
from cpmpy.solvers.solver_interface import ExitStatus, SolverInterface, SolverStatus
from cpmpy.solvers.utils import SolverLookup
from cpmpy.transformations.decompose_global import decompose_in_tree, decompose_objective
from cpmpy.transformations.get_variables import get_variables
from cpmpy.transformations.negation import push_down_negation
from cpmpy.transformations.normalize import toplevel_list
from cpmpy.transformations.safening import no_partial_functions, safen_objective

from veridic import api
from veridic.api import PathLike
from veridic.artifacts.folders import scratch
from veridic.explanations import SessionResult
from veridic.modelling import Expression, Model
from veridic.modelling.expressions import is_rounded_float, real_constant
from veridic.results import Solution, SolveResult
from veridic.session import Session
from veridic.version import VERSION
from veridic_model.runtime.errors import ProofError

_OPERATORS = {
    **{name: name for name in ("and", "or", "not", "sub", "mul", "div", "mod", "pow", "xor")},
    **{name: name for name in ("abs", "min", "max")},
    **{"==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"},
    **{"->": "imp", "sum": "add", "-": "neg"},
}
_INCREMENTAL = {"time_limit", "hint", "bundle", "seed", "jobs", "gap"}
_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
_LINEAR = ("sum", "wsum", "sub", "-", "mul")
_FUNCTIONS = frozenset(("mul", "div", "mod", "pow", "abs", "min", "max", "element"))
_GLOBALS = frozenset(
    (
        "alldifferent",
        "table",
        "short_table",
        "negative_table",
        "cumulative",
        "no_overlap",
        "circuit",
    )
)


def _exact(number: Any) -> Fraction:
    if number != number or number in (math.inf, -math.inf):
        raise NotSupportedError(f"Veridic cannot take the number {number}")
    return Fraction(int(number)) if number == int(number) else Fraction(str(number))


def _whole(number: Any) -> int:
    if _exact(number).denominator != 1:
        raise NotSupportedError(f"Veridic takes {number} only in a linear comparison or objective")
    return int(number)


def _over_one(fractions: list[tuple[Any, int]]) -> tuple[list[Any], int]:
    """The numerators over a common denominator."""
    common = math.lcm(*(denominator for _, denominator in fractions))
    return [x if own == common else x * (common // own) for x, own in fractions], common


def _optional_tasks(c: Any) -> tuple[list[Any], list[Any]]:
    """CPMpy's decomposition lets a task have a negative length, which its `value` does not."""
    constraints, defining = c.decompose()
    lasting = [implies(p, length >= 0) for length, p in zip(c.args[1], c.args[-1], strict=True)]
    return [*constraints, *lasting], defining


class CPM_veridic(SolverInterface):  # type: ignore[misc]
    """With `proof`, given here or to `solve`, the model is saved beside that file."""

    supported_global_constraints = _FUNCTIONS | _GLOBALS | {"xor"}
    supported_reified_global_constraints = frozenset({"xor"})

    @staticmethod
    def supported() -> bool:
        return True

    @classmethod
    def version(cls) -> str:
        return VERSION

    def __init__(
        self, cpm_model: Any = None, subsolver: None = None, proof: PathLike | None = None
    ):
        self._model, self._proof, self._optimises = Model(), proof, False
        self._denominator = 1  # of the objective
        self._hint: dict[Expression, int] = {}
        self._last_proof: PathLike | None = None
        self._refuted: tuple[SolveResult | SessionResult, list[Any]] | None = None
        self._session, self._has_run = Session(self._model), False
        super().__init__(name="veridic", cpm_model=cpm_model, subsolver=subsolver)

    @property
    def native_model(self) -> Model:
        return self._model

    def solver_var(self, cpm_var: Any) -> Any:
        if is_num(cpm_var):
            return _whole(cpm_var)
        if isinstance(cpm_var, NegBoolView):
            return ~self.solver_var(cpm_var._bv)
        if cpm_var.name not in self._varmap:
            name = None if cpm_var.name in self._model._names else cpm_var.name or None
            self._varmap[cpm_var.name] = self._model.int(int(cpm_var.lb), int(cpm_var.ub), name)
        return self._varmap[cpm_var.name]

    def _all(self, exprs: Iterable[Any]) -> list[Any]:
        return [self._expression(expr) for expr in exprs]

    def _expression(self, expr: Any) -> Any:
        if isinstance(expr, BoolVal):
            return int(expr.value())
        if is_num(expr) or isinstance(expr, _NumVarImpl):
            return self.solver_var(expr)
        if expr.name in _COMPARISONS:
            sides = self._common(expr.args, True)[0]
            return Expression(_OPERATORS[expr.name], sides)
        if expr.name in _LINEAR:
            value, denominator = self._fraction(expr)
            if denominator != 1:
                raise NotSupportedError(
                    f"Veridic takes decimals only in linear terms, not in {expr}"
                )
            return value
        if expr.name == "element":
            lo, hi = expr.get_bounds()
            value = self._model.int(lo, hi)
            self._model.element(self._all(expr.args[0]), self._expression(expr.args[1]), value)
            return value
        if expr.name not in _OPERATORS:
            raise NotSupportedError(f"Veridic cannot take {expr}")
        return Expression(_OPERATORS[expr.name], self._all(expr.args))

    def _fraction(self, expr: Any, compared: bool = False) -> tuple[Any, int]:
        """A numerator and its denominator. A float stands for the decimal that it prints as."""
        if compared and isinstance(expr, float) and _exact(expr) and is_rounded_float(expr):
            return real_constant(expr), 1
        if is_num(expr) and not isinstance(expr, BoolVal):
            exact = _exact(expr)
            return exact.numerator, exact.denominator
        if isinstance(expr, _NumVarImpl) or expr.name not in _LINEAR:
            return self._expression(expr), 1
        if expr.name == "mul":
            return self._product(expr.args, compared)
        if expr.name == "wsum":
            terms, denominator = _over_one(
                [self._product(pair, compared) for pair in zip(*expr.args, strict=True)]
            )
            return Expression("add", terms), denominator
        terms, denominator = self._common(expr.args, compared)
        return Expression(_OPERATORS[expr.name], terms), denominator

    def _product(self, factors: Iterable[Any], compared: bool = False) -> tuple[Any, int]:
        numerators, denominators = zip(*[self._fraction(x, compared) for x in factors], strict=True)
        return Expression("mul", numerators), math.prod(denominators)

    def _common(self, exprs: Iterable[Any], compared: bool) -> tuple[list[Any], int]:
        return _over_one([self._fraction(expr, compared) for expr in exprs])

    def transform(self, cpm_expr: Any) -> Any:
        constraints = push_down_negation(no_partial_functions(toplevel_list(cpm_expr)))
        return toplevel_list(decompose_in_tree(constraints, **self._abilities()))

    def _abilities(self) -> dict[str, Any]:
        return {
            "supported": self.supported_global_constraints,
            "supported_reified": self.supported_reified_global_constraints,
            "csemap": self._csemap,
            "decompose_custom": {"no_overlap_optional": _optional_tasks},
        }

    def add(self, cpm_expr: Any) -> "CPM_veridic":
        get_variables(cpm_expr, collect=self.user_vars)
        for constraint in self.transform(cpm_expr):
            self._post(constraint)
        return self

    __add__ = add

    def _post(self, c: Any) -> None:
        m = self._model
        if isinstance(c, _NumVarImpl) or c.name not in _GLOBALS:
            m.add(self._expression(c))
        elif c.name == "alldifferent":
            m.all_different(self._all(c.args))
        elif c.name == "circuit":
            m.circuit(self._all(c.args))
        elif c.name.endswith("table"):
            rows = [[_whole(x) if is_num(x) else None for x in row] for row in c.args[1]]
            m.table(self._all(c.args[0]), rows, forbidden=c.name == "negative_table")
        else:
            self._post_tasks(c)

    def _post_tasks(self, c: Any) -> None:
        m, cumulative = self._model, c.name == "cumulative"
        starts, lengths = self._all(c.args[0]), self._all(c.args[1])
        if len(c.args) == (5 if cumulative else 3):
            for start, length, end in zip(starts, lengths, self._all(c.args[2]), strict=True):
                m.add(start + length == end)
        for length in lengths:
            m.add(length >= 0)
        if not cumulative:
            m.no_overlap(starts, lengths)
            return
        heights = self._all(c.args[-2])
        for height in heights:
            m.add(height >= 0)
        heights = [h if isinstance(h, int) and h >= 0 else m.max([h, 0]) for h in heights]
        m.cumulative(starts, lengths, heights, self._expression(c.args[-1]))

    def objective(self, expr: Any, minimize: bool = True) -> None:
        if getattr(expr, "name", "") == "floatsum":
            get_variables(list(expr.vars), collect=self.user_vars)
            pairs = [*zip(expr.coeffs, expr.vars, strict=True), (expr.const, 1)]
            terms, self._denominator = _over_one([self._product(pair) for pair in pairs])
            value = Expression("add", terms)
        else:
            get_variables(expr, collect=self.user_vars)
            expr, safe = safen_objective(expr)
            expr, defining = decompose_objective(expr, **self._abilities())
            for constraint in self.transform([*safe, *defining]):
                self._post(constraint)
            value, self._denominator = self._fraction(expr)
        (self._model.minimize if minimize else self._model.maximize)(value)
        self._optimises = True

    def has_objective(self) -> bool:
        return self._optimises

    def solution_hint(self, cpm_vars: Any, vals: Any) -> None:
        """For later calls of `solve`, until the next hint."""
        pairs = zip(flatlist([cpm_vars]), flatlist([vals]), strict=True)
        self._hint = {}
        for x, value in [pair for pair in pairs if pair[1] is not None]:
            negated = isinstance(x, NegBoolView)
            self._hint[self.solver_var(x._bv if negated else x)] = int(
                not value if negated else value
            )

    def _fill(self, solution: Solution | None) -> None:
        for x in self.user_vars:
            value = None if solution is None else solution[self.solver_var(x)._label]
            x._value = bool(value) if value is not None and x.is_bool() else value

    def _alone(
        self, facts: dict[int, Any], bundle: PathLike | None = None, **arguments: Any
    ) -> SolveResult:
        model = copy.copy(self._model)
        for k, fact in facts.items():
            model.add(fact, f"assumption{k}")
        with scratch() as folder:
            proof = self._last_proof or (bundle and folder / "proof.pbp")
            result = api.solve(model, proof=proof, **arguments)
            if proof and bundle is not None and (error := api.check(proof, bundle=bundle).error):
                raise ProofError(error)
        return result

    def _run(self, assumptions: Iterable[Any] | None, **arguments: Any) -> Any:
        if arguments["time_limit"] is not None and arguments["time_limit"] <= 0:
            raise ValueError("the time limit must be positive")
        assumed = list(assumptions) if assumptions is not None else []
        get_variables(assumed, collect=self.user_vars)
        self.solver_vars(sorted(self.user_vars, key=str))
        facts, began = dict(enumerate(map(self.solver_var, assumed))), time.monotonic()
        self._last_proof = arguments.pop("proof", self._proof)
        arguments.setdefault("hint", self._hint or None)
        result: SolveResult | SessionResult
        # A first question with no assumptions is most often the only one, and may break symmetry.
        incremental = self._has_run or assumptions is not None
        if incremental and self._last_proof is None and arguments.keys() <= _INCREMENTAL:
            result = self._session.certify(facts, **arguments)
            if result.error:
                raise ProofError(result.error)
        else:
            result = self._alone(facts, **arguments)
        if result.warning:
            warnings.warn(result.warning, stacklevel=3)
        self._has_run = True
        self._refuted = (result, assumed) if result.status == "UNSAT" else None
        self.cpm_status = SolverStatus(self.name)
        self.cpm_status.runtime = self.cpm_status.solve_time = time.monotonic() - began
        self.cpm_status.exitstatus = {
            "SAT": ExitStatus.FEASIBLE,
            "OPTIMUM": ExitStatus.OPTIMAL,
            "UNSAT": ExitStatus.UNSATISFIABLE,
        }.get(result.status, ExitStatus.UNKNOWN)
        value, whole = result.objective, self._denominator == 1
        self.objective_value_ = value if value is None or whole else value / self._denominator
        self._fill(result.solution)
        return result

    def solve(
        self, time_limit: float | None = None, assumptions: Any = None, **arguments: Any
    ) -> bool:
        """With `bundle`, the proof is checked and bundled. The rest goes to `veridic.solve`."""
        return self._run(assumptions, time_limit=time_limit, **arguments).solution is not None

    def solveAll(
        self,
        display: Any = None,
        time_limit: float | None = None,
        solution_limit: int | None = None,
        call_from_model: bool = False,
        **arguments: Any,
    ) -> int:
        """Counts over the user's variables, whatever the decompositions add."""
        if self.has_objective():
            raise NotSupportedError("Veridic does not list all optimal solutions")
        seen: set[tuple[Any, ...]] = set()

        def on_solution(solution: Solution, _: int | None) -> bool:
            self._fill(solution)
            values = tuple(x._value for x in self.user_vars)
            if values not in seen:
                seen.add(values)
                self.print_display(display)
            return len(seen) == solution_limit

        arguments |= {"all": True, "on_solution": on_solution, "time_limit": time_limit}
        if self._run(arguments.pop("assumptions", None), **arguments).complete and seen:
            self.cpm_status.exitstatus = ExitStatus.OPTIMAL
        return len(seen)

    def get_core(self) -> list[Any]:
        """The assumptions that the checked proof of the last refutation uses."""
        if self._refuted is None:
            raise NotSupportedError("a core needs a call of solve that ended in UNSAT")
        result, assumed = self._refuted
        if not isinstance(result, SessionResult):
            result = self._session.certify(dict(enumerate(map(self.solver_var, assumed))))
        return [assumed[k] for k in result.at_fault]

    def get_proof_files(self) -> tuple[Path, Path]:
        """The last proof, and the model that it is about."""
        if self._last_proof is None:
            raise NotSupportedError("the last call of solve was given no proof file")
        return Path(self._last_proof), Path(f"{Path(self._last_proof)}.xml")


def _register() -> None:
    others = SolverLookup.base_solvers
    SolverLookup.base_solvers = classmethod(lambda _: [*others(), ("veridic", CPM_veridic)])


_register()
