"""Each scenario solved alone, as if it were known in advance."""

import math
from collections.abc import Mapping
from contextlib import closing, suppress
from functools import partial

import numpy as np
import pandas as pd

from loopwright.case.case import Case
from loopwright.model.blocks import BlockModel
from loopwright.model.forest import Forest
from loopwright.settings import SolverSettings
from loopwright.solve.budget import Budget, Stopped
from loopwright.solve.highs import WITHOUT_HEURISTICS, Result, solve_milp
from loopwright.solve.solution import Control
from loopwright.solve.workers import workers_for
from loopwright.tree.tree import Tree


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
    periods = np.arange(paths.shape[1])
    forests = (
        Forest(model.design, [model.blocks[each] for each in path], periods - 1, periods * 0 + 1.0)
        for path in paths
    )
    tasks = [partial(_solve_path, forest, settings.gap) for forest in forests]
    figures = np.tile([math.inf, -math.inf], (len(paths), 1))
    with (
        workers_for(settings) as workers,
        closing(workers.in_order(tasks, Budget.of(settings, control))) as results,
        suppress(Stopped),
    ):
        for row, result in zip(figures, results, strict=False):
            row[:] = result.objective, result.bound
    objective, bound = figures[which.ravel()].T * model.units.money
    feasible = pd.array(objective < math.inf, dtype="boolean")
    feasible[(objective == math.inf) & (bound < math.inf)] = pd.NA
    table = pd.DataFrame({"objective": objective, "bound": bound})
    return table.where(np.isfinite(table)).assign(feasible=feasible)


def _solve_path(forest: Forest, gap: float, budget: Budget) -> Result:
    result = solve_milp(
        forest.joined(), budget, relative_gap=gap, mip_pscost_minreliable=0, **WITHOUT_HEURISTICS
    )
    return Result(result.objective, result.bound)
