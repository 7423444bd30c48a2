"""The integer work on one design: a ladder of ever more costly steps, taken subtree by subtree."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from loopwright.model.blocks import BlockModel
from loopwright.solve.budget import Budget
from loopwright.solve.master import Proposal
from loopwright.solve.regions import Part, Region
from loopwright.solve.stages import Stage
from loopwright.solve.subtree import Finding, Subtree, prove
from loopwright.solve.top_down import plan_subtree

NO_NODE_LIMIT = 2**31 - 1
# HiGHS's cuts alone rarely close more than this share of what doubt the first steps leave.
CLOSED_WITHOUT_SEARCH = 0.8


@dataclass(frozen=True)
class Step:
    """Plan a subtree, or prove a bound on it with the minimum loads of its first `periods`."""

    plans: bool = False
    careful: bool = False
    periods: int = 0
    search_nodes: int = 1

    def nodes_for(self, importance: float) -> int:
        """A likelier subtree gets a longer search."""
        if self.search_nodes in (1, NO_NODE_LIMIT):
            return self.search_nodes
        return max(2, round(self.search_nodes * importance))


QUICK_PLAN, CAREFUL_PLAN = Step(plans=True), Step(plans=True, careful=True)


def ladder(periods: int) -> list[Step]:
    """The steps in order of cost. The last is repeated, and closes any gap."""
    return [
        QUICK_PLAN,
        Step(periods=1, search_nodes=200),
        *(Step(periods=depth) for depth in range(2, periods + 1)),
        Step(periods=periods, search_nodes=500),
        CAREFUL_PLAN,
        *(Step(periods=periods, search_nodes=n) for n in (3000, 30000, NO_NODE_LIMIT)),
    ]


class Refinement:
    """Turns regions into tasks, and takes in what those find."""

    def __init__(self, model: BlockModel, stages: list[Stage]) -> None:
        tree = model.tree
        self._model = model
        self._whole = Subtree(model.design, stages, tree.parent, tree.probability, tree.stage)
        self._subtrees = [self._whole.below(node) for node in range((tree.parent < 0).sum())]
        self.steps = ladder(self._whole.periods)
        self.careful_plan = self.steps.index(CAREFUL_PLAN)

    def divide(self, region: Region, proposal: Proposal) -> None:
        """Give a region its parts.

        Design columns that the region leaves free are chosen by each part for itself, at the
        prices of the proposal. That is a Lagrangian relaxation, so the bounds still add up.
        """
        free = region.lower < region.upper
        prices = -proposal.slopes * free
        bounds = proposal.intercepts + (proposal.slopes * ~free) @ region.lower
        chance = self._whole.weight[self._whole.parent < 0]
        unpriced = self._model.design.cost - chance @ prices
        limits = replace(self._model.design, lower=region.lower, upper=region.upper)
        region.offset = replace(limits, cost=unpriced).least_cost()
        region.design = proposal.design
        region.parts = [
            Part(nodes, float(chance[k]), prices[k], float(bounds[k]))
            for k, (nodes, _) in enumerate(self._subtrees)
        ]

    def next_step(self, region: Region, target: float) -> int:
        """The first step that some part of the region has not had, and that could be enough."""
        doubt = sum(part.doubt for part in region.parts)
        needs_search = target - region.parts_bound > CLOSED_WITHOUT_SEARCH * doubt
        for position, step in enumerate(self.steps):
            # A search begins by doing this step's work again.
            is_wasted = needs_search and step == Step(periods=self._whole.periods)
            if self.due(region, position) and not is_wasted:
                return position
        return len(self.steps) - 1

    def due(self, region: Region, position: int) -> list[Part]:
        """The parts that have yet to have a step, the most doubtful first."""
        parts = [part for part in region.parts if position not in part.taken and not part.exact]
        return sorted(parts, key=lambda part: -part.doubt)

    def needs_cuts(self, position: int) -> bool:
        return self.steps[position].periods < self._whole.periods > 1

    def tasks(
        self, region: Region, position: int, target: float, allowed: float
    ) -> Iterator[tuple[Part, Callable[[Budget], Finding]]]:
        """One step for each part that is due.

        The region's bound is wanted at `target`; `allowed` is the gap that the run may leave.
        """
        step = self.steps[position]
        if position >= self.careful_plan - 1:
            self._join_if_tied(region, position)
        due = self.due(region, position)
        doubt = sum(part.doubt for part in due)
        share = min(1.02 * (target - region.parts_bound) / doubt, 1.0) if doubt else 1.0
        if position == self.careful_plan - 1 and any(position - 1 not in p.taken for p in due):
            # The bounds are still too loose to tell which parts could give what.
            share = 1.0
        for part in due:
            subtree = self.subtree(region, part, fixed=step.plans)
            if step.plans:
                task = partial(
                    plan_subtree, subtree, tolerance=0.05 * allowed, careful=step.careful
                )
            else:
                aim = part.bound + share * (part.cost - part.bound) + 1e-6
                task = partial(
                    prove,
                    subtree,
                    periods=step.periods,
                    search_nodes=step.nodes_for(part.probability * len(region.parts)),
                    target=aim if step.search_nodes > 1 else math.inf,
                    tolerance=0.05 * allowed,
                )
            yield part, task

    def subtree(self, region: Region, part: Part, fixed: bool = False) -> Subtree:
        lower, upper = (region.design, region.design) if fixed else (region.lower, region.upper)
        assert lower is not None and upper is not None
        design = replace(self._model.design, lower=lower, upper=upper, cost=part.prices)
        is_whole = len(part.nodes) == len(self._whole.stages)
        return replace(self._whole if is_whole else self._subtrees[part.nodes[0]][1], design=design)

    def take(self, region: Region, part: Part, position: int, finding: Finding) -> bool:
        """Record a finding, and say whether it gave the part a better plan."""
        step = self.steps[position]
        if step.search_nodes != NO_NODE_LIMIT:
            part.taken |= {position}
        part.bound = max(part.bound, finding.bound)
        region.bound = max(region.bound, region.parts_bound)
        # Parts that each chose their own CVaR threshold do not add up to one plan.
        if finding.values is None or not (step.plans or self._is_separable(region)):
            return False
        part.exact = finding.exact
        cost = self.subtree(region, part).cost(finding.values)
        if cost >= part.cost:
            return False
        part.cost, part.values = cost, finding.values
        return True

    def _is_separable(self, region: Region) -> bool:
        return len(region.parts) == 1 or bool((region.lower == region.upper).all())

    def _join_if_tied(self, region: Region, position: int) -> None:
        """The CVaR threshold ties the subtrees together, so the last steps take them as one."""
        if (region.lower == region.upper).all() or (not region.offset and len(region.parts) == 1):
            return
        whole = Part(
            np.arange(len(self._whole.stages)),
            1.0,
            self._model.design.cost,
            region.bound,
            frozenset([*range(position), self.careful_plan]),
            region.cost,
            region.node_values(),
        )
        region.offset, region.parts = 0.0, [whole]
