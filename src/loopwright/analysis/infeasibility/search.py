"""Narrow an infeasible tree down to the few histories that are to blame."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from loopwright.analysis.solving import FAILED, Design, SharedSolver
from loopwright.case.case import Case
from loopwright.plan.verifier import Array
from loopwright.tree import realise
from loopwright.tree.tree import Tree

# The search for a failing history tries this many, and then ever larger batches.
FIRST_BATCH = 12


@dataclass(frozen=True, eq=False)
class Horizon:
    """A case and a tree cut off after some period. If this is infeasible, so is the whole.

    Nothing in the model is required of the last period alone, so a cut only drops constraints.
    """

    case: Case
    tree: Tree
    history: Array  # for each scenario of the whole tree, the position of its start in tree.paths

    def only(self, positions: Array) -> Tree:
        positions = np.sort(positions)
        return Tree(self.tree.along(positions, np.full(len(positions), 1 / len(positions))))


def horizons(case: Case, tree: Tree) -> Iterator[Horizon]:
    """From the first period alone to the whole tree."""
    for stage in range(tree.paths.shape[1]):
        nodes = tree.nodes[tree.stage <= stage]
        short = replace(case, data=case.data.isel(period=slice(stage + 1)))
        yield Horizon(short, Tree(nodes), tree.paths[:, stage] - np.argmax(tree.stage == stage))


def failing_history(
    case: Case, tree: Tree, design: Design | None, solver: SharedSolver
) -> tuple[Horizon, Array] | None:
    """One of the shortest histories that fail even when known in advance."""
    for horizon in horizons(case, tree):
        order = _extremes_first(horizon)
        for version in _easy_first(horizon.case):
            doubling = FIRST_BATCH * 2 ** np.arange(int(np.log2(len(order))) + 1)
            for batch in np.split(order, doubling[doubling < len(order)]):
                tried = solver.for_any_plan().wait_and_see(version, horizon.tree, batch, design)
                failed = batch[tried["outcome"] == FAILED]
                if len(failed):
                    return horizon, failed[:1]
    return None


def conflict(
    case: Case, tree: Tree, design: Design | None, solver: SharedSolver
) -> tuple[Horizon, Array]:
    """Histories of an infeasible tree that no one plan serves; given time, none is spare."""
    *shorter, horizon = horizons(case, tree)
    for candidate in shorter:
        if solver.outcome(candidate.case, candidate.tree, design) == FAILED:
            horizon = candidate
            break
    kept = np.arange(len(horizon.tree.paths))
    size = len(kept)
    while size > 1 and not solver.spent:
        size = (size + 1) // 2
        for part in np.split(kept, range(size, len(kept), size)):
            rest = np.setdiff1d(kept, part)
            if len(rest) and solver.outcome(horizon.case, horizon.only(rest), design) == FAILED:
                kept = rest
    return horizon, kept


def _easy_first(case: Case) -> Iterator[Case]:
    """What fails without minimum loads fails with them, and is found far sooner."""
    if case.data["load_min"].any():
        yield replace(case, data=case.data.assign(load_min=0 * case.data["load_min"]))
    yield case


def _extremes_first(horizon: Horizon) -> Array:
    """Limits break where demand, supply or returns are at their highest or lowest."""
    values = realise(horizon.case, horizon.tree)
    distance = np.zeros(len(horizon.tree.paths))
    for name in ("demand", "supply_min", "supply_max", "rate"):
        amounts = np.nan_to_num(values[name].to_numpy(), posinf=0).sum(axis=(1, 2))
        total = amounts[horizon.tree.paths].sum(axis=1)
        if np.ptp(total) > 0:
            distance += np.abs((total - total.min()) / np.ptp(total) - 0.5)
    return np.argsort(-distance, kind="stable")
