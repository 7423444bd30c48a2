"""Solving a case on a tree, or on each of its scenarios alone."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from loopwright.case.case import Case
from loopwright.case.design import Design
from loopwright.config.solver import Risk, SolverSettings
from loopwright.model.build import Formulation, Model
from loopwright.model.reading import read_first_stage, read_plan
from loopwright.plan.solution import RankedDesign, Solution
from loopwright.plan.solving.open_ended import OpenEnded
from loopwright.plan.solving.trust import blaming_extreme_values
from loopwright.solve.budget import Budget, Stopped
from loopwright.solve.incumbent import Ranked
from loopwright.solve.solution import Control
from loopwright.solve.solver import ProgramSolution, solve_program
from loopwright.solve.wait_and_see import solve_paths
from loopwright.tree.tree import Tree


def solve(
    case: Case,
    tree: Tree,
    settings: SolverSettings | None = None,
    *,
    risk: Risk | None = None,
    design: Design | None = None,
    control: Control | None = None,
) -> Solution:
    """The best design and plan, or the best plan for a given `design`, with a proven bound."""
    settings, control = settings or SolverSettings(), control or Control()
    formulation = Formulation(case, tree, design)
    with blaming_extreme_values(case, formulation):
        data, early = OpenEnded(case, formulation).bounded(settings, risk, control)
        if early is not None:
            return _solution(*early)
        # A checkpoint may hold a plan, which is worth having however late.
        may_stop = control.checkpoint is None or not control.checkpoint.exists()
        budget = Budget.of(settings, control) if may_stop else Budget()
        try:
            model = formulation.model(data, between_families=budget.check)
        except Stopped:
            return Solution("no_solution", None, None, None, settings.method)
        return _solution(model, solve_program(model.compiled.program, settings, risk, control))


def solve_scenarios(
    case: Case,
    tree: Tree,
    settings: SolverSettings | None = None,
    *,
    design: Design | None = None,
    control: Control | None = None,
) -> pd.DataFrame:
    """A row for each of `tree.paths`: feasible, objective (with fixed costs) and bound.

    `feasible` is missing where the solve stopped first, and so is a figure that there is none of.
    """
    settings, control = settings or SolverSettings(), control or Control()
    formulation = Formulation(case, tree, design)
    with blaming_extreme_values(case, formulation):
        open_ended = OpenEnded(case, formulation)
        if open_ended.exists:
            # Bounds that follow from the cost of a plan hold for that plan's tree alone.
            alone = replace(control, on_progress=lambda progress: None, checkpoint=None)
            paths = (Tree(tree.along(np.array([at]), np.ones(1))) for at in range(len(tree.paths)))
            solutions = (
                solve(case, path, settings, design=design, control=alone) for path in paths
            )
            figures = np.array(list(map(_figures, solutions)))
        else:
            program = formulation.model(open_ended.data).compiled.program
            outcomes, which = np.unique(program.outcome[tree.paths], axis=0, return_inverse=True)
            figures = solve_paths(program, outcomes, settings, control)[which.ravel()]
    objective, bound = figures.T
    feasible = pd.array(objective < math.inf, dtype="boolean")
    feasible[(objective == math.inf) & (bound < math.inf)] = pd.NA
    table = pd.DataFrame({"objective": objective, "bound": bound})
    return table.where(np.isfinite(table)).assign(feasible=feasible)


def _figures(solution: Solution) -> tuple[float, float]:
    no_bound = math.inf if solution.status == "infeasible" else -math.inf
    cost, bound = solution.objective, solution.bound
    return math.inf if cost is None else cost, no_bound if bound is None else bound


def _solution(model: Model, answer: ProgramSolution) -> Solution:
    def ranked(each: Ranked) -> RankedDesign:
        used, design = read_first_stage(model, each.point)
        return RankedDesign(
            used, each.cost, each.bound if math.isfinite(each.bound) else None, design
        )

    plan = None if answer.point is None else read_plan(model, answer.point)
    ranking = tuple(map(ranked, answer.ranking))
    return Solution(
        answer.status, answer.cost, answer.bound, plan, answer.method, answer.progress, ranking
    )
