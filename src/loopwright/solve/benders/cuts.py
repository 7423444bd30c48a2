"""Benders cuts, on a subproblem's incoming state."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import sparse


@dataclass(frozen=True, eq=False)
class Cut:
    """cost-to-go >= intercept + slope @ state; for a feasibility cut, 0 >= the same."""

    intercept: float
    slope: np.ndarray
    feasibility: bool = False

    @classmethod
    def through(
        cls, state: np.ndarray, value: float, slope: np.ndarray, feasibility: bool = False
    ) -> "Cut":
        return cls(value - float(slope @ state), slope, feasibility)

    def at(self, state: np.ndarray) -> float:
        return self.intercept + float(self.slope @ state)


def aggregated(cuts: list[Cut], probability: np.ndarray, state: np.ndarray) -> Cut:
    """One cut from those of a node's children at a state: their mean, if all are feasible."""
    if violated := most_violated(cuts, state):
        return violated
    intercepts, slopes = [cut.intercept for cut in cuts], [cut.slope for cut in cuts]
    return Cut(float(probability @ intercepts), probability @ np.array(slopes))


def most_violated(cuts: Iterable[Cut], state: np.ndarray) -> Cut | None:
    """The feasibility cut that a state is furthest from meeting, if there is any."""
    feasibility_cuts = (cut for cut in cuts if cut.feasibility)
    return max(feasibility_cuts, key=lambda cut: cut.at(state), default=None)


def cut_rows(
    cuts: list[Cut], state: np.ndarray, cost_to_go: int | np.ndarray, width: int
) -> tuple[sparse.csr_array, np.ndarray]:
    """Rows and their lower limits, given the columns of the state and of the cost-to-go."""
    values = np.zeros((len(cuts), len(state) + 1))
    for row, cut in zip(values, cuts, strict=True):
        row[:-1], row[-1] = -cut.slope, not cut.feasibility
    columns = np.empty(values.shape, dtype=np.int32)
    columns[:, :-1], columns[:, -1] = state, cost_to_go
    kept = values != 0
    starts = np.append(0, kept.sum(axis=1).cumsum())
    rows = sparse.csr_array((values[kept], columns[kept], starts), shape=(len(cuts), width))
    return rows, np.array([cut.intercept for cut in cuts])
