"""The entities and the lanes between them."""

from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from loopwright.case import limits
from loopwright.case.axes import LAYER, NAME, Axis, Key, Vocabulary
from loopwright.case.layers import FORWARD_LAYERS, LAYERS
from loopwright.case.reading.table import Table
from loopwright.io.errors import Problem
from loopwright.io.findings import Findings
from loopwright.io.names import quoted


def entity_vocabulary(table: Table) -> Vocabulary:
    rows = table.rows[table.rows["entity"] != ""].drop_duplicates("entity").sort_values("entity")
    names, layers = rows["entity"].to_numpy(), rows["layer"].to_numpy()
    return Vocabulary("entity", table.file, names, layers, complete=len(names) > 0)


def lane_axis(table: Table, entities: Vocabulary, findings: Findings) -> Axis:
    """Every pair of distinct entities that a row joins, by origin and destination."""
    pairs = _pairs(table, entities, findings)
    pairs = pairs[pairs["origin"] != pairs["destination"]]
    _check_directions(table, pairs, entities, findings)
    count = max(len(entities.names), 1)
    codes = np.unique(pairs["origin"].to_numpy() * count + pairs["destination"].to_numpy())
    origin, destination = np.divmod(codes, count)
    if not len(codes) and not findings.errors:
        remedy = "Add a row that joins two different entities."
        findings.error(table.problem(None, "", "These rows give no lane.", remedy))
    return Axis(
        "lane", (Key("origin", entities, origin), Key("destination", entities, destination))
    )


def _pairs(table: Table, entities: Vocabulary, findings: Findings) -> pd.DataFrame:
    """The line, origin and destination of each lane. A group is one entity, or a layer."""
    count = len(entities.names)
    members = pd.DataFrame(
        {
            "group": np.concatenate([np.arange(count), count + entities.layer_codes]),
            "member": np.tile(np.arange(count), 2),
        }
    )
    nothing = count + len(LAYERS) + 1
    sizes = np.bincount(members["group"], minlength=nothing + 1)
    rows = pd.DataFrame({"line": table.rows.index})
    for end in ("origin", "destination"):
        levels, codes = entities.look_up(table.rows[end])
        rows[end] = np.select([levels == NAME, levels == LAYER], [codes, count + codes], nothing)
    rows = rows.drop_duplicates(["origin", "destination"])

    lanes = sizes[rows["origin"]] * sizes[rows["destination"]]
    if lanes.sum() > limits.LANES:
        message = (
            f"The rows give {lanes.sum():,} lanes, {lanes.max():,} of them on this line; "
            f"the limit is {limits.LANES:,}."
        )
        remedy = "Group customers into regions, or list only the lanes worth using."
        findings.error(table.problem(rows["line"].iloc[lanes.argmax()], "", message, remedy))
        findings.raise_errors()
    rows = rows[lanes > 0]
    for end in ("origin", "destination"):
        rows = rows.merge(members, left_on=end, right_on="group")
        rows[end] = rows.pop("member")
        del rows["group"]
    return rows


def _check_directions(
    table: Table, pairs: pd.DataFrame, entities: Vocabulary, findings: Findings
) -> None:
    assert entities.layers is not None
    source, target = entities.layers[pairs["origin"]], entities.layers[pairs["destination"]]
    from_forward = in_layers(entities, *FORWARD_LAYERS, "")[pairs["origin"]]
    backwards = (target == "customer") & ~from_forward & (source != "disposal")

    def explain(column: str, rule: str, line: int) -> Problem:
        origin, destination = map(quoted, table.rows.loc[line, ["origin", "destination"]])
        message = f"No lane can run from {origin} to {destination}: {rule}."
        return table.problem(line, column, message, "Remove the row, or correct its ends.")

    for barred, column, rule in (
        (source == "disposal", "origin", "nothing leaves disposal"),
        (backwards, "destination", f"customers are only served by {', '.join(FORWARD_LAYERS)}"),
    ):
        findings.error_each(pairs["line"][barred].unique(), partial(explain, column, rule))


def in_layers(entities: Vocabulary, *layers: str) -> NDArray[np.bool_]:
    return pd.Index(entities.layers, dtype=object).isin(layers)
