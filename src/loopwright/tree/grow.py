"""Turning outcomes into a table of nodes.

A node is named by its path: n3-1 is the first child of the third node of the first period.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from loopwright.tree.outcomes import OUTCOME_COLUMNS

NODE_COLUMNS = ["node", "parent", "period", "probability", *OUTCOME_COLUMNS]


def nodes_from_outcomes(outcomes: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Give every node all of the next period's outcomes as children."""
    levels, reach = {}, np.ones(1)
    for period, children in outcomes.items():
        above, child = np.divmod(np.arange(len(reach) * len(children)), len(children))
        reach = reach[above] * children["probability"].to_numpy()[child]
        levels[period] = children.iloc[child].assign(above=above, probability=reach)
    return name_nodes(levels)


def nodes_from_paths(
    steps: Mapping[str, pd.DataFrame], probability: NDArray[np.float64]
) -> pd.DataFrame:
    """Join paths for as long as their histories agree. `steps` has a row a path for each period."""
    levels, above = {}, np.zeros(len(probability), dtype=np.intp)
    for period, step in steps.items():
        rows = step[OUTCOME_COLUMNS].assign(above=above, probability=probability)
        groups = rows.groupby(["above", *OUTCOME_COLUMNS])
        levels[period] = groups["probability"].sum().reset_index()
        above = groups.ngroup().to_numpy()
    return name_nodes(levels)


def name_nodes(levels: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Stack periods whose column `above` holds the parent's position in the period before."""
    named: list[pd.DataFrame] = []
    for period, level in levels.items():
        level = level.reset_index(drop=True)
        number = (level.groupby("above").cumcount() + 1).astype(str)
        if named:
            parent = named[-1]["node"].iloc[level["above"]].reset_index(drop=True)
            named.append(level.assign(node=parent + "-" + number, parent=parent, period=period))
        else:
            named.append(level.assign(node="n" + number, parent="", period=period))
    return pd.concat(named, ignore_index=True)[NODE_COLUMNS]
