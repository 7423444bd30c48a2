"""Operating cost, its risk, and CO2."""

import numpy as np
import xarray as xr
from linopy import LinearExpression

from loopwright.config.solver import Risk
from loopwright.model.builder import Builder


def operating_cost(builder: Builder) -> LinearExpression:
    """The discounted cost at each node, less revenue."""
    data = builder.data
    at_sites = (
        builder.throughput * data["throughput_price"]
        + builder.stock * data["storage_price"]
        + builder.shortage * data["shortage_price"].fillna(0)
    )
    return (
        at_sites.sum(["entity", "product"])
        + (builder.load * data["load_price"]).sum(["lane", "mode"])
        + (builder.flow * data["recovery_price"]).sum(["lane", "product"])
    )


def add_co2_cap(builder: Builder) -> None:
    """CO2 from transport and processing <= co2_cap, at every node."""
    data = builder.data
    capped = data["co2_cap"] < np.inf
    if capped.any():
        transport = (builder.load * data["load_co2"]).sum(["lane", "mode"])
        processing = (builder.throughput * data["throughput_co2"]).sum(["entity", "product"])
        cap = data["co2_cap"].where(capped, 0)
        builder.require("co2_cap", transport + processing, "<=", cap, where=capped)


class Tail:
    """CVaR = min over threshold of threshold + E[max(0, spent - threshold)] / (1 - level).

    `spent` is the operating cost from the first period up to and including a node. The form is
    that of Rockafellar and Uryasev.
    """

    def __init__(self, builder: Builder, cost: LinearExpression, risk: Risk) -> None:
        stage, model = builder.data["stage"], builder.model
        last = stage == stage.max()
        most = _largest_cost(builder.data) * (int(stage.max()) + 1)
        span = xr.full_like(stage, most, dtype=float)

        def running_total(name: str, where: xr.DataArray) -> LinearExpression:
            return model.add_variables(-span, span, name=name, mask=where).to_linexpr().fillna(0)

        self.spent_before = running_total("spent_before", stage > 0)
        self.spent = running_total("spent", stage >= 0)
        threshold = model.add_variables(-most, most, name="threshold")
        excess = builder.amount("excess", (2 * span).where(last, 0))
        builder.require("spent", self.spent - self.spent_before - cost, "=", where=stage >= 0)
        builder.require("excess", excess + threshold - self.spent, ">=", where=last)

        weight = risk.cvar_weight
        self.design_cost = weight * threshold
        self.node_cost = (1 - weight) * cost + weight / (1 - risk.cvar_level) * excess


def _largest_cost(data: xr.Dataset) -> float:
    """No node's cost is further from zero than this."""
    amounts = {
        "load_price": data["most_load"],
        "recovery_price": data["most_flow"],
        "throughput_price": data["most_outflow"] + data["most_inflow"],
        "storage_price": data["most_stock"],
        "shortage_price": data["demand"],
    }
    parts = (abs(data[price]) * most for price, most in amounts.items())
    return 1 + sum(float(part.sum(set(part.dims) - {"node"}).max()) for part in parts)
