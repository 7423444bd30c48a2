"""Cuts from the mean-value problem, which are far cheaper than a pass through the tree."""

from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from loopwright.program.block import Block
from loopwright.program.stochastic import StochasticProgram
from loopwright.solve.benders.cuts import Cut, most_violated
from loopwright.solve.benders.subproblem_lp import ParallelLps
from loopwright.solve.budget import Budget


class MeanValueBound:
    """The mean path gives the cost. It is blind to extremes, so once the tree has proved
    infeasible somewhere, the first period's outcomes are tried too.
    """

    def __init__(
        self,
        neutral: StochasticProgram,
        program: StochasticProgram,
        path: Block,
        threads: Executor,
        budget: Budget,
    ) -> None:
        """`program` is the risk-neutral one itself, or that with CVaR."""
        self._path, self.checks_first_period = ParallelLps(path, threads, budget), False
        self._threshold_cost = program.first_stage.cost[: program.shared - neutral.shared]
        first = np.unique(neutral.outcome[neutral.depth == 0])
        self._first_period = [
            ParallelLps(neutral.blocks[at], threads, budget) for at in first if len(first) > 1
        ]

    def cuts(self, shared: Sequence[np.ndarray]) -> list[Cut]:
        """At each state, a cut on the expected cost of all subtrees, or a feasibility cut."""
        states = [each[len(self._threshold_cost) :] for each in shared]
        first = [lps.cuts(states) for lps in self._first_period if self.checks_first_period]
        violated = [
            most_violated((own[at] for own in first), state) for at, state in enumerate(states)
        ]
        on_path = iter(
            self._path.cuts([state for state, cut in zip(states, violated, strict=True) if not cut])
        )
        return [self._with_threshold(cut or next(on_path)) for cut in violated]

    def _with_threshold(self, cut: Cut) -> Cut:
        # CVaR is never under the mean, so the cut holds once the threshold's own cost is added.
        threshold = -self._threshold_cost * (not cut.feasibility)
        return Cut(cut.intercept, np.append(threshold, cut.slope), cut.feasibility)
