"""Cuts on the cost of a whole tree that are far cheaper than a sweep through its chains."""

import numpy as np

from loopwright.model.blocks import Block, BlockModel
from loopwright.model.mean_path import mean_path
from loopwright.solve.cuts import Cut, most_broken
from loopwright.solve.stage_lp import StageLp
from loopwright.solve.stages import Stage

# With fewer scenarios, a sweep takes no longer than the guide.
FEWEST_SCENARIOS = 3


class Guide:
    """The mean path gives the cost. As it is blind to extremes, the first period is tried too."""

    def __init__(self, model: BlockModel, path: Block) -> None:
        self._sites, self._path = path.shared, StageLp(Stage(path, None))
        self._threshold_cost = model.design.cost[self._sites :]
        first = np.unique(model.outcome[model.tree.stage == 0])
        self._first_period = [StageLp(Stage(model.blocks[outcome], None)) for outcome in first]

    @classmethod
    def of(cls, model: BlockModel) -> "Guide | None":
        path = mean_path(model) if len(model.tree.paths) >= FEWEST_SCENARIOS else None
        return None if path is None else cls(model, path)

    def cut(self, design: np.ndarray) -> Cut:
        """A cut on the expected cost of all subtrees together, or one that bars the design."""
        first = (lp.respond(design, []).cut for lp in self._first_period)
        if wall := most_broken(first, design):
            return wall
        cut = self._path.respond(design[: self._sites], []).cut
        # CVaR is never under the mean, so the cut holds once the threshold's own cost is added.
        threshold = -self._threshold_cost * (not cut.feasibility)
        return Cut(cut.intercept, np.append(cut.slope, threshold), cut.feasibility)
