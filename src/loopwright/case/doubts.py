"""Warnings about what is legal but probably unmeant."""

import numpy as np
from numpy.typing import NDArray

from loopwright.case.draft import Draft


def warn_of_doubts(draft: Draft, served: NDArray[np.bool_]) -> None:
    origin, destination = draft.lane_ends
    table = draft.tables["entities"]
    lonely = np.setdiff1d(np.arange(len(draft.entities.names)), [origin, destination])
    for name in draft.entities.names[lonely]:
        draft.findings.warn(table.problem(None, "entity", f"{name!r} has no lane."))
