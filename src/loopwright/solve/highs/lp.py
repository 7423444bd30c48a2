"""Linear programs whose bounds, and whose infeasibility, are worked out again from the duals.

Any multipliers on the rows give a true bound, by weak duality (Neumaier and Shcherbina 2004). So
an error of the simplex method can make a bound weak, but not false.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from loopwright.program.matrix import Program, least_product
from loopwright.solve.budget import Budget
from loopwright.solve.highs.instance import (
    INFEASIBLE,
    ModelStatus,
    check,
    failure,
    loaded,
    set_options,
)

# Steepest-edge weights cost more to set up after each new row than they save, but for large LPs.
DEVEX, STEEPEST_EDGE = 1, 2
EQUILIBRATE = 2
# A reduced cost this small is zero on a column that has no bound to hold it against.
DUAL_TOLERANCE = 1e-7
# An optimum is believed if the duals prove it to this share.
AGREEMENT = 1e-7
SECONDS_BETWEEN_CHECKS = 1.0
# Tried in turn from a cold start, when the warm one fails or does not prove what it claims.
RETRIES: tuple[dict[str, Any], ...] = (
    {"presolve": "off", "simplex_scale_strategy": EQUILIBRATE, "dual_feasibility_tolerance": 1e-9},
    {"presolve": "on", "simplex_scale_strategy": EQUILIBRATE, "dual_feasibility_tolerance": 1e-9},
)


@dataclass(frozen=True, eq=False)
class DualBound:
    """No feasible point costs less than `value`."""

    value: float
    duals: np.ndarray
    reduced_costs: np.ndarray


class LpOptimum:
    """Values are copied out of HiGHS on first use: copying takes as long as a warm solve."""

    proof: DualBound

    def __init__(self, highs: highspy.Highs) -> None:
        self.objective: float = highs.getObjectiveValue()
        self.found = highs.getSolution()

    @cached_property
    def values(self) -> np.ndarray:
        return np.fromiter(self.found.col_value, float)


class Lp:
    """A linear program that is changed and solved again from its last basis."""

    def __init__(
        self,
        program: Program,
        budget: Budget | None = None,
        scaled: bool = True,
        large: bool = False,
    ) -> None:
        self._program, self._budget = program, budget or Budget()
        self.lower, self.upper = program.lower.copy(), program.upper.copy()
        self._columns = program.matrix.T
        self._added = sparse.csr_array((0, program.width))
        self._row_lower, self._row_upper = program.row_lower, program.row_upper
        self._options = {
            "presolve": "off",
            "simplex_scale_strategy": EQUILIBRATE if scaled or program.ill_scaled else 0,
            "dual_feasibility_tolerance": DUAL_TOLERANCE,
        }
        weights = STEEPEST_EDGE if large else DEVEX
        self._highs = loaded(
            program.relaxed(), simplex_dual_edge_weight_strategy=weights, **self._options
        )

    def set_bounds(self, columns: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> None:
        changed = (self.lower[columns] != lower) | (self.upper[columns] != upper)
        self.lower[columns], self.upper[columns] = lower, upper
        at = columns[changed].astype(np.int32)
        if len(at):
            check(self._highs.changeColsBounds(len(at), at, self.lower[at], self.upper[at]))

    def add_rows(self, rows: sparse.csr_array, lower: np.ndarray) -> None:
        upper = np.full(len(lower), np.inf)
        check(
            self._highs.addRows(
                len(lower), lower, upper, rows.nnz, rows.indptr, rows.indices, rows.data
            )
        )
        self._added = sparse.vstack([self._added, rows], format="csr")
        self._row_lower = np.append(self._row_lower, lower)
        self._row_upper = np.append(self._row_upper, upper)

    def delete_rows(self, added: np.ndarray) -> None:
        """Delete some of the added rows, by their positions among those."""
        rows = self._program.height + added
        check(self._highs.deleteRows(len(rows), rows.astype(np.int32)))
        self._added = self._added[np.delete(np.arange(self._added.shape[0]), added)]
        self._row_lower = np.delete(self._row_lower, rows)
        self._row_upper = np.delete(self._row_upper, rows)

    def solve(self) -> LpOptimum | None:
        """The optimum with its `proof`, or None if it is proven that there is no feasible point.

        Without a certificate, infeasibility is believed only where every cold start claims it.
        """
        if (self.lower > self.upper).any():
            return None
        best, claims = None, 0
        for retry in (None, *RETRIES):
            status = self._run(retry)
            if status in INFEASIBLE:
                if self._has_certificate():
                    return None
                claims += retry is not None
            elif status == ModelStatus.kOptimal:
                optimum = LpOptimum(self._highs)
                optimum.proof = self._bound(
                    np.fromiter(optimum.found.row_dual, float), self._program.cost
                )
                if optimum.objective - optimum.proof.value <= AGREEMENT * (
                    1 + abs(optimum.objective)
                ):
                    return optimum
                if best is None or optimum.proof.value > best.proof.value:
                    best = optimum
        if best is None and claims == len(RETRIES):
            return None
        if best is None or best.proof.value == -math.inf:
            raise failure(self._highs)
        return best

    def attempt(self) -> LpOptimum | None:
        """The optimum as HiGHS sees it, for a heuristic: nothing is proven, nor is None."""
        status = self._run(None)
        if status not in (ModelStatus.kOptimal, *INFEASIBLE):
            status = self._run(RETRIES[0])
        return LpOptimum(self._highs) if status == ModelStatus.kOptimal else None

    def _run(self, retry: dict[str, Any] | None) -> ModelStatus:
        highs, seconds = self._highs, SECONDS_BETWEEN_CHECKS
        if retry:
            highs.clearSolver()
            set_options(highs, **retry)
        while True:
            # HiGHS's clock runs on from solve to solve. Each turn is longer, so that one will do.
            allowed = max(min(seconds, self._budget.seconds_left), 0.01)
            set_options(highs, time_limit=highs.getRunTime() + allowed)
            highs.run()
            if highs.getModelStatus() != ModelStatus.kTimeLimit:
                break
            self._budget.check()
            seconds *= 2
        if retry:
            set_options(highs, **self._options)
        return highs.getModelStatus()

    def _bound(self, duals: np.ndarray, cost: np.ndarray) -> DualBound:
        limit = np.where(duals > 0, self._row_lower, self._row_upper)
        duals = np.where(np.isfinite(limit), duals, 0.0)
        height = self._program.height
        reduced = cost - self._columns @ duals[:height]
        if len(duals) > height:
            reduced -= duals[height:] @ self._added
        endless = np.isinf(np.where(reduced > 0, self.lower, self.upper))
        reduced[endless & (np.abs(reduced) <= DUAL_TOLERANCE)] = 0
        value = least_product(duals, self._row_lower, self._row_upper)
        return DualBound(value + least_product(reduced, self.lower, self.upper), duals, reduced)

    def _has_certificate(self) -> bool:
        """Farkas: at no cost, a bound above zero shows that there is no feasible point."""
        _, exists, ray = self._highs.getDualRay()
        if not exists or not np.any(ray):
            return False
        return self._bound(ray / np.abs(ray).max(), 0 * self._program.cost).value > 1e-8
