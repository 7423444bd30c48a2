"""A cap on CO2. Its price is part of the prices of loads, throughput and batches."""

import numpy as np

from loopwright.model.builder import Builder
from loopwright.model.data import finite
from loopwright.model.family import ALL_SHORTCUTS, Family
from loopwright.program.scaling import power_below


def add(builder: Builder) -> None:
    """CO2 from transport, processing and recipes <= co2_cap, at every node."""
    data, cap = builder.data, builder.data["co2_cap"]
    co2 = (builder.load * data["load_co2"]).sum(["lane", "mode"])
    co2 = co2 + (builder.throughput * data["processing_co2"]).sum(["entity", "product"])
    if data["produces"].any():
        co2 = co2 + (builder.batches * data["batch_co2"]).sum(["entity", "recipe"])
    rates = np.abs(np.append(data["load_co2"].values, data["processing_co2"].values))
    typical = np.median(rates[rates > 0]) if rates.any() else 1.0
    unit = float(power_below(typical * data["load_unit"].item()))
    builder.require("co2_cap", co2, "<=", cap, where=finite(cap), unit=unit)


CARBON = Family(add, lambda data: ALL_SHORTCUTS, lambda data: bool(finite(data["co2_cap"]).any()))
