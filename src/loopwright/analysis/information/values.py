"""Regret, and the values of the stochastic solution and of perfect information.

Each is a difference of two optima that are known only between a proven bound and the cost of a
plan, so each is an interval.
"""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from loopwright.analysis.evaluation.out_of_sample import OutOfSample
from loopwright.analysis.solving import FAILED, SharedSolver
from loopwright.case.case import Case
from loopwright.config.solver import SolverSettings
from loopwright.config.tree import TreeSettings
from loopwright.io.folder import publish, recover
from loopwright.plan import design_of, verify_plan
from loopwright.plan.design import open_sites
from loopwright.plan.files import FORMAT_VERSION, json_text, plain, read_json
from loopwright.plan.provenance import provenance
from loopwright.plan.solution import Solution
from loopwright.solve.solution import Control
from loopwright.tree import build_tree
from loopwright.tree.tree import Tree


@dataclass(frozen=True)
class Interval:
    """A value between `low` and `high`. None is unknown; an infeasible problem is `infinite`."""

    estimate: float | None = None
    low: float | None = None
    high: float | None = None
    infinite: bool = False

    @classmethod
    def of(cls, objective: float | None, bound: float | None) -> "Interval":
        return cls(objective, bound, objective)

    def excess_over(self, smaller: "Interval") -> "Interval":
        """The difference from a value that is known to be no larger."""
        if smaller.infinite:
            return Interval()
        if self.infinite:
            return Interval(infinite=True) if smaller.high is not None else Interval()

        def minus(one: float | None, other: float | None) -> float | None:
            return None if one is None or other is None else max(one - other, 0.0)

        return Interval(
            minus(self.estimate, smaller.estimate),
            minus(self.low, smaller.high) or 0.0,
            minus(self.high, smaller.low),
        )


def regret(evaluation: Mapping[str, Any], optimum: Mapping[str, Any]) -> dict[str, Any] | None:
    """What a design costs beyond the best one, from its evaluation's and a full run's summaries.

    None if the two cannot be compared.
    """
    if optimum["objective"] is None or optimum.get("design_fixed"):
        return None
    if evaluation["feasible"] is None or evaluation["basis"] != "tree":
        return None
    if _risk_that_counts(evaluation) != _risk_that_counts(optimum):
        return None
    cost = Interval.of(evaluation["objective"], evaluation["bound"])
    cost = cost if evaluation["feasible"] else Interval(infinite=True)
    return asdict(cost.excess_over(Interval.of(optimum["objective"], optimum["bound"])))


def value_of_information(
    case: Case,
    settings: SolverSettings | None = None,
    *,
    tree: Tree | None = None,
    stochastic: tuple[float, float | None] | None = None,
    control: Control | None = None,
) -> dict[str, Any]:
    """The VSS and the EVPI on a tree, the full one by default, in expected cost.

    `stochastic` is the objective and bound of a risk-neutral run on that tree, if there is one.
    """
    solver, tree = SharedSolver.of(settings, control), tree or build_tree(case)
    solutions = []

    def optimum(on: Tree, solution: Solution) -> Interval:
        solutions.append(solution)
        if solution.plan is not None:
            verify_plan(case, on, solution)
        if solution.status == "infeasible":
            return Interval(infinite=True)
        return Interval.of(solution.objective, solution.bound)

    best = Interval.of(*stochastic) if stochastic else optimum(tree, solver.solve(case, tree, None))
    mean_tree = build_tree(case, TreeSettings(expected=True))
    mean_solution = solver.solve(case, mean_tree, None)
    mean, mean_design, sites = optimum(mean_tree, mean_solution), Interval(), None
    if mean_solution.plan is not None:
        trial = OutOfSample(case, tree, design_of(mean_solution, case, mean_tree), solver)
        trial.solve_together(None)
        mean_design = optimum(tree, trial.solution) if trial.solution else Interval(infinite=True)
        sites = open_sites(case, trial.design)
    foresight = _wait_and_see(case, tree, solver)

    complete = all(solution.status in ("optimal", "infeasible") for solution in solutions)
    intervals = {
        "vss": mean_design.excess_over(best),
        "evpi": best.excess_over(foresight),
        "stochastic": best,
        "wait_and_see": foresight,
        "expected_value": mean,
        "expected_value_design": mean_design,
    }
    information = {
        "format_version": FORMAT_VERSION,
        "case": case.name,
        "status": "complete" if complete and not solver.spent else solver.why_stopped,
        **{name: asdict(interval) for name, interval in intervals.items()},
        "open_sites": sites,
        "scenarios": len(tree.paths),
        "tree": tree.origin,
        "seconds": solver.seconds,
        "provenance": provenance(case, {"solver": solver.settings.model_dump()}),
    }
    return plain(information)


def write_information(
    folder: str | Path, information: Mapping[str, Any], overrides: Iterable[Any] = ()
) -> None:
    origin = information["provenance"] | {"overrides": list(overrides)}
    publish(Path(folder), {"information.json": json_text({**information, "provenance": origin})})


def load_information(folder: str | Path) -> dict[str, Any]:
    recover(Path(folder))
    return read_json(Path(folder) / "information.json", "vss", "evpi")


def _wait_and_see(case: Case, tree: Tree, solver: SharedSolver) -> Interval:
    """The expected cost if each scenario were known in advance, in time to choose its design."""
    found = solver.wait_and_see(case, tree, np.arange(len(tree.paths)), None)
    if (found["outcome"] == FAILED).any():
        return Interval(infinite=True)
    means = tree.scenario_probability @ found[["objective", "bound"]].to_numpy()
    return Interval.of(*(float(mean) if np.isfinite(mean) else None for mean in means))


def _risk_that_counts(summary: Mapping[str, Any]) -> Mapping[str, float] | None:
    risk = summary.get("risk")
    return risk if risk and risk["cvar_weight"] else None
