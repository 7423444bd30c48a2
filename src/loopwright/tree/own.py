"""The tree that the user gave in tree.csv."""

import numpy as np
import pandas as pd

from loopwright.case.case import Case
from loopwright.case.layers import BASIC_FACTORS, FACTORS
from loopwright.config.tree import TreeSettings
from loopwright.io.errors import InputError, Problem
from loopwright.tree.grow import nodes_from_paths
from loopwright.tree.outcomes import uncertain_factors
from loopwright.tree.tree import NODE_COLUMNS, Tree
from loopwright.tree.values import mean_event


def own_nodes(case: Case, settings: TreeSettings) -> pd.DataFrame:
    """The user's nodes, with the factors that do not vary at their mean."""
    if settings.sample:
        message = "sample draws independent periods, but the case has its own tree."
        raise InputError(Problem(message, "Use keep or reduce for a smaller tree."))
    tree = Tree(_in_order(case))
    held = [factor for factor in FACTORS if not settings.varies(factor)]
    if not {*BASIC_FACTORS, *uncertain_factors(case)} & set(held):
        return tree.nodes
    probability = tree.scenario_probability
    steps = {}
    for period, positions in zip(case.data.indexes["period"], tree.paths.T, strict=True):
        step = tree.nodes.iloc[positions].copy()
        for factor in held:
            event, multiplier = f"{factor}_event", f"{factor}_multiplier"
            step[event] = mean_event(case, factor) if (step[event] != "").any() else ""
            if (step[multiplier] != 1).any():
                step[multiplier] = np.average(step[multiplier], weights=probability)
        steps[period] = step
    return nodes_from_paths(steps, probability)


def _in_order(case: Case) -> pd.DataFrame:
    """The nodes that can occur, by period, parent and name, whatever the order of the rows."""
    assert case.own_tree is not None
    nodes = case.own_tree.loc[case.own_tree["probability"] > 0, NODE_COLUMNS]
    levels, above = [], pd.Index([""])
    for period in case.data.indexes["period"]:
        level = nodes[nodes["period"] == period]
        level = level.assign(above=above.get_indexer(level["parent"]), size=level["node"].str.len())
        levels.append(level[level["above"] >= 0].sort_values(["above", "size", "node"]))
        above = pd.Index(levels[-1]["node"])
    return pd.concat(levels, ignore_index=True)[NODE_COLUMNS]
