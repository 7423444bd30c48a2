"""A second reading of the objective."""

from dataclasses import dataclass

import numpy as np

from loopwright.config.solver import Risk
from loopwright.plan.ledger import TOLERANCE, Array, Ledger


@dataclass(frozen=True, eq=False)
class Costs:
    """What a plan costs. Revenue is a positive part, and subtracted."""

    parts: dict[str, float]
    operating: Array  # by scenario, discounted and summed over its periods
    expected: float
    cvar: float | None
    objective: float

    @property
    def negligible(self) -> float:
        """Revenue can cancel cost, so errors are measured against the parts and not their sum."""
        return TOLERANCE * (sum(map(abs, self.parts.values())) + abs(self.cvar or 0.0))


def plan_costs(ledger: Ledger, risk: Risk | None = None) -> Costs:
    def priced(price: str, amount: Array) -> Array:
        return (np.nan_to_num(ledger.given(price)) * amount).sum(axis=(1, 2))

    by_node = {
        "transport": ledger.haulage("transport_cost"),
        "emissions": ledger.haulage("emission_cost") + ledger.given("co2_price") * ledger.co2,
        "purchasing": priced("purchase_cost", ledger.outflow * ledger.in_layer("supplier")),
        "processing": priced("processing_cost", ledger.processed),
        "storage": priced("storage_cost", ledger.stock),
        "shortage": priced("shortage_cost", ledger.shortage),
        "revenue": priced("revenue", ledger.recovered),
    }
    tree, discount = ledger.tree, ledger.given("discount_factor")
    fixed = float(ledger.given("fixed_cost") @ ledger.is_open)
    parts = {name: float(tree.probability @ (discount * cost)) for name, cost in by_node.items()}
    net = discount * sum(-cost if name == "revenue" else cost for name, cost in by_node.items())
    operating, mean = net[tree.paths].sum(axis=1), float(tree.probability @ net)

    cvar, weighed = None, mean
    if risk is not None:
        cvar = tail_mean(operating, tree.scenario_probability, risk.cvar_level)
        weighed = (1 - risk.cvar_weight) * mean + risk.cvar_weight * cvar
    return Costs({"facility": fixed} | parts, operating, fixed + mean, cvar, fixed + weighed)


def tail_mean(cost: Array, probability: Array, level: float) -> float:
    """The mean of the worst 1 - level share; the scenario on the edge counts in part."""
    worst_first = np.argsort(-cost, kind="stable")
    covered = np.minimum(np.cumsum(probability[worst_first]), 1 - level)
    return float(np.diff(covered, prepend=0.0) @ cost[worst_first] / covered[-1])
