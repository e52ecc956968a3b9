"""HiGHS, behind the few calls that the relaxation needs. Nothing that it answers is trusted."""

from typing import Any, Final

import highspy

from veridic_model.runtime.budget import is_spent, pulse

OPTIMAL: Final = 0
INFEASIBLE: Final = 1
CUT_OFF: Final = 2
UNFINISHED: Final = 3
FAILED: Final = 4
INFINITY: Final[float] = highspy.kHighsInf
BASIC: Final = int(highspy.HighsBasisStatus.kBasic)
AT_UPPER: Final = int(highspy.HighsBasisStatus.kUpper)

_DEVEX: Final = 1
_STATUSES: Final = {
    highspy.HighsModelStatus.kOptimal: OPTIMAL,
    highspy.HighsModelStatus.kModelEmpty: OPTIMAL,
    highspy.HighsModelStatus.kInfeasible: INFEASIBLE,
    highspy.HighsModelStatus.kObjectiveBound: CUT_OFF,
    highspy.HighsModelStatus.kIterationLimit: UNFINISHED,
}
_OPTIONS: Final[dict[str, bool | int | str]] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "threads": 1,
    "simplex_scale_strategy": 0,  # rows come scaled, and each run would do it again
}
_INTEGER: Final = int(highspy.HighsVarType.kInteger)
_SUB_MIP: Final[dict[str, bool | float | str]] = {
    "presolve": "on",
    "solver": "choose",
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_rel_gap": 1e-5,
}
_INTERIOR: Final[dict[str, float | str]] = {
    "solver": "ipm",
    "presolve": "on",
    "objective_bound": INFINITY,
    "ipm_iteration_limit": 100,
    "simplex_iteration_limit": 10_000,
}
_AFRESH: Final[dict[str, bool | int | float | str]] = {
    "output_flag": False,
    "solver": "simplex",
    "threads": 1,
    "small_matrix_value": 1e-12,
}


def _interrupt(event: Any) -> None:
    """An exception must not pass through HiGHS."""
    if is_spent():
        event.interrupt()


class Simplex:
    """A minimisation, which is solved again from its last basis."""

    def __init__(self, afresh: bool = False) -> None:
        """If `afresh`, it is for one long solve, which presolve and scaling speed up."""
        self._highs: Any = highspy.Highs()
        for name, value in (_AFRESH if afresh else _OPTIONS).items():
            self._highs.setOptionValue(name, value)
        self._cutoff = INFINITY
        self._limit = 0
        self._borrows = False
        self.iterations = 0  # of the last run

    def price_by_devex(self) -> None:
        """In place of steepest edge, whose weights take a solve for each row after any new one."""
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)

    def choose_method(self) -> None:
        """The primal simplex method after new columns, and the dual after new bounds."""
        self._highs.setOptionValue("simplex_strategy", 0)

    def add_columns(
        self,
        costs: list[float],
        lower: list[float],
        upper: list[float],
        entries: tuple[list[int], list[int], list[float]],
    ) -> None:
        """The entries are where each column starts, the rows, and the weights."""
        self._highs.addCols(len(costs), costs, lower, upper, len(entries[1]), *entries)

    def add_rows(
        self,
        lower: list[float],
        upper: list[float],
        starts: list[int],
        columns: list[int],
        weights: list[float],
    ) -> None:
        self._highs.addRows(len(lower), lower, upper, len(columns), starts, columns, weights)

    def delete_rows(self, rows: list[int]) -> None:
        self._highs.deleteRows(len(rows), rows)

    def entries(self) -> int:
        return int(self._highs.getNumNz())

    def set_bounds(self, columns: list[int], lower: list[float], upper: list[float]) -> None:
        self._highs.changeColsBounds(len(columns), columns, lower, upper)

    def set_costs(self, costs: list[float]) -> None:
        self._highs.changeColsCost(len(costs), list(range(len(costs))), costs)

    def set_row_bounds(self, row: int, lower: float, upper: float) -> None:
        self._highs.changeRowBounds(row, lower, upper)

    def run(self, cutoff: float, limit: int) -> int:
        """Stops at a bound above `cutoff`, or after `limit` iterations."""
        highs = self._highs
        if cutoff != self._cutoff:
            highs.setOptionValue("objective_bound", cutoff)
        if limit != self._limit:
            highs.setOptionValue("simplex_iteration_limit", limit)
        self._cutoff, self._limit = cutoff, limit
        status = self._run()
        self.iterations = min(self.iterations, limit)
        return _STATUSES.get(status, FAILED)

    def settle(self) -> bool:
        """Runs to its end. Whether it has a basis that may be optimal."""
        self._highs.cbSimplexInterrupt.subscribe(_interrupt)
        status = self._run()
        self._highs.cbSimplexInterrupt.unsubscribe(_interrupt)
        pulse()
        doubtful = status == highspy.HighsModelStatus.kUnknown and self._highs.getBasis().valid
        return doubtful or _STATUSES.get(status) == OPTIMAL

    def run_interior(self) -> int:
        """Finds a basis by the interior point method. Returns its iterations."""
        highs = self._highs
        for name, value in _INTERIOR.items():
            highs.setOptionValue(name, value)
        highs.clearSolver()
        self._cutoff, self._limit = INFINITY, 0
        highs.cbIpmInterrupt.subscribe(_interrupt)
        self.settle()
        highs.cbIpmInterrupt.unsubscribe(_interrupt)
        for name, usual in _OPTIONS.items():
            highs.setOptionValue(name, usual)
        pulse()
        return int(highs.getInfo().ipm_iteration_count)

    def branch(self, integers: list[int], cutoff: float, nodes: int) -> list[float]:
        """HiGHS's own branch and cut, for so many nodes. Its best values, if any."""
        highs = self._highs
        for name, value in {**_SUB_MIP, "mip_max_nodes": nodes, "objective_bound": cutoff}.items():
            highs.setOptionValue(name, value)
        highs.changeColsIntegrality(len(integers), integers, [_INTEGER] * len(integers))
        highs.cbMipInterrupt.subscribe(_interrupt)
        self._run()
        highs.cbMipInterrupt.unsubscribe(_interrupt)
        pulse()
        return (
            self.values() if highs.getSolution().value_valid and self.objective() < cutoff else []
        )

    def states(self) -> tuple[list[int], list[int]]:
        """Of the columns, and of the rows."""
        basis = self._highs.getBasis()
        return list(map(int, basis.col_status)), list(map(int, basis.row_status))

    def saved(self) -> object:
        return self._highs.getBasis()

    def restore(self, saved: Any, places: list[int]) -> None:
        """`places` has each row's place when the basis was saved; -1 if it is newer."""
        basis, kinds = highspy.HighsBasis(), highspy.HighsBasisStatus
        rows, columns = [*saved.row_status, kinds.kBasic], saved.col_status
        basis.row_status = [rows[place] for place in places]
        basis.col_status = columns + [kinds.kLower] * (self._highs.getNumCol() - len(columns))
        basis.valid = basis.alien = True  # HiGHS makes up for rows that have gone
        self._highs.setBasis(basis)

    def _run(self) -> Any:
        highs = self._highs
        # A thread's solvers share one scheduler, whose size the first sets. Leave none behind.
        if highs.run() == highspy.HighsStatus.kError:
            highs.setOptionValue("threads", 0)  # someone else's is there
            highs.clearSolver()
            highs.run()
            self._borrows = True
        if not self._borrows:
            highs.resetGlobalScheduler(False)
        known, count = highs.getInfoValue("simplex_iteration_count")
        self.iterations = max(count, 0) if known == highspy.HighsStatus.kOk else 0
        return highs.getModelStatus()

    def objective(self) -> float:
        return float(self._highs.getObjectiveValue())

    def values(self) -> list[float]:
        found: list[float] = self._highs.getSolution().col_value
        return found

    def reduced_costs(self) -> list[float]:
        found: list[float] = self._highs.getSolution().col_dual
        return found

    def duals(self) -> list[float]:
        """Negative where a row's upper bound holds the objective up."""
        found: list[float] = self._highs.getSolution().row_dual
        return found

    def ray(self) -> list[float]:
        """Like the duals, after INFEASIBLE."""
        found: list[float] = self._highs.getDualRay()[2].tolist()
        return found

    def basis(self) -> list[int]:
        """For each row of the tableau, its basic column; negative for a slack."""
        status, found = self._highs.getBasicVariables()
        return list(found.tolist()) if status == highspy.HighsStatus.kOk else []

    def tableau_row(self, index: int) -> list[float]:
        """The multipliers of the rows."""
        found: list[float] = self._highs.getBasisInverseRow(index)[1].tolist()
        return found
