"""Turning outcomes into a table of nodes.

A node is named by its path: n3-1 is the first child of the third node of the first period.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from loopwright.case.case import Case
from loopwright.config.tree import TreeSettings
from loopwright.tree.outcomes import children, factor_outcomes
from loopwright.tree.tree import NODE_COLUMNS, OUTCOME_COLUMNS


def roots(count: int) -> pd.DataFrame:
    """What comes before the first period, once for each path that starts there."""
    return pd.DataFrame({"probability": np.ones(count)})


def all_nodes(case: Case, settings: TreeSettings) -> pd.DataFrame:
    """Give every node all the outcomes that can follow it as children."""
    levels, level = {}, roots(1)
    for period in case.data.indexes["period"]:
        reach = level["probability"].to_numpy()
        level = children(factor_outcomes(case, settings, period), level)
        level["probability"] *= reach[level["above"]]
        levels[period] = level
    return name_nodes(levels)


def nodes_from_paths(
    steps: Mapping[str, pd.DataFrame], probability: NDArray[np.float64]
) -> pd.DataFrame:
    """Join paths for as long as their histories agree. `steps` has a row a path for each period."""
    levels, above = {}, np.zeros(len(probability), dtype=np.intp)
    for period, step in steps.items():
        rows = step[OUTCOME_COLUMNS].assign(above=above, probability=probability)
        groups = rows.groupby(["above", *OUTCOME_COLUMNS])
        levels[period] = groups["probability"].sum().clip(upper=1.0).reset_index()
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
