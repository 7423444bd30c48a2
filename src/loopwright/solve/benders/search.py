"""Branch and bound over the first stage's binaries. It works on the node with the least bound."""

import math
from contextlib import closing
from dataclasses import replace
from functools import partial

import numpy as np

from loopwright.config.solver import SolverSettings
from loopwright.program.chains import Chains
from loopwright.program.mean_value import mean_value_path
from loopwright.program.stochastic import Point
from loopwright.solve.benders.bounding import Bounding
from loopwright.solve.benders.master import Proposal
from loopwright.solve.benders.mean_value import MeanValueBound
from loopwright.solve.benders.nested import NestedBenders
from loopwright.solve.benders.nodes import SearchNode
from loopwright.solve.benders.refinement import DIVE, RELAX_AND_FIX, Refinement, Step
from loopwright.solve.benders.subproblems import subproblem_graph
from loopwright.solve.benders.subtree import Subtree, prove
from loopwright.solve.budget import Budget
from loopwright.solve.checkpoint import Checkpoint
from loopwright.solve.highs.milp import solve_milp
from loopwright.solve.incumbent import Incumbent, Ranked, allowance
from loopwright.solve.local_search import LocalSearch
from loopwright.solve.pseudo_costs import PseudoCosts, with_sums
from loopwright.solve.workers import Workers

# After this many designs have needed integer work, it is tried on inner nodes too.
FEW_DESIGNS = 4
# Passes spent on the bound for each one spent plunging for a better design.
PLUNGE_PAUSE = 3
# A design that promises to halve the gap, and to save this share of the cost, is settled at once.
LARGE_GAIN = 0.02
# From this many binaries on, a local search comes first, and the mean-value bound guides the rest.
MANY_BINARIES = 36
# With fewer scenarios, a pass through chains takes no longer than the mean path.
FEW_SCENARIOS = 3
FIRST_TRIES = 60
# Until there is a point, cuts need be no closer than for this gap.
FIRST_GAP = 0.02


class Search:
    def __init__(
        self,
        incumbent: Incumbent,
        settings: SolverSettings,
        workers: Workers,
        budget: Budget,
        checkpoint: Checkpoint,
    ) -> None:
        program = self._program = incumbent.program
        self._incumbent, self._workers, self._budget = incumbent, workers, budget
        self._gap, self._count = settings.gap, settings.best_designs
        self._checkpoint, self._frontier = checkpoint, checkpoint.frontier
        first_stage, weight = with_sums(program.first_stage, program.hints.sums)
        self._integers = np.flatnonzero(
            first_stage.integer & (first_stage.lower < first_stage.upper)
        )
        self._binaries = self._integers[self._integers < program.first_stage.width]
        self._binaries = self._binaries[np.argsort(-weight[self._binaries], kind="stable")]
        self._pseudo_costs = PseudoCosts(weight[self._integers])
        is_sum = np.arange(first_stage.width) >= program.first_stage.width
        first_stage = replace(first_stage, integer=first_stage.integer & ~is_sum)

        self._chains = Chains(program)
        form = self._chains.form
        root, subproblems = subproblem_graph(form)
        whole = Subtree(first_stage, subproblems, form.parent, form.weight, self._chains.depth)
        self._is_wide = len(self._binaries) >= MANY_BINARIES
        has_chains = (
            len(subproblems) < len(program.outcome) and len(program.leaves) >= FEW_SCENARIOS
        )
        path = mean_value_path(incumbent.neutral) if has_chains or self._is_wide else None
        self._mean_value = (
            None
            if path is None
            else MeanValueBound(incumbent.neutral, program, path, workers.threads, budget)
        )
        self._nested = NestedBenders(root, workers.threads, budget)
        self._bounding = Bounding(
            first_stage,
            program.shared,
            self._nested,
            max(settings.gap, FIRST_GAP),
            self._mean_value,
            self._is_wide,
        )
        self._refinement = Refinement(whole, program.has_integer_recourse)
        self._root = SearchNode(first_stage.lower, first_stage.upper, incumbent.bound)
        if not any(True for _ in self._frontier):
            self._frontier.add(replace(self._root))
        self._designs_tried = self._settled_at = 0

    def run(self) -> None:
        """Search until the gap is closed. Raises Stopped if the budget ends first."""
        self._record()
        if self._is_wide and self._incumbent.point is None and self._most_urgent():
            self._search_locally()
        if self._most_urgent():
            # A checkpoint holds no cuts, so a search that goes on from one needs these too.
            try:
                self._bounding.prepare(self._root)
            finally:
                self._incumbent.prove(self._root.bound)
        plunge_at = 0
        while node := self._most_urgent():
            self._budget.check()
            effort = self._bounding.effort
            if node.parts:
                self._advance(node)
            elif promising := self._promising():
                self._advance(promising)
            elif effort >= plunge_at and not (self._is_wide and self._cost_to_beat() < math.inf):
                self._plunge(self._frontier.take())
                spent = self._bounding.effort - effort
                plunge_at = self._bounding.effort + PLUNGE_PAUSE * spent * bool(
                    self._frontier.leaves
                )
            else:
                self._explore(self._frontier.take(), go_on=False)
            self._record()
        self._record()

    def _search_locally(self) -> None:
        """From as many binaries on as may be: first by the mean-value cost, then by the tree's."""
        program, bounding = self._program, self._bounding
        oracles = [bounding.cuts_on_path] if self._mean_value else []
        oracles += [bounding.cuts_on_tree] if len(program.leaves) > 1 or not oracles else []
        first_stage = program.first_stage
        design = solve_milp(
            replace(first_stage, cost=-1.0 * first_stage.integer), self._budget, relative_gap=0.05
        ).values
        if design is None:
            return
        search = LocalSearch(
            program.first_stage, program.shared, program.hints, oracles[0], self._gap
        )
        for oracle in oracles:
            search.refine(oracle)
            is_done = False
            while not is_done:
                design, is_done = search.improve(design, max(FIRST_TRIES, search.tried))
                self._try_design(design)
                self._incumbent.prove(bounding.by_cuts_so_far(self._root))

    def _try_design(self, design: np.ndarray) -> None:
        """Offer a point for a design. The search will meet it again if it matters to the bound."""
        leaf = self._root.fixing(self._binaries, design[self._binaries])
        if proposal := self._bounding.tighten(leaf, self._incumbent.cost):
            self._refinement.divide(
                leaf, proposal.design, *self._bounding.master.subtree_cuts(proposal)
            )
            self._refine(leaf, DIVE)

    def ranking(self) -> list[Ranked]:
        rest, ranking = list(self._frontier), []
        for leaf in self._best():
            point = leaf.point()
            assert point is not None
            ranking.append(
                Ranked(self._of_program(point), leaf.cost, min(each.bound for each in rest))
            )
            rest.remove(leaf)
        return ranking

    def _best(self) -> list[SearchNode]:
        settled = (leaf for leaf in self._frontier.leaves if leaf.cost < math.inf)
        return sorted(settled, key=lambda leaf: leaf.cost)[: self._count]

    def _cost_to_beat(self) -> float:
        """The cost of the last design on the list, once the list is full."""
        if self._count == 1:
            return self._incumbent.cost
        best = self._best()
        return best[-1].cost if len(best) == self._count else math.inf

    def _enough(self, cost: float) -> float:
        return cost - allowance(cost, self._gap) if cost < math.inf else math.inf

    def _target(self, node: SearchNode) -> float:
        """The bound at which a node needs no more work."""
        return self._enough(min(node.cost, self._cost_to_beat()))

    def _most_urgent(self) -> SearchNode | None:
        to_beat = self._cost_to_beat()
        unsettled = (
            node
            for node in (*self._frontier.leaves, self._frontier.best_waiting)
            if node and node.bound < self._enough(min(node.cost, to_beat)) and not node.exact
        )
        return min(unsettled, key=lambda node: node.bound, default=None)

    def _advance(self, leaf: SearchNode) -> None:
        """Take a leaf's next step. But a better point for the leader lowers every target."""
        step = self._refinement.next_step(leaf, self._target(leaf))
        is_costly = step.kind in ("relax-and-fix", "search") or step.periods > 2
        for leader in self._best()[-1:]:
            if is_costly and self._refinement.due(leader, RELAX_AND_FIX):
                leaf, step = leader, RELAX_AND_FIX
        self._refine(leaf, step)

    def _explore(self, node: SearchNode, go_on: bool) -> SearchNode | None:
        """Tighten a node and split it. To `go_on`, returns the best-looking piece to work on."""
        pieces = self._pieces(node)
        following = pieces[0] if go_on and pieces[0] is not node else None
        self._frontier.finish(node, pieces, following)
        return following

    def _pieces(self, node: SearchNode) -> list[SearchNode]:
        inherited, rounded, node.rounded = node.bound, node.rounded, None
        proposal = self._bounding.tighten(node, self._target(node))
        if rounded:
            column, value = rounded
            place = int(np.searchsorted(self._integers, column))
            self._pseudo_costs.learn(
                place, value, node.lower[column] > value, node.bound - inherited
            )
        if proposal is None:
            return [node]
        design, free = proposal.design, self._binaries[(node.lower < node.upper)[self._binaries]]
        if not len(free):
            self._refinement.divide(node, design, *self._bounding.master.subtree_cuts(proposal))
            return [node]
        if not self._bounding.is_whole(design):
            column = int(self._integers[self._pseudo_costs.choose(design[self._integers])])
            # The nearer side comes first, for a plunge.
            return node.rounding(column, design[column])[:: -1 if design[column] % 1 > 0.4 else 1]
        is_dear = self._program.has_integer_recourse and self._designs_tried >= FEW_DESIGNS
        if is_dear and self._rules_out(node, proposal):
            return [node]
        pieces = node.split_around(design, free)
        flipping = np.maximum(proposal.reduced_costs * (1 - 2 * design), 0)[free]
        for piece, rise in zip(pieces[1:], flipping, strict=True):
            piece.bound = max(piece.bound, proposal.bound + rise)
        return pieces

    def _plunge(self, node: SearchNode | None) -> None:
        """Follow the best-looking pieces down to a leaf."""
        while node is not None:
            node = self._explore(node, go_on=True)
            self._record()

    def _promising(self) -> SearchNode | None:
        """An unsettled design that looks better than the leader, if a point is worth its time."""
        beaten = math.inf
        for leader in self._best()[:1]:
            beaten = leader.bound - 0.25 * allowance(leader.cost, self._gap)
            # A point takes up to as long as one pass for each node, so small gains must wait.
            if self._bounding.effort - self._settled_at < len(self._program.outcome):
                gain = max((leader.cost - self._incumbent.bound) / 2, LARGE_GAIN * abs(leader.cost))
                beaten = min(beaten, leader.cost - gain)
        unsettled = (
            leaf for leaf in self._frontier.leaves if leaf.cost == math.inf and leaf.bound < beaten
        )
        return min(unsettled, key=lambda leaf: leaf.bound, default=None)

    def _rules_out(self, node: SearchNode, proposal: Proposal) -> bool:
        """Bound all of a node's designs at once, lest integer recourse have us try each in turn."""
        trial = SearchNode(node.lower, node.upper)
        self._refinement.divide(
            trial, proposal.design, *self._bounding.master.subtree_cuts(proposal)
        )
        tasks = [
            partial(prove, self._refinement.subtree(trial, part), periods=2, search_nodes=1)
            for part in trial.parts
        ]
        with closing(self._workers.in_order(tasks, self._budget, self._record)) as results:
            for part, result in zip(trial.parts, results, strict=False):
                part.bound = max(part.bound, result.bound)
                node.bound = max(node.bound, trial.parts_bound)
                if node.bound >= self._target(node):
                    return True
        return False

    def _refine(self, leaf: SearchNode, step: Step) -> None:
        """Take one step on a leaf's subtrees, until that is no longer needed."""
        assert leaf.design is not None
        if self._refinement.needs_cuts(step):
            self._bounding.revisit(leaf.design)
        self._designs_tried += step == DIVE
        self._settled_at = self._bounding.effort
        target = self._target(leaf)
        # The gap is relative, so it is narrowest at the possible cost that is nearest to zero.
        nearest_zero = min(max(0.0, leaf.bound), target) if target < math.inf else leaf.bound
        tasks = self._refinement.tasks(leaf, step, target, allowance(nearest_zero, self._gap))
        if step == DIVE and not self._program.has_integer_recourse:
            # All that is left is one linear program at each node, and those are warm here.
            tasks = {part: partial(task, lps=self._nested.lp) for part, task in tasks.items()}  # type: ignore[call-arg]
            running = (task(self._budget) for task in tasks.values())
        else:
            running = self._workers.in_order(list(tasks.values()), self._budget, self._record)
        was_needed = leaf.bound < target
        with closing(running) as results:
            for part, result in zip(tasks, results, strict=False):
                if self._refinement.take(leaf, part, step, result) and (point := leaf.point()):
                    leaf.cost = min(leaf.cost, self._incumbent.offer(self._of_program(point)))
                if leaf.bound > leaf.cost and (point := leaf.point()):
                    self._incumbent.check(leaf.bound, leaf.cost, self._of_program(point))
                self._record()
                done = was_needed and leaf.bound >= self._target(leaf)
                if done or self._most_urgent() is None:
                    break

    def _of_program(self, point: Point) -> Point:
        """Without the columns of the sums, and for the nodes inside chains too."""
        first_stage = point.first_stage[: self._program.first_stage.width]
        return self._chains.by_node(replace(point, first_stage=first_stage))

    def _record(self) -> None:
        leaves = self._frontier.leaves
        leaves[:] = [leaf for leaf in leaves if leaf.bound < math.inf]
        self._incumbent.prove(self._frontier.bound)
        if self._incumbent.point is not None:
            self._bounding.gap = self._gap
        self._checkpoint.save_if_due()
