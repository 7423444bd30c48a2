"""Limits that cannot be meant as they are written."""

import numpy as np
from numpy.typing import NDArray

from loopwright.case.expansion.draft import Draft
from loopwright.io.names import quoted


def check(draft: Draft) -> None:
    is_share = draft.values("basis") != "weight"
    for field in (draft.fields["limit_min"], draft.fields["limit_max"]):
        for cell in field.blame(is_share & (field.values > 1) & np.isfinite(field.values)):
            message = (
                f"{field.column} {field.values[cell]:.12g} is above 1, but with the basis "
                f"{draft.values('basis')[cell]} it is a share."
            )
            remedy = "Write 80% as 0.8 or 80%, or use the basis weight."
            draft.findings.error(field.problem(cell, message, remedy))


def warn(draft: Draft) -> None:
    sites = draft.values("site_limit_entity")
    can_open = (sites & (draft.values("status") != "closed")).sum(axis=1)
    must_open = (sites & (draft.values("status") == "open")).sum(axis=1)
    on_lanes, near = _lanes_matched(draft)
    least, most = draft.values("sites_min"), draft.values("sites_max")
    keys = "Check the row's keys."
    for dim, where, column, fault, remedy in (
        (
            "site_limit",
            ~sites.any(axis=1),
            "entity",
            "matches no site",
            f"{keys} Customers never count.",
        ),
        (
            "site_limit",
            sites.any(axis=1) & (least > can_open),
            "sites_min",
            "asks for more sites than can open",
            "Lower it, or add sites.",
        ),
        (
            "site_limit",
            most < must_open,
            "sites_max",
            "allows fewer sites than have the status open",
            "Raise it, or make some of them candidates.",
        ),
        (
            "site_limit",
            _all_blank(draft, "sites_min", "sites_max", "investment_max"),
            "",
            "limits nothing",
            "Give sites_min, sites_max or investment_max.",
        ),
        ("flow_limit", ~on_lanes, "", "matches no lane", keys),
        ("flow_limit", on_lanes & ~near, "within", "matches no lane that is so short", "Raise it."),
        (
            "flow_limit",
            _all_blank(draft, "limit_min", "limit_max"),
            "",
            "limits nothing",
            "Give limit_min or limit_max.",
        ),
    ):
        _report(draft, dim, np.asarray(where), column, fault, remedy)


def _all_blank(draft: Draft, *columns: str) -> NDArray[np.bool_]:
    return ~np.any([draft.fields[column].given for column in columns], axis=0)


def _report(
    draft: Draft, dim: str, where: NDArray[np.bool_], column: str, fault: str, remedy: str
) -> None:
    names, lines = draft.values(f"{dim}_name"), draft.values(f"{dim}_line")
    draft.findings.warn_each(
        np.flatnonzero(where).tolist(),
        lambda row: draft.tables[f"{dim}s"].problem(
            lines[row], column, f"The limit {quoted(names[row])} {fault}.", remedy
        ),
    )


def _lanes_matched(draft: Draft) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """By flow limit: whether its modes serve a lane between its ends, and one within reach."""
    origin, destination = draft.lane_ends
    starts, ends, modes, periods = (
        draft.values(f"flow_limit_{key}") for key in ("origin", "destination", "mode", "period")
    )
    shortest = np.full(len(starts), np.nan)
    for limit in range(len(starts)):
        lanes = np.flatnonzero(starts[limit, origin] & ends[limit, destination])
        served = draft.values("served")[:, lanes][periods[limit]][..., modes[limit]]
        if len(lanes := lanes[served.any(axis=(0, 2))]):
            shortest[limit] = draft.values("distance")[lanes].min()
    return ~np.isnan(shortest), shortest <= draft.values("within")
