"""Cuts from the mean-value problem, which are far cheaper than a pass through the tree."""

import numpy as np

from loopwright.program.block import Block
from loopwright.program.mean_value import mean_value_path
from loopwright.program.stochastic import StochasticProgram
from loopwright.solve.benders.cuts import Cut, most_violated
from loopwright.solve.benders.subproblem_lp import SubproblemLp
from loopwright.solve.benders.subproblems import Subproblem
from loopwright.solve.budget import Budget

# With fewer scenarios, a pass takes no longer.
FEWEST_SCENARIOS = 3


class MeanValueBound:
    """The mean path gives the cost. As it is blind to extremes, the first period is tried too."""

    def __init__(
        self, neutral: StochasticProgram, program: StochasticProgram, path: Block, budget: Budget
    ) -> None:
        self._path = SubproblemLp(Subproblem(path, None), budget)
        self._threshold_cost = program.first_stage.cost[: program.shared - neutral.shared]
        first = np.unique(neutral.outcome[neutral.depth == 0])
        self._first_period = [
            SubproblemLp(Subproblem(neutral.blocks[at], None), budget) for at in first
        ]

    @classmethod
    def of(
        cls, neutral: StochasticProgram, program: StochasticProgram, budget: Budget
    ) -> "MeanValueBound | None":
        """`program` is the risk-neutral one itself, or that with CVaR."""
        path = mean_value_path(neutral) if len(neutral.leaves) >= FEWEST_SCENARIOS else None
        return None if path is None else cls(neutral, program, path, budget)

    def cut(self, shared: np.ndarray) -> Cut:
        """A cut on the expected cost of all subtrees together, or a feasibility cut."""
        state = shared[len(self._threshold_cost) :]
        first = (lp.respond(state, []).cut for lp in self._first_period)
        cut = most_violated(first, state) or self._path.respond(state, []).cut
        # CVaR is never under the mean, so the cut holds once the threshold's own cost is added.
        threshold = -self._threshold_cost * (not cut.feasibility)
        return Cut(cut.intercept, np.append(threshold, cut.slope), cut.feasibility)
