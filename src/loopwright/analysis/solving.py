"""The many solves of an analysis, which share one time limit and one stop signal."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from loopwright.analysis.infeasibility.horizon import equally_likely, without_earnings
from loopwright.case.case import Case
from loopwright.case.design import Design
from loopwright.config.solver import Risk, SolverSettings
from loopwright.io.errors import InputError
from loopwright.plan.solution import Solution
from loopwright.plan.solving import least_relaxation, solve, solve_scenarios
from loopwright.solve.solution import Control, Status
from loopwright.tree import model_size
from loopwright.tree.tree import Tree

SERVED, FAILED, UNDECIDED = "served", "failed", "undecided"

# So wide a gap that the first plan found ends the search.
ANY_PLAN = 0.999
# Models of up to so many variables are never hurried, so a busy machine does not change an answer.
TINY_MODEL = 300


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
        update = {"time_limit": limit if np.isfinite(limit) else None}
        return replace(self, settings=self.settings.model_copy(update=update))

    def briefly(self, seconds: float, case: Case, tree: Tree) -> "SharedSolver":
        """The same within so many seconds, unless the model is tiny."""
        return self if is_tiny(case, len(tree.nodes)) else self.within(seconds)

    def leaving_time(self) -> "SharedSolver":
        """For one of several solves that all matter: it may take half of the time that is left."""
        return self.within(((self.settings.time_limit or np.inf) - self.seconds) / 2)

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
        return outcome_of(self.for_any_plan().solve(without_earnings(case), tree, design))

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
        some = equally_likely(tree, ordered)
        solved = partial(solve_scenarios, design=design, control=self.control)
        try:
            found = solved(case, some, self.settings)
        except InputError:
            # Knowing a later price can make it pay to store without limit. Other faults recur.
            found = solved(without_earnings(case), some, self.for_any_plan().settings)
            found = found.assign(objective=np.nan, bound=np.nan)
            self.control.on_message("Some scenario has no least cost when known in advance.")
        outcome = found["feasible"].map({True: SERVED, False: FAILED}).fillna(UNDECIDED)
        table.loc[ordered, "outcome"] = outcome.to_numpy()
        for column in ("objective", "bound"):
            table.loc[ordered, column] = found[column].astype(float).to_numpy()
        return table

    def relax(
        self,
        case: Case,
        tree: Tree,
        design: Design | None,
        limits: Sequence[str],
        names: Sequence[str] | None = None,
    ) -> pd.DataFrame | None:
        if self.spent:
            return None
        return least_relaxation(
            case,
            tree,
            self.settings,
            design=design,
            control=self.control,
            limits=limits,
            names=names,
        )


def is_tiny(case: Case, nodes: int) -> bool:
    return model_size(case, nodes) <= TINY_MODEL


def outcome_of(solution: Solution) -> str:
    if solution.status == "infeasible":
        return FAILED
    return UNDECIDED if solution.plan is None else SERVED
