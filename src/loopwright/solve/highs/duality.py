"""Bounds, and proofs of infeasibility, worked out from a linear program's duals.

Any multipliers on the rows give a true bound, by weak duality (Neumaier and Shcherbina 2004). So
an error of the simplex method can make a bound weak, but not false.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from loopwright.program.matrix import Program

# A reduced cost this small is zero on a column that has no bound to hold it against.
DUAL_TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False)
class DualBound:
    """No feasible point costs less than `value`. Unpriced, a positive value shows there is none."""

    value: float
    duals: np.ndarray
    reduced_costs: np.ndarray


class Duality:
    """Our own copy of a program, whose column bounds change and which gains and loses rows."""

    def __init__(self, program: Program) -> None:
        self.program, self._columns = program, program.matrix.T
        self.lower, self.upper = program.lower.copy(), program.upper.copy()
        self._added = np.zeros((0, 0))
        self._added_columns = np.zeros(0, dtype=int)
        self._count = 0
        self._row_lower, self._row_upper = program.row_lower, program.row_upper

    def add_rows(self, rows: sparse.csr_array, lower: np.ndarray) -> None:
        """They are cuts, and so dense in a few columns."""
        columns, count = np.union1d(self._added_columns, rows.indices), self._count + len(lower)
        if count > len(self._added) or len(columns) > len(self._added_columns):
            grown = np.zeros((2 * count, len(columns)))
            grown[: self._count, np.searchsorted(columns, self._added_columns)] = self._added[
                : self._count
            ]
            self._added, self._added_columns = grown, columns
        self._added[self._count : count] = 0
        row = np.repeat(np.arange(self._count, count), np.diff(rows.indptr))
        self._added[row, np.searchsorted(columns, rows.indices)] = rows.data
        self._count, self._row_lower = count, np.append(self._row_lower, lower)
        self._row_upper = np.append(self._row_upper, np.full(len(lower), np.inf))

    def delete_rows(self, added: np.ndarray) -> None:
        kept = np.delete(np.arange(self._count), added)
        self._count, self._added[: len(kept)] = len(kept), self._added[kept]
        self._row_lower = np.delete(self._row_lower, self.program.height + added)
        self._row_upper = np.delete(self._row_upper, self.program.height + added)

    def bound(self, duals: np.ndarray, priced: bool = True) -> DualBound:
        limit = np.where(duals > 0, self._row_lower, self._row_upper)
        is_open = np.isinf(limit)
        duals[is_open], limit[is_open] = 0, 0
        height = self.program.height
        reduced = self._columns @ -duals[:height]
        if priced:
            reduced += self.program.cost
        if len(binding := np.flatnonzero(duals[height:])):
            reduced[self._added_columns] -= duals[height + binding] @ self._added[binding]
        at = np.where(reduced < 0, self.upper, self.lower)
        endless = np.flatnonzero(np.isinf(at))
        endless = endless[np.abs(reduced[endless]) <= DUAL_TOLERANCE]
        reduced[endless], at[endless] = 0, 0
        return DualBound(
            float(np.einsum("i,i", duals, limit) + np.einsum("i,i", reduced, at)), duals, reduced
        )
