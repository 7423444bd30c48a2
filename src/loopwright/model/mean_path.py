"""One path that holds a tree's mean values, and costs no more than the tree for any design.

Average a plan over the nodes of each period. Every row is linear in the plan and in the amounts
that are averaged here, so the result is a plan for this path at the same expected cost, once
minimum loads are dropped. Return rates multiply flows, so they must be certain.
"""

from dataclasses import replace

import numpy as np

from loopwright.case.layers import RANDOM_VALUES
from loopwright.model.blocks import Block, BlockModel
from loopwright.model.build import build_model
from loopwright.model.program import Program
from loopwright.tree import scenario_path

AMOUNTS = (*RANDOM_VALUES["supply"], *RANDOM_VALUES["demand"])


def mean_path(model: BlockModel) -> Block | None:
    """The path as one block that shares the open decisions, or None if rates are uncertain."""
    data, tree = model.data, model.tree
    stage = data["stage"].values
    first = np.unique(stage, return_index=True)[1]
    if not np.array_equal(data["rate"].values, data["rate"].values[first[stage]]):
        return None
    chance = np.bincount(model.outcome, tree.probability)
    path = data.isel(node=first).assign_coords(node=np.arange(len(first)))
    for name in [*AMOUNTS, *(str(name) for name in data if str(name).startswith("most_"))]:
        weighted = data[name] * data["node"].copy(data=chance)
        path[name] = path[name].copy(data=np.add.reduceat(weighted.values, first))
    path["load_min"] = 0 * path["load_min"]

    program, sites = Program.of(build_model(path, scenario_path(tree, 0))), data.sizes["entity"]
    operating = np.where(np.arange(program.width) < sites, 0.0, program.cost)
    none = np.zeros(0, dtype=int)
    program = replace(program, cost=operating)
    return Block(program, sites, none, none, none, none, np.zeros(0), periods=len(first))
