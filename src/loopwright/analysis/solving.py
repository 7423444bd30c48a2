"""The many solves of an analysis, which share one time limit and one stop signal."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from loopwright.case.case import Case
from loopwright.config.solver import Risk, SolverSettings
from loopwright.plan.solution import Solution
from loopwright.plan.solving import least_relaxation, solve, solve_scenarios
from loopwright.solve.solution import Control, Status
from loopwright.tree.tree import Tree

Design = Mapping[str, bool]

SERVED, FAILED, UNDECIDED = "served", "failed", "undecided"

# So wide a gap that the first plan found ends the search.
ANY_PLAN = 0.999


@dataclass(frozen=True)
class SharedSolver:
    """Every solve of an analysis goes through here. What is cut short comes back undecided."""

    settings: SolverSettings
    control: Control

    @classmethod
    def of(cls, settings: SolverSettings | None, control: Control | None) -> "SharedSolver":
        """The caller's checkpoint and ranking belong to the caller's own solve."""
        settings = (settings or SolverSettings()).model_copy(update={"best_designs": 1})
        return cls(settings, replace(control or Control(), checkpoint=None))

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.control.started

    @property
    def spent(self) -> bool:
        limit = self.settings.time_limit
        return self.control.stop.is_set() or (limit is not None and self.seconds >= limit)

    @property
    def why_stopped(self) -> Status:
        return "interrupted" if self.control.stop.is_set() else "time_limit"

    def within(self, seconds: float) -> "SharedSolver":
        """The same, but ending no later than so many seconds from now."""
        limit = min(self.settings.time_limit or np.inf, self.seconds + seconds)
        return replace(self, settings=self.settings.model_copy(update={"time_limit": limit}))

    def for_any_plan(self) -> "SharedSolver":
        """For asking only whether there is a plan."""
        control = replace(self.control, on_progress=lambda progress: None)
        return SharedSolver(self.settings.model_copy(update={"gap": ANY_PLAN}), control)

    def solve(
        self, case: Case, tree: Tree, design: Design | None, risk: Risk | None = None
    ) -> Solution:
        if self.spent:
            return Solution("no_solution", None, None, None, self.settings.method)
        return solve(case, tree, self.settings, risk=risk, design=design, control=self.control)

    def outcome(self, case: Case, tree: Tree, design: Design | None) -> str:
        """Whether one plan can serve the whole tree."""
        return outcome_of(self.for_any_plan().solve(case, tree, design))

    def wait_and_see(
        self, case: Case, tree: Tree, positions: np.ndarray, design: Design | None
    ) -> pd.DataFrame:
        """The outcome, objective and bound of these scenarios, each known in advance."""
        table = pd.DataFrame(
            {"outcome": UNDECIDED, "objective": np.nan, "bound": np.nan}, index=positions
        )
        if self.spent or not len(positions):
            return table
        ordered = np.sort(positions)
        some = Tree(tree.along(ordered, np.full(len(ordered), 1 / len(ordered))))
        found = solve_scenarios(case, some, self.settings, design=design, control=self.control)
        outcome = found["feasible"].map({True: SERVED, False: FAILED}).fillna(UNDECIDED)
        table.loc[ordered, "outcome"] = outcome.to_numpy()
        for column in ("objective", "bound"):
            table.loc[ordered, column] = found[column].astype(float).to_numpy()
        return table

    def relax(
        self, case: Case, tree: Tree, design: Design | None, limits: tuple[str, ...]
    ) -> pd.DataFrame | None:
        if self.spent:
            return None
        return least_relaxation(
            case, tree, self.settings, design=design, control=self.control, limits=list(limits)
        )


def outcome_of(solution: Solution) -> str:
    if solution.status == "infeasible":
        return FAILED
    return UNDECIDED if solution.plan is None else SERVED
