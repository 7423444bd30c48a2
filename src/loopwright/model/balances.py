"""Goods are conserved at each site, and from each node to its children."""

import numpy as np
import xarray as xr
from linopy import LinearExpression

from loopwright.model.builder import Builder


def add_balance(builder: Builder) -> None:
    """carried + rate * in - out - stock = 0; at suppliers <= 0, the rest being new material."""
    data = builder.data
    surplus = builder.carried + builder.inflow * data["rate"] - builder.outflow - builder.stock
    supplier = data["layer"] == "supplier"
    builder.require("balance", surplus, "=", where=~supplier & ~builder.is_disposal)
    builder.require("supplier_balance", surplus, "<=", where=supplier)


def add_split(builder: Builder) -> None:
    """outflow to a layer = share * rate * in."""
    data = builder.data
    to_layer = data["layer"].isel(entity=data["destination"]).drop_vars("entity")
    given = data["share"].notnull().any(["node", "entity", "product"])
    for layer in data["to_layer"].values[given.values]:
        share = data["share"].sel(to_layer=layer, drop=True)
        sent = builder.total(builder.flow, "origin", to_layer == layer)
        due = builder.inflow * (share.fillna(0) * data["rate"])
        builder.require(f"split_to_{layer}", sent - due, "=", where=share.notnull())


def add_handover(builder: Builder) -> LinearExpression:
    """handover = stock + inflow on recovery lanes; at first, carried = initial_stock * open."""
    data = builder.data
    handover = builder.amount("handover", data["most_handover"])
    recovered = builder.total(builder.flow, "destination", data["recovery"])
    builder.require(
        "handover", handover - builder.stock - recovered, "=", where=data["most_handover"] > 0
    )
    at_first = (data["stage"] == 0) & (data["initial_stock"] > 0)
    builder.require_if_open("initial_stock", builder.carried, "=", data["initial_stock"], at_first)
    return handover


def inherit(
    builder: Builder,
    name: str,
    received: LinearExpression,
    handed: LinearExpression,
    parent: np.ndarray,
) -> None:
    """What a node receives is what its parent hands over."""
    from_parent = handed.isel(node=parent.clip(min=0)).assign_coords(node=builder.index("node"))
    later: xr.DataArray = builder.data["stage"] > 0
    builder.require(name, received - from_parent, "=", where=later)
