"""How the flow on a lane is shared among modes."""

from loopwright.model.builder import Builder


def add_load(builder: Builder) -> None:
    """Loads add up to the lane's flow, and load_min * used <= load <= load_max * used."""
    data = builder.data
    builder.require(
        "lane_total",
        builder.flow.sum("product") - builder.shared_load.sum("mode"),
        "=",
        where=~builder.sole_mode.any("mode"),
    )
    most = data["most_load"]
    is_column_bound = ~builder.sole_mode & ("load_max" not in builder.elastic)
    binds = (data["load_max"] < data["most_flow"].sum("product")) & (most > 0)
    builder.require(
        "load_max",
        builder.load,
        "<=",
        builder.tightest("load_max", most),
        where=binds & ~is_column_bound,
    )

    has_minimum = (data["load_min"] > 0) & (most > 0)
    used = builder.amount("used", has_minimum.astype(float), integer=True)
    load = builder.shared_load
    builder.require("load_min", load - used * data["load_min"], ">=", where=has_minimum)
    builder.require("load_used", load - used * most, "<=", where=has_minimum)
