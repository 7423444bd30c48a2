"""The supply, demand and return rates that a node's events stand for."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from loopwright.case.case import Case
from loopwright.case.layers import RANDOM_VALUES
from loopwright.io.errors import InputError, Problem
from loopwright.tree.tree import Tree

EXPECTED = "expected"


def realise(case: Case, tree: Tree) -> xr.Dataset:
    """supply_min, supply_max, demand, demand_max and rate by node, entity and product.

    Only each row's period, events and multipliers are read, so any subset of nodes will do.
    """
    data, nodes = case.data, tree.nodes
    period = _positions(data.indexes["period"], nodes["period"], "period")
    customer = (data["layer"].to_numpy() == "customer")[:, None]
    values = {}
    for factor, names in RANDOM_VALUES.items():
        events = pd.Index([*data.indexes[f"{factor}_event"], mean_event(case, factor)])
        event = _positions(events, nodes[f"{factor}_event"], f"{factor} event")
        multiplier = nodes[f"{factor}_multiplier"].to_numpy(dtype=float)[:, None, None]
        weights = event_weights(case, factor)
        for name in names:
            base = _with_mean(data[name].to_numpy(), weights)[period, event]
            scaled = base * np.where(np.isinf(base), 1.0, multiplier)
            if name == "rate":
                # The multiplier is on what customers return, which cannot pass what they got.
                scaled = np.where(customer, np.minimum(scaled, np.maximum(base, 1.0)), base)
            values[name] = (("node", "entity", "product"), scaled)
    coords = {"node": nodes["node"].to_numpy(), "entity": data.entity, "product": data["product"]}
    return xr.Dataset(values, coords=coords)


def mean_event(case: Case, factor: str) -> str:
    """The name that stands for the factor's mean. It steps aside for a real event `expected`."""
    name = EXPECTED
    while name in case.data.indexes[f"{factor}_event"]:
        name += " (mean)"
    return name


def event_weights(case: Case, factor: str) -> NDArray[np.float64]:
    """Each event's weight in the factor's mean, by period and event."""
    weights = case.data[f"{factor}_probability"].to_numpy().astype(float)
    if (own := case.own_tree) is not None:
        period = case.data.indexes["period"].get_indexer(own["period"])
        event = case.data.indexes[f"{factor}_event"].get_indexer(own[f"{factor}_event"])
        # Weighing by the multiplier keeps the mean exact where it moves with the event.
        mass = (own["probability"] * own[f"{factor}_multiplier"]).to_numpy(dtype=float)
        named = event >= 0
        marginal = np.zeros_like(weights)
        np.add.at(marginal, (period[named], event[named]), mass[named])
        weights = np.where(marginal.any(axis=1, keepdims=True), marginal, weights)
    weights = np.where(weights.any(axis=1, keepdims=True), weights, 1.0)
    return weights / weights.sum(axis=1, keepdims=True)


def _with_mean(values: NDArray[np.float64], weights: NDArray[np.float64]) -> NDArray[np.float64]:
    """Append the mean over events as one more event."""
    weight = weights[:, :, None, None]
    possible = weight > 0
    mean = (np.where(possible, values, 0.0) * weight).sum(axis=1, keepdims=True)
    # Rounding must not move a value that all events share.
    lowest = np.where(possible, values, np.inf).min(axis=1, keepdims=True)
    highest = np.where(possible, values, -np.inf).max(axis=1, keepdims=True)
    return np.concatenate([values, np.clip(mean, lowest, highest)], axis=1)


def _positions(known: pd.Index, labels: pd.Series, what: str) -> NDArray[np.intp]:
    positions = known.get_indexer(pd.Index(labels))
    if (positions < 0).any():
        unknown = labels[positions < 0].iloc[0]
        message = f"The tree has the {what} {unknown!r}, which the case does not."
        raise InputError(Problem(message, "Build the tree from this case."))
    return positions
