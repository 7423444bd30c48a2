"""Warnings about what is legal but probably unmeant."""

import numpy as np
from numpy.typing import NDArray

from loopwright.case.coordinates import swapped
from loopwright.case.expansion.draft import Draft
from loopwright.case.expansion.wildcards import example_cells
from loopwright.case.layers import FACTORS, FORWARD_LAYERS, LAYERS
from loopwright.io.names import quoted

_UNUSUAL = (
    ("fixed_cost", np.less, 0, "is negative, so opening the site earns money"),
    ("purchase_cost", np.less, 0, "is negative, so buying earns money"),
    ("processing_cost", np.less, 0, "is negative, so processing earns money"),
    ("revenue", np.less, 0, "is negative, so it counts as a cost"),
    ("rate", np.greater, 1, "is above 1, so more comes out than went in; 70% is written 0.7"),
    ("discount_factor", np.greater, 1, "is above 1; a rate of 5% a period is a factor of 0.952"),
    ("discount_factor", np.equal, 0, "makes the period's costs count for nothing"),
    ("detour", np.less, 1, "is below 1, so the lane is shorter than the direct line"),
)


def warn_of_slips(draft: Draft) -> None:
    _unconnected(draft)
    _unserved(draft)
    _without_amounts(draft, "supplier", "supply", "supply_max")
    _without_amounts(draft, "customer", "demand", "demand_max")
    _splits_without_lanes(draft)
    _idle_values(draft)
    _unusual_values(draft)
    _own_tree(draft)
    suspects = swapped(draft.values("latitude"), draft.values("longitude"))
    fault = "lies at sea or far from the others, but would not with its coordinates swapped"
    _about_entities(draft, suspects, "latitude", fault, "Latitude is north, longitude is east.")


def _about_entities(
    draft: Draft, which: NDArray[np.bool_], column: str, fault: str, remedy: str
) -> None:
    table = draft.tables["entities"]
    rows = table.rows[table.rows["entity"].isin(draft.entities.names[which])]
    draft.findings.warn_each(
        rows.index,
        lambda line: table.problem(
            line,
            column,
            f"The {rows.at[line, 'layer']} {quoted(rows.at[line, 'entity'])} {fault}.",
            remedy,
        ),
    )


def _unconnected(draft: Draft) -> None:
    everyone = np.arange(len(draft.entities.names))
    sends, receives = (np.isin(everyone, ends) for ends in draft.lane_ends)
    customer = draft.is_in("customer")
    takes_back = (draft.values("rate") * draft.values("demand").max(axis=1, keepdims=True)).any(
        axis=(0, 1, 3)
    )
    keeps = draft.is_in("disposal") | customer
    for which, fault in (
        (~sends & ~receives, "has no lane"),
        (sends & ~receives & ~draft.is_in("supplier"), "has no lane into it"),
        (receives & ~sends & ~keeps, "has no lane out of it"),
        (receives & ~sends & takes_back, "has returns but no lane out of it"),
    ):
        _about_entities(draft, which, "entity", fault, f"Add one to {draft.tables['lanes'].file}.")


def _unserved(draft: Draft) -> None:
    served = draft.values("served")
    table, distance = draft.tables["modes"], draft.fields["distance"]
    # A load_max of 0 on every mode closes a lane on purpose.
    barred = (draft.values("load_max") == 0).any(axis=1)
    draft.findings.warn_each(
        np.flatnonzero(~served.any(axis=(0, 2)) & ~barred).tolist(),
        lambda lane: table.problem(
            None,
            "",
            f"No mode serves the lane with {distance.place((lane,))}, so it carries nothing.",
            "Add a row that matches it.",
        ),
    )


def _without_amounts(draft: Draft, layer: str, table: str, column: str) -> None:
    amounts, file = draft.fields[column], draft.tables[table].file
    empty = draft.is_in(layer) & ~amounts.values.any(axis=(0, 1, 3))
    _about_entities(draft, empty, "entity", f"has no {table}", f"Add a row to {file}.")

    given = draft.fields["demand" if table == "demand" else column].given
    possible = (draft.values(f"{table}_probability") > 0)[:, :, np.newaxis, np.newaxis]
    gaps = ~given & given.any(axis=1, keepdims=True) & possible
    entity = np.broadcast_to(np.arange(gaps.shape[2])[:, np.newaxis], gaps.shape)
    draft.findings.warn_each(
        example_cells(gaps, entity),
        lambda cell: draft.tables[table].problem(
            None,
            "event",
            f"No row covers {amounts.place(cell)}, though other events have one: its {table} is 0.",
            "Add a row; give 0 if that is meant.",
        ),
    )


def _splits_without_lanes(draft: Draft) -> None:
    share, (origin, destination) = draft.fields["share"], draft.lane_ends
    if not share.is_set:
        return
    reaches = np.zeros((len(draft.entities.names), len(LAYERS)), dtype=bool)
    reaches[origin, draft.entities.layer_codes[destination]] = True
    draft.findings.warn_each(
        example_cells((share.values > 0) & ~reaches[:, :, np.newaxis], share.source),
        lambda cell: share.problem(
            cell,
            f"{quoted(draft.entities.names[cell[1]])} must send a share to {LAYERS[cell[2]]} but "
            "has no lane there, so it can take nothing in.",
            f"Add a lane to {draft.tables['lanes'].file}, or remove the share.",
        ),
    )


def _idle_values(draft: Draft) -> None:
    origin, destination = draft.lane_ends
    forward = draft.is_in(*FORWARD_LAYERS)
    recovers = forward & np.isin(np.arange(len(forward)), destination[~forward[origin]])
    emits = np.array(draft.values("co2").any() or draft.values("processing_co2").any())
    for column, acts, reason in (
        ("storage_cost", draft.values("storage_max")[:, np.newaxis] > 0, "storage_max is 0"),
        ("revenue", recovers[:, np.newaxis], "it is earned on recovery lanes, and none ends here"),
        ("detour", draft.fields["distance"].source <= 0, "the distance is given"),
        ("co2_cap", emits, "no mode has a co2 and no site a processing_co2"),
        ("co2_price", emits, "no mode has a co2 and no site a processing_co2"),
    ):
        field = draft.fields[column]
        unusual = field.values != field.table.schema.values[column].default
        idle = unusual & field.given & ~np.isin(field.source, field.source[unusual & acts])
        draft.warn_of_cells(field, idle, f"has no effect: {reason}", "Check it, or remove it.")


def _unusual_values(draft: Draft) -> None:
    for column, compare, limit, fault in _UNUSUAL:
        field = draft.fields[column]
        draft.warn_of_cells(field, compare(field.values, limit), fault, "Check that this is meant.")


def _own_tree(draft: Draft) -> None:
    tree, distributions = draft.tables["tree"], draft.tables["distributions"]
    if tree.rows.empty:
        return
    if not distributions.rows.empty:
        message = f"This table has no effect, as the case has its own tree in {tree.file}."
        draft.findings.warn(distributions.problem(None, "", message, "Keep one of the two."))
    for factor in FACTORS:
        column = f"{factor}_event"
        spare = sorted(set(draft.axes[column].labels) - {"", *tree.rows[column]})
        if spare and not (draft.tables["events"].rows["factor"] == factor).any():
            message = (
                f"No node has the {factor} event {quoted(spare[0])}, so its rows have no effect."
            )
            remedy = f"Check its spelling in {draft.tables[factor].file}."
            draft.findings.warn(tree.problem(None, column, message, remedy))
