"""The linear program over the design, in which cuts stand for the first-period subtrees."""

from dataclasses import dataclass

import numpy as np

from loopwright.model.program import Program
from loopwright.solve.cuts import Cut, cut_rows
from loopwright.solve.highs import Lp
from loopwright.solve.stages import Future

MOST_CUTS = 1500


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
        self._rows += enumerate(cuts)
        self._last_binding = np.append(self._last_binding, np.full(len(cuts), self._solves))

    def propose(self, lower: np.ndarray, upper: np.ndarray) -> Proposal | None:
        """The best design between these limits, or None if there is none."""
        width = self._design.width
        self._lp.set_bounds(np.arange(width), lower, upper)
        if (optimum := self._lp.solve()) is None:
            return None
        self._solves += 1
        binding = np.flatnonzero(optimum.duals > 0)
        self._last_binding[binding] = self._solves

        # The duals mix each subtree's cuts, and its floor, into one. Any convex mix is valid.
        mixed = np.zeros((len(self._floors), 2 + width))
        for row in binding:
            subtree, cut = self._rows[row]
            if not cut.feasibility:
                above_floor = cut.intercept - self._floors[subtree]
                mixed[subtree] += optimum.duals[row] * np.append([1, above_floor], cut.slope)
        mixed /= np.maximum(mixed[:, 0], self._probability.clip(min=1e-12))[:, None]
        intercepts, slopes = self._floors + mixed[:, 1], mixed[:, 2:]
        design = optimum.values[:width].clip(lower, upper)
        return Proposal(optimum.objective, design, intercepts, slopes)
