"""Bounds that hold for some optimal plan, where the stated limits alone give none.

Among the optimal plans take one that moves and stores the least. While no price is negative, it
has no path or cycle of goods that could simply be left out. So each one ends in demand or
passes through a minimum that it helps to meet, and demands and minimums are finite.
"""

import numpy as np

from loopwright.case.layers import LAYERS
from loopwright.model.network import Ceilings, Network, ratio

NEVER_NEGATIVE = ("load_price", "throughput_price", "storage_price", "load_co2", "throughput_co2")


def whole_need(network: Network) -> float:
    """All demands, minimums and initial stocks of the costliest outcomes, added up."""
    everywhere = np.ones(network.size, dtype=bool)
    by_outcome = (network["demand"].sum(axis=1) + _minimums(network, everywhere)).sum(axis=1)
    return float(by_outcome.max() * (network.stage[-1] + 1) + network["initial_stock"].sum())


def limit_to_needs(network: Network, most: Ceilings) -> None:
    """Bound the forward layers by what is needed now, and what may be stocked for later."""
    forward = network["forward"]
    if _rewards_waste(network) or np.isfinite(network["share"][:, forward]).any():
        return
    # More than is asked for can only be of use where it goes on into the reverse layers.
    dead_end = (network.layer == "disposal")[:, None] | (
        (network.layer == "customer")[:, None] & (network.rate == 0)
    )
    asked = network["demand"] + network["processing_min"] * (network.layer == "disposal")[:, None]
    received = np.minimum(most.inflow, network.into(most.flow, forward[network.origin]))
    wanted = np.where(dead_end, asked, received)[:, ~forward].sum(axis=1)
    bought = wanted + _minimums(network, forward)

    # Each store may be the one that some later outcome empties.
    room = network["storage_max"][forward]
    stores = np.count_nonzero(room)
    for stage in range(network.stage[-1] - 1, -1, -1):
        if stores:
            later = stores * bought[network.stage == stage + 1].max(0)
            bought[network.stage == stage] += np.minimum(later, room.sum())

    moving = (bought + most.carried[:, forward].sum(axis=1))[:, None]
    lanes = forward[network.origin]
    most.flow[:, lanes] = np.minimum(most.flow[:, lanes], moving)


def limit_circulation(network: Network, most: Ceilings) -> None:
    """Bound the lanes among sites that can pass goods round in a circle."""
    labels, sizes = np.unique(network.component, return_counts=True)
    if _rewards_waste(network):
        return
    for label in labels[sizes > 1]:
        inside = network.component == label
        rate, share = network.rate[:, inside], network["share"][:, inside]
        if (rate > 1).any():
            continue
        entering = network.into(most.flow, ~inside[network.origin] & ~network.recovery)
        supplied = np.where((network.layer == "supplier")[:, None], most.outflow, 0)
        sources = (entering + most.carried + supplied)[:, inside].sum(axis=1, keepdims=True)

        # A site that loses or sends away a share of its inflow limits what can pass through it.
        outside = ~np.isin(LAYERS, network.layer[inside])
        leak = 1 - rate + rate * np.nansum(share[:, :, outside], axis=2)
        most.inflow[:, inside] = np.minimum(most.inflow[:, inside], ratio(sources, leak))

        transforms = (rate != 1) | np.isfinite(share).any(axis=2)
        transformed = np.where(transforms, most.inflow[:, inside], 0).sum(axis=1, keepdims=True)
        moving = sources + transformed + _minimums(network, inside)[:, None]
        lanes = inside[network.origin] & inside[network.destination]
        most.flow[:, lanes] = np.minimum(most.flow[:, lanes], moving)


def _rewards_waste(network: Network) -> bool:
    return any((network[name] < 0).any() for name in NEVER_NEGATIVE)


def _minimums(network: Network, sites: np.ndarray) -> np.ndarray:
    """The sum of the minimums at these sites and on their lanes, by outcome and product."""
    at_sites = network["supply_min"] + network["processing_min"] + network["storage_min"][:, None]
    loads = (network["served"] * network["load_min"])[:, sites[network.origin]]
    return at_sites[:, sites].sum(axis=1) + loads.sum(axis=(1, 2))[:, None]
