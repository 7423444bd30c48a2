"""The integer work on one design: a ladder of ever more costly steps, taken subtree by subtree."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from loopwright.solve.budget import Budget
from loopwright.solve.master import Proposal
from loopwright.solve.regions import Part, Region
from loopwright.solve.subtree import Finding, Subtree, prove, search
from loopwright.solve.top_down import plan_subtree

NO_NODE_LIMIT = 2**31 - 1
# HiGHS's cuts alone rarely close more than this share of the doubt that the first steps leave.
CLOSED_WITHOUT_SEARCH = 0.7
# The share of the allowed gap to which a task is solved when it is solved in full.
TOLERANCE = 0.05

Task = Callable[[Budget], Finding]


@dataclass(frozen=True)
class Step:
    """One kind of task. A proof enforces the minimum loads of the first `periods` only."""

    kind: Literal["quick plan", "careful plan", "proof", "search"]
    periods: int = 0
    search_nodes: int = 1


QUICK_PLAN, CAREFUL_PLAN = Step("quick plan"), Step("careful plan")
FIRST_SEARCH = Step("search", search_nodes=500)
FIRST_SLACK = 0.85


def ladder(periods: int) -> list[Step]:
    """The steps in order of cost. The last is repeated, and closes any gap."""
    return [
        QUICK_PLAN,
        Step("proof", 1, search_nodes=200),
        *(Step("proof", depth) for depth in range(2, periods + 1)),
        CAREFUL_PLAN,
        FIRST_SEARCH,
        *(Step("search", search_nodes=nodes) for nodes in (4000, 30000, NO_NODE_LIMIT)),
    ]


class Refinement:
    """Turns regions into tasks, and takes in what those find."""

    def __init__(self, whole: Subtree, has_risk: bool) -> None:
        self._whole, self._has_risk = whole, has_risk
        self._subtrees = [whole.below(node) for node in range((whole.parent < 0).sum())]
        self._steps = ladder(self._whole.periods)

    def divide(self, region: Region, proposal: Proposal) -> None:
        """Give a region its parts.

        Design columns that the region leaves free are chosen by each part for itself, at the
        prices of the proposal. That is a Lagrangian relaxation, so the bounds still add up.
        """
        free = region.lower < region.upper
        prices = -proposal.slopes * free
        bounds = proposal.intercepts + (proposal.slopes * ~free) @ region.lower
        chance = self._whole.weight[self._whole.parent < 0]
        unpriced = self._whole.design.cost - chance @ prices
        limits = replace(self._whole.design, lower=region.lower, upper=region.upper)
        region.offset = replace(limits, cost=unpriced).least_cost()
        region.design = proposal.design
        region.parts = [
            Part(nodes, float(chance[k]), prices[k], float(bounds[k]))
            for k, (nodes, _) in enumerate(self._subtrees)
        ]

    def next_step(self, region: Region, target: float) -> Step:
        """The first step that some part of the region has not had, and that could be enough."""
        doubt = sum(part.doubt for part in region.parts)
        needs_search = target - region.parts_bound > CLOSED_WITHOUT_SEARCH * doubt
        # A search begins by doing the deepest proof again.
        wasted = Step("proof", self._whole.periods) if needs_search else None
        return next(step for step in self._steps if step != wasted and self.due(region, step))

    def due(self, region: Region, step: Step) -> list[Part]:
        """The parts that have yet to have a step, the most doubtful first."""
        position = self._steps.index(step)
        parts = [part for part in region.parts if position not in part.taken and not part.exact]
        return sorted(parts, key=lambda part: -part.doubt)

    def needs_cuts(self, step: Step) -> bool:
        return step.kind != "search" and max(step.periods, 1) < self._whole.periods

    def tasks(self, region: Region, step: Step, target: float, allowed: float) -> dict[Part, Task]:
        """One step for each part that is due.

        The region's bound is wanted at `target`; `allowed` is the gap that the run may leave.
        """
        if step.kind == "search" and self._has_risk:
            self._join(region)
        due, tolerance = self.due(region, step), TOLERANCE * allowed
        doubt = sum(part.doubt for part in due)
        spare = doubt - 1.001 * (target - region.parts_bound)

        def slack(part: Part) -> float:
            """The gap that a part may keep."""
            if step == FIRST_SEARCH:
                # It is not yet known which parts are hard, so all are asked for a little more.
                evenly = spare / sum(each.probability for each in due)
                return evenly * (FIRST_SLACK if len(due) > 1 else 1.0)
            return spare * (part.cost - part.bound) / doubt if doubt else 0.0

        def task(part: Part) -> Task:
            subtree = self.subtree(region, part, fixed=step.kind.endswith("plan"))
            nodes = step.search_nodes
            if step.kind == "proof":
                return partial(
                    prove, subtree, periods=step.periods, search_nodes=nodes, tolerance=tolerance
                )
            if step.kind != "search":
                careful = step == CAREFUL_PLAN
                return partial(plan_subtree, subtree, tolerance=tolerance, careful=careful)
            assert part.values is not None
            if nodes != NO_NODE_LIMIT:
                # A likelier subtree gets a longer search.
                nodes = max(2, round(nodes * part.probability * len(region.parts)))
            return partial(
                search,
                subtree,
                plan=part.values,
                search_nodes=nodes,
                tolerance=tolerance,
                slack=slack(part),
            )

        return {part: task(part) for part in due}

    def subtree(self, region: Region, part: Part, fixed: bool = False) -> Subtree:
        lower, upper = (region.design, region.design) if fixed else (region.lower, region.upper)
        assert lower is not None and upper is not None
        design = replace(self._whole.design, lower=lower, upper=upper, cost=part.prices)
        is_whole = len(part.nodes) == len(self._whole.stages)
        return replace(self._whole if is_whole else self._subtrees[part.nodes[0]][1], design=design)

    def take(self, region: Region, part: Part, step: Step, finding: Finding) -> bool:
        """Record a finding, and say whether it gave the part a better plan."""
        if step.search_nodes != NO_NODE_LIMIT:
            part.taken |= {self._steps.index(step)}
        part.bound, part.exact = max(part.bound, finding.bound), finding.exact
        region.bound = max(region.bound, region.parts_bound)
        if finding.values is None:
            return False
        cost = self.subtree(region, part).cost(finding.values)
        if cost >= part.cost:
            return False
        part.cost, part.values = cost, finding.values
        return True

    def _join(self, region: Region) -> None:
        """The CVaR threshold ties the subtrees together, so a search takes them as one."""
        prices = self._whole.design.cost
        if len(region.parts) == 1 and np.array_equal(region.parts[0].prices, prices):
            return
        whole = Part(
            np.arange(len(self._whole.stages)),
            1.0,
            prices,
            region.bound,
            frozenset(at for at, step in enumerate(self._steps) if step.kind != "search"),
            region.cost,
            region.node_values(),
        )
        region.offset, region.parts = 0.0, [whole]
