"""The least by which a case's limits must give way for a plan to exist."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from loopwright.case.case import Case
from loopwright.config.solver import SolverSettings
from loopwright.model.blocks import BlockModel, NodeValues
from loopwright.model.forest import forest_of
from loopwright.model.units import tidy
from loopwright.solve.budget import Budget, Stopped
from loopwright.solve.highs import Result, solve_milp
from loopwright.solve.solution import Control
from loopwright.solve.workers import workers_for
from loopwright.tree.tree import Tree

LIMITS = (
    "demand", "demand_max", "supply_min", "supply_max", "processing_min", "processing_max",
    "storage_min", "storage_max", "load_min", "load_max", "co2_cap",
)  # fmt: skip
PLACES = ("node", "entity", "origin", "destination", "mode", "product")
SEARCH_NODES = 2000


def least_relaxation(
    case: Case,
    tree: Tree,
    settings: SolverSettings | None = None,
    *,
    design: Mapping[str, bool] | None = None,
    control: Control | None = None,
    limits: Collection[str] = LIMITS,
) -> pd.DataFrame | None:
    """The limits to break, with the least total amount; None if no way was found.

    `attrs["proven"]` says whether the total is proven least, to the gap of the settings.
    """
    settings, control = settings or SolverSettings(), control or Control()
    model = BlockModel(case, tree, design=design, elastic=limits)
    forest = forest_of(model)
    # A breach counts in full, however unlikely its node.
    program = replace(forest, weight=np.ones(len(forest.weight))).joined()
    task = partial(solve_milp, program, relative_gap=settings.gap, mip_max_stall_nodes=SEARCH_NODES)
    result = Result()
    with workers_for(settings) as workers, suppress(Stopped):
        result = next(workers.in_order([task], Budget.of(settings, control)))
    if result.values is None:
        return None
    values = forest.split(result.values)
    found = [_breaches(model, name, values) for name in limits if model.has(f"breach_{name}")]
    table = pd.DataFrame(columns=["limit", *PLACES, "value", "amount"])
    if found:
        table = pd.concat(found, ignore_index=True).reindex(columns=table.columns)
    table = table.astype(dict.fromkeys(PLACES, object)).fillna(dict.fromkeys(PLACES, ""))
    table.attrs["proven"] = result.finished
    return table


def _breaches(model: BlockModel, limit: str, values: NodeValues) -> pd.DataFrame:
    breach, data = model.variable(f"breach_{limit}", values), model.data
    at = dict(zip(map(str, breach.dims), np.nonzero(breach.values > 1e-6), strict=True))
    places = {dim: breach[dim].values[positions] for dim, positions in at.items()}
    if places.pop("lane", None) is not None:
        for end in ("origin", "destination"):
            places[end] = data["entity"].values[data[end].values[at["lane"]]]
    amount = breach.values[tuple(at.values())]
    at["node"] = model.outcome[at["node"]]
    value = data[limit].values[tuple(at[str(dim)] for dim in data[limit].dims)]
    unit = model.units.co2 if limit == "co2_cap" else model.units.amount
    return pd.DataFrame(
        {"limit": limit, **places, "value": tidy(value * unit), "amount": tidy(amount * unit)}
    )
