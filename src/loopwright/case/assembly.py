"""From parsed tables to the Dataset of a case."""

from collections.abc import Iterable, Mapping

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from loopwright.case.case import Case
from loopwright.case.checks import check_across_tables
from loopwright.case.coordinates import great_circle
from loopwright.case.distributions import read_distributions
from loopwright.case.doubts import warn_of_doubts
from loopwright.case.draft import Draft
from loopwright.case.events import add_events
from loopwright.case.layers import FORWARD_LAYERS
from loopwright.case.own_tree import read_own_tree
from loopwright.case.reading.table import Table
from loopwright.case.wildcards import NO_ROW
from loopwright.config.overrides import Override
from loopwright.io.findings import Findings, in_order


def assemble(
    name: str,
    tables: Mapping[str, Table],
    digests: Mapping[str, str],
    overrides: Iterable[Override],
    findings: Findings,
) -> Case:
    """Build a case, going on past errors so that all of them are raised together."""
    draft = Draft(tables, overrides, findings)
    _add_sites(draft)
    _add_periods(draft)
    served = _add_transport(draft)
    _add_operations(draft)
    own_tree = add_events(draft, read_own_tree(draft))
    _add_random_values(draft)
    distributions = read_distributions(draft)
    check_across_tables(draft)
    if not findings.errors:
        draft.overrides.report_unmatched()
    findings.raise_errors()
    warn_of_doubts(draft, served)
    data = _dataset(draft, served)
    return Case(name, data, own_tree, distributions, digests, in_order(findings.warnings))


def _add_sites(draft: Draft) -> None:
    entities, customer = draft.expand("entities", "entity"), draft.is_in("customer")
    holds_stock = ~draft.is_in("disposal")
    draft.add(entities, "fixed_cost", "latitude", "longitude")
    draft.add(entities, "storage_min", "storage_max", applies=holds_stock)
    draft.add(
        entities, "status", default=np.where(customer, "open", "candidate"), applies=~customer
    )
    stock = draft.expand("initial_stock", "entity", "product")
    draft.add(stock, "initial_stock", applies=holds_stock[:, np.newaxis])


def _add_periods(draft: Draft) -> None:
    draft.add(draft.expand("periods", "period"), "discount_factor")
    draft.add(draft.expand("carbon", "period"), "co2_cap", "co2_price")


def _add_transport(draft: Draft) -> NDArray[np.bool_]:
    """Add lanes, modes and loads, and return which mode serves which lane in each period."""
    lanes = draft.expand("lanes", "lane")
    draft.add(lanes, "detour")
    latitude, longitude = draft.values("latitude"), draft.values("longitude")
    direct = great_circle(*((latitude[end], longitude[end]) for end in draft.lane_ends))
    draft.add(lanes, "distance", default=direct * draft.values("detour"))

    modes = draft.expand("modes", "period", "lane", "mode")
    offered = modes.matching_rows() != NO_ROW
    draft.add(modes, "transport_cost", "emission_cost", "co2", applies=offered)
    loads = draft.expand("loads", "lane", "mode")
    draft.add(loads, "load_min", "load_max", applies=offered.any(axis=0))
    barred = draft.values("load_max") == 0
    draft.values("load_min")[barred] = 0
    return offered & ~barred


def _at(draft: Draft, *layers: str) -> NDArray[np.bool_]:
    """Where a value by entity and product applies."""
    return draft.is_in(*layers)[:, np.newaxis]


def _add_operations(draft: Draft) -> None:
    processing = draft.expand("processing", "period", "entity", "product")
    draft.add(processing, "processing_min", "processing_max", "processing_co2")
    prices = draft.expand("prices", "period", "entity", "product")
    draft.add(prices, "processing_cost")
    draft.add(prices, "storage_cost", applies=~_at(draft, "disposal"))
    draft.add(prices, "purchase_cost", applies=_at(draft, "supplier"))
    draft.add(prices, "revenue", applies=_at(draft, *FORWARD_LAYERS))
    draft.add(prices, "shortage_cost", applies=_at(draft, "customer"))
    splits = draft.expand("splits", "period", "entity", "to_layer", "product")
    draft.add(splits, "share", applies=~_at(draft, "disposal")[..., np.newaxis])


def _add_random_values(draft: Draft) -> None:
    supply, demand, returns = (
        draft.expand(factor, "period", f"{factor}_event", "entity", "product")
        for factor in ("supply", "demand", "returns")
    )
    draft.add(supply, "supply_min", "supply_max", applies=_at(draft, "supplier"))
    draft.add(demand, "demand", applies=_at(draft, "customer"))
    draft.add(demand, "demand_max", default=draft.values("demand"), applies=_at(draft, "customer"))
    has_rate = ~_at(draft, *FORWARD_LAYERS, "disposal")
    draft.add(returns, "rate", default=np.where(_at(draft, "customer"), 0.0, 1.0), applies=has_rate)


def _dataset(draft: Draft, served: NDArray[np.bool_]) -> xr.Dataset:
    origin, destination = draft.lane_ends
    forward = draft.is_in(*FORWARD_LAYERS)
    variables = {
        "layer": ("entity", draft.entities.layers),
        "origin": ("lane", draft.entities.names[origin]),
        "destination": ("lane", draft.entities.names[destination]),
        "recovery": ("lane", ~forward[origin] & forward[destination]),
        "served": (("period", "lane", "mode"), served),
        **{name: (f.dims, f.values) for name, f in draft.fields.items() if name != "detour"},
    }
    coords = {dim: axis.labels for dim, axis in draft.axes.items()}
    return xr.Dataset(variables, coords | {"lane": np.arange(len(origin))})
