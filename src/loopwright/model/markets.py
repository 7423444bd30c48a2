"""What suppliers give and customers take."""

from loopwright.model.builder import Builder


def add_demand(builder: Builder) -> None:
    """demand <= in + shortage <= demand_max, at customers, which are always open."""
    data = builder.data
    met = builder.inflow + builder.shortage
    most = builder.tightest("demand_max", data["most_inflow"] + data["demand"])
    builder.require("demand", met - builder.open * data["demand"], ">=", where=data["demand"] > 0)
    builder.require("demand_max", met, "<=", most, where=data["layer"] == "customer")


def add_supply(builder: Builder) -> None:
    """supply_min * open <= out <= supply_max * open, at suppliers."""
    data, out, is_open = builder.data, builder.outflow, builder.open
    least, most = data["supply_min"], builder.tightest("supply_max", data["most_outflow"])
    builder.require("supply_min", out - is_open * least, ">=", where=least > 0)
    builder.require("supply_max", out - is_open * most, "<=", where=data["layer"] == "supplier")
