"""The decisions that come before all events: which sites are used, when, and at what size."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from loopwright.case.case import Case

# In place of the position of a size.
CLOSED, FREE = -1, -2
# A status that no table gives. The site must be used, from when it likes: a planned one is open in
# some period, and any other in the last.
FORCED = "forced"


@dataclass(frozen=True)
class Design:
    """`used` says whether each entity is open at some node.

    `schedule` holds a site, in a period, at the size of that name, or closed if it is None.
    What it leaves out is free: a used site then chooses its own size and dates.
    """

    used: Mapping[str, bool]
    schedule: Mapping[tuple[str, str], str | None] = field(default_factory=dict)

    def is_used(self, case: Case) -> NDArray[np.bool_]:
        """By entity. Customers always are."""
        named = [bool(self.used.get(name, False)) for name in case.data.indexes["entity"]]
        return np.array(named) | (case.data["layer"].values == "customer")

    def held_sizes(self, case: Case) -> NDArray[np.intp]:
        """By period and entity: the position of the size that is held, CLOSED or FREE."""
        periods, entities = case.data.indexes["period"], case.data.indexes["entity"]
        held = np.tile(np.where(self.is_used(case), FREE, CLOSED), (len(periods), 1))
        for (entity, period), size in self.schedule.items():
            at = entities.get_loc(entity)
            names = [] if size is None else list(case.data["size_name"].values[at])
            held[periods.get_loc(period), at] = CLOSED if size is None else names.index(size)
        return held
