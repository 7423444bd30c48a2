"""The integer work on one subtree, as tasks that hold all they need and can run anywhere."""

import math
from dataclasses import dataclass, replace

import numpy as np

from loopwright.model.blocks import NodeValues
from loopwright.model.forest import Forest
from loopwright.model.program import Program
from loopwright.solve.budget import Budget
from loopwright.solve.highs import WITHOUT_HEURISTICS, solve_milp
from loopwright.solve.stages import Stage


@dataclass(frozen=True, eq=False)
class Subtree:
    """Nodes, parents first, with probabilities given the first. `design` limits and prices it."""

    design: Program
    stages: list[Stage]
    parent: np.ndarray
    weight: np.ndarray
    depth: np.ndarray

    @property
    def periods(self) -> int:
        return int(self.depth[-1]) + 1

    def forest(self, periods: int) -> Forest:
        """The first `periods` in full, with cuts standing in for whatever follows them."""
        inner, count = np.searchsorted(self.depth, [periods - 1, periods])
        ends = {
            stage: replace(stage.block, program=stage.with_future(stage.block.program, future.cuts))
            for stage in set(self.stages[inner:count])
            if (future := stage.future)
        }
        # Below a chain one stage can stand at two depths, and only the deepest takes the cuts.
        blocks = [stage.block for stage in self.stages[:inner]]
        blocks += [ends.get(stage, stage.block) for stage in self.stages[inner:count]]
        return Forest(self.design, blocks, self.parent[:count], self.weight[:count])

    def below(self, node: int) -> tuple[np.ndarray, "Subtree"]:
        """The positions of a node and its descendants, and those as a subtree."""
        inside = np.arange(len(self.parent)) == node
        for _ in range(self.periods - 1):
            inside |= (self.parent >= 0) & inside[self.parent]
        nodes = np.flatnonzero(inside)
        return nodes, Subtree(
            self.design,
            [self.stages[n] for n in nodes],
            np.append(-1, np.searchsorted(nodes, self.parent[nodes[1:]])),
            self.weight[nodes] / (self.weight[node] or 1.0),
            self.depth[nodes] - self.depth[node],
        )

    def cost(self, values: NodeValues) -> float:
        costs = [s.block.program.cost @ at for s, at in zip(self.stages, values, strict=True)]
        return float(self.weight @ costs + self.design.cost @ values[0][: self.design.width])


@dataclass(frozen=True, eq=False)
class Finding:
    """What a task learnt of its subtree: a proven bound, a plan, or both."""

    bound: float = -math.inf
    values: NodeValues | None = None
    exact: bool = False


def nudged(program: Program, tolerance: float) -> Program:
    """Reward each switch a little for being on, by less than `tolerance` in all.

    A load within its limits then has a whole switch in the relaxation, so that the search branches
    on real breaches only. Costs only fall, so a bound on this program holds for the true one.
    """
    free = program.integer & (program.lower < program.upper)
    return replace(
        program, cost=program.cost - free * min(1e-5, 0.2 * tolerance / (1 + free.sum()))
    )


def prove(
    subtree: Subtree, budget: Budget, periods: int, search_nodes: int, tolerance: float = 1e-7
) -> Finding:
    """A bound with the minimum loads of the first `periods` enforced."""
    result = solve_milp(
        subtree.forest(periods).joined(),
        budget,
        absolute_gap=tolerance,
        mip_max_nodes=search_nodes,
        mip_pscost_minreliable=0,
        **WITHOUT_HEURISTICS,
    )
    return Finding(result.bound)


def search(
    subtree: Subtree,
    budget: Budget,
    plan: NodeValues,
    search_nodes: int,
    tolerance: float,
    slack: float,
) -> Finding:
    """Branch and bound from a plan, until the gap is `slack`, or `tolerance` if that is more."""
    forest = subtree.forest(subtree.periods)
    result = solve_milp(
        nudged(forest.joined(), tolerance),
        budget,
        absolute_gap=max(slack, tolerance) - 0.2 * tolerance,
        start=forest.merge(plan),
        mip_max_nodes=search_nodes,
        mip_pscost_minreliable=2,
        # The cuts that HiGHS finds vary with the seed, so a longer search gets another.
        random_seed=search_nodes,
        **WITHOUT_HEURISTICS,
    )
    values = None if result.values is None else forest.split(result.values)
    return Finding(result.bound, values, exact=result.finished and slack <= tolerance)
