"""Branch and bound over designs, on the relaxation without minimum loads."""

import math

import numpy as np

from loopwright.model.program import Program
from loopwright.solve.guide import Guide
from loopwright.solve.master import Master, Proposal
from loopwright.solve.regions import Region
from loopwright.solve.relaxation import Relaxation

WHOLE = 1e-6
MOST_SWEEPS = 200
ROOT_SWEEPS = 60
FRACTIONAL_SWEEPS = 2
# At a closed site many cuts are equally tight and most are weak. One step inside picks a good one.
INWARDS = 0.05
CLOSE_ENOUGH = 0.002
# The first cuts only guide the branching, so they need be no closer than this share of the cost.
ROUGHLY = 0.02
NEARLY_SETTLED = 20


class Branching:
    def __init__(
        self, design: Program, relaxation: Relaxation, gap: float, guide: Guide | None
    ) -> None:
        """With a `guide`, the tree itself is swept only at whole designs that the guide accepts."""
        self._design, self._relaxation, self._gap, self._guide = design, relaxation, gap, guide
        self._guesses = 0
        self._master = Master(design, relaxation.root)
        self._core = np.where(design.integer, design.upper, 0.0)
        self._settled: np.ndarray | None = None

    @property
    def effort(self) -> int:
        """How many times cuts were made."""
        return self._relaxation.sweeps + self._guesses

    def free_sites(self, region: Region) -> np.ndarray:
        """The sites that a region leaves undecided, the dearest first."""
        free = np.flatnonzero(self._design.integer & (region.lower < region.upper))
        return free[np.argsort(-self._design.cost[free], kind="stable")]

    def is_whole(self, design: np.ndarray) -> bool:
        return bool((np.abs(design - design.round())[self._design.integer] < WHOLE).all())

    def prepare(self, region: Region) -> None:
        """Make the first cuts between the master's optimum and a point known to be good.

        Cuts at the optimum itself swing from corner to corner and take far longer to settle.
        """
        for _ in range(ROOT_SWEEPS if len(self.free_sites(region)) else 0):
            proposal = self._propose(region)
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

    def tighten(self, region: Region, enough: float) -> Proposal | None:
        """Add cuts until the region's bound is `enough`, or its best design is worth acting on.

        Returns that design, which may be fractional, in the second case only.
        """
        doubt = math.inf
        for sweeps in range(MOST_SWEEPS):
            proposal = self._propose(region)
            if proposal is None or region.bound >= enough:
                return None
            tolerance = self._tolerance(proposal.bound)
            if self.is_whole(proposal.design):
                if self._is_settled(proposal.design):
                    break
                if self._guide and self._probe(proposal.design) > proposal.bound + tolerance:
                    continue
                thorough = doubt <= NEARLY_SETTLED * tolerance
                doubt = self._try(proposal.design, thorough) - proposal.bound
                if thorough and doubt <= tolerance:
                    self._settled = proposal.design
                    break
            elif sweeps >= FRACTIONAL_SWEEPS or doubt <= CLOSE_ENOUGH * abs(proposal.bound):
                break
            else:
                inside = self._towards_core(proposal.design, INWARDS)
                doubt = self._probe(inside) - proposal.bound
        return proposal

    def revisit(self, design: np.ndarray) -> None:
        """Bring back the cuts that matter at a design, if the search has been elsewhere since."""
        if self._is_settled(design):
            return
        for _ in range(ROOT_SWEEPS):
            cuts, error = self._relaxation.sweep(design)
            value = self._master.value(design, cuts)
            if math.isinf(value) or error <= self._tolerance(value):
                break
        self._settled = design

    def branch(self, region: Region, design: np.ndarray) -> list[Region]:
        """Split on the site with the most fixed cost in doubt; the nearer side comes first."""
        free = self.free_sites(region)
        doubt = np.abs(design - design.round())[free]
        cost = np.abs(self._design.cost[free])
        site = free[
            np.argmax((doubt >= WHOLE) * np.sqrt(doubt) * (cost + 0.01 * cost.mean() + 1e-9))
        ]
        nearer = float(design[site] > 0.4)
        return [region.fixing(site, nearer), region.fixing(site, 1 - nearer)]

    def _towards_core(self, design: np.ndarray, share: float) -> np.ndarray:
        return np.where(self._design.integer, design + share * (self._core - design), design)

    def _is_settled(self, design: np.ndarray) -> bool:
        return self._settled is not None and np.array_equal(design, self._settled)

    def _propose(self, region: Region) -> Proposal | None:
        proposal = self._master.propose(region.lower, region.upper)
        region.bound = max(region.bound, proposal.bound if proposal else math.inf)
        if proposal and self.is_whole(proposal.design):
            sites = self._design.integer
            proposal.design[sites] = proposal.design[sites].round()
        return proposal

    def _probe(self, design: np.ndarray) -> float:
        """Add cuts at a design in the cheapest way, and estimate its relaxed cost."""
        if self._guide is None:
            return self._try(design)
        self._guesses += 1
        cut = self._guide.cut(design)
        self._master.add_total(cut)
        return math.inf if cut.feasibility else float(self._design.cost @ design) + cut.at(design)

    def _try(self, design: np.ndarray, thorough: bool = False) -> float:
        """Add cuts at a design, and estimate its relaxed cost from above."""
        self._settled = None
        cuts, error = self._relaxation.sweep(design, thorough)
        self._master.add(cuts)
        return self._master.value(design, cuts) + error

    def _tolerance(self, cost: float) -> float:
        return max(0.05 * self._gap, 1e-7) * (1 + abs(cost))
