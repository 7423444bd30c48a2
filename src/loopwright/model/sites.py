"""What an open site must and can do, and that a closed one does nothing."""

from loopwright.model.builder import Builder


def add_storage(builder: Builder) -> None:
    """storage_min * open <= stock of all products <= storage_max * open."""
    data, stored = builder.data, builder.stock.sum("product")
    derived = data["most_stock"].sum("product")
    least, most = data["storage_min"], builder.tightest("storage_max", derived)
    builder.require_if_open("storage_min", stored, ">=", least, where=least > 0)
    builder.require_if_open("storage_max", stored, "<=", most, where=derived > 0)


def add_processing(builder: Builder) -> None:
    """processing_min * open <= out <= processing_max * open; at disposal, on in."""
    data, handled = builder.data, builder.throughput
    derived = data["most_inflow"].where(builder.is_disposal, data["most_outflow"])
    least, most = data["processing_min"], builder.tightest("processing_max", derived)
    stated = data["processing_max"] < float("inf")
    builder.require_if_open("processing_min", handled, ">=", least, where=least > 0)
    builder.require_if_open("processing_max", handled, "<=", most, where=stated & (derived > 0))


def add_open(builder: Builder) -> None:
    """flow <= most_flow * open, at both ends of each lane, and likewise for each site's totals.

    The totals are enough for a right answer. The rows by lane tighten the relaxation.
    """
    data = builder.data
    undecided = data["may_open"] & ~data["must_open"]
    for end, name, total in [
        ("origin", "outflow", builder.outflow),
        ("destination", "inflow", builder.inflow),
    ]:
        most = data[f"most_{name}"]
        builder.require_if_open(f"open_{name}", total, "<=", most, where=undecided & (most > 0))
        at_end = {"entity": data[end]}
        adds_something = data["most_flow"] < most.isel(at_end).drop_vars("entity")
        needed = undecided.isel(at_end).drop_vars("entity") & (data["most_flow"] > 0)
        needed = needed & (adds_something | data["recovery"])
        if needed.any():
            unused = builder.flow + builder.at_lane_end(end) * -data["most_flow"]
            builder.require(f"open_{end}", unused, "<=", where=needed)
