"""What one more unit of room in each limit would save, with the whole-number decisions held."""

import math
import time
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from loopwright.analysis.economics.held_program import HeldProgram, open_network
from loopwright.analysis.economics.room import Room
from loopwright.case.case import Case
from loopwright.config.solver import Risk, SolverSettings
from loopwright.plan.verifier import Costs, Ledger
from loopwright.program.extensive_form import ExtensiveForm
from loopwright.program.risk import with_cvar
from loopwright.program.scaling import power_below
from loopwright.program.stochastic import StochasticProgram
from loopwright.solve.budget import Budget, Stopped
from loopwright.solve.highs.instance import SolverError
from loopwright.solve.penalties import split_costs, typical_price
from loopwright.solve.sensitivity import Sensitivity
from loopwright.solve.solution import Control
from loopwright.solve.workers import workers_for

# Unless asked for, the values are left out beyond these sizes, or once they take this long.
MOST_NODES, MOST_AMOUNTS = 1_000, 1_000_000
LEAST_SECONDS, SHARE_OF_SOLVE = 10.0, 0.2
# Building the program cannot be stopped, so it is not begun with less time than this.
SECONDS_TO_BUILD = 1.0
PENALTY_RATIOS = (1e6, math.inf)
# The program's optimum must lie between the run's bound and its cost, to this share of all costs.
AGREEMENT = 1e-6


class NotComputed(Exception):
    """Why there are no marginal values, as the end of a sentence."""


def marginal_values(
    case: Case,
    ledger: Ledger,
    costs: Costs,
    bound: float | None,
    settings: SolverSettings,
    *,
    risk: Risk | None = None,
    control: Control | None = None,
    at_any_size: bool = False,
) -> pd.DataFrame:
    """The limits whose room is worth something, the most valuable first. Raises NotComputed."""
    control = control or Control()
    budget, case = Budget.of(settings, control), open_network(case, ledger)
    nodes, sizes, now = len(ledger.period), case.data.sizes, time.monotonic()
    late = "the time limit was reached"
    if control.stop.is_set() or budget.seconds_left < SECONDS_TO_BUILD:
        raise NotComputed("the run was stopped" if control.stop.is_set() else late)
    if not at_any_size:
        if nodes > MOST_NODES or nodes * sizes["lane"] * sizes["product"] > MOST_AMOUNTS:
            raise NotComputed("the model is large")
        allowed = max(LEAST_SECONDS, SHARE_OF_SOLVE * (now - control.started))
        if allowed < budget.seconds_left:
            budget, late = Budget.lasting(allowed, control.stop), "they take long"

    held = HeldProgram(case, ledger)
    room, margin = Room.of(held, case.extension), AGREEMENT * costs.gross + 1e-9
    risk = risk if risk and risk.cvar_weight else None
    for ratio in PENALTY_RATIOS:
        try:
            cost, values = _solved(held, room, ratio, risk, settings, budget)
        except Stopped:
            raise NotComputed("the run was stopped" if control.stop.is_set() else late) from None
        except SolverError:
            continue
        if (-math.inf if bound is None else bound) - margin <= cost <= costs.objective + margin:
            table = room.limits.assign(value=[float(f"{value:.10g}") for value in values])
            table = table[values > 0].sort_values("value", ascending=False, kind="stable")
            return table
    raise NotComputed("the case's numbers are too far apart for them to be trusted")


@dataclass(frozen=True, eq=False)
class _Subtree:
    """`form` has the moderated costs, `excess` the rest of them by column, both in `money`."""

    form: ExtensiveForm
    excess: np.ndarray
    moves: list[pd.DataFrame]  # by node
    limits: int
    first_column: int  # of the held program's own, in a block

    def solved(self, budget: Budget) -> tuple[float, float, np.ndarray]:
        """The cost, its excess, and each limit's saving."""
        form = self.form
        program = form.joined(lambda block: block.program)
        optimum = Sensitivity(program, self.excess, budget)
        heights = [form.first_stage.height, *(block.program.height for block in form.blocks)]
        node = np.repeat(np.arange(len(self.moves)), [len(each) for each in self.moves])
        moves = pd.concat(self.moves)
        row = moves["row"].to_numpy(dtype=int) + np.cumsum(heights)[node]
        times = moves["times"].to_numpy(dtype=int)
        column = times + self.first_column + form.starts[node] - form.blocks[0].shared
        rate = moves["rate"].to_numpy(dtype=float) * np.where(times < 0, 1, optimum.values[column])
        at, is_upper = (
            (moves["limit"].to_numpy(dtype=int), row),
            moves["is_upper"].to_numpy(dtype=bool),
        )
        lower, upper = (
            sparse.csr_array((rate * side, at), shape=(self.limits, program.height))
            for side in (~is_upper, is_upper)
        )
        return optimum.cost, optimum.excess, optimum.savings(lower, upper)


def _solved(
    held: HeldProgram,
    room: Room,
    ratio: float,
    risk: Risk | None,
    settings: SolverSettings,
    budget: Budget,
) -> tuple[float, np.ndarray]:
    """The optimum and the savings, with penalties at most `ratio` times the real costs."""
    moderated, excess = split_costs(held.program, ratio, rewards_too=risk is None)
    money = float(power_below(typical_price(moderated)))
    program = held.at_nodes(moderated.repriced(lambda part: part.cost / money))
    program = with_cvar(program, risk) if risk else program
    rest = excess or moderated.repriced(lambda part: 0 * part.cost)
    padding = (
        program.shared - rest.shared,
        program.blocks[0].program.width - rest.blocks[0].program.width,
    )
    moves = [room.moves[room.moves["outcome"] == at] for at in range(len(rest.blocks))]

    tasks, scales = [], []
    for nodes in [np.arange(len(program.parent))] if risk else _subtrees(program):
        # The solver's tolerances suit a typical node. CVaR's threshold has a weight of its own.
        scale = float(np.median(program.probability[nodes]))
        weight, outcomes = program.probability[nodes] / scale, rest.outcome[nodes]
        parent = np.where(
            program.parent[nodes] < 0, -1, np.searchsorted(nodes, program.parent[nodes])
        )
        first = replace(program.first_stage, cost=program.first_stage.cost / scale)
        form = ExtensiveForm(
            first, [program.blocks[node] for node in nodes.tolist()], parent, weight
        )
        own = [
            np.pad(rest.blocks[at].program.cost[rest.shared :], (0, padding[1] - padding[0]))
            * share
            for at, share in zip(outcomes, weight / money, strict=True)
        ]
        costs = np.concatenate([np.zeros(first.width), *own])
        subtree = _Subtree(
            form, costs, [moves[at] for at in outcomes], len(room.limits), padding[0]
        )
        tasks.append(partial(_Subtree.solved, subtree))
        scales.append(scale * money)
    with workers_for(settings.model_copy(update={"scheduler": None})) as workers:
        results = list(workers.in_order(tasks, budget))
    cost, paid, values = (np.array(scales) @ np.array(part) for part in zip(*results, strict=True))
    if risk and paid:
        raise SolverError("Under CVaR, a penalty that is paid must have its true size.")
    return cost + paid, values


def _subtrees(program: StochasticProgram) -> list[np.ndarray]:
    """With the design held, only CVaR ties the nodes of the first period together."""
    root = np.arange(len(program.parent))
    for _ in range(program.depth[-1]):
        root = np.where(program.parent[root] < 0, root, program.parent[root])
    return [np.flatnonzero(root == each) for each in np.unique(root)]
