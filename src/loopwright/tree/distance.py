"""Distances between the scenarios of a tree, a few rows at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from loopwright.case.case import Case
from loopwright.config.tree import TreeSettings
from loopwright.tree.amounts import measured_values
from loopwright.tree.tree import OUTCOME_COLUMNS, Tree
from loopwright.tree.values import realise

Floats = NDArray[np.float64]
Positions = NDArray[np.intp]

METRICS = {"euclidean": "sqeuclidean", "manhattan": "cityblock", "maximum": "chebyshev"}
BLOCK_ENTRIES = 2**19  # stays in the processor's cache
STORED_ENTRIES = 2**26  # 512 MB


@dataclass(frozen=True)
class _Period:
    values: Floats  # by distinct outcome
    outcome: Positions  # by node of the period
    above: Positions  # by node of the period: its parent among the nodes of the period before


class Distances:
    """A norm of the difference between two scenarios' random values over all periods.

    Norms add up along the tree, so a row costs one look-up a node however many values there are.
    """

    def __init__(self, case: Case, tree: Tree, settings: TreeSettings) -> None:
        self.count = len(tree.paths)
        self._norm = settings.norm
        self._periods = []
        self._stored: Floats | None = None
        first = np.searchsorted(tree.stage, np.arange(tree.paths.shape[1]))
        self._paths = tree.paths - first
        levels = [nodes for _, nodes in tree.nodes.groupby("period", sort=False)]
        distinct = [Tree(nodes.drop_duplicates(OUTCOME_COLUMNS)) for nodes in levels]
        largest = _largest(case, distinct) if settings.scaling else None
        for stage, nodes in enumerate(levels):
            outcome = nodes.groupby(OUTCOME_COLUMNS, sort=False).ngroup().to_numpy()
            values, amounts = measured_values(case, stage, realise(case, distinct[stage]))
            weights = amounts if largest is None else (amounts > 0) / largest
            values = _coordinates(values, weights, settings.norm)
            parents = tree.parent[tree.stage == stage]
            above = parents - first[stage - 1] if stage else np.zeros_like(parents)
            self._periods.append(_Period(values, outcome, above))

    def store(self) -> None:
        """Keep the whole matrix, if it is small enough, for rows that are read many times."""
        if self.count**2 <= STORED_ENTRIES:
            stored = np.empty((self.count, self.count))
            for block, rows in self.blocks(np.arange(self.count)):
                stored[block] = rows
            self._stored = stored

    def blocks(self, scenarios: Positions) -> Iterator[tuple[Positions, Floats]]:
        """Runs of the given scenarios, each with its distances to all scenarios."""
        step = max(1, BLOCK_ENTRIES // self.count)
        for start in range(0, len(scenarios), step):
            block = scenarios[start : start + step]
            yield block, self.rows(block)

    def rows(self, scenarios: Positions) -> Floats:
        """A new array of the distances from the given scenarios to all."""
        from scipy.spatial.distance import cdist

        if self._stored is not None:
            return self._stored[scenarios]
        join = np.maximum if self._norm == "maximum" else np.add
        total = np.zeros((len(scenarios), 1))
        for period, nodes in zip(self._periods, self._paths[scenarios].T, strict=True):
            apart = cdist(period.values[period.outcome[nodes]], period.values, METRICS[self._norm])
            total = total.take(period.above, axis=1, mode="clip")
            join(total, apart.take(period.outcome, axis=1, mode="clip"), out=total)
        return np.sqrt(total, out=total) if self._norm == "euclidean" else total


def _largest(case: Case, outcomes: list[Tree]) -> Floats:
    """Each variable's largest absolute value over all periods, or 1 if it is always 0."""
    largest = np.zeros(1)
    for stage, distinct in enumerate(outcomes):
        values, _ = measured_values(case, stage, realise(case, distinct))
        largest = np.maximum(largest, np.abs(values).max(axis=0))
    return np.where(largest > 0, largest, 1.0)


def _coordinates(values: Floats, weights: Floats, norm: str) -> Floats:
    """One period's outcomes as points, in the variables that tell them apart."""
    counts = (values != values[0]).any(axis=0) & (weights > 0)
    values = values[:, counts] * weights[counts]
    if not values.size:
        return np.zeros((len(values), 1))
    if norm == "euclidean" and len(values) > values.shape[1]:
        # Many outcomes of a few multipliers span few dimensions; a rotation keeps distances.
        centred = values - values.mean(axis=0)
        _, spread, axes = np.linalg.svd(centred, full_matrices=False)
        values = centred @ axes[spread > 1e-12 * spread[0]].T
    return values
