"""Warnings about values that have no effect, or an unusual one."""

import numpy as np

from loopwright.case.expansion.draft import Draft
from loopwright.case.layers import FORWARD_LAYERS

_UNUSUAL = (
    ("fixed_cost", np.less, 0, "is negative, so opening the site earns money"),
    ("purchase_cost", np.less, 0, "is negative, so buying earns money"),
    ("processing_cost", np.less, 0, "is negative, so processing earns money"),
    ("batch_cost", np.less, 0, "is negative, so running the recipe earns money"),
    ("revenue", np.less, 0, "is negative, so it counts as a cost"),
    ("sale_price", np.less, 0, "is negative, so it counts as a cost"),
    ("rate", np.greater, 1, "is above 1, so more comes out than went in; 70% is written 0.7"),
    ("availability", np.greater, 1, "is above 1, so it raises the limits; 70% is written 0.7"),
    ("discount_factor", np.greater, 1, "is above 1; a rate of 5% a period is a factor of 0.952"),
    ("discount_factor", np.equal, 0, "makes the period's costs count for nothing"),
    ("detour", np.less, 1, "is below 1, so the lane is shorter than the direct line"),
)


def warn(draft: Draft) -> None:
    _idle_values(draft)
    for column, compare, limit, fault in _UNUSUAL:
        if (field := draft.fields[column]).is_set:
            where = compare(field.values, limit)
            draft.warn_of_cells(field, where, fault, "Check that this is meant.")


def _idle_values(draft: Draft) -> None:
    origin, destination = draft.lane_ends
    forward = draft.is_in(*FORWARD_LAYERS)
    recovers = forward & np.isin(np.arange(len(forward)), destination[~forward[origin]])
    stores = (draft.values("storage_max")[:, np.newaxis] > 0) | (draft.values("weight") == 0)
    emits = any(draft.any_of(name) for name in ("co2", "processing_co2", "batch_co2"))
    no_co2 = "no mode has a co2, and no site a processing_co2 or batch_co2"
    for column, acts, reason in (
        ("storage_cost", stores, "storage_max is 0"),
        ("revenue", recovers[:, np.newaxis], "it is earned on recovery lanes, and none ends here"),
        ("detour", draft.fields["distance"].source <= 0, "the distance is given"),
        ("co2_cap", emits, no_co2),
        ("co2_price", emits, no_co2),
    ):
        if not (field := draft.fields[column]).is_set:
            continue
        unusual = field.values != field.table.schema.values[column].default
        idle = unusual & field.given & ~np.isin(field.source, field.source[unusual & acts])
        draft.warn_of_cells(field, idle, f"has no effect: {reason}", "Check it, or remove it.")
