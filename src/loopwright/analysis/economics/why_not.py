"""What it would cost to force each site the other way, with all else chosen afresh."""

import json
import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from loopwright.analysis.solving import SharedSolver
from loopwright.case.case import Case
from loopwright.case.design import FORCED, Design
from loopwright.config.solver import Risk, SolverSettings
from loopwright.io.errors import InputError, Problem
from loopwright.io.names import quoted, suggestion
from loopwright.plan import Run, VerificationError, verify_plan
from loopwright.plan.verifier.rules import Violation
from loopwright.solve.solution import Control
from loopwright.tree.tree import Tree


def sites_to_force(case: Case, asked: bool | Collection[str]) -> list[str]:
    """Every candidate, or the sites named. Those may have any status."""
    data = case.data
    sites = data.get_index("entity")[data["layer"].to_numpy() != "customer"]
    if isinstance(asked, bool):
        return list(sites[data["status"].sel(entity=sites) == "candidate"]) if asked else []
    if unknown := [name for name in asked if name not in sites]:
        raise InputError(
            Problem(f"why_not: the case has no site {quoted(name)}.", suggestion(name, list(sites)))
            for name in unknown
        )
    return list(dict.fromkeys(asked))


def why_not(
    case: Case,
    tree: Tree,
    run: Run,
    sites: list[str],
    settings: SolverSettings,
    *,
    risk: Risk | None = None,
    design: Design | None = None,
    control: Control | None = None,
) -> pd.DataFrame:
    """A row for each site, the cheapest first. Each solve gets its share of the time that is left.

    A held `design` stays held but for the one site.
    """
    quiet = replace(control or Control(), on_progress=lambda progress: None)
    solver, before, rows = SharedSolver.of(settings, quiet), run.design.set_index("entity"), []
    used = set(before.index[before["open"] == 1])
    for done, site in enumerate(sites):
        opens, forced = site not in used, "closed" if site in used else "open"
        if not solver.spent:
            quiet.on_message(f"Forcing {site} {forced} ({done + 1} of {len(sites)}).")
        own = solver
        if settings.time_limit:
            own = solver.within((settings.time_limit - solver.seconds) / (len(sites) - done))
        row = {"entity": site, "layer": before.loc[site, "layer"], "forced": forced}
        try:
            row |= _forced(case, tree, site, opens, used, own, risk, design)
        except (InputError, VerificationError) as error:  # the run's own plan must not be lost
            quiet.on_message(f"There is no result with {site} {forced}. {error}")
            row |= {"status": "failed", "objective": None, "bound": None}
        rows.append(row)
    table = pd.DataFrame(rows).astype({"objective": float, "bound": float})
    objective, bound = run.summary["objective"], run.summary["bound"]
    return table.assign(
        extra_cost=table["objective"] - objective,
        low=table["bound"] - objective,
        high=table["objective"] - (math.nan if bound is None else bound),
    ).sort_values("extra_cost", kind="stable")


def _forced(
    case: Case,
    tree: Tree,
    site: str,
    opens: bool,
    used: set[str],
    solver: SharedSolver,
    risk: Risk | None,
    design: Design | None,
) -> dict[str, Any]:
    entities = case.data.get_index("entity")
    status = np.where(entities == site, FORCED if opens else "closed", case.data["status"])
    case = replace(case, data=case.data.assign(status=("entity", status)))
    if design is not None:
        schedule = {at: size for at, size in design.schedule.items() if at[0] != site}
        design = Design({**design.used, site: opens}, schedule)
    found = solver.solve(case, tree, design, risk)
    if found.plan is None:
        cost = math.inf if found.status == "infeasible" else None
        return {"status": found.status, "objective": cost, "bound": cost or found.bound}
    ledger, costs = verify_plan(case, tree, found, risk=risk, design=design)
    now = set(entities[ledger.is_open.any(axis=0)])
    if (site in now) != opens:
        raise VerificationError([Violation("design", f"{site} is not as it was forced")])
    changes = {"opens": now - used - {site}, "closes": used - now - {site}}
    return {
        "status": found.status,
        "objective": costs.objective,
        "bound": None if found.bound is None else min(found.bound, costs.objective),
        **{verb: json.dumps(sorted(names), ensure_ascii=False) for verb, names in changes.items()},
    }
