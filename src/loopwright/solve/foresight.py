"""Each scenario solved alone, as if it were known in advance."""

import math
import time
from collections.abc import Mapping
from contextlib import closing, suppress
from functools import partial

import numpy as np
import pandas as pd

from loopwright.case.case import Case
from loopwright.config.solver import SolverSettings
from loopwright.model.blocks import BlockModel
from loopwright.model.forest import Forest, as_block, path_of
from loopwright.solve.budget import Budget, Stopped
from loopwright.solve.highs import WITHOUT_HEURISTICS, Result, solve_milp
from loopwright.solve.scoreboard import allowance
from loopwright.solve.solution import Control
from loopwright.solve.stage_lp import StageLp
from loopwright.solve.stages import Stage
from loopwright.solve.workers import workers_for
from loopwright.tree.tree import Tree

SECONDS_BETWEEN_MESSAGES = 15


def solve_scenarios(
    case: Case,
    tree: Tree,
    settings: SolverSettings | None = None,
    *,
    design: Mapping[str, bool] | None = None,
    control: Control | None = None,
) -> pd.DataFrame:
    """A row for each of `tree.paths`: feasible, objective (with fixed costs) and bound.

    `feasible` is missing where the solve stopped first, and so is a figure that there is none of.
    """
    settings, control = settings or SolverSettings(), control or Control()
    model = BlockModel(case, tree, design=design)
    paths, which = np.unique(model.outcome[tree.paths], axis=0, return_inverse=True)
    tasks = [partial(_solve_path, path_of(model, path), settings.gap) for path in paths]
    figures = np.tile([math.inf, -math.inf], (len(paths), 1))
    with (
        workers_for(settings) as workers,
        closing(workers.in_order(tasks, Budget.of(settings, control))) as results,
        suppress(Stopped),
    ):
        told = time.monotonic()
        for position, result in enumerate(results):
            figures[position] = result.objective, result.bound
            if time.monotonic() - told > SECONDS_BETWEEN_MESSAGES:
                told = time.monotonic()
                control.on_message(f"Solved {position + 1:,} of {len(paths):,} scenarios alone.")
    objective, bound = figures[which.ravel()].T * model.units.money
    feasible = pd.array(objective < math.inf, dtype="boolean")
    feasible[(objective == math.inf) & (bound < math.inf)] = pd.NA
    table = pd.DataFrame({"objective": objective, "bound": bound})
    return table.where(np.isfinite(table)).assign(feasible=feasible)


def _solve_path(path: Forest, gap: float, budget: Budget) -> Result:
    rounded = _rounded(path, budget)
    has_plan = rounded.values is not None
    if has_plan and rounded.objective - rounded.bound <= allowance(rounded.objective, gap):
        return Result(rounded.objective, rounded.bound)
    # Branching alone is slow to find a first plan.
    options = WITHOUT_HEURISTICS if has_plan else {}
    result = solve_milp(
        path.joined(),
        budget,
        relative_gap=gap,
        start=rounded.values,
        mip_pscost_minreliable=0,
        **options,
    )
    return Result(min(result.objective, rounded.objective), max(result.bound, rounded.bound))


def _rounded(path: Forest, budget: Budget) -> Result:
    """For a fixed design: the bound without minimum loads, and a plan by rounding that."""
    design = path.design
    if budget.spent or (design.lower < design.upper).any():
        return Result()
    block, fixed = as_block(path), float(design.cost @ design.lower)
    lp = StageLp(Stage(block, None))
    cut = lp.respond(design.lower, []).cut
    values = None if cut.feasibility else lp.rounded(design.lower, [])
    if values is None:
        return Result()
    cost = fixed + float(block.program.cost @ values)
    return Result(cost, min(fixed + cut.at(design.lower), cost), values)
