"""Check a stored plan against the case as it is today."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from loopwright.case import Case, load_case
from loopwright.config.solver import Risk
from loopwright.io.errors import InputError
from loopwright.plan.costs import plan_costs
from loopwright.plan.dataset import plan_arrays
from loopwright.plan.ledger import TOLERANCE, Ledger
from loopwright.plan.rules import broken_rules
from loopwright.plan.run import Run, load_run
from loopwright.plan.verify import compare_cost
from loopwright.tree.tree import Tree


@dataclass(frozen=True)
class Recheck:
    """What differs from the run's inputs, and what is wrong with its plan."""

    has_plan: bool
    changed_inputs: tuple[str, ...]
    problems: tuple[str, ...]

    @property
    def ok(self) -> bool:
        return not self.changed_inputs and not self.problems

    def __str__(self) -> str:
        if self.problems:
            lines = ["The plan does not hold for this case:", *(f"  {p}" for p in self.problems)]
        elif self.has_plan:
            lines = ["The plan meets every rule of the case, and its costs are as stated."]
        else:
            lines = ["The run has no plan to check."]
        if not self.changed_inputs:
            return "\n".join([*lines, "The inputs are unchanged since the run."])
        changed = f"Inputs changed since the run: {', '.join(self.changed_inputs)}."
        return "\n".join([*lines, changed, "Solve again: the run's status and bound may not hold."])


def recheck_run(folder: str | Path, case: str | Path | Case) -> Recheck:
    """Verify a run folder. A case given by its path gets the run's stored overrides."""
    run = load_run(folder)
    provenance = run.summary["provenance"]
    if not isinstance(case, Case):
        tables = provenance["settings"].get("tables") or {}
        case = load_case(case, provenance["overrides"], tables=tables)
    then, now = provenance["inputs"], case.digests
    changed = [
        name + (" (added)" if name not in then else " (removed)" if name not in now else "")
        for name in sorted({*then, *now})
        if then.get(name) != now.get(name)
    ]
    try:
        problems = _problems(case, run) if run.has_plan else []
    except InputError as error:  # the plan names something that the case lacks
        problems = list(map(str, error.problems))
    return Recheck(run.has_plan, tuple(changed), tuple(problems))


def _problems(case: Case, run: Run) -> list[str]:
    tree, data = Tree(run.nodes), case.data
    if problem := _tree_problem(case, tree):
        return [problem]
    labels = {dim: data.get_index(dim) for dim in ("entity", "mode", "product")} | {
        "node": pd.Index(run.nodes["node"]),
        "lane": pd.MultiIndex.from_arrays([data["origin"].values, data["destination"].values]),
    }
    plan = plan_arrays(run, labels)
    plan = plan.assign(
        flow=plan["flow"].sum("mode", skipna=False), load=plan["flow"].sum("product", skipna=False)
    )
    ledger = Ledger(case, tree, plan)
    summary = run.summary
    costs = plan_costs(ledger, Risk(**summary["risk"]) if summary.get("risk") else None)
    violations = broken_rules(ledger)
    violations += compare_cost("objective", summary["objective"], costs.objective, costs)
    for part, amount in costs.parts.items():
        violations += compare_cost(f"cost part {part}", summary["costs"][part], amount, costs)
    return list(map(str, violations))


def _tree_problem(case: Case, tree: Tree) -> str | None:
    if list(tree.nodes["period"].unique()) != list(case.data.get_index("period")):
        return "nodes.csv: the periods are not those of the case."
    if tree.nodes["node"].duplicated().any():
        return "nodes.csv: a node is listed twice."
    # The root is put last, where a parent of -1 finds it.
    stage, reach = np.append(tree.stage, -1), np.append(tree.probability, 1.0)
    if (stage[tree.parent] != tree.stage - 1).any():
        return "nodes.csv: a node's parent is not in the period before it."
    children = np.bincount(tree.parent % len(reach), tree.probability, len(reach))
    if not (np.abs(children - reach) <= 10 * TOLERANCE)[stage < tree.stage[-1]].all():
        return "nodes.csv: the probabilities of a node's children do not add up to its own."
    return None
