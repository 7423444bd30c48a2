"""Choosing scenarios: fast forward selection and simultaneous backward reduction.

Both stop at `count` scenarios or at the fewest found within the distance `within`. Values that
differ only by rounding tie, and a tie goes to the scenario that is listed first.
"""

import numpy as np

from loopwright.tree.distance import Distances, Floats, Positions

ROUNDING = 1e-10
FIRST_BATCH = 8


def best_single(distances: Distances, probability: Floats) -> tuple[int, float]:
    """The one scenario that is nearest to all others, and its distance."""
    everyone = np.arange(distances.count)
    totals = np.concatenate([rows @ probability for _, rows in distances.blocks(everyone)])
    best = _first_least(totals, ROUNDING * totals.min())
    return best, float(totals[best])


def select_forward(
    distances: Distances, probability: Floats, first: int, count: int, within: float
) -> Positions:
    """Add the scenario that lowers the distance most, again and again.

    A scenario's gain only shrinks as others are added, so its last known gain is an upper bound
    and few need a fresh look at each step.
    """
    kept = [first]
    nearest = distances.rows(np.array(kept))[0]
    gain = np.full(distances.count, np.inf)
    gain[first] = -np.inf
    while len(kept) < count and (distance := float(nearest @ probability)) > within:
        tie = ROUNDING * distance
        fresh = np.zeros(distances.count, dtype=bool)
        best, batch = -1.0, FIRST_BATCH
        while len(stale := np.flatnonzero(~fresh & (gain >= best - tie))):
            promising = stale[np.argsort(-gain[stale], kind="stable")[:batch]]
            for block, rows in distances.blocks(promising):
                np.subtract(nearest, rows, out=rows)
                gain[block] = np.maximum(rows, 0.0, out=rows) @ probability
            fresh[promising] = True
            best, batch = max(best, gain[promising].max()), 2 * batch
        chosen = _first_least(-gain, tie)
        kept.append(chosen)
        gain[chosen] = -np.inf
        nearest = np.minimum(nearest, distances.rows(np.array([chosen]))[0])
    return np.sort(kept)


def reduce_backward(
    distances: Distances, probability: Floats, count: int, within: float
) -> Positions:
    """Drop the scenario whose loss, with all dropped before it, raises the distance least."""
    size = distances.count
    dropped = np.zeros(size)  # inf once dropped, so that adding it hides a column
    neighbour = np.zeros((2, size), dtype=np.intp)  # the nearest kept scenario, and the next
    apart = np.zeros((2, size))
    outdated = np.arange(size)
    for _ in range(size - count):
        for block, rows in distances.blocks(outdated):
            rows += dropped
            line = np.arange(len(block))
            for rank in range(2):
                neighbour[rank, block] = closest = rows.argmin(axis=1)
                apart[rank, block] = rows[line, closest]
                rows[line, closest] = np.inf
        rise = np.bincount(neighbour[0], probability * (apart[1] - apart[0]), size) + dropped
        distance = probability @ apart[0] + rise.min()
        if distance > within:
            break
        chosen = _first_least(rise, ROUNDING * distance)
        dropped[chosen] = np.inf
        outdated = np.flatnonzero((neighbour[0] == chosen) | (neighbour[1] == chosen))
    return np.flatnonzero(dropped == 0)


def redistribute(
    distances: Distances, probability: Floats, kept: Positions
) -> tuple[Floats, float]:
    """The kept scenarios' probabilities once each inherits its nearest, and the distance."""
    nearest = np.full(distances.count, np.inf)
    heir = np.zeros(distances.count, dtype=np.intp)
    for block, rows in distances.blocks(kept):
        least = rows.min(axis=0)
        closer = least < nearest * (1 - ROUNDING)
        heir[closer] = block[(rows <= least * (1 + ROUNDING)).argmax(axis=0)][closer]
        nearest[closer] = least[closer]
    heir[kept] = kept
    inherited = np.bincount(heir, probability, distances.count).astype(float)
    return inherited[kept], float(nearest @ probability)


def _first_least(values: Floats, tie: float) -> int:
    return int((values <= values.min() + tie).argmax())
