"""The one place that talks to HiGHS."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from loopwright.model.program import Program
from loopwright.solve.budget import Budget

Status = highspy.HighsModelStatus
# Every column that has a cost is bounded, so "unbounded or infeasible" means infeasible.
INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible)
CUT_SHORT = (Status.kTimeLimit, Status.kInterrupt, Status.kSolutionLimit)
# Steepest-edge weights cost more to set up after each new row than they save, but for large LPs.
DEVEX, STEEPEST_EDGE = 1, 2
EQUILIBRATE = 2
WITHOUT_HEURISTICS: dict[str, Any] = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
}


class SolverError(RuntimeError):
    """HiGHS refused a request or ended in a state that proves nothing."""


@dataclass(frozen=True, eq=False)
class Result:
    """The best point found, and a proven bound. Infeasible: the bound is infinite."""

    objective: float = math.inf
    bound: float = -math.inf
    values: np.ndarray | None = None
    finished: bool = False

    @property
    def infeasible(self) -> bool:
        return self.bound == math.inf


# Is told of each better point, and of the bound as it rises.
Watch = Callable[[Result], None]


class LpOptimum:
    """Each array is copied out of HiGHS on first use: copying takes as long as a warm solve."""

    def __init__(self, highs: highspy.Highs) -> None:
        self.objective: float = highs.getObjectiveValue()
        self._found = highs.getSolution()

    @cached_property
    def values(self) -> np.ndarray:
        return np.fromiter(self._found.col_value, float)

    @cached_property
    def reduced_costs(self) -> np.ndarray:
        return np.fromiter(self._found.col_dual, float)

    @cached_property
    def duals(self) -> np.ndarray:
        return np.fromiter(self._found.row_dual, float)


class Lp:
    """A linear program that is changed and solved again from its last basis."""

    def __init__(self, program: Program, scaled: bool = True, large: bool = False) -> None:
        self._highs = _loaded(
            program.relaxed(),
            presolve="off",
            simplex_dual_edge_weight_strategy=STEEPEST_EDGE if large else DEVEX,
            simplex_scale_strategy=EQUILIBRATE if scaled else 0,
        )

    def set_bounds(self, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        _check(self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper))

    def add_rows(self, rows: sparse.csr_array, lower: np.ndarray) -> None:
        upper = np.full(len(lower), np.inf)
        _check(
            self._highs.addRows(
                len(lower), lower, upper, rows.nnz, rows.indptr, rows.indices, rows.data
            )
        )

    def delete_rows(self, rows: np.ndarray) -> None:
        _check(self._highs.deleteRows(len(rows), rows.astype(np.int32)))

    def solve(self) -> LpOptimum | None:
        """The optimum, or None if there is no feasible point."""
        highs = self._highs
        highs.run()
        if highs.getModelStatus() not in (Status.kOptimal, *INFEASIBLE):
            # A basis inherited through many changes can be too ill-conditioned to finish from.
            highs.clearSolver()
            _set(highs, presolve="on", simplex_scale_strategy=EQUILIBRATE)
            highs.run()
            _set(highs, presolve="off")
        if _status(highs, Status.kOptimal, *INFEASIBLE) in INFEASIBLE:
            return None
        return LpOptimum(highs)


def solve_milp(
    program: Program,
    budget: Budget,
    *,
    relative_gap: float = 0.0,
    absolute_gap: float = 1e-7,
    start: np.ndarray | None = None,
    watch: Watch | None = None,
    **options: Any,
) -> Result:
    """Solve to either gap, or until the budget is spent.

    Integer columns of the result are whole numbers, and the other columns agree with them.
    """
    if budget.spent:
        return Result()
    options = {"mip_rel_gap": relative_gap, "mip_abs_gap": absolute_gap, **options}
    result = _run(program, budget, start, watch, options)
    if result.infeasible:
        # Presolve has been known to call a feasible model infeasible.
        result = _run(program, budget, start, watch, {**options, "presolve": "off"})
    rounded = made_whole(program, result)
    if result.finished and rounded.objective > result.objective + 1e-9 * abs(result.objective):
        # The point relied on a nearly whole number, such as a site open by a millionth.
        options["mip_feasibility_tolerance"] = 1e-9
        stricter = made_whole(program, _run(program, budget, rounded.values, watch, options))
        if stricter.values is not None or rounded.values is None:
            rounded = stricter
    return rounded


def made_whole(program: Program, result: Result) -> Result:
    """Round the integer columns, fix them and solve for the others again."""
    if result.values is None:
        return result
    chosen = result.values[program.integer]
    if np.abs(chosen - chosen.round()).max(initial=0) < 1e-11:
        return result
    exact = with_integers_of(program, result.values, Budget())
    return replace(result, objective=exact.objective, values=exact.values)


def with_integers_of(program: Program, values: np.ndarray, budget: Budget) -> Result:
    """The best point that has the same integer columns, rounded."""
    columns = np.flatnonzero(program.integer)
    return _run(program.fixing(columns, values[columns].round()).relaxed(), budget, None, None, {})


def write_program(program: Program, columns: list[str], rows: list[str], path: str) -> None:
    """Write an MPS or LP file, as the path's ending says."""
    highs = _loaded(program)
    lp = highs.getLp()
    lp.col_names_, lp.row_names_ = columns, rows
    _check(highs.passModel(lp))
    if highs.writeModel(path) == highspy.HighsStatus.kError:
        raise OSError(f"Could not write {path}")


def _run(
    program: Program,
    budget: Budget,
    start: np.ndarray | None,
    watch: Watch | None,
    options: dict[str, Any],
) -> Result:
    highs = _loaded(program, time_limit=max(budget.seconds_left, 1e-3), **options)
    is_milp = bool(program.integer.any())

    def interrupt(event: Any) -> None:
        if budget.spent:
            event.interrupt()
        elif watch:
            watch(Result(bound=event.data_out.mip_dual_bound))

    def improved(event: Any) -> None:
        if watch:
            seen = event.data_out
            watch(Result(seen.objective_function_value, values=np.array(seen.mip_solution)))

    highs.cbMipImprovingSolution.subscribe(improved)
    (highs.cbMipInterrupt if is_milp else highs.cbSimplexInterrupt).subscribe(interrupt)
    if start is not None:
        point = highspy.HighsSolution()
        point.col_value = start
        _check(highs.setSolution(point))
    highs.run()
    highs.clearCallbacks()

    status = _status(highs, Status.kOptimal, *INFEASIBLE, *CUT_SHORT)
    info, finished = highs.getInfo(), status == Status.kOptimal
    if status in INFEASIBLE:
        return Result(bound=math.inf, finished=True)
    objective = info.objective_function_value
    bound = info.mip_dual_bound if is_milp else objective if finished else -math.inf
    if not finished and not math.isfinite(bound):
        bound = -math.inf
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return Result(bound=bound)
    return Result(
        objective, min(bound, objective), np.array(highs.getSolution().col_value), finished
    )


def _loaded(program: Program, **options: Any) -> highspy.Highs:
    highs = highspy.Highs()
    # One thread each: the work is spread over instances, and the search stays repeatable.
    _set(highs, output_flag=False, threads=1, **options)
    matrix = program.matrix
    _check(
        highs.passModel(
            program.width, matrix.shape[0], matrix.nnz,
            int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0,
            program.cost, program.lower, program.upper, program.row_lower, program.row_upper,
            matrix.indptr, matrix.indices, matrix.data, program.integer.astype(np.int32),
        )
    )  # fmt: skip
    return highs


def _set(highs: highspy.Highs, **options: Any) -> None:
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise SolverError(f"HiGHS refused the option {name} = {value!r}.")


def _check(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise SolverError("HiGHS refused the model. Look for values of wildly different sizes.")


def _status(highs: highspy.Highs, *expected: Status) -> Status:
    status = highs.getModelStatus()
    if status not in expected:
        raise SolverError(f"HiGHS ended with: {highs.modelStatusToString(status)}.")
    return status
