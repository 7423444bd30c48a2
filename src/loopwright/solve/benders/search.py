"""Branch and bound over the first stage's binaries. It works on the node with the least bound."""

import math
from contextlib import closing
from functools import partial

import numpy as np

from loopwright.config.solver import SolverSettings
from loopwright.program.chains import Chains
from loopwright.solve.benders.branching import Branching
from loopwright.solve.benders.master import Proposal
from loopwright.solve.benders.mean_value import MeanValueBound
from loopwright.solve.benders.nested import NestedBenders
from loopwright.solve.benders.nodes import SearchNode
from loopwright.solve.benders.refinement import DIVE, RELAX_AND_FIX, Refinement, Step
from loopwright.solve.benders.subproblems import subproblem_graph
from loopwright.solve.benders.subtree import Subtree, prove
from loopwright.solve.budget import Budget
from loopwright.solve.checkpoint import Checkpoint
from loopwright.solve.incumbent import Incumbent, Ranked, allowance
from loopwright.solve.workers import Workers

# After this many designs have needed integer work, it is tried on inner nodes too.
FEW_DESIGNS = 4
# Passes spent on the bound for each one spent plunging for a better design.
PLUNGE_PAUSE = 3
# A design that promises to halve the gap, and to save this share of the cost, is settled at once.
LARGE_GAIN = 0.02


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
        self._chains = Chains(program)
        form = self._chains.form
        root, subproblems = subproblem_graph(form)
        whole = Subtree(
            program.first_stage, subproblems, form.parent, form.weight, self._chains.depth
        )
        has_chains = len(subproblems) < len(program.outcome)
        mean_value = MeanValueBound.of(incumbent.neutral, program, budget) if has_chains else None
        nested = NestedBenders(root, workers.threads, budget)
        self._branching = Branching(program, nested, settings.gap, mean_value)
        self._refinement = Refinement(whole, program.has_integer_recourse)
        self._root = SearchNode(
            program.first_stage.lower, program.first_stage.upper, incumbent.bound
        )
        if not any(True for _ in self._frontier):
            self._frontier.add(self._root)
        self._designs_tried = self._settled_at = 0

    def run(self) -> None:
        """Search until the gap is closed. Raises Stopped if the budget ends first."""
        if self._most_urgent():
            # A checkpoint holds no cuts, so a search that goes on from one needs these too.
            root = SearchNode(self._root.lower, self._root.upper)
            try:
                self._branching.prepare(root)
            finally:
                self._incumbent.prove(root.bound)
        plunge_at = 0
        while node := self._most_urgent():
            self._budget.check()
            effort = self._branching.effort
            if node.parts:
                self._advance(node)
            elif promising := self._promising():
                self._advance(promising)
            elif effort >= plunge_at:
                self._plunge(self._frontier.take())
                spent = self._branching.effort - effort
                plunge_at = self._branching.effort + PLUNGE_PAUSE * spent * bool(
                    self._frontier.leaves
                )
            else:
                self._explore(self._frontier.take(), go_on=False)
            self._record()
        self._record()

    def ranking(self) -> list[Ranked]:
        rest, ranking = list(self._frontier), []
        for leaf in self._best():
            point = leaf.point()
            assert point is not None
            ranking.append(
                Ranked(self._chains.by_node(point), leaf.cost, min(each.bound for each in rest))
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
        self._frontier.replace(node, pieces, following)
        return following

    def _pieces(self, node: SearchNode) -> list[SearchNode]:
        proposal = self._branching.tighten(node, self._target(node))
        if proposal is None:
            return [node]
        free, design = self._branching.free_binaries(node), proposal.design
        if not len(free):
            self._refinement.divide(node, design, *self._branching.master.subtree_cuts(proposal))
            return [node]
        if not self._branching.is_whole(design):
            return self._branching.branch(node, design)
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
            if self._branching.effort - self._settled_at < len(self._program.outcome):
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
            trial, proposal.design, *self._branching.master.subtree_cuts(proposal)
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
            self._branching.revisit(leaf.design)
        self._designs_tried += step == DIVE
        self._settled_at = self._branching.effort
        target = self._target(leaf)
        # The gap is relative, so it is narrowest at the possible cost that is nearest to zero.
        nearest_zero = min(max(0.0, leaf.bound), target) if target < math.inf else leaf.bound
        tasks = self._refinement.tasks(leaf, step, target, allowance(nearest_zero, self._gap))
        was_needed = leaf.bound < target
        with closing(
            self._workers.in_order(list(tasks.values()), self._budget, self._record)
        ) as results:
            for part, result in zip(tasks, results, strict=False):
                if self._refinement.take(leaf, part, step, result) and (point := leaf.point()):
                    leaf.cost = min(leaf.cost, self._incumbent.offer(self._chains.by_node(point)))
                if leaf.bound > leaf.cost and (point := leaf.point()):
                    self._incumbent.check(leaf.bound, leaf.cost, self._chains.by_node(point))
                self._record()
                done = was_needed and leaf.bound >= self._target(leaf)
                if done or self._most_urgent() is None:
                    break

    def _record(self) -> None:
        leaves = self._frontier.leaves
        leaves[:] = [leaf for leaf in leaves if leaf.bound < math.inf]
        self._incumbent.prove(self._frontier.bound)
        self._checkpoint.save_if_due()
