"""A second reading of the model's constraints. It must share no code with `loopwright.model`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from loopwright.plan.ledger import TOLERANCE, Array, Ledger, sum_lanes

SITE = ("node", "entity", "product")
FLOW = ("node", "lane", "product")
LOAD = ("node", "lane", "mode")


@dataclass(frozen=True)
class Violation:
    """A broken rule: how often, and its worst instance."""

    rule: str
    detail: str
    count: int = 1

    def __str__(self) -> str:
        others = f" (and {self.count - 1} more)" if self.count > 1 else ""
        return f"{self.rule}: {self.detail}{others}"


@dataclass(frozen=True)
class Range:
    """low <= value <= high, wherever `where` holds."""

    rule: str
    what: str
    dims: tuple[str, ...]
    value: Array
    low: Array | float = -np.inf
    high: Array | float = np.inf
    where: Array | bool = True
    negligible: float | None = None  # for what is not an amount of goods


def broken_rules(ledger: Ledger, design: Mapping[str, bool] | None = None) -> list[Violation]:
    ranges = (_design(ledger, design), _signs(ledger), _sites(ledger), _lanes(ledger))
    found = (_check(ledger, limits) for family in ranges for limits in family)
    return [violation for violation in found if violation]


def _design(ledger: Ledger, design: Mapping[str, bool] | None) -> Iterator[Range]:
    status = ledger.given("status")
    low = ledger.is_open | (status == "open") | (ledger.layer == "customer")
    high = ledger.is_open & (status != "closed")
    yield Range("design", "open", ("entity",), ledger.open, low, high, negligible=TOLERANCE)
    if design is not None:
        held = np.array([design.get(name, np.nan) for name in ledger.labels["entity"]], float)
        where = ~np.isnan(held) & (ledger.layer != "customer")
        yield Range("design", "open", ("entity",), ledger.open, held, held, where, TOLERANCE)


def _signs(ledger: Ledger) -> Iterator[Range]:
    yield Range("sign", "flow", FLOW, ledger.flow, low=0)
    yield Range("sign", "load", LOAD, ledger.load, low=0)
    yield Range("sign", "stock", SITE, ledger.stock, low=0)
    yield Range("sign", "shortage", SITE, ledger.shortage, low=0)


def _sites(ledger: Ledger) -> Iterator[Range]:
    customer, supplier, disposal = map(ledger.in_layer, ("customer", "supplier", "disposal"))

    def limits(name: str, is_open: Array = ledger.is_open[:, None]) -> tuple[Array, Array]:
        low, high = ledger.given(f"{name}_min"), ledger.given(f"{name}_max")
        return np.where(is_open, low, 0), np.where(is_open, high, 0)

    met = ledger.inflow + ledger.shortage
    demand, demand_max = ledger.given("demand"), ledger.given("demand_max")
    yield Range("demand", "delivery plus shortage", SITE, met, demand, demand_max, customer)
    priced = customer & ~np.isnan(ledger.given("shortage_cost"))
    yield Range("shortage", "shortage without a price", SITE, ledger.shortage, 0, 0, ~priced)
    yield Range("supply", "outflow", SITE, ledger.outflow, *limits("supply"), supplier)
    yield Range("processing", "throughput", SITE, ledger.processed, *limits("processing"))

    available = ledger.carried + ledger.yielded
    at_most = np.where(supplier, np.inf, available)
    used = ledger.outflow + ledger.stock
    yield Range("balance", "outflow plus stock", SITE, used, available, at_most, ~disposal)

    held, stores = ledger.stock.sum(axis=2), ledger.is_open & ~disposal[:, 0]
    yield Range("storage", "stock", ("node", "entity"), held, *limits("storage", stores))

    for layer in ledger.data["to_layer"].to_numpy():
        share = ledger.data["share"].sel(to_layer=layer).to_numpy()
        if not np.isnan(share).all():
            senders = np.where(ledger.layer[ledger.destination] == layer, ledger.origin, -1)
            sent = sum_lanes(ledger.flow, senders, len(ledger.layer))
            due = share[ledger.period] * ledger.yielded
            yield Range("split", f"outflow to {layer}", SITE, sent, due, due, ~np.isnan(due))


def _lanes(ledger: Ledger) -> Iterator[Range]:
    usable = ledger.is_open[ledger.origin] & ledger.is_open[ledger.destination]
    yield Range("open", "flow with a closed end", FLOW, ledger.flow, 0, 0, ~usable[:, None])

    goods, loads = ledger.flow.sum(axis=2), ledger.load.sum(axis=2)
    yield Range("load", "the sum of loads", ("node", "lane"), loads, goods, goods)
    yield Range("load", "load on a barred mode", LOAD, ledger.load, 0, 0, ~ledger.given("served"))
    low, high = ledger.given("load_min"), ledger.given("load_max")
    yield Range("load", "load", LOAD, ledger.load, low, high, ledger.load > ledger.negligible)

    hauled = np.nan_to_num(ledger.data["co2"].to_numpy()) * ledger.given("distance")[:, None]
    dirtiest = max(hauled.max(initial=0), ledger.data["processing_co2"].to_numpy().max(initial=0))
    cap, trace = ledger.given("co2_cap"), ledger.negligible * dirtiest
    yield Range(
        "co2_cap", "CO2", ("node",), ledger.co2, high=cap, where=~np.isnan(cap), negligible=trace
    )


def _check(ledger: Ledger, limits: Range) -> Violation | None:
    value = limits.value
    negligible = ledger.negligible if limits.negligible is None else limits.negligible
    with np.errstate(invalid="ignore"):
        excess = np.maximum(limits.low - value, value - limits.high)
        holds = np.isfinite(value) & (excess <= negligible + TOLERANCE * np.abs(value))
    broken = ~holds & limits.where
    if not broken.any():
        return None
    worst = np.unravel_index(np.where(broken, excess, -np.inf).argmax(), value.shape)
    low, high = (float(np.broadcast_to(x, value.shape)[worst]) for x in (limits.low, limits.high))
    place = ", ".join(_name(ledger, dim, at) for dim, at in zip(limits.dims, worst, strict=True))
    allowed = f"at least {low:.10g}" if value[worst] < low else f"at most {high:.10g}"
    detail = f"{limits.what} is {value[worst]:.10g} but must be {allowed} at {place}"
    return Violation(limits.rule, detail, int(broken.sum()))


def _name(ledger: Ledger, dim: str, position: np.intp) -> str:
    if dim == "lane":
        return f"lane {ledger.given('origin')[position]} to {ledger.given('destination')[position]}"
    return f"{dim} {ledger.labels[dim][position]}"
