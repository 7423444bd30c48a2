"""Cuts from the mean-value problem, which are far cheaper than a pass through the tree."""

from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from loopwright.program.aggregation import aggregated
from loopwright.program.block import Block
from loopwright.program.mean_value import mean_value_path
from loopwright.program.stochastic import StochasticProgram
from loopwright.solve.benders.cuts import Cut, most_violated
from loopwright.solve.benders.subproblem_lp import ParallelLps
from loopwright.solve.budget import Budget
from loopwright.solve.pseudo_costs import WHOLE

# Aggregation is worth its loss on a path of this many links, if it leaves this share of them.
LINKS_TO_AGGREGATE, SHRUNK = 20_000, 0.6


class MeanValueBound:
    """The mean path gives the cost. It is blind to extremes, so once the tree has proved
    infeasible somewhere, the first period's outcomes are tried too.

    A large path also comes aggregated, which is weaker and several times as quick. At a fractional
    state either one has the program's tightening rows.
    """

    def __init__(
        self,
        neutral: StochasticProgram,
        program: StochasticProgram,
        threads: Executor,
        budget: Budget,
    ) -> None:
        """`program` is the risk-neutral one itself, or that with CVaR."""
        self._neutral, self._threads, self._budget = neutral, threads, budget
        self._threshold_cost = program.first_stage.cost[: program.shared - neutral.shared]
        first = np.unique(neutral.outcome[neutral.depth == 0])
        self._first_period = [
            ParallelLps(neutral.blocks[at], threads, budget) for at in first if len(first) > 1
        ]
        self.checks_first_period = self.has_aggregate = False
        path = self._path(tight=False)
        # By whether they are aggregated, and whether tightened.
        self._paths = {(False, False): ParallelLps(path, threads, budget)}
        if len(path.links) >= LINKS_TO_AGGREGATE and not path.program.ill_scaled:
            aggregate = aggregated(path)
            self.has_aggregate = len(aggregate.links) <= SHRUNK * len(path.links)
            if self.has_aggregate:
                self._paths[True, False] = ParallelLps(aggregate, threads, budget)

    def cuts(self, shared: Sequence[np.ndarray], aggregate: bool = False) -> list[Cut]:
        """At each state, a cut on the expected cost of all subtrees, or a feasibility cut."""
        states = [each[len(self._threshold_cost) :] for each in shared]
        first = [lps.cuts(states) for lps in self._first_period if self.checks_first_period]
        violated = [
            most_violated((own[at] for own in first), state) for at, state in enumerate(states)
        ]
        feasible = [state for state, cut in zip(states, violated, strict=True) if not cut]
        on_path = iter(self._lps(states[0], aggregate and self.has_aggregate).cuts(feasible))
        return [self._with_threshold(cut or next(on_path)) for cut in violated]

    def _lps(self, state: np.ndarray, aggregate: bool) -> ParallelLps:
        binaries = state[self._neutral.first_stage.integer[: len(state)]]
        is_fractional = bool((np.abs(binaries - binaries.round()) > WHOLE).any())
        tight = is_fractional and self._neutral.can_be_tightened
        if (aggregate, tight) not in self._paths:
            path = aggregated(self._path(tight)) if aggregate else self._path(tight)
            self._paths[aggregate, tight] = ParallelLps(path, self._threads, self._budget)
        return self._paths[aggregate, tight]

    def _path(self, tight: bool) -> Block:
        path = mean_value_path(self._neutral.tightened() if tight else self._neutral)
        assert path is not None
        return path

    def _with_threshold(self, cut: Cut) -> Cut:
        # CVaR is never under the mean, so the cut holds once the threshold's own cost is added.
        threshold = -self._threshold_cost * (not cut.feasibility)
        return Cut(cut.intercept, np.append(threshold, cut.slope), cut.feasibility)
