"""A stage without its minimum loads: a linear program that turns a state into a cut."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from loopwright.model.blocks import Block
from loopwright.model.program import Program
from loopwright.solve.cuts import Cut, cut_rows
from loopwright.solve.highs import Lp, LpOptimum
from loopwright.solve.links import Links
from loopwright.solve.rounding import round_loads
from loopwright.solve.stages import Stage

# A state this close to a feasible one is off by rounding alone.
NEAR_FEASIBLE = 1e-6


@dataclass(frozen=True, eq=False)
class Response:
    """A stage's answer to a state. Where it is infeasible there is only a feasibility cut."""

    cut: Cut
    state_out: np.ndarray | None = None
    future_cost: float = 0.0
    binding: tuple[Cut, ...] = ()


def without_switches(block: Block) -> Program:
    """Drop the rows that use mode switches, which bind nothing once those are relaxed."""
    program = block.program
    rows = np.flatnonzero(np.diff(program.matrix[:, block.switches].indptr) == 0)
    kept = program.part(rows, np.arange(program.width))
    return kept.fixing(block.switches, np.zeros(len(block.switches))).relaxed()


class StageLp:
    """One stage's relaxation, kept warm and in step with the cuts on its future."""

    def __init__(self, stage: Stage) -> None:
        self.stage = stage
        self._state_in, self._state_out = stage.block.state_in, stage.block.state_out
        self._bare = stage.with_future(without_switches(stage.block), [])
        self._links = Links(self._bare, stage.block.shared)
        self._lp = Lp(self._links.rest, scaled=False, large=stage.block.periods > 1)
        self._first_cut = self._links.rest.matrix.shape[0]
        self._loaded: list[Cut] = []
        self._walls: list[Cut] = []
        self._repair: Lp | None = None

    def respond(self, state: np.ndarray, cuts: list[Cut]) -> Response:
        self._load(cuts)
        optimum = self._solve_at(state)
        if optimum is None:
            nearest = self._nearest_feasible(state)
            if nearest is None:
                return Response(Cut(1.0, np.zeros(len(state)), feasibility=True))
            slope = nearest.reduced_costs[-len(state) :]
            wall = Response(Cut.through(state, nearest.objective, slope, feasibility=True))
            if nearest.objective > NEAR_FEASIBLE:
                return wall
            state = nearest.values[self._state_in]
            if (optimum := self._solve_at(state)) is None:
                return wall
        slope = optimum.reduced_costs[self._state_in]
        slope += self._links.slope(state, optimum.reduced_costs)
        cut = Cut.through(state, optimum.objective, slope)
        binding = np.flatnonzero(optimum.duals[self._first_cut :])
        return Response(
            cut,
            optimum.values[self._state_out],
            optimum.values[-1] if self.stage.future else 0.0,
            tuple(self._loaded[row] for row in binding),
        )

    def rounded(self, state: np.ndarray, cuts: list[Cut]) -> np.ndarray | None:
        """A point that respects the minimum loads, if a greedy search finds one."""
        self._load(cuts)
        self._enter(state)
        return round_loads(self._lp, self.stage.block)

    def _solve_at(self, state: np.ndarray) -> LpOptimum | None:
        self._enter(state)
        return self._lp.solve()

    def _enter(self, state: np.ndarray) -> None:
        linked = self._links.columns
        self._lp.set_bounds(linked, self._bare.lower[linked], self._links.upper(state)[linked])
        self._lp.set_bounds(self._state_in, state, state)

    def _load(self, cuts: list[Cut]) -> None:
        if cuts == self._loaded:
            return
        wanted, loaded = set(cuts), set(self._loaded)
        gone = np.flatnonzero([cut not in wanted for cut in self._loaded])
        if len(gone):
            self._lp.delete_rows(self._first_cut + gone)
        new = [cut for cut in cuts if cut not in loaded]
        if new:
            self._lp.add_rows(*self._rows(new, self._bare.width))
        self._loaded = [cut for cut in self._loaded if cut in wanted] + new

    def _rows(self, cuts: list[Cut], width: int) -> tuple[sparse.csr_array, np.ndarray]:
        return cut_rows(cuts, self._state_out, self._bare.width - 1, width)

    def _nearest_feasible(self, state: np.ndarray) -> LpOptimum | None:
        program = self._distance_program
        self._repair = self._repair or Lp(program, large=self.stage.block.periods > 1)
        known = set(self._walls)
        walls = [cut for cut in self._loaded if cut.feasibility and cut not in known]
        if walls:
            self._repair.add_rows(*self._rows(walls, program.width))
            self._walls += walls
        self._repair.set_bounds(np.arange(program.width - len(state), program.width), state, state)
        return self._repair.solve()

    @cached_property
    def _distance_program(self) -> Program:
        """Minimise up + down, where state in = asked + up - down. `asked` are the last columns."""
        bare, size = self._bare, len(self._state_in)
        # Opening a site counts as much as a typical amount of stock.
        weight = np.where(np.arange(size) < self.stage.block.shared, 10.0, 1.0)
        program = replace(bare, cost=np.zeros(bare.width)).with_columns(
            np.concatenate([weight, weight, np.zeros(size)]),
            np.zeros(3 * size),
            np.full(3 * size, np.inf),
        )
        one = sparse.eye_array(size)
        picked = sparse.eye_array(bare.width, format="csr")[self._state_in]
        rows = sparse.hstack([picked, -one, one, -one], format="csr")
        return program.with_rows(rows, np.zeros(size), np.zeros(size))
