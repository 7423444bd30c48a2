"""The linear program over the design, in which cuts stand for the first-period subtrees."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from loopwright.model.program import Program
from loopwright.solve.cuts import Cut, cut_rows
from loopwright.solve.highs import Lp
from loopwright.solve.stages import Future

MOST_CUTS = 1500
# In place of a subtree, for a cut on all of them together.
ALL = -1


@dataclass(frozen=True, eq=False)
class Proposal:
    """The master's optimum. Subtree k costs at least `intercepts[k] + slopes[k] @ design`."""

    bound: float
    design: np.ndarray
    intercepts: np.ndarray
    slopes: np.ndarray


class Master:
    def __init__(self, design: Program, root: Future) -> None:
        self._design, self._probability = design, root.probability
        self._floors = np.array([stage.floor for stage in root.stages])
        self._lp = Lp(design.with_columns(root.probability, self._floors, self._floors + np.inf))
        self._rows: list[tuple[int, Cut]] = []
        self._last_binding = np.zeros(0)
        self._solves = 0

    def value(self, design: np.ndarray, cuts: list[Cut]) -> float:
        """The cost of a design by the cuts that were made at it."""
        if any(cut.feasibility for cut in cuts):
            return np.inf
        return float(self._design.cost @ design + self._probability @ [c.at(design) for c in cuts])

    def add(self, cuts: list[Cut]) -> None:
        """Add one cut for each subtree, first dropping the longest idle if there are too many."""
        if len(self._rows) > max(MOST_CUTS, 20 * len(cuts)):
            idle = self._last_binding < np.median(self._last_binding)
            idle &= [not cut.feasibility for _, cut in self._rows]
            self._lp.delete_rows(np.flatnonzero(idle))
            self._rows = [row for row, gone in zip(self._rows, idle, strict=True) if not gone]
            self._last_binding = self._last_binding[~idle]
        width = self._design.width
        subtrees = width + np.arange(len(cuts))
        self._lp.add_rows(*cut_rows(cuts, np.arange(width), subtrees, width + len(cuts)))
        self._remember(list(enumerate(cuts)))

    def add_total(self, cut: Cut) -> None:
        """Add a cut on the expected cost of all subtrees."""
        row = np.append(-cut.slope, self._probability * (not cut.feasibility))
        self._lp.add_rows(sparse.csr_array(row[None]), np.array([cut.intercept]))
        self._remember([(ALL, cut)])

    def propose(self, lower: np.ndarray, upper: np.ndarray) -> Proposal | None:
        """The best design between these limits, or None if there is none."""
        width = self._design.width
        self._lp.set_bounds(np.arange(width), lower, upper)
        if (optimum := self._lp.solve()) is None:
            return None
        self._solves += 1
        self._last_binding[optimum.duals > 0] = self._solves
        design = optimum.values[:width].clip(lower, upper)
        return Proposal(
            optimum.objective, design, *self._mixed(self._weights(optimum.duals, design))
        )

    def _remember(self, rows: list[tuple[int, Cut]]) -> None:
        self._rows += rows
        self._last_binding = np.append(self._last_binding, np.full(len(rows), self._solves))

    def _weights(self, duals: np.ndarray, design: np.ndarray) -> dict[int, float]:
        """The duals by row. Those of a total say nothing of a subtree: take its highest cut."""
        binding = [
            row for row in np.flatnonzero(duals > 0).tolist() if not self._rows[row][1].feasibility
        ]
        if all(self._rows[row][0] != ALL for row in binding):
            return {row: duals[row] for row in binding}
        own = sorted(
            (cut.at(design), subtree, row)
            for row, (subtree, cut) in enumerate(self._rows)
            if subtree != ALL and not cut.feasibility
        )
        return dict.fromkeys({subtree: row for _, subtree, row in own}.values(), 1.0)

    def _mixed(self, weights: dict[int, float]) -> tuple[np.ndarray, np.ndarray]:
        """Mix each subtree's cuts, and its floor, into one. Any convex mix is valid."""
        mixed = np.zeros((len(self._floors), 2 + self._design.width))
        for row, weight in weights.items():
            subtree, cut = self._rows[row]
            above_floor = cut.intercept - self._floors[subtree]
            mixed[subtree] += weight * np.append([1, above_floor], cut.slope)
        mixed /= np.maximum(mixed[:, 0], self._probability.clip(min=1e-12))[:, None]
        return self._floors + mixed[:, 1], mixed[:, 2:]
