"""Smaller trees made of some of a tree's scenarios."""

import math
from collections.abc import Iterable

import numpy as np

from loopwright.case.case import Case
from loopwright.config.tree import TreeSettings
from loopwright.tree.distance import Distances, Positions
from loopwright.tree.select import (
    ROUNDING,
    best_single,
    redistribute,
    reduce_backward,
    select_forward,
)
from loopwright.tree.size import FULL
from loopwright.tree.tree import Tree


def reduce_tree(case: Case, tree: Tree, settings: TreeSettings) -> Tree:
    """Keep `settings.keep` scenarios, or the fewest found within `settings.reduce`."""
    if settings.reduce == 0 or (settings.keep or 1) >= len(tree.paths):
        return tree
    reduction = _Reduction(case, tree, settings)
    methods = ["forward", "backward"] if settings.reduction == "mix" else [settings.reduction]
    trees = [reduction.keeping(reduction.choose(method), method) for method in methods]
    return min(trees, key=lambda one: (len(one.paths), round(one.origin["relative_distance"], 9)))


def keep_scenarios(
    case: Case, tree: Tree, positions: Iterable[int], settings: TreeSettings = FULL
) -> Tree:
    """Keep these of `tree.paths`. A dropped scenario's probability goes to the nearest kept."""
    kept = np.unique(np.fromiter(positions, dtype=np.intp))
    return _Reduction(case, tree, settings).keeping(kept, settings.reduction)


def scenario_path(tree: Tree, position: int) -> Tree:
    """One of `tree.paths` as a tree of its own, known in advance."""
    return Tree(tree.along(np.array([position]), np.ones(1)), {"kind": "scenario"})


class _Reduction:
    """What the methods share: the distances, and the best single scenario as the yardstick."""

    def __init__(self, case: Case, tree: Tree, settings: TreeSettings) -> None:
        self.tree, self.settings = tree, settings
        self.probability = tree.scenario_probability
        self.distances = Distances(case, tree, settings)
        self.distances.store()
        self.single, self.yardstick = best_single(self.distances, self.probability)

    def choose(self, method: str) -> Positions:
        keep, relative = self.settings.keep, self.settings.reduce
        if keep == 1 or relative == 1:
            return np.array([self.single])
        within = None if relative is None else relative * self.yardstick * (1 + ROUNDING)
        if method == "forward":
            count, limit = keep or self.distances.count, -1.0 if within is None else within
            return select_forward(self.distances, self.probability, self.single, count, limit)
        count, limit = keep or 1, math.inf if within is None else within
        return reduce_backward(self.distances, self.probability, count, limit)

    def keeping(self, kept: Positions, method: str) -> Tree:
        probability, distance = redistribute(self.distances, self.probability, kept)
        origin = {
            **self.tree.origin,
            "kind": "reduced",
            "reduction": method,
            "norm": self.settings.norm,
            "scaling": self.settings.scaling,
            "source_scenarios": self.distances.count,
            "distance": distance,
            "relative_distance": distance / self.yardstick if self.yardstick else 0.0,
        }
        return Tree(self.tree.along(kept, probability), origin)
