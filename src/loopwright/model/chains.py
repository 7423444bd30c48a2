"""A tree in which each long run of nodes without a branch is one node.

A small tree over many periods is mostly such runs. Cuts pass down one a period at a time and take
dozens of sweeps to settle, while one linear program over all of it is exact at once.
"""

from functools import cache

import numpy as np

from loopwright.model.blocks import BlockModel, NodeValues, grouped, in_node_order
from loopwright.model.forest import Forest, as_block, path_of

SHORTEST_CHAIN = 3


class Chains:
    """`forest` has a node for each chain and for each node outside one, in order of `depth`."""

    def __init__(self, model: BlockModel) -> None:
        self._model, tree = model, model.tree
        heads, chain = np.unique(_heads(tree.parent, tree.stage), return_inverse=True)
        above = np.where(tree.parent[heads] < 0, -1, chain[tree.parent[heads]])
        depth = np.zeros(len(heads), dtype=int)
        for _ in range(tree.stage[-1]):
            depth = np.where(above < 0, 0, depth[above] + 1)
        order = np.argsort(depth, kind="stable")
        place = np.append(np.argsort(order), -1)

        self.depth = depth[order]
        self._members = grouped(place[chain], len(heads))[1:]
        block = cache(lambda outcomes: as_block(path_of(model, outcomes)))
        blocks = [block(tuple(model.outcome[nodes])) for nodes in self._members]
        self.forest = Forest(
            model.design, blocks, place[above[order]], tree.probability[heads[order]]
        )

    def by_node(self, values: NodeValues) -> NodeValues:
        """A plan for the tree's own nodes, from one for those of `forest`."""
        outcome = self._model.outcome
        pieces = (
            path_of(self._model, outcome[nodes]).split(joined) if len(nodes) > 1 else [joined]
            for nodes, joined in zip(self._members, values, strict=True)
        )
        return in_node_order(self._members, pieces)


def _heads(parent: np.ndarray, stage: np.ndarray) -> np.ndarray:
    """The first node of the chain that each node is in; itself, if that is too short."""
    nodes = np.arange(len(parent))
    only_child = (parent >= 0) & (np.bincount(parent + 1)[parent + 1] == 1)
    head = nodes
    for _ in range(stage[-1]):
        head = np.where(only_child, head[parent], nodes)
    return np.where(np.bincount(head)[head] >= SHORTEST_CHAIN, head, nodes)
