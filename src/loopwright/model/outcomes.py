"""The model's data: a case's values at each distinct outcome of a tree.

An outcome is a period with its events. Nodes that share one differ only in what they inherit, so
a tree of thousands of nodes needs a few dozen sets of data.
"""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from loopwright.case.case import Case
from loopwright.case.layers import FORWARD_LAYERS
from loopwright.tree import realise
from loopwright.tree.tree import Tree

UNCHANGED = (
    "layer", "fixed_cost", "recovery", "load_min", "load_max", "served", "share",
    "processing_min", "processing_max", "co2_cap",
)  # fmt: skip


def outcome_data(
    case: Case, tree: Tree, design: Mapping[str, bool] | None = None
) -> tuple[xr.Dataset, NDArray[np.intp]]:
    """Data with one `node` for each outcome, in time order, and the outcome of each tree node."""
    labels = tree.nodes.drop(columns=["node", "parent", "probability"])
    outcome = labels.groupby(list(labels), sort=False, dropna=False).ngroup().to_numpy()
    first = np.unique(outcome, return_index=True)[1]
    stage = xr.DataArray(tree.stage[first], dims="node")

    random = realise(case, Tree(tree.nodes.iloc[first]))
    data = _priced(case.data).isel(period=stage).drop_vars("period").assign(stage=stage)
    data = data.assign({name: (values.dims, values.values) for name, values in random.items()})
    data = data.assign_coords(node=np.arange(len(first)))
    return data.assign(_design_range(case.data, data, design)), outcome


def _priced(case: xr.Dataset) -> xr.Dataset:
    """Limits, and the discounted price and the CO2 of a unit of each variable."""
    layer, discount = case["layer"], case["discount_factor"]
    stores = layer != "disposal"
    ends = {
        end: xr.DataArray(case.indexes["entity"].get_indexer(case[end].values), dims="lane")
        for end in ("origin", "destination")
    }
    load_co2 = case["co2"] * case["distance"]
    load_price = (case["transport_cost"] + case["emission_cost"]) * case["distance"]
    throughput_price = case["processing_cost"] + case["purchase_cost"].where(layer == "supplier", 0)
    revenue = case["revenue"].isel(entity=ends["destination"]).drop_vars("entity")
    return (
        case[list(UNCHANGED)]
        .assign(ends)
        .assign(
            forward=layer.isin(FORWARD_LAYERS),
            storage_min=case["storage_min"].where(stores, 0),
            storage_max=case["storage_max"].where(stores, 0),
            initial_stock=case["initial_stock"].where(stores, 0),
            load_co2=load_co2,
            throughput_co2=case["processing_co2"],
            load_price=discount * (load_price + case["co2_price"] * load_co2),
            throughput_price=discount
            * (throughput_price + case["co2_price"] * case["processing_co2"]),
            storage_price=discount * case["storage_cost"],
            shortage_price=discount * case["shortage_cost"],
            recovery_price=-discount * revenue.where(case["recovery"], 0),
        )
    )


def _design_range(
    case: xr.Dataset, data: xr.Dataset, design: Mapping[str, bool] | None
) -> dict[str, xr.DataArray]:
    """Which entities must be open, and which may be."""
    if design is not None:
        chosen = [bool(design.get(name, False)) for name in case.indexes["entity"]]
        is_open = (case["layer"] == "customer") | np.array(chosen)
        return {"must_open": is_open, "may_open": is_open}
    duties = data["supply_min"] + data["processing_min"] + data["initial_stock"]
    # A site that costs nothing and commits to nothing can only help.
    harmless = (data["fixed_cost"] <= 0) & (data["storage_min"] == 0)
    harmless &= (duties == 0).all(["node", "product"])
    may_open = case["status"] != "closed"
    return {"must_open": (case["status"] == "open") | (harmless & may_open), "may_open": may_open}
