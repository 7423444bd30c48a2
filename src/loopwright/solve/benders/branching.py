"""Bounding a node of the search by cuts, and choosing where to branch."""

import math

import numpy as np

from loopwright.program.stochastic import StochasticProgram
from loopwright.solve.benders.master import Master, Proposal
from loopwright.solve.benders.mean_value import MeanValueBound
from loopwright.solve.benders.nested import NestedBenders
from loopwright.solve.benders.nodes import SearchNode

WHOLE = 1e-6
MOST_PASSES = 200
ROOT_PASSES = 60
FRACTIONAL_PASSES = 2
# At a binary of 0 many cuts are equally tight and most are weak. One step inside picks a good one.
INWARDS = 0.05
CLOSE_ENOUGH = 0.002
# The first cuts only guide the branching, so they need be no closer than this share of the cost.
ROUGHLY = 0.02
NEARLY_SETTLED = 20


class Branching:
    def __init__(
        self,
        program: StochasticProgram,
        nested: NestedBenders,
        gap: float,
        mean_value: MeanValueBound | None,
    ) -> None:
        """With `mean_value`, the tree itself is passed only at whole designs that it accepts."""
        self._first_stage, self._shared = program.first_stage, program.shared
        self._nested, self._gap, self._mean_value = nested, gap, mean_value
        self._mean_value_cuts = 0
        self.master = Master(program.first_stage, program.shared, nested.root)
        self._core = np.where(self._first_stage.integer, self._first_stage.upper, 0.0)
        self._settled: np.ndarray | None = None

    @property
    def effort(self) -> int:
        """How many times cuts were made."""
        return self._nested.passes + self._mean_value_cuts

    def free_binaries(self, node: SearchNode) -> np.ndarray:
        """The binaries that a node leaves undecided, the dearest first."""
        free = np.flatnonzero(self._first_stage.integer & (node.lower < node.upper))
        return free[np.argsort(-self._first_stage.cost[free], kind="stable")]

    def is_whole(self, design: np.ndarray) -> bool:
        return bool((np.abs(design - design.round())[self._first_stage.integer] < WHOLE).all())

    def prepare(self, node: SearchNode) -> None:
        """Make the first cuts between the master's optimum and a point known to be good (in-out).

        Cuts at the optimum itself swing from corner to corner and take far longer to settle.
        """
        for _ in range(ROOT_PASSES if len(self.free_binaries(node)) else 0):
            proposal = self._propose(node)
            if proposal is None:
                return
            between = self._towards_core(proposal.design, 0.7)
            value = self._probe(between)
            if math.isinf(value):
                value = self._probe(proposal.design)
                between = proposal.design
            if math.isfinite(value):
                self._core = between
            if value - proposal.bound < ROUGHLY * abs(proposal.bound):
                return

    def tighten(self, node: SearchNode, enough: float) -> Proposal | None:
        """Add cuts until the node's bound is `enough`, or its best design is worth acting on.

        Returns that design, which may be fractional, in the second case only.
        """
        error = math.inf
        for passes in range(MOST_PASSES + 1):
            proposal = self._propose(node)
            if proposal is None or node.bound >= enough:
                return None
            tolerance = self._tolerance(proposal.bound)
            if passes == MOST_PASSES:
                break
            if self.is_whole(proposal.design):
                if self._is_settled(proposal.design):
                    break
                if self._mean_value and self._probe(proposal.design) > proposal.bound + tolerance:
                    continue
                thorough = error <= NEARLY_SETTLED * tolerance
                error = self._pass(proposal.design, thorough) - proposal.bound
                if thorough and error <= tolerance:
                    self._settled = proposal.design
                    break
            elif passes >= FRACTIONAL_PASSES or error <= CLOSE_ENOUGH * abs(proposal.bound):
                break
            else:
                error = self._probe(self._towards_core(proposal.design, INWARDS)) - proposal.bound
        return proposal

    def revisit(self, design: np.ndarray) -> None:
        """Bring back the cuts that matter at a design, if the search has been elsewhere since."""
        if self._is_settled(design):
            return
        for _ in range(ROOT_PASSES):
            cuts, error = self._nested.iterate(design[: self._shared])
            value = self.master.value(design, cuts)
            if math.isinf(value) or error <= self._tolerance(value):
                break
        self._settled = design

    def branch(self, node: SearchNode, design: np.ndarray) -> list[SearchNode]:
        """Split on the binary that is dearest for its fractionality; the nearer side first."""
        free = self.free_binaries(node)
        fractionality = np.abs(design - design.round())[free]
        cost = np.abs(self._first_stage.cost[free])
        score = (
            (fractionality >= WHOLE) * np.sqrt(fractionality) * (cost + 0.01 * cost.mean() + 1e-9)
        )
        column = free[np.argmax(score)]
        nearer = float(design[column] > 0.4)
        return [node.fixing(column, nearer), node.fixing(column, 1 - nearer)]

    def _towards_core(self, design: np.ndarray, share: float) -> np.ndarray:
        return np.where(self._first_stage.integer, design + share * (self._core - design), design)

    def _is_settled(self, design: np.ndarray) -> bool:
        return self._settled is not None and np.array_equal(design, self._settled)

    def _propose(self, node: SearchNode) -> Proposal | None:
        proposal = self.master.propose(node.lower, node.upper)
        node.bound = max(node.bound, proposal.bound if proposal else math.inf)
        if proposal and self.is_whole(proposal.design):
            binaries = self._first_stage.integer
            proposal.design[binaries] = proposal.design[binaries].round()
        return proposal

    def _probe(self, design: np.ndarray) -> float:
        """Add cuts at a design in the cheapest way, and estimate its relaxed cost."""
        if self._mean_value is None:
            return self._pass(design)
        self._mean_value_cuts += 1
        shared = design[: self._shared]
        cut = self._mean_value.cut(shared)
        self.master.add_total(cut)
        return (
            math.inf if cut.feasibility else float(self._first_stage.cost @ design) + cut.at(shared)
        )

    def _pass(self, design: np.ndarray, thorough: bool = False) -> float:
        """Add cuts at a design, and estimate its relaxed cost from above."""
        self._settled = None
        cuts, error = self._nested.iterate(design[: self._shared], thorough)
        self.master.add(cuts)
        return self.master.value(design, cuts) + error

    def _tolerance(self, cost: float) -> float:
        return max(0.05 * self._gap, 1e-7) * (1 + abs(cost))
