"""The master problem: the first stage's relaxation, with cuts for the first-period subtrees."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from loopwright.program.matrix import Program
from loopwright.solve.benders.cuts import Cut, cut_rows
from loopwright.solve.benders.subproblems import CostToGo
from loopwright.solve.highs.lp import Lp

MOST_CUTS = 1500
# In place of a subtree, for a cut on all of them together.
ALL = -1


@dataclass(frozen=True, eq=False)
class Proposal:
    """The master's optimum. Moving a binary from its bound adds at least its reduced cost."""

    bound: float
    design: np.ndarray
    reduced_costs: np.ndarray
    binding: list[tuple[int, Cut, float]]


class Master:
    def __init__(self, first_stage: Program, shared: int, root: CostToGo) -> None:
        self._first_stage, self._shared, self._probability = first_stage, shared, root.probability
        self._floors = np.array([subproblem.floor for subproblem in root.subproblems])
        self._lp = Lp(
            first_stage.with_columns(root.probability, self._floors, self._floors + np.inf)
        )
        self._rows: list[tuple[int, Cut]] = []
        self._last_binding = np.zeros(0)
        self._solves = 0

    def value(self, design: np.ndarray, cuts: list[Cut]) -> float:
        """The cost of a design by the cuts that were made at it."""
        if any(cut.feasibility for cut in cuts):
            return np.inf
        expected = self._probability @ [cut.at(design[: self._shared]) for cut in cuts]
        return float(self._first_stage.cost @ design + expected)

    def add(self, cuts: list[Cut]) -> None:
        """Add one cut for each subtree."""
        width = self._first_stage.width
        rows, lower = cut_rows(
            cuts, np.arange(self._shared), width + np.arange(len(cuts)), width + len(cuts)
        )
        self._add_rows(rows, lower, list(enumerate(cuts)))

    def add_total(self, cut: Cut) -> None:
        """Add a cut on the expected cost of all subtrees."""
        unshared = np.zeros(self._first_stage.width - self._shared)
        row = np.concatenate([-cut.slope, unshared, self._probability * (not cut.feasibility)])
        self._add_rows(sparse.csr_array(row[None]), np.array([cut.intercept]), [(ALL, cut)])

    def propose(self, lower: np.ndarray, upper: np.ndarray) -> Proposal | None:
        """The best design between these limits, or None if there is none."""
        width = self._first_stage.width
        self._lp.set_bounds(np.arange(width), lower, upper)
        if (optimum := self._lp.solve()) is None:
            return None
        self._solves += 1
        proof = optimum.proof
        duals = proof.duals[self._first_stage.height :]
        self._last_binding[duals > 0] = self._solves
        binding = [(*self._rows[row], duals[row]) for row in np.flatnonzero(duals > 0)]
        design = optimum.values[:width].clip(lower, upper)
        return Proposal(proof.value, design, proof.reduced_costs[:width], binding)

    def subtree_cuts(self, proposal: Proposal) -> tuple[np.ndarray, np.ndarray]:
        """Subtree k costs at least `intercepts[k] + slopes[k] @ design`, which is tight here.

        Each is a convex mix of the subtree's cuts and its floor, by the master's duals.
        """
        mix = [each for each in proposal.binding if not each[1].feasibility]
        if any(subtree == ALL for subtree, _, _ in mix):
            # The dual of a total says nothing of a subtree: take its highest cut.
            own = [row for row in self._rows if row[0] != ALL and not row[1].feasibility]
            own.sort(key=lambda row: row[1].at(proposal.design[: self._shared]))
            mix = [(subtree, cut, 1.0) for subtree, cut in dict(own).items()]
        mixed = np.zeros((len(self._floors), 2 + self._first_stage.width))
        for subtree, cut, weight in mix:
            above_floor = cut.intercept - self._floors[subtree]
            mixed[subtree, : 2 + self._shared] += weight * np.append([1, above_floor], cut.slope)
        mixed /= np.maximum(mixed[:, 0], self._probability.clip(min=1e-12))[:, None]
        return self._floors + mixed[:, 1], mixed[:, 2:]

    def _add_rows(
        self, rows: sparse.csr_array, lower: np.ndarray, cuts: list[tuple[int, Cut]]
    ) -> None:
        """First drop the longest idle cuts, if there are too many."""
        if len(self._rows) > max(MOST_CUTS, 20 * len(cuts)):
            idle = self._last_binding < np.median(self._last_binding)
            idle &= [not cut.feasibility for _, cut in self._rows]
            self._lp.delete_rows(np.flatnonzero(idle))
            self._rows = [row for row, gone in zip(self._rows, idle, strict=True) if not gone]
            self._last_binding = self._last_binding[~idle]
        self._lp.add_rows(rows, lower)
        self._rows += cuts
        self._last_binding = np.append(self._last_binding, np.full(len(cuts), self._solves))
