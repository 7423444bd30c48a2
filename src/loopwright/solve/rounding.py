"""A greedy way to meet one node's minimum loads, far quicker than a MILP."""

import numpy as np

from loopwright.model.blocks import Block
from loopwright.solve.highs import Lp, LpOptimum

TOLERANCE = 1e-8
# Over a chain of periods, loads under this share of their minimum are dropped several at a time.
# On ten periods of the paper's case that is five times as quick, and costs about 0.1% more.
NOT_WORTH_RAISING = 0.75


def round_loads(lp: Lp, block: Block) -> np.ndarray | None:
    """Take each load under its minimum in turn, and drop or raise it, whichever costs less.

    Returns the values with the switches set, or None at a dead end. Leaves the bounds as they were.
    """
    loads, least = block.loads, block.least_load
    most = block.program.upper[loads]
    optimum, batch = lp.solve(), block.periods
    while optimum is not None:
        carried = optimum.values[loads]
        short = np.flatnonzero((carried > TOLERANCE) & (carried < least - TOLERANCE))
        if not len(short):
            break
        share = carried[short] / least[short]
        # The fullest first: it is the most likely to be raised, and may absorb the others.
        at = short[[np.argmax(share)]]
        if block.periods > 1 and share.min() < NOT_WORTH_RAISING:
            at = short[np.argsort(share)[: min(batch, (share < NOT_WORTH_RAISING).sum())]]
        if len(at) > 1:
            dropped = _without(lp, loads[at], most[at])
            optimum = dropped or optimum
            batch = min(2 * batch, block.periods) if dropped else len(at) // 2
            continue
        batch = 2
        optimum = _cheaper_of(
            lp, loads[at], [(0 * least[at], 0 * least[at]), (least[at], most[at])]
        )
    lp.set_bounds(loads, np.zeros(len(loads)), most)
    if optimum is None:
        return None
    values = optimum.values
    values[block.switches] = values[loads] > TOLERANCE
    return values


def _without(lp: Lp, columns: np.ndarray, most: np.ndarray) -> LpOptimum | None:
    """Drop these loads, unless that leaves no feasible point."""
    lp.set_bounds(columns, 0 * most, 0 * most)
    if (optimum := lp.solve()) is None:
        lp.set_bounds(columns, 0 * most, most)
    return optimum


def _cheaper_of(
    lp: Lp, column: np.ndarray, ranges: list[tuple[np.ndarray, np.ndarray]]
) -> LpOptimum | None:
    found = []
    for limits in ranges:
        lp.set_bounds(column, *limits)
        if (optimum := lp.solve()) is not None:
            found.append((optimum, limits))
    if not found:
        return None
    optimum, limits = min(found, key=lambda pair: pair[0].objective)
    lp.set_bounds(column, *limits)
    return optimum
