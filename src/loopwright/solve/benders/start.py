"""Good designs by local search, long before branch and bound would reach any."""

import math
from dataclasses import replace

import numpy as np

from loopwright.solve.benders.bounding import Bounding
from loopwright.solve.benders.leaves import Leaves
from loopwright.solve.benders.nodes import SearchNode
from loopwright.solve.benders.targets import Targets
from loopwright.solve.budget import Budget
from loopwright.solve.highs.milp import solve_milp
from loopwright.solve.local_search import LocalSearch

# A point is made after this many designs have been tried, and then whenever that has doubled.
FIRST_TRIES = 60
# A design is worth rounding if no binary is further than this from whole, on average.
NEARLY_WHOLE = 0.03
# Cuts made for the bound, for each one made in searching from a rounded design.
PAUSE = 5


class Start:
    def __init__(
        self, root: SearchNode, bounding: Bounding, leaves: Leaves, targets: Targets, budget: Budget
    ) -> None:
        self._root, self._bounding, self._leaves = root, bounding, leaves
        self._incumbent, self._budget = targets.incumbent, budget
        program = self._incumbent.program
        self._first_stage, self._binaries = (
            program.first_stage,
            np.flatnonzero(program.first_stage.integer),
        )
        # The mean-value cost is quicker to find, and the tree's has the last word.
        self._oracles = [bounding.cuts_on_path] if bounding.mean_value else []
        if len(program.leaves) > 1 or not self._oracles:
            self._oracles.append(bounding.cuts_on_tree)
        self._search = LocalSearch(
            program.first_stage, program.shared, program.hints, self._oracles[0], targets.gap
        )
        self._offered: set[bytes] = set()
        self._rounding_due = 0

    def from_all_on(self) -> None:
        """Search from as many binaries on as the first stage's rows allow."""
        most_on = replace(self._first_stage, cost=-1.0 * self._first_stage.integer)
        if (design := solve_milp(most_on, self._budget, relative_gap=0.05).values) is None:
            return
        design = self._by_estimates(design)
        for oracle in self._oracles:
            self._search.use(oracle)
            is_done = False
            while not is_done:
                design, is_done = self._search.improve(design, max(FIRST_TRIES, self._search.tried))
                self._offer(design)
                self._incumbent.prove(self._bounding.by_cuts_so_far(self._root))

    def from_rounding(self, design: np.ndarray) -> None:
        binaries, effort = design[self._binaries], self._bounding.effort
        is_free = (self._root.lower < self._root.upper)[self._binaries]
        if (
            effort >= self._rounding_due
            and np.abs(binaries - binaries.round())[is_free].mean() < NEARLY_WHOLE
        ):
            self._search.use(self._oracles[0])
            self._offer(self._search.improve(design, FIRST_TRIES)[0])
            self._rounding_due = effort + (1 + PAUSE) * (self._bounding.effort - effort)

    def _by_estimates(self, design: np.ndarray) -> np.ndarray:
        """The best design for clusters of customers, if there are any and it is feasible."""
        mean_value, search = self._bounding.mean_value, self._search
        if mean_value is None or (estimates := mean_value.estimates()) is None:
            return design
        search.use(estimates)
        found = search.improve(design)[0]
        search.replace_estimate(self._oracles[0], found)
        found = search.improve(found, FIRST_TRIES * (search.cost(found) == math.inf))[0]
        if search.cost(found) == math.inf:
            return design
        self._offer(found)
        return found

    def _offer(self, design: np.ndarray) -> None:
        """Make a point for a design. The search will meet it again if it matters to the bound."""
        binaries = design[self._binaries].round()
        if (key := binaries.tobytes()) in self._offered:
            return
        self._offered.add(key)
        leaf = self._root.fixing(self._binaries, binaries)
        if proposal := self._bounding.tighten(leaf, self._incumbent.cost):
            self._leaves.divide(leaf, proposal)
            self._leaves.refine(leaf)
