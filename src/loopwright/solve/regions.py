"""Sets of designs, and what is known of their cost."""

import math
from dataclasses import dataclass, field

import numpy as np

from loopwright.model.blocks import NodeValues, in_node_order


@dataclass(eq=False)
class Part:
    """One subtree of one design. The bound and the cost are given that the subtree is reached.

    `taken` are the positions on the ladder of the steps that it has had.
    """

    nodes: np.ndarray
    probability: float
    prices: np.ndarray
    bound: float
    taken: frozenset[int] = frozenset()
    cost: float = math.inf
    values: NodeValues | None = None
    exact: bool = False

    @property
    def doubt(self) -> float:
        """What this part adds to the gap."""
        return 0.0 if self.exact else self.probability * max(self.cost - self.bound, 0.0)


@dataclass(eq=False)
class Region:
    """The designs between `lower` and `upper`, none of which costs less than `bound`.

    A region of one design gets `parts` once its relaxation is solved. Its cost is then at least
    `offset` plus their expected bound.
    """

    lower: np.ndarray
    upper: np.ndarray
    bound: float = -math.inf
    cost: float = math.inf
    design: np.ndarray | None = None
    offset: float = 0.0
    parts: list[Part] = field(default_factory=list)

    def fixing(self, site: int, value: float) -> "Region":
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[site] = upper[site] = value
        return Region(lower, upper, self.bound)

    def split_around(self, design: np.ndarray, sites: np.ndarray) -> list["Region"]:
        """The region of this one design, then regions that hold all the others."""
        rest, others = self, []
        for site in sites:
            others.append(rest.fixing(site, 1 - design[site]))
            rest = rest.fixing(site, design[site])
        return [rest, *others]

    @property
    def parts_bound(self) -> float:
        bounds = np.array([part.bound for part in self.parts])
        if np.isposinf(bounds).any():
            return math.inf
        return self.offset + float(bounds @ [part.probability for part in self.parts])

    @property
    def exact(self) -> bool:
        return bool(self.parts) and all(part.exact for part in self.parts)

    def node_values(self) -> NodeValues | None:
        """The plan for the whole tree, once every part has one."""
        planned = [part.values for part in self.parts if part.values is not None]
        if len(planned) < len(self.parts):
            return None
        return in_node_order((part.nodes for part in self.parts), planned)
