"""A run's tables as labelled arrays."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from loopwright.io.errors import InputError, Problem
from loopwright.plan.run import Run, load_run


def load_plan(run: Run | str | Path) -> xr.Dataset:
    """The plan of a run or a run folder, over the lanes, modes and products that it uses.

    The variables are open[entity], flow[node, lane, mode, product], stock[node, entity, product]
    and shortage[node, entity, product].
    """
    place = "" if isinstance(run, Run) else str(run)
    run = run if isinstance(run, Run) else load_run(run)
    if not run.has_plan:
        message = f"The run has no plan: its status is {run.summary['status']}."
        raise InputError(Problem(message, file=place))
    lanes = run.flows[["origin", "destination"]].drop_duplicates()
    lanes = lanes.sort_values(["origin", "destination"])
    products = pd.concat([table["product"] for table in (run.flows, run.inventory, run.shortages)])
    labels = {
        "node": pd.Index(run.nodes["node"]),
        "entity": pd.Index(run.design["entity"]),
        "lane": pd.MultiIndex.from_frame(lanes),
        "mode": pd.Index(run.flows["mode"].unique()).sort_values(),
        "product": pd.Index(products.unique()).sort_values(),
    }
    plan = plan_arrays(run, labels)
    for dim, table in (("node", run.nodes), ("entity", run.design[["layer"]]), ("lane", lanes)):
        plan = plan.assign_coords({name: (dim, table[name].to_numpy()) for name in table})
    return plan.assign_attrs({key: run.summary[key] for key in ("status", "objective")})


def plan_arrays(run: Run, labels: Mapping[str, pd.Index]) -> xr.Dataset:
    """The run's amounts over the given labels. A row that has no place among them is an error."""

    def spread(table: pd.DataFrame, file: str, value: str, *dims: str) -> xr.Variable:
        array = np.zeros([len(labels[dim]) for dim in dims])
        at = tuple(_positions(table, file, dim, labels[dim]) for dim in dims)
        np.add.at(array, at, table[value].to_numpy())
        return xr.Variable(dims, array)

    site = ("node", "entity", "product")
    variables = {
        "open": spread(run.design, "design.csv", "open", "entity") > 0,
        "flow": spread(run.flows, "flows.csv", "amount", "node", "lane", "mode", "product"),
        "stock": spread(run.inventory, "inventory.csv", "amount", *site),
        "shortage": spread(run.shortages, "shortages.csv", "amount", *site),
    }
    coords = {dim: index.to_numpy() for dim, index in labels.items() if dim != "lane"}
    return xr.Dataset(variables, coords | {"lane": np.arange(len(labels["lane"]))})


def _positions(table: pd.DataFrame, file: str, dim: str, labels: pd.Index) -> np.ndarray:
    ends = ["origin", "destination"]
    names = pd.MultiIndex.from_frame(table[ends]) if dim == "lane" else pd.Index(table[dim])
    positions = labels.get_indexer(names)
    if (positions < 0).any():
        row = int(positions.argmin())
        name = " to ".join(names[row]) if dim == "lane" else names[row]
        raise InputError(Problem(f"There is no {dim} {name}.", file=file, line=row + 2))
    return positions
