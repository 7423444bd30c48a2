"""From a point of the program to a plan, in the user's units."""

from dataclasses import replace

import numpy as np
import xarray as xr

from loopwright.case.design import Design
from loopwright.model.build import Model
from loopwright.program.point import Point
from loopwright.program.scaling import tidy

AMOUNTS = {
    "flow": ("lane", "product"),
    "load": ("lane", "mode"),
    "stock": ("entity", "product"),
    "shortage": ("entity", "product"),
    "batches": ("entity", "recipe"),
}


def read_plan(model: Model, point: Point) -> xr.Dataset:
    return read_on_used_lanes(model, point).reindex(lane=model.data.indexes["lane"], fill_value=0.0)


def read_on_used_lanes(model: Model, point: Point) -> xr.Dataset:
    """Most lanes of a large network carry nothing."""
    is_used = np.zeros(model.data.sizes["lane"], dtype=bool)
    for name in {"flow", "load"} & {*model.labels}:
        is_used |= (
            model.compiled.is_used(model.labels[name], point).any(("node", AMOUNTS[name][1])).values
        )
    some = {"lane": np.flatnonzero(is_used)}
    labels = {name: each.isel(some, missing_dims="ignore") for name, each in model.labels.items()}
    return _amounts(replace(model, data=model.data.isel(some), labels=labels), point)


def _amounts(model: Model, point: Point) -> xr.Dataset:
    data, outcome = model.data, model.compiled.program.outcome

    def amounts(name: str, *dims: str) -> xr.Variable:
        if name in model.labels:
            return read(model, name, point).variable.transpose("node", *dims)
        return xr.Variable(
            ("node", *dims), np.zeros((len(outcome), *(data.sizes[d] for d in dims)))
        )

    plan = {name: amounts(name, *dims) for name, dims in AMOUNTS.items()}
    weight = plan["flow"].values @ data["weight"].values
    plan["load"] = plan["load"] + data["sole_mode"].values[outcome] * weight[..., None]
    if "flow_by_mode" in model.labels:
        plan["flow_by_mode"] = _on_all_lanes(
            model, plan, amounts("flow_by_mode", "lane", "mode", "product")
        )
    plan = {name: values.copy(data=tidy(values.values)) for name, values in plan.items()}
    size = sizes(model, point)
    coords = {dim: data.indexes[dim] for dim in ("entity", "lane", "mode", "product", "recipe")}
    plan |= {"size": size.variable, "open": (size >= 0).any("node").variable}
    return xr.Dataset(plan, coords | {"node": model.tree.nodes["node"].to_numpy()})


def read(model: Model, name: str, point: Point) -> xr.DataArray:
    return model.compiled.values(model.labels[name], point)


def sizes(model: Model, point: Point) -> xr.DataArray:
    """By node and entity, the position of the site's size, or -1 where it is closed."""
    return (read(model, "level", point) > 0.5).sum("size") - 1


def _on_all_lanes(model: Model, plan: dict[str, xr.Variable], chosen: xr.Variable) -> xr.Variable:
    """Where the model left it open, each mode takes its share of every product."""
    load, served = plan["load"].values, model.data["served"].values[model.compiled.program.outcome]
    first_served = served & (served.cumsum(axis=-1) == 1)
    load = np.where(load.any(axis=-1, keepdims=True), load, first_served)
    share = load / load.sum(axis=-1, keepdims=True).clip(min=1e-300)
    shared = share[..., None] * plan["flow"].values[:, :, None]
    is_chosen = chosen.values.any(axis=2, keepdims=True)
    return chosen.copy(data=np.where(is_chosen, chosen.values, shared))


def read_first_stage(model: Model, point: Point) -> tuple[tuple[str, ...], Design]:
    """The entities that are open at some node, and the design that holds the first stage."""
    data, size = model.data, sizes(model, point).values
    names, is_used = data.indexes["entity"], (size >= 0).any(axis=0)
    is_adaptive = (data["timing"] == "adaptive").values
    by_period = size[np.unique(model.tree.stage, return_index=True)[1]]
    is_held = (data["layer"] != "customer").values & ~(
        is_adaptive & (np.arange(len(by_period)) > 0)[:, None]
    )
    schedule = {
        (names[entity], data.indexes["period"][period]): None
        if at < 0
        else data["size_name"].values[entity, at]
        for period, entity, at in zip(*np.nonzero(is_held), by_period[is_held], strict=True)
    }
    may_be_used = is_used | (is_adaptive & (data["status"] != "closed").values)
    return tuple(names[is_used]), Design(
        dict(zip(names, may_be_used.tolist(), strict=True)), schedule
    )
