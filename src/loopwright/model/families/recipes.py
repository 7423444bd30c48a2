"""Products that turn into others."""

from loopwright.model.builder import Builder
from loopwright.model.data import finite
from loopwright.model.family import ALL_SHORTCUTS, Family, anywhere


def add(builder: Builder) -> None:
    """An open site runs up to batch_max batches. Their outputs add to its yield."""
    data = builder.data
    builder.batches = builder.amount("batches", data["most_batches"], data["batch_unit"])
    builder.charge(builder.batches, data["batch_price"])
    builder.link_to_open("batches", builder.labels["open"], True)
    if "batch_max" in builder.elastic:
        limited, unit = finite(data["batch_max"]) & data["runs"], data["batch_unit"]
        builder.require(
            "batch_max", builder.batches, "<=", data["batch_max"], where=limited, unit=unit
        )
    builder.yielded = builder.yielded + builder.batches @ data["recipe_output"]
    builder.consumed = builder.batches @ data["recipe_input"]


RECIPES = Family(
    add, lambda data: ALL_SHORTCUTS, lambda data: bool(data["runs"].any()), may_pool=anywhere
)
