"""A node's events in words."""

from collections.abc import Sequence

import pandas as pd

from loopwright.case.layers import FACTORS


def event_labels(nodes: pd.DataFrame, factors: Sequence[str] = FACTORS) -> pd.Series:
    """Each node as "supply tight, demand x1.2", or blank where nothing is uncertain."""
    text = pd.Series("", index=nodes.index, dtype=str)
    for factor in factors:
        multiplier = nodes[f"{factor}_multiplier"]
        times = multiplier.map(" x{:.4g}".format).where(multiplier != 1, "")
        outcome = (nodes[f"{factor}_event"] + times).str.strip()
        text += (f", {factor} " + outcome).where(outcome != "", "")
    return text.str.removeprefix(", ")
