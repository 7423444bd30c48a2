"""Narrow an infeasible tree down to the few histories that are to blame."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from loopwright.analysis.infeasibility.horizon import Horizon, horizons
from loopwright.analysis.solving import FAILED, SharedSolver
from loopwright.case.case import Case
from loopwright.case.design import Design
from loopwright.tree import realise
from loopwright.tree.tree import Tree

# The search for a failing history tries this many, and then ever larger batches.
FIRST_BATCH = 2
VARYING = ("demand", "supply_min", "supply_max", "rate", "arisings", "availability")


def failing_history(
    case: Case, tree: Tree, design: Design | None, solver: SharedSolver
) -> tuple[Horizon, np.ndarray] | None:
    """One of the shortest histories that fail even when known in advance."""
    solver = solver.for_any_plan()
    for horizon in horizons(case, tree, design):
        order = _extremes_first(horizon)
        doubling = FIRST_BATCH * 4 ** np.arange(int(np.log2(len(order))) + 1)
        for version in _easy_first(horizon.case):
            for batch in np.split(order, doubling[doubling < len(order)]):
                tried = solver.wait_and_see(version, horizon.tree, batch, horizon.design)
                failed = batch[tried["outcome"] == FAILED]
                if len(failed):
                    return horizon, failed[:1]
    return None


def conflict(
    case: Case, tree: Tree, design: Design | None, solver: SharedSolver
) -> tuple[Horizon, np.ndarray]:
    """Histories of an infeasible tree that no one plan serves; given time, none is spare."""

    def fails(horizon: Horizon, part: Tree) -> bool:
        return solver.outcome(horizon.case, part, horizon.design) == FAILED

    *shorter, whole = horizons(case, tree, design)
    horizon = next((one for one in shorter if fails(one, one.tree)), whole)
    kept = np.arange(len(horizon.tree.paths))
    size = len(kept)
    while size > 1 and not solver.spent:
        size = (size + 1) // 2
        for part in np.split(kept, range(size, len(kept), size)):
            rest = np.setdiff1d(kept, part)
            if len(rest) and fails(horizon, horizon.only(rest)):
                kept = rest
    return horizon, kept


def _easy_first(case: Case) -> Iterator[Case]:
    """What fails without minimum loads fails with them, and is found far sooner."""
    if case.data["load_min"].any():
        yield replace(case, data=case.data.assign(load_min=0 * case.data["load_min"]))
    yield case


def _extremes_first(horizon: Horizon) -> np.ndarray:
    """Limits break where the random values are at their highest or lowest.

    Of two extremes the one with more to move comes first, since it tends to need the larger change.
    """
    values = realise(horizon.case, horizon.tree)
    distance, volume = np.zeros((2, len(horizon.tree.paths)))
    for name in VARYING:
        amounts = np.nan_to_num(values[name].to_numpy(), posinf=0)
        total = amounts.reshape(len(amounts), -1).sum(axis=1)[horizon.tree.paths].sum(axis=1)
        if np.ptp(total) > 0:
            place = (total - total.min()) / np.ptp(total)
            distance += np.abs(place - 0.5)
            volume += -place if name in ("supply_max", "availability") else place
    return np.lexsort((-volume, -distance.round(9)))
