"""Tables of amounts by node. Every amount of the verified plan is listed, however small."""

import numpy as np
import pandas as pd

from loopwright.plan.verifier import Array, Costs, Ledger

# The mode of goods that weigh nothing, and so load none.
NO_MODE = ""


def flows(ledger: Ledger) -> pd.DataFrame:
    weightless = ledger.given("weight") == 0
    carried = ledger.cargo(np.arange(ledger.flow.shape[1])) * ~weightless
    amounts = np.concatenate([carried, (ledger.flow * weightless)[:, :, None]], axis=2)
    at = node, lane, mode, product = np.nonzero(amounts)
    return pd.DataFrame(
        {
            "node": ledger.labels("node")[node],
            "origin": ledger.labels("entity")[ledger.origin[lane]],
            "destination": ledger.labels("entity")[ledger.destination[lane]],
            "mode": pd.Index([*ledger.labels("mode"), NO_MODE])[mode],
            "product": ledger.labels("product")[product],
            "amount": amounts[at],
        }
    )


def amounts_at_sites(
    ledger: Ledger, amounts: Array, of: str = "product", value: str = "amount"
) -> pd.DataFrame:
    at = np.nonzero(amounts)
    dims = ("node", "entity", of)
    keys = {dim: ledger.labels(dim)[rows] for dim, rows in zip(dims, at, strict=True)}
    return pd.DataFrame(keys | {value: amounts[at]})


def scenarios(ledger: Ledger, costs: Costs) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "scenario": ledger.labels("node")[ledger.tree.leaves],
            "probability": ledger.tree.scenario_probability,
            "cost": costs.facility + costs.operating,
            "operating_cost": costs.operating,
        }
    )
