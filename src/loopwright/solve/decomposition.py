"""The search over designs.

`regions` always covers every design that is not proven infeasible, so the least of their bounds
is a bound on the optimum at any moment. The search works on the region that holds it down.
"""

import math
from collections.abc import Callable
from contextlib import closing
from functools import partial

from loopwright.config.solver import SolverSettings
from loopwright.model.chains import Chains
from loopwright.solve.branching import Branching
from loopwright.solve.budget import Budget
from loopwright.solve.guide import Guide
from loopwright.solve.master import Proposal
from loopwright.solve.refinement import CAREFUL_PLAN, QUICK_PLAN, Refinement, Step
from loopwright.solve.regions import Region
from loopwright.solve.relaxation import Relaxation
from loopwright.solve.scoreboard import Ranked, Scoreboard, allowance
from loopwright.solve.stages import stage_graph
from loopwright.solve.subtree import Subtree, prove
from loopwright.solve.workers import Workers

# After this many designs have needed integer work, it is tried on whole regions too.
FEW_DESIGNS = 4
# Sweeps spent on the bound for each one spent plunging for a better design.
PLUNGE_PAUSE = 3
# A design that promises to halve the gap, and to save this share of the cost, is planned at once.
LARGE_GAIN = 0.02


class Decomposition:
    def __init__(
        self,
        board: Scoreboard,
        settings: SolverSettings,
        workers: Workers,
        budget: Budget,
        regions: list[Region],
        on_change: Callable[[], None] = lambda: None,
    ) -> None:
        model = board.model
        self._chains = Chains(model)
        forest = self._chains.forest
        root, stages = stage_graph(forest)
        whole = Subtree(model.design, stages, forest.parent, forest.weight, self._chains.depth)
        self._board, self._workers, self._budget = board, workers, budget
        self._gap, self._count = settings.gap, settings.best_designs
        self._on_change = on_change
        self._relaxation = Relaxation(root, workers.threads, budget)
        guide = Guide.of(model) if len(stages) < len(model.outcome) else None
        self._branching = Branching(model.design, self._relaxation, settings.gap, guide)
        self._refinement = Refinement(whole, model.risk is not None)
        self._everything = Region(model.design.lower, model.design.upper, board.bound)
        self.regions = regions
        if not regions:
            regions.append(self._everything)
        self._designs_tried = self._planned_at = 0

    def run(self) -> None:
        """Search until the gap is closed. Raises Stopped if the budget ends first."""
        try:
            if self._most_urgent():
                # A checkpoint holds no cuts, so a search that goes on from one needs these too.
                self._branching.prepare(self._everything)
            plunge_at = 0
            while region := self._most_urgent():
                self._budget.check()
                sweeps = self._branching.effort
                if region.parts:
                    self._advance(region)
                elif promising := self._promising():
                    self._advance(promising)
                elif sweeps >= plunge_at:
                    self._plunge(region)
                    spent = self._branching.effort - sweeps
                    pause = PLUNGE_PAUSE * spent if any(r.parts for r in self.regions) else 0
                    plunge_at = self._branching.effort + pause
                else:
                    self._explore(region)
                self._record()
        finally:
            self._record()

    def ranking(self) -> list[Ranked]:
        rest, ranking = list(self.regions), []
        for region in self._best():
            values = region.node_values()
            assert values is not None
            ranking.append(
                Ranked(self._chains.by_node(values), region.cost, min(each.bound for each in rest))
            )
            rest.remove(region)
        return ranking

    def _best(self) -> list[Region]:
        planned = (region for region in self.regions if region.cost < math.inf)
        return sorted(planned, key=lambda region: region.cost)[: self._count]

    def _cost_to_beat(self) -> float:
        """The cost of the last design on the list, once the list is full."""
        if self._count == 1:
            return self._board.cost
        best = self._best()
        return best[-1].cost if len(best) == self._count else math.inf

    def _enough(self, cost: float) -> float:
        return cost - allowance(cost, self._gap) if cost < math.inf else math.inf

    def _target(self, region: Region) -> float:
        """The bound at which a region needs no more work."""
        return self._enough(min(region.cost, self._cost_to_beat()))

    def _most_urgent(self) -> Region | None:
        to_beat = self._cost_to_beat()
        unsettled = (
            region
            for region in self.regions
            if region.bound < self._enough(min(region.cost, to_beat)) and not region.exact
        )
        return min(unsettled, key=lambda region: region.bound, default=None)

    def _advance(self, region: Region) -> None:
        """Take a design's next step. But a better plan for the leader lowers every target."""
        step = self._refinement.next_step(region, self._target(region))
        is_costly = step.kind in ("careful plan", "search") or step.periods > 2
        for leader in self._best()[-1:]:
            if is_costly and self._refinement.due(leader, CAREFUL_PLAN):
                region, step = leader, CAREFUL_PLAN
        self._refine(region, step)

    def _explore(self, region: Region) -> Region | None:
        """Tighten a region and split it. Returns the part of it that looks best."""
        proposal = self._branching.tighten(region, self._target(region))
        if proposal is None:
            return None
        free = self._branching.free_sites(region)
        if not len(free):
            self._refinement.divide(region, proposal)
            return region
        if not self._branching.is_whole(proposal.design):
            pieces = self._branching.branch(region, proposal.design)
        elif self._designs_tried >= FEW_DESIGNS and self._rules_out(region, proposal):
            return None
        else:
            pieces = region.split_around(proposal.design, free)
        self.regions.remove(region)
        self.regions.extend(pieces)
        return pieces[0]

    def _plunge(self, region: Region | None) -> None:
        """Follow the best-looking pieces down to one design."""
        while region is not None and not region.parts:
            region = self._explore(region)
            self._record()

    def _promising(self) -> Region | None:
        """An unplanned design that looks better than the leader, if a plan is worth its time."""
        beaten = math.inf
        for leader in self._best()[:1]:
            beaten = leader.bound - 0.25 * allowance(leader.cost, self._gap)
            # A plan takes up to as long as one sweep for each node, so small gains must wait.
            if self._branching.effort - self._planned_at < len(self._board.model.outcome):
                gain = max((leader.cost - self._board.bound) / 2, LARGE_GAIN * abs(leader.cost))
                beaten = min(beaten, leader.cost - gain)
        unplanned = (r for r in self.regions if r.parts and r.cost == math.inf and r.bound < beaten)
        return min(unplanned, key=lambda region: region.bound, default=None)

    def _rules_out(self, region: Region, proposal: Proposal) -> bool:
        """Bound all of a region's designs at once, lest minimum loads have us try each in turn."""
        trial = Region(region.lower, region.upper)
        self._refinement.divide(trial, proposal)
        tasks = [
            partial(prove, self._refinement.subtree(trial, part), periods=2, search_nodes=1)
            for part in trial.parts
        ]
        with closing(self._workers.in_order(tasks, self._budget, self._record)) as findings:
            for part, finding in zip(trial.parts, findings, strict=False):
                part.bound = max(part.bound, finding.bound)
                region.bound = max(region.bound, trial.parts_bound)
                if region.bound >= self._target(region):
                    return True
        return False

    def _refine(self, region: Region, step: Step) -> None:
        """Take one step on a design's subtrees, until that is no longer needed."""
        assert region.design is not None
        if self._refinement.needs_cuts(step):
            self._branching.revisit(region.design)
        self._designs_tried += step == QUICK_PLAN
        self._planned_at = self._branching.effort
        target = self._target(region)
        # The gap is relative, so it is narrowest at the possible cost that is nearest to zero.
        nearest_zero = min(max(0.0, region.bound), target) if target < math.inf else region.bound
        tasks = self._refinement.tasks(region, step, target, allowance(nearest_zero, self._gap))
        was_needed = region.bound < target
        findings = self._workers.in_order(list(tasks.values()), self._budget, self._record)
        with closing(findings):
            for part, finding in zip(tasks, findings, strict=False):
                improved = self._refinement.take(region, part, step, finding)
                if improved and (values := region.node_values()):
                    region.cost = min(region.cost, self._board.offer(self._chains.by_node(values)))
                self._record()
                done = was_needed and region.bound >= self._target(region)
                if done or self._most_urgent() is None:
                    break

    def _record(self) -> None:
        self.regions[:] = [region for region in self.regions if region.bound < math.inf]
        self._board.prove(min((region.bound for region in self.regions), default=math.inf))
        self._on_change()
