"""How close a plan comes to its sites' capacities and to the user's limits."""

import numpy as np
import pandas as pd

from loopwright.plan.tables.periods import expected, peak, period_rows
from loopwright.plan.verifier import Ledger, sites
from loopwright.plan.verifier.ledger import times
from loopwright.plan.verifier.limits import measure_limits

# A limit binds where the room that is left is under this share of it.
BINDING = 1e-6


def capacities(ledger: Ledger) -> pd.DataFrame:
    """How much of each finite maximum the open sites use."""
    kinds = {
        "supply": (ledger.outflow, sites.available(ledger, "supply_max"), "product"),
        "processing": (ledger.processed, sites.available(ledger, "processing_max"), "product"),
        "storage": (sites.stored(ledger), times(ledger.given("storage_max"), ledger.is_open), None),
        "size": (sites.capacity_use(ledger), sites.capacity(ledger), None),
        "batches": (ledger.batches, sites.batch_max(ledger), "recipe"),
    }
    tables = []
    for kind, (use, limit, dim) in kinds.items():
        share = np.divide(use, limit, out=np.zeros_like(use), where=limit > 0)
        with np.errstate(invalid="ignore", divide="ignore"):
            size, mean = expected(ledger, limit), expected(ledger, use)
            columns = {
                "capacity": size,
                "expected_use": mean,
                "peak_use": peak(ledger, use),
                "expected_share": mean / size,
                "peak_share": peak(ledger, share),
            }
        rows = period_rows(ledger, columns, np.isfinite(size) & (size > 0), dim)
        tables.append(rows.assign(kind=kind))
    table = pd.concat(tables).sort_values("entity", kind="stable", ignore_index=True)
    layer = table["entity"].map(ledger.data["layer"].to_series())
    return table.fillna({"product": "", "recipe": ""}).assign(layer=layer)


def limits(ledger: Ledger) -> pd.DataFrame:
    """Each limit in each of its periods. `value` and `slack` are those of the tightest node."""
    rows, probability = [], ledger.tree.probability
    for limit in measure_limits(ledger):
        slack = np.minimum(limit.value - limit.low, limit.high - limit.value)
        binds = slack <= BINDING * np.abs(limit.value)
        slack[binds] = 0.0
        for period in np.unique(ledger.period[limit.applies]):
            at = np.flatnonzero((ledger.period == period) & ~np.isnan(limit.value))
            row = {
                "limit": limit.name,
                "measure": limit.measure,
                "period": ledger.labels("period")[period],
                "minimum": limit.low,
                "maximum": limit.high,
                "binds": binds[at].any(),
                "binding_probability": probability[at] @ binds[at],
            }
            if len(at):
                tightest = at[slack[at].argmin()]
                mean = np.average(limit.value[at], weights=probability[at])
                row |= {"value": limit.value[tightest], "slack": slack[tightest], "expected": mean}
            rows.append(row)
    return pd.DataFrame(rows).replace([-np.inf, np.inf], np.nan)
