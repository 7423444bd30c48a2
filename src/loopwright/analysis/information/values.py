"""The values of the stochastic solution, of waiting and of perfect information.

Each is the difference of two optima, of which one relaxes the other, and so an interval.
"""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from loopwright.analysis.infeasibility.checks import failing_nodes
from loopwright.analysis.information.interval import Interval
from loopwright.analysis.solving import FAILED, SharedSolver
from loopwright.case.case import Case
from loopwright.case.design import Design
from loopwright.config.solver import SolverSettings
from loopwright.config.tree import TreeSettings
from loopwright.io.folder import publish, recover
from loopwright.plan import VerificationError, design_of, verify_plan
from loopwright.plan.design import open_sites
from loopwright.plan.files import FORMAT_VERSION, json_text, plain, read_json
from loopwright.plan.provenance import provenance
from loopwright.plan.verifier.rules import Violation
from loopwright.solve.solution import Control
from loopwright.tree import build_tree
from loopwright.tree.tree import Tree

# Each value is the first optimum less the second, which relaxes it.
DIFFERENCES = {
    "vss": ("expected_value_design", "stochastic"),
    "evpi": ("stochastic", "wait_and_see"),
    "value_of_waiting": ("planned_in_advance", "stochastic"),
}
ONLY_IF_ADAPTIVE = ("value_of_waiting", "planned_in_advance")


def value_of_information(
    case: Case,
    settings: SolverSettings | None = None,
    *,
    tree: Tree | None = None,
    stochastic: tuple[float, float | None] | None = None,
    control: Control | None = None,
) -> dict[str, Any]:
    """The VSS, the value of waiting and the EVPI on a tree, the full one by default.

    All are in expected cost. `stochastic` is the objective and bound of a risk-neutral run on
    that tree, if there is one.
    """
    solver, tree = SharedSolver.of(settings, control), tree or build_tree(case)
    solves = _Optima(solver)
    optima = {"stochastic": Interval.of(*stochastic) if stochastic else solves.of(case, tree)[0]}
    mean_tree = build_tree(case, TreeSettings(expected=True))
    optima["expected_value"], design = solves.of(case, mean_tree)
    optima["expected_value_design"] = Interval()
    if design is not None:
        optima["expected_value_design"], _ = solves.of(case, tree, design)
    if (planned := _planned_in_advance(case)) is not None:
        optima["planned_in_advance"], _ = solves.of(planned, tree)
    optima["wait_and_see"] = _wait_and_see(case, tree, solver)

    values = {
        name: solves.difference(optima, *pair)
        for name, pair in DIFFERENCES.items()
        if pair[0] in optima
    }
    information = {
        "format_version": FORMAT_VERSION,
        "case": case.name,
        "status": "complete" if solves.complete and not solver.spent else solver.why_stopped,
        **dict.fromkeys(DIFFERENCES),
        **dict.fromkeys(ONLY_IF_ADAPTIVE),
        **{name: asdict(interval) for name, interval in (values | optima).items()},
        "open_sites": None if design is None else open_sites(case, design),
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
    content = read_json(Path(folder) / "information.json", "vss", "evpi")
    return dict.fromkeys(ONLY_IF_ADAPTIVE) | content


@dataclass
class _Optima:
    """Verified solves, and whether all of them reached the gap."""

    solver: SharedSolver
    complete: bool = True
    turnover: float = 0.0

    def of(
        self, case: Case, tree: Tree, design: Design | None = None
    ) -> tuple[Interval, Design | None]:
        if failing_nodes(case, tree, design)[1]:
            return Interval(infinite=True), None
        solution = self.solver.leaving_time().solve(case, tree, design)
        if solution.status == "infeasible":
            return Interval(infinite=True), None
        self.complete &= solution.status == "optimal"
        if solution.plan is None:
            return Interval.of(None, solution.bound), None
        _, costs = verify_plan(case, tree, solution, design=design)
        self.turnover = max(self.turnover, costs.gross)
        return Interval.of(solution.objective, solution.bound), design_of(solution, case, tree)

    def difference(self, optima: Mapping[str, Interval], larger: str, smaller: str) -> Interval:
        if optima[larger].is_below(optima[smaller], self.turnover):
            detail = f"{larger} costs {optima[larger].high:.10g}, below the bound of {smaller}"
            raise VerificationError([Violation("bound", detail)])
        return optima[larger].excess_over(optima[smaller])


def _planned_in_advance(case: Case) -> Case | None:
    """The case with a schedule, fixed before any event, for each adaptive site; None if none is."""
    data = case.data
    adaptive = (data["timing"] == "adaptive") & (data["layer"] != "customer")
    if not (adaptive & (data["status"] != "closed")).any():
        return None
    return replace(case, data=data.assign(timing=data["timing"].where(~adaptive, "planned")))


def _wait_and_see(case: Case, tree: Tree, solver: SharedSolver) -> Interval:
    """The expected cost if each scenario were known in advance, in time to choose its design."""
    found = solver.wait_and_see(case, tree, np.arange(len(tree.paths)), None)
    if (found["outcome"] == FAILED).any():
        return Interval(infinite=True)
    means = tree.scenario_probability @ found[["objective", "bound"]].to_numpy()
    return Interval.of(*(float(mean) if np.isfinite(mean) else None for mean in means))
