"""A scenario tree."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from loopwright.case.layers import FACTORS

# What a node holds for a factor that is certain.
CERTAIN = {f"{f}_event": "" for f in FACTORS} | {f"{f}_multiplier": 1.0 for f in FACTORS}
OUTCOME_COLUMNS = list(CERTAIN)
NODE_COLUMNS = ["node", "parent", "period", "probability", *OUTCOME_COLUMNS]


@dataclass(frozen=True, eq=False)
class Tree:
    """Histories of events. The root holds no decisions and is not listed.

    `nodes` is sorted by period and has the columns of nodes.csv: node, parent ("" in the first
    period), period, probability (unconditional), and for each factor <factor>_event and
    <factor>_multiplier. `origin` says how the tree was made and the distance it reached.
    """

    nodes: pd.DataFrame
    origin: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        """A factor without columns, as in a tree that an earlier release stored, is certain."""
        if missing := {name: value for name, value in CERTAIN.items() if name not in self.nodes}:
            nodes = self.nodes.assign(**missing)
            object.__setattr__(self, "nodes", nodes[[*dict.fromkeys([*NODE_COLUMNS, *nodes])]])

    @cached_property
    def parent(self) -> NDArray[np.intp]:
        """The position of each node's parent, -1 in the first period."""
        return pd.Index(self.nodes["node"]).get_indexer(pd.Index(self.nodes["parent"]))

    @cached_property
    def stage(self) -> NDArray[np.intp]:
        """The position of each node's period."""
        return pd.factorize(self.nodes["period"])[0]

    @cached_property
    def probability(self) -> NDArray[np.float64]:
        return self.nodes["probability"].to_numpy(dtype=float)

    @cached_property
    def paths(self) -> NDArray[np.intp]:
        """The positions of each scenario's nodes, by scenario and period."""
        backwards = [np.flatnonzero(self.stage == self.stage[-1])]
        for _ in range(self.stage[-1]):
            backwards.append(self.parent[backwards[-1]])
        return np.column_stack(backwards[::-1])

    @property
    def leaves(self) -> NDArray[np.intp]:
        """The position of each scenario's last node."""
        return self.paths[:, -1]

    @property
    def scenario_probability(self) -> NDArray[np.float64]:
        return self.probability[self.leaves]

    def along(self, scenarios: NDArray[np.intp], probability: NDArray[np.float64]) -> pd.DataFrame:
        """The nodes on the given scenarios' paths, once those have the given probabilities."""
        paths = self.paths[scenarios]
        weights = np.repeat(probability, paths.shape[1])
        # Rounding can take a sum past 1, which no table of probabilities may hold.
        reach = np.minimum(np.bincount(paths.ravel(), weights, len(self.nodes)), 1.0)
        used = np.unique(paths)
        return self.nodes.iloc[used].assign(probability=reach[used]).reset_index(drop=True)


def covers_everything(origin: Mapping[str, Any]) -> bool:
    """Whether a tree holds every scenario of its case. No tree does for a continuous factor."""
    return origin.get("kind") == "full" and "branching" not in origin
