"""A run's tables as labelled arrays."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from loopwright.io.errors import InputError, Problem
from loopwright.plan.run import Run, load_run

ENDS = ["origin", "destination"]


def load_plan(run: Run | str | Path) -> xr.Dataset:
    """The plan of a run or a run folder, over the lanes, modes, products and recipes that it uses.

    The variables are open[entity], flow[node, lane, mode, product], stock[node, entity, product],
    shortage[node, entity, product], batches[node, entity, recipe], is_open[node, entity] and
    size[node, entity], which is the name of the size.
    """
    place = "" if isinstance(run, Run) else str(run)
    run = run if isinstance(run, Run) else load_run(run)
    if not run.has_plan:
        message = f"The run has no plan: its status is {run.summary['status']}."
        raise InputError(Problem(message, file=place))
    lanes = run.flows[ENDS].drop_duplicates().sort_values(ENDS)
    products = pd.concat([table["product"] for table in (run.flows, run.inventory, run.shortages)])
    labels = {
        "node": pd.Index(run.nodes["node"]),
        "entity": pd.Index(run.design["entity"]),
        "lane": pd.MultiIndex.from_frame(lanes),
        "mode": pd.Index(run.flows["mode"].unique()).sort_values(),
        "product": pd.Index(products.unique()).sort_values(),
        "recipe": pd.Index(run.production["recipe"].unique()).sort_values(),
    }
    plan = plan_arrays(run, labels)
    for dim, table in (("node", run.nodes), ("entity", run.design[["layer"]]), ("lane", lanes)):
        plan = plan.assign_coords({name: (dim, table[name].to_numpy()) for name in table})
    return plan.assign_attrs({key: run.summary[key] for key in ("status", "objective")})


def plan_arrays(run: Run, labels: Mapping[str, pd.Index]) -> xr.Dataset:
    """The run's amounts over the given labels. A row that has no place among them is an error."""

    def spread(name: str, value: str, *dims: str) -> xr.Variable:
        table, array = getattr(run, name), np.zeros([len(labels[dim]) for dim in dims])
        at = tuple(positions(table, f"{name}.csv", dim, labels[dim]) for dim in dims)
        np.add.at(array, at, table[value].to_numpy())
        return xr.Variable(dims, array)

    place = ("node", "entity")
    customers = run.design.loc[run.design["layer"] == "customer", "entity"]
    is_open = np.tile(labels["entity"].isin(customers), (len(labels["node"]), 1))
    size = np.full(is_open.shape, "", dtype=object)
    at = tuple(positions(run.sites, "sites.csv", dim, labels[dim]) for dim in place)
    is_open[at], size[at] = True, run.sites["size"].to_numpy()
    variables = {
        "open": spread("design", "open", "entity") > 0,
        "flow": spread("flows", "amount", "node", "lane", "mode", "product"),
        "stock": spread("inventory", "amount", *place, "product"),
        "shortage": spread("shortages", "amount", *place, "product"),
        "batches": spread("production", "batches", *place, "recipe"),
        "is_open": xr.Variable(place, is_open),
        "size": xr.Variable(place, size),
    }
    coords = {dim: index.to_numpy() for dim, index in labels.items() if dim != "lane"}
    return xr.Dataset(variables, coords | {"lane": np.arange(len(labels["lane"]))})


def positions(table: pd.DataFrame, file: str, dim: str, labels: pd.Index) -> np.ndarray:
    names = pd.MultiIndex.from_frame(table[ENDS]) if dim == "lane" else pd.Index(table[dim])
    found = labels.get_indexer(names)
    if (found < 0).any():
        row = int(found.argmin())
        name = " to ".join(names[row]) if dim == "lane" else names[row]
        raise InputError(Problem(f"There is no {dim} {name}.", file=file, line=row + 2))
    return found
