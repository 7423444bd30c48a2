"""What suppliers give and customers take."""

from loopwright.model.builder import Builder


def add_demand(builder: Builder) -> None:
    """demand <= in + shortage <= demand_max, at customers, which are always open."""
    data = builder.data
    met = builder.inflow + builder.shortage
    most = builder.tightest("demand_max", data["most_inflow"] + data["demand"])
    builder.require_if_open("demand", met, ">=", data["demand"], where=data["demand"] > 0)
    builder.require("demand_max", met, "<=", most, where=data["layer"] == "customer")


def add_supply(builder: Builder) -> None:
    """supply_min * open <= out <= supply_max * open, at suppliers."""
    data, out = builder.data, builder.outflow
    least, most = data["supply_min"], builder.tightest("supply_max", data["most_outflow"])
    builder.require_if_open("supply_min", out, ">=", least, where=least > 0)
    builder.require_if_open("supply_max", out, "<=", most, where=data["layer"] == "supplier")
