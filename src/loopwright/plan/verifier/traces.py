"""Take a solver's rounding errors out of a plan.

A rule's tolerance comes from its own amounts alone, so a stray 1e-13 on an idle lane breaks it.
Such traces are removed and not excused: what is left must pass every rule, and is what is reported.
A wrong guess at what is a trace can therefore never let a wrong plan through.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from loopwright.plan.verifier.ledger import Array, Ledger

# The axes of [node, entity, product or recipe] over which the amount to compare with is taken.
OWN, SAME_PRODUCT, ANY = (), (0, 1), (0, 1, 2)
GUESSES = (
    (OWN, 1e-12),
    (OWN, 0.0),
    (OWN, 1e-8),
    (SAME_PRODUCT, 1e-12),
    (SAME_PRODUCT, 1e-9),
    (ANY, 1e-12),
)
AMOUNTS = ("flow", "load", "flow_by_mode", "stock", "shortage", "batches")


def readings(ledger: Ledger) -> Iterator[Ledger]:
    """The plan without its traces, by one guess after another, the most cautious ones first."""
    tried: list[Ledger] = []
    for axes, level in GUESSES:
        reading = _without_traces(ledger, axes, level)
        if not any(_same(reading, other) for other in tried):
            tried.append(reading)
            yield reading


def _same(one: Ledger, other: Ledger) -> bool:
    return all(np.array_equal(getattr(one, name), getattr(other, name)) for name in AMOUNTS)


def _without_traces(ledger: Ledger, axes: tuple[int, ...], level: float) -> Ledger:
    def threshold(amounts: Array) -> Array:
        largest = np.nan_to_num(amounts, posinf=0).max(axis=axes, keepdims=True, initial=0.0)
        return np.broadcast_to(level * largest, amounts.shape)

    def above(amounts: Array, least: Array) -> Array:
        return np.where(np.abs(amounts) <= least, 0.0, amounts)

    sent, weight = np.abs(ledger.flow), ledger.given("weight")
    handled = (
        ledger.into(sent) + ledger.out_of(sent) + np.abs(ledger.stock) + ledger.given("demand")
    )
    at_site = threshold(handled + np.abs(ledger.carried) + np.abs(ledger.made) + ledger.inflow)
    on_lane = np.minimum(at_site[:, ledger.origin], at_site[:, ledger.destination])
    flow = above(ledger.flow, on_lane)

    # A load is measured against its own lane, unless nothing is left there.
    goods = np.abs(flow) @ weight
    load = above(ledger.load, np.where(goods > 0, level * goods, on_lane @ weight)[..., None])
    cargo = ledger.flow_by_mode
    if cargo is not None:
        cargo = above(cargo, np.where(flow != 0, level * np.abs(flow), on_lane)[:, :, None])
    most_batches = np.abs(ledger.batches).max(axis=0, keepdims=True)
    return replace(
        ledger,
        flow=flow,
        load=load,
        flow_by_mode=cargo,
        stock=above(ledger.stock, at_site),
        shortage=above(ledger.shortage, at_site),
        batches=above(ledger.batches, threshold(most_batches)),
    )
