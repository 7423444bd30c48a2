"""Upper bounds on flows and stocks, derived from the data.

They link flows to the open and mode decisions in place of a global big-M. Each holds for every
feasible plan, except those of `needs.py`, which hold for some optimal plan.
"""

from dataclasses import astuple

import numpy as np
import xarray as xr

from loopwright.case.layers import LAYERS
from loopwright.case.limits import UNLIMITED
from loopwright.io.errors import InputError, Problem
from loopwright.model import needs
from loopwright.model.network import Ceilings, Network, ratio, times

# A round takes a bound one lane or one period further.
ROUNDS_PER_PERIOD = 15


def with_bounds(data: xr.Dataset) -> xr.Dataset:
    """Add the `most_*` variables, or refuse the case if a lane has no finite bound."""
    network = Network(data)
    ceilings = _stated(network)
    for _ in range(ROUNDS_PER_PERIOD * max(2, network.stage[-1] + 1)):
        before = astuple(ceilings)
        _from_supply(network, ceilings)
        _from_demand(network, ceilings)
        needs.limit_to_needs(network, ceilings)
        needs.limit_circulation(network, ceilings)
        pairs = zip(vars(ceilings).values(), before, strict=True)
        if all(np.allclose(now, then, rtol=1e-3, atol=0) for now, then in pairs):
            break
    _from_supply(network, ceilings)
    _refuse_unbounded(network, ceilings)
    return _assigned(network, ceilings)


def with_loose_bounds(data: xr.Dataset) -> xr.Dataset:
    """Bounds for a model whose limits may give way: all that the case could ever need."""
    network = Network(data)
    growth = np.prod([network.rate[:, network.layer == layer].max(initial=1) for layer in LAYERS])
    most = 2 * growth * max(needs.whole_need(network), 1e-9)
    at_sites = np.full(network.rate.shape, most) * network.may_open[:, None]
    stock = at_sites * (network.layer != "disposal")[:, None]
    flow = most * network.usable[..., None] * np.ones(at_sites.shape[-1])
    ceilings = Ceilings(flow, at_sites, at_sites, stock, network.carried(stock, flow))
    loads = most * (data["served"] & network.usable[..., None])
    return _assigned(network, ceilings).assign(most_load=loads)


def _stated(network: Network) -> Ceilings:
    """The limits that the tables state."""
    layer = network.layer[:, None]
    outflow = np.minimum(
        network["processing_max"], np.where(layer == "supplier", network["supply_max"], np.inf)
    )
    inflow = np.select(
        [layer == "customer", layer == "disposal"],
        [network["demand_max"], network["processing_max"]],
        np.inf,
    )
    carriage = times(network["served"] & network.usable[..., None], network["load_max"]).sum(-1)
    may_open = network.may_open[:, None]
    return Ceilings(
        flow=carriage[..., None] + np.zeros(outflow.shape[-1]),
        inflow=times(may_open, inflow),
        outflow=times(may_open, outflow),
        stock=times(may_open, network["storage_max"][:, None]) + np.zeros(outflow.shape),
        carried=np.full(outflow.shape, np.inf),
    )


def _from_supply(network: Network, most: Ceilings) -> None:
    """Nothing leaves a site, or stays in it, that did not arrive."""
    supplier = (network.layer == "supplier")[:, None]
    most.carried = network.carried(most.stock, most.flow)
    most.inflow = np.minimum(most.inflow, network.into(most.flow, ~network.recovery))
    yielded = times(network.rate, most.inflow)
    available = most.carried + yielded
    most.outflow = np.where(supplier, most.outflow, np.minimum(most.outflow, available))
    # A supplier can stock new material, but only its minimum stock is a reason to.
    most.stock = np.minimum(most.stock, available + supplier * network["storage_min"][:, None])
    by_split = times(network.lane_share, yielded[:, network.origin])
    unsplit = most.carried + times(1 - network.shared, yielded)
    unsplit = np.where(supplier, np.inf, unsplit)[:, network.origin]
    most.flow = np.minimum(most.flow, np.where(np.isnan(network.lane_share), unsplit, by_split))
    most.flow = np.minimum(most.flow, most.outflow[:, network.origin])


def _from_demand(network: Network, most: Ceilings) -> None:
    """Nothing arrives at a site that can neither leave nor stay."""
    most.outflow = np.minimum(most.outflow, network.out_of(most.flow))
    room = most.outflow + most.stock
    absorbed = np.where((network.layer == "disposal")[:, None], np.inf, ratio(room, network.rate))
    by_layer = network.out_of_by_layer(most.flow)
    by_split = ratio(by_layer, np.nan_to_num(network["share"]) * network.rate[:, :, None])
    most.inflow = np.minimum.reduce([most.inflow, absorbed, by_split.min(axis=2)])

    room_later = network.over_stage(room, +1, np.max, np.inf)
    most.stock = np.minimum(most.stock, room_later)
    arrival = np.where(
        network.recovery[:, None],
        room_later[:, network.destination],
        most.inflow[:, network.destination],
    )
    most.flow = np.minimum(most.flow, arrival)


def _refuse_unbounded(network: Network, most: Ceilings) -> None:
    largest = most.flow.max(axis=(0, 2), initial=0)
    unbounded = np.flatnonzero(largest > UNLIMITED * (needs.whole_need(network) or 1e9))
    names = network["entity"]
    if len(unbounded):
        raise InputError(
            Problem(
                f"Nothing limits the amount on the lane from {names[network.origin[lane]]} to "
                f"{names[network.destination[lane]]}.",
                "Give it, or a site that feeds it, a realistic supply_max, demand_max, "
                "processing_max or load_max.",
                file="lanes.csv",
            )
            for lane in unbounded[:20]
        )


def _assigned(network: Network, most: Ceilings) -> xr.Dataset:
    on_lane = np.minimum(network["load_max"], most.flow.sum(axis=-1, keepdims=True))
    possible = network["served"] & (on_lane >= network["load_min"] * (1 - 1e-9))
    at_sites = ("node", "entity", "product")
    handed = network.over_stage(most.carried, +1, np.max, 0.0)
    return network.data.assign(
        most_flow=(("node", "lane", "product"), most.flow),
        most_load=(("node", "lane", "mode"), times(possible, on_lane)),
        most_inflow=(at_sites, most.inflow),
        most_outflow=(at_sites, np.minimum(most.outflow, network.out_of(most.flow))),
        most_stock=(at_sites, most.stock),
        most_carried=(at_sites, most.carried),
        most_handover=(at_sites, handed),
    )
