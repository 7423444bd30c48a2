"""A verified plan as tidy tables."""

import json

import numpy as np
import pandas as pd

from loopwright.plan.costs import Costs
from loopwright.plan.indicators import capacity, deliveries
from loopwright.plan.ledger import Array, Ledger
from loopwright.plan.solution import Solution
from loopwright.solve.solution import relative_gap


def plan_tables(ledger: Ledger, costs: Costs) -> dict[str, pd.DataFrame]:
    leaves = ledger.tree.leaves
    design = {
        "entity": ledger.labels["entity"],
        "layer": ledger.layer,
        "open": ledger.is_open.astype(int),
    }
    scenarios = {
        "scenario": ledger.labels["node"][leaves],
        "probability": ledger.tree.probability[leaves],
        "cost": costs.parts["facility"] + costs.operating,
        "operating_cost": costs.operating,
    }
    return {
        "design": pd.DataFrame(design),
        "flows": _flows(ledger),
        "inventory": _site_amounts(ledger, ledger.stock),
        "shortages": _site_amounts(ledger, ledger.shortage),
        "scenarios": pd.DataFrame(scenarios),
        "capacity": capacity(ledger),
        "deliveries": deliveries(ledger),
    }


def search_tables(solution: Solution) -> dict[str, pd.DataFrame]:
    progress = [(at.seconds, at.objective, at.bound, at.gap) for at in solution.progress]
    designs = [
        {
            "rank": rank,
            "objective": design.objective,
            "bound": design.bound,
            "gap": relative_gap(design.objective, design.bound),
            "open_sites": json.dumps(list(design.open_sites), ensure_ascii=False),
        }
        for rank, design in enumerate(solution.ranking, start=1)
    ]
    return {
        "progress": pd.DataFrame(progress, columns=["seconds", "objective", "bound", "gap"]),
        "designs": pd.DataFrame(designs),
    }


def _noise(ledger: Ledger) -> float:
    """Far enough below the verifier's tolerance that many such rows can be left out."""
    return 1e-3 * ledger.negligible


def _flows(ledger: Ledger) -> pd.DataFrame:
    """Each mode's load is shared among the products in proportion to their flows."""
    # A trace on a mode with a minimum load would read as a breach of that minimum.
    trace = np.where(ledger.given("load_min") > ledger.negligible, ledger.negligible, 0.0)
    usable = ledger.is_open[ledger.origin] & ledger.is_open[ledger.destination]
    used = (ledger.load > np.maximum(trace, _noise(ledger))) & usable[:, None]
    node, lane, mode = np.nonzero(used)
    share = ledger.load[used] / (ledger.load * used).sum(axis=2)[node, lane]
    amount = ledger.flow[node, lane] * share[:, None]
    row, product = np.nonzero(amount > _noise(ledger))
    return pd.DataFrame(
        {
            "node": ledger.labels["node"][node[row]],
            "origin": ledger.labels["entity"][ledger.origin[lane[row]]],
            "destination": ledger.labels["entity"][ledger.destination[lane[row]]],
            "mode": ledger.labels["mode"][mode[row]],
            "product": ledger.labels["product"][product],
            "amount": amount[row, product],
        }
    )


def _site_amounts(ledger: Ledger, amounts: Array) -> pd.DataFrame:
    at = np.nonzero((amounts > _noise(ledger)) & ledger.is_open[:, None])
    dims = ("node", "entity", "product")
    keys = {dim: ledger.labels[dim][rows] for dim, rows in zip(dims, at, strict=True)}
    return pd.DataFrame(keys | {"amount": amounts[at]})
