"""A mixed-integer program as plain arrays."""

from dataclasses import dataclass, replace

import linopy
import numpy as np
from scipy import sparse


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise cost @ x with row_lower <= matrix @ x <= row_upper and lower <= x <= upper."""

    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    integer: np.ndarray
    matrix: sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray

    @classmethod
    def of(cls, model: linopy.Model) -> "Program":
        arrays = model.matrices
        empty = sparse.csr_array((0, len(arrays.lb)))
        return cls(
            arrays.c,
            arrays.lb,
            arrays.ub,
            arrays.vtypes != "C",
            empty if arrays.A is None else arrays.A,
            np.where(arrays.sense == "<", -np.inf, arrays.b),
            np.where(arrays.sense == ">", np.inf, arrays.b),
        )

    @property
    def width(self) -> int:
        return len(self.cost)

    def part(self, rows: np.ndarray, columns: np.ndarray) -> "Program":
        return Program(
            self.cost[columns],
            self.lower[columns],
            self.upper[columns],
            self.integer[columns],
            self.matrix[rows][:, columns],
            self.row_lower[rows],
            self.row_upper[rows],
        )

    def fixing(self, columns: np.ndarray, values: np.ndarray) -> "Program":
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[columns] = upper[columns] = values
        return replace(self, lower=lower, upper=upper)

    def relaxed(self) -> "Program":
        return replace(self, integer=np.zeros(self.width, dtype=bool))

    def with_columns(self, cost: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> "Program":
        """The program with more continuous columns, which no row uses yet."""
        old = self.matrix
        shape = (old.shape[0], self.width + len(cost))
        return replace(
            self,
            cost=np.append(self.cost, cost),
            lower=np.append(self.lower, lower),
            upper=np.append(self.upper, upper),
            integer=np.append(self.integer, np.zeros(len(cost), dtype=bool)),
            matrix=sparse.csr_array((old.data, old.indices, old.indptr), shape=shape),
        )

    def with_rows(self, rows: sparse.csr_array, lower: np.ndarray, upper: np.ndarray) -> "Program":
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, rows], format="csr"),
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
        )

    def least_cost(self) -> float:
        """A lower bound on the optimum, from the columns' bounds alone."""
        return float(self.cost @ np.where(self.cost < 0, self.upper, self.lower))
