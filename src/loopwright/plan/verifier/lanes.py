"""The rules on a lane: open ends, loads, and the most of a product."""

from collections.abc import Iterator

import numpy as np

from loopwright.plan.verifier.ledger import CARGO, FLOW, LOAD, Ledger
from loopwright.plan.verifier.rules import Range, Rule


def lane_rules(ledger: Ledger) -> Iterator[Rule]:
    flow, closed = ledger.flow, ~ledger.is_open[..., None]
    at_origin, at_destination = closed[:, ledger.origin], closed[:, ledger.destination]
    yield Range("sign", "flow", FLOW, flow, low=0)
    yield Range("open", "flow with a closed end", FLOW, flow, 0, 0, at_origin | at_destination)
    late = at_destination & (ledger.given("lead_time") > 0)[:, None]
    yield Range("open", "what arrives at a closed site", FLOW, ledger.arriving, 0, 0, late)
    yield Range("flow_max", "flow", FLOW, flow, high=ledger.given("flow_max"))

    carrying = (flow > 0).any(axis=2, keepdims=True).astype(float)
    sources, single = ledger.into(carrying, ~ledger.recovery)[..., 0], ledger.given("single_source")
    yield Range("single_source", "the number of sources", ("node", "entity"), sources, 0, 1, single)


def load_rules(ledger: Ledger) -> Iterator[Rule]:
    load, weight = ledger.load, ledger.given("weight")
    goods = ledger.flow @ weight
    yield Range("sign", "load", LOAD, load, low=0)
    yield Range("load", "the sum of loads", ("node", "lane"), load.sum(axis=2), goods, goods)
    yield Range("load", "load on a barred mode", LOAD, load, 0, 0, ~ledger.given("served"))
    # Goods that weigh nothing load no mode, but they too need a lane that some mode serves.
    unserved = ledger.given("served").sum(axis=2, keepdims=True) == 0
    yield Range("load", "flow on a lane with no mode", FLOW, ledger.flow, 0, 0, unserved)
    low, high = ledger.given("load_min"), ledger.given("load_max")
    yield Range("load", "load", LOAD, load, low, high, load > 0)

    if (cargo := ledger.flow_by_mode) is not None:
        yield Range("sign", "flow by mode", CARGO, cargo, low=0)
        yield Range("load", "the weight of the mode's goods", LOAD, cargo @ weight, load, load)
        flow, total = ledger.flow, cargo.sum(axis=2)
        yield Range("load", "the sum over modes", FLOW, total, flow, flow, np.asarray(weight > 0))
