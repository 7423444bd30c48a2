"""Errors that only show once the tables are expanded and set side by side."""

import numpy as np

from loopwright.case.axes import LAYER, NAME
from loopwright.case.draft import Draft
from loopwright.case.layers import LAYERS
from loopwright.case.wildcards import example_cells
from loopwright.io.errors import Problem
from loopwright.io.names import listed, quoted

_RANGES = (
    ("storage_min", "storage_max"),
    ("load_min", "load_max"),
    ("supply_min", "supply_max"),
    ("demand", "demand_max"),
    ("processing_min", "processing_max"),
)


def check_across_tables(draft: Draft) -> None:
    for low, high in _RANGES:
        _check_order(draft, low, high)
    _check_owner(draft, "supply", "supplier")
    _check_owner(draft, "demand", "customer")
    _check_shares(draft)
    _check_distances(draft)
    _check_customers_open(draft)
    _check_modes_named(draft)


def _check_order(draft: Draft, low_name: str, high_name: str) -> None:
    low, high = draft.fields[low_name], draft.fields[high_name]
    # A product such as 0.1 * 3 may pass its maximum by a rounding error.
    rounded = np.isclose(low.values, high.values, rtol=1e-14, atol=0)
    low.values[rounded] = np.minimum(low.values, high.values)[rounded]
    wrong = low.values > high.values
    if any(e.file == high.table.file and e.column == high_name for e in draft.findings.errors):
        wrong &= high.given
    draft.findings.error_each(
        example_cells(wrong, low.source, high.source),
        lambda cell: low.problem(
            cell,
            f"{low_name} is {low.values[cell]:.12g} for {low.place(cell)}, above its "
            f"{high_name} of {high.values[cell]:.12g} ({high.origin(cell)}).",
            f"Lower {low_name} or raise {high_name}.",
        ),
    )


def _check_owner(draft: Draft, name: str, layer: str) -> None:
    """Only suppliers have supply and only customers demand: ignoring a row would change the job."""
    table = draft.tables[name]
    if not table.given and draft.is_in(layer).any():
        message = f"This table is missing, and the case has a {layer}."
        draft.findings.error(
            table.problem(None, "", message, f"Add it, with columns {table.schema.required}.")
        )
    levels, codes = draft.entities.look_up(table.rows["entity"])
    wrong = (levels == LAYER) & (codes != LAYERS.index(layer))
    wrong[levels == NAME] = ~draft.is_in(layer, "")[codes[levels == NAME]]
    amounts = table.rows[list(table.schema.values)].to_numpy(dtype=float)
    draft.findings.error_each(
        table.rows.index[wrong & (amounts > 0).any(axis=1)],
        lambda line: table.problem(
            line,
            "entity",
            f"{quoted(table.rows.at[line, 'entity'])} is not a {layer}, so it cannot have {name}.",
            f"Name a {layer}, or correct the layer in {draft.entities.source}.",
        ),
    )


def _check_shares(draft: Draft) -> None:
    share = draft.fields["share"]
    totals = np.nansum(share.values, axis=2, keepdims=True)
    # A single share above 1 has been reported as out of range.
    wrong = (totals > 1 + 1e-9) & ~(share.values > 1).any(axis=2, keepdims=True)

    def explain(cell: tuple[int, ...]) -> Problem:
        period, entity, _, product = cell
        layers = np.flatnonzero(share.values[period, entity, :, product] > 0).tolist()
        cells = [(period, entity, layer, product) for layer in layers]
        parts = listed(
            [f"{share.values[c]:g} to {LAYERS[c[2]]} ({share.origin(c)})" for c in cells]
        )
        message = (
            f"The shares of {quoted(draft.entities.names[entity])} add up to {totals[cell]:.9g} "
            f"for product {quoted(draft.axes['product'].labels[product])} in period "
            f"{quoted(draft.axes['period'].labels[period])}: {parts}."
        )
        blamed = min(cells, key=lambda c: share.source[c])
        return share.problem(blamed, message, "Lower them until they add up to 1 or less.")

    sources = np.split(share.source, len(LAYERS), axis=2)
    draft.findings.error_each(example_cells(wrong, *sources), explain)


def _check_distances(draft: Draft) -> None:
    lanes, entities, findings = draft.tables["lanes"], draft.tables["entities"], draft.findings
    if any(error.column in ("latitude", "longitude") for error in findings.errors):
        return
    latitude, longitude = draft.fields["latitude"], draft.fields["longitude"]
    for has, lacks in ((latitude, longitude), (longitude, latitude)):
        for cell in example_cells(has.given & ~lacks.given, has.source):
            message = f"There is a {has.column} but no {lacks.column} for {has.place(cell)}."
            findings.error(has.problem(cell, message, "Give both, or neither."))

    distance = draft.fields["distance"]
    missing = np.isnan(distance.values)
    if not missing.any():
        return
    row = draft.expand("lanes", "lane").matching_rows()
    reported = [e.line or 0 for e in findings.errors if e.file == lanes.file]
    missing &= ~np.isin(lanes.rows.index[row], reported)
    findings.error_each(
        example_cells(missing, row),
        lambda cell: lanes.problem(
            lanes.rows.index[row[cell]],
            "distance",
            f"The lane with {distance.place(cell)} has no distance.",
            f"Give one, or give both ends a latitude and a longitude in {entities.file}.",
        ),
    )


def _check_customers_open(draft: Draft) -> None:
    table = draft.tables["entities"]
    closed = (table.rows["layer"] == "customer") & (table.rows["status"] == "closed")
    draft.findings.error_each(
        table.rows.index[closed],
        lambda line: table.problem(
            line,
            "status",
            f"Customer {quoted(table.rows.at[line, 'entity'])} cannot be 'closed'.",
            "Customers are always open: leave the status blank and remove its demand.",
        ),
    )


def _check_modes_named(draft: Draft) -> None:
    table = draft.tables["modes"]
    if not len(draft.axes["mode"]) and not draft.findings.spoiled(table.file):
        remedy = "Name at least one, such as truck."
        draft.findings.error(table.problem(None, "mode", "No mode has a name.", remedy))
