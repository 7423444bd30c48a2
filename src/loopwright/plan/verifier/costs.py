"""A second reading of the objective."""

from dataclasses import dataclass

import numpy as np

from loopwright.config.solver import Risk
from loopwright.plan.verifier.investment import growth_cost, of_size, opens, shrinking_cost
from loopwright.plan.verifier.ledger import Array, Ledger

# The rounding allowed in a cost, as a share of the terms that it adds up.
ROUNDING = 1e-7
# Shortage gets less, or a penalty of 1e9 that is paid would hide every real cost.
PENALTY_ROUNDING = 1e-11


@dataclass(frozen=True, eq=False)
class Sum:
    """By node: a sum of terms, and the sum of their sizes, against which an error is measured."""

    net: Array
    gross: Array

    def __add__(self, other: "Sum") -> "Sum":
        return Sum(self.net + other.net, self.gross + other.gross)

    def __mul__(self, factor: Array | float) -> "Sum":
        return Sum(self.net * factor, self.gross * np.abs(factor))


@dataclass(frozen=True, eq=False)
class Costs:
    """What a plan costs. Revenue is a positive part, and subtracted."""

    parts: dict[str, float]
    gross_parts: dict[str, float]
    facility: Array  # by scenario, discounted and summed over its periods
    operating: Array  # likewise
    expected: float
    cvar: float | None  # of the scenarios' whole costs, less the expected facility cost
    objective: float
    gross: float  # the size of all the objective's terms
    negligible: float  # the rounding allowed in the objective


def plan_costs(ledger: Ledger, risk: Risk | None = None) -> Costs:
    tree, discount = ledger.tree, ledger.given("discount_factor")
    by_node = {name: cost * discount for name, cost in _discountable_parts(ledger).items()}
    pays_fixed = opens(ledger) | (ledger.is_open & (ledger.period == 0)[:, None])
    by_node["facility"] += _priced(ledger.given("fixed_cost"), pays_fixed)
    parts = {name: float(tree.probability @ cost.net) for name, cost in by_node.items()}
    gross_parts = {name: float(tree.probability @ cost.gross) for name, cost in by_node.items()}

    net = {name: -cost.net if name == "revenue" else cost.net for name, cost in by_node.items()}
    facility = net.pop("facility")[tree.paths].sum(axis=1)
    operating_by_node = np.sum(list(net.values()), axis=0)
    operating = operating_by_node[tree.paths].sum(axis=1)
    expected = parts["facility"] + float(tree.probability @ operating_by_node)

    chance, cvar, objective = tree.scenario_probability, None, expected
    if risk is not None:
        tail = tail_weights(facility + operating, chance, risk.cvar_level)
        worst = float(tail @ (facility + operating))
        cvar = worst - parts["facility"]
        objective = (1 - risk.cvar_weight) * expected + risk.cvar_weight * worst
        chance = (1 - risk.cvar_weight) * chance + risk.cvar_weight * tail
    size = {name: float(chance @ c.gross[tree.paths].sum(axis=1)) for name, c in by_node.items()}
    penalties = size.pop("shortage")
    others = sum(size.values())
    negligible = ROUNDING * others + PENALTY_ROUNDING * penalties
    totals = expected, cvar, objective, others + penalties, negligible
    return Costs(parts, gross_parts, facility, operating, *totals)


def co2(ledger: Ledger) -> Sum:
    return (
        _priced(ledger.given("co2"), _haulage(ledger))
        + _priced(ledger.given("processing_co2"), ledger.processed)
        + _priced(ledger.given("batch_co2"), ledger.batches)
    )


def tail_weights(cost: Array, probability: Array, level: float) -> Array:
    """Each scenario's weight in the worst 1 - level share; the one on the edge counts in part."""
    worst_first = np.argsort(-cost, kind="stable")
    covered = np.minimum(np.cumsum(probability[worst_first]), 1 - level)
    weights = np.empty(len(cost))
    weights[worst_first] = np.diff(covered, prepend=0.0) / covered[-1]
    return weights


def tail_mean(cost: Array, probability: Array, level: float) -> float:
    return float(tail_weights(cost, probability, level) @ cost)


def _discountable_parts(ledger: Ledger) -> dict[str, Sum]:
    def priced(price: str, amount: Array) -> Sum:
        return _priced(ledger.given(price), amount)

    supplier, customer = (ledger.in_layer(layer)[:, None] for layer in ("supplier", "customer"))
    haulage = _haulage(ledger)
    return {
        "facility": _priced(of_size(ledger, "running_cost", ledger.size), ledger.is_open)
        + _priced(growth_cost(ledger) + shrinking_cost(ledger), np.ones_like(ledger.is_open)),
        "transport": priced("transport_cost", haulage)
        + priced("load_cost", ledger.load)
        + priced("use_cost", ledger.load > 0)
        + priced("unit_cost", ledger.flow),
        "emissions": priced("emission_cost", haulage) + co2(ledger) * ledger.given("co2_price"),
        "purchasing": priced("purchase_cost", ledger.outflow * supplier),
        "processing": priced("processing_cost", ledger.processed)
        + priced("batch_cost", ledger.batches),
        "storage": priced("storage_cost", ledger.stock),
        "shortage": priced("shortage_cost", ledger.shortage),
        "revenue": priced("revenue", ledger.recovered)
        + priced("sale_price", ledger.inflow * customer)
        + priced("end_value", _left_at_the_end(ledger)),
    }


def _haulage(ledger: Ledger) -> Array:
    return ledger.load * ledger.given("distance")[:, None]


def _left_at_the_end(ledger: Ledger) -> Array:
    """At the last period's nodes: the closing stock, and the goods still on their way."""
    left = ledger.stock * ~ledger.in_layer("supplier")[:, None]
    lead_time, periods = ledger.given("lead_time"), ledger.data.sizes["period"]
    for ago in range(min(lead_time.max(initial=0), periods)):
        left = left + ledger.earlier(ledger.into(ledger.flow, lead_time > ago), ago)
    return left * (ledger.period == periods - 1)[:, None, None]


def _priced(price: Array, amount: Array) -> Sum:
    """The first axis is the node's. A price that is not given is 0."""
    terms = np.where(np.isnan(price) | (amount == 0), 0.0, price) * amount
    others = tuple(range(1, terms.ndim))
    return Sum(terms.sum(axis=others), np.abs(terms).sum(axis=others))
