"""Plans built from the top down: each node is settled alone, with cuts for what follows it."""

import math
from collections import OrderedDict

import numpy as np

from loopwright.model.blocks import NodeValues
from loopwright.solve.budget import Budget
from loopwright.solve.cuts import Cut
from loopwright.solve.highs import WITHOUT_HEURISTICS, SolverError, solve_milp, with_integers_of
from loopwright.solve.relaxation import lesson
from loopwright.solve.stage_lp import StageLp
from loopwright.solve.stages import Future, Stage, children_of
from loopwright.solve.subtree import Finding, Subtree, nudged

MOST_ATTEMPTS = 8
MOST_WARM_STAGES = 100
MOST_OWN_CUTS = 40
SEARCH_NODES = 200
# One linear program over a larger subtree would take longer than the plan did.
MOST_POLISHED_NODES = 120


def plan_subtree(subtree: Subtree, budget: Budget, tolerance: float, careful: bool) -> Finding:
    """A plan for the subtree's fixed design, or the proof that it has none.

    A careful plan solves a MILP at each node, to within `tolerance`; a quick one rounds.
    """
    planner = _Planner(subtree, budget, tolerance, careful)
    if not planner.settle(0, subtree.design.lower):
        return Finding(bound=math.inf)
    values: NodeValues = [planner.values[node] for node in range(len(subtree.stages))]
    if 1 < len(values) <= MOST_POLISHED_NODES:
        forest = subtree.forest(subtree.periods)
        polished = with_integers_of(forest.joined(), forest.merge(values), budget)
        if polished.finished and polished.values is not None:
            values = forest.split(polished.values)
    return Finding(values=values)


class _Planner:
    def __init__(self, subtree: Subtree, budget: Budget, tolerance: float, careful: bool) -> None:
        self._subtree, self._budget = subtree, budget
        self._tolerance, self._careful = tolerance, careful
        self._children = children_of(subtree.parent)
        self._warm: OrderedDict[Stage, StageLp] = OrderedDict()
        self._own_cuts: dict[Future, list[Cut]] = {}
        self._decided: dict[tuple[Stage, bytes], np.ndarray | None] = {}
        self.values: dict[int, np.ndarray] = {}

    def settle(self, node: int, state: np.ndarray) -> bool:
        """Plan a node and all below it. False means that no plan starts from this state."""
        stage = self._subtree.stages[node]
        # Nodes with the same stage and the same inheritance face the same choice.
        key = stage, state.round(9).tobytes()
        if key not in self._decided:
            self._decided[key] = self._decide(stage, state)
        values = self._decided[key]
        if values is not None:
            self.values[node] = values[: stage.block.program.width]
            handed = values[stage.block.state_out]
            if all(self.settle(child, handed) for child in self._children[node]):
                return True
        return self._settle_together(node, state)

    def _decide(self, stage: Stage, state: np.ndarray) -> np.ndarray | None:
        """A node's decisions, taken again while its children show the cuts to be too hopeful."""
        future = stage.future
        for _ in range(MOST_ATTEMPTS):
            values = self._solve_alone(stage, state)
            if values is None or future is None:
                break
            handed = values[stage.block.state_out]
            responses = [
                self._lp(child).respond(handed, self._cuts(child)) for child in future.stages
            ]
            cut, error = lesson(future, handed, values[-1], responses)
            if error <= self._tolerance:
                break
            self._own_cuts[future] = [*self._own_cuts.get(future, [])[-MOST_OWN_CUTS:], cut]
        return values

    def _solve_alone(self, stage: Stage, state: np.ndarray) -> np.ndarray | None:
        self._budget.check()
        cuts = self._cuts(stage)
        values = self._lp(stage).rounded(state, cuts)
        if values is not None and not (self._careful and len(stage.block.switches)):
            return values
        program = stage.with_future(stage.block.program, cuts).fixing(stage.block.state_in, state)
        result = solve_milp(
            nudged(program, self._tolerance),
            self._budget,
            absolute_gap=self._tolerance,
            start=values,
            mip_max_nodes=SEARCH_NODES,
            mip_pscost_minreliable=0,
            **WITHOUT_HEURISTICS,
        )
        return values if result.values is None else result.values

    def _settle_together(self, node: int, state: np.ndarray) -> bool:
        """Where node by node fails, take the first plan that one MILP finds for them all."""
        nodes, below = self._subtree.below(node)
        forest = below.forest(below.periods)
        program = forest.joined().fixing(below.stages[0].block.state_in, state)
        result = solve_milp(program, self._budget, mip_max_improving_sols=1)
        if result.infeasible:
            return False
        if result.values is None:
            self._budget.check()
            raise SolverError("HiGHS found neither a plan nor a proof that there is none.")
        self.values.update(zip(nodes.tolist(), forest.split(result.values), strict=True))
        return True

    def _cuts(self, stage: Stage) -> list[Cut]:
        future = stage.future
        return [*future.cuts, *self._own_cuts.get(future, [])] if future else []

    def _lp(self, stage: Stage) -> StageLp:
        self._warm[stage] = self._warm.pop(stage) if stage in self._warm else StageLp(stage)
        if len(self._warm) > MOST_WARM_STAGES:
            self._warm.popitem(last=False)
        return self._warm[stage]
