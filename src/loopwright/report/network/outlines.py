"""Country outlines from Natural Earth (public domain); tools/make_outlines.py makes the file."""

from functools import cache
from importlib import resources

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@cache
def _rings() -> list[Array]:
    source = resources.files("loopwright.report") / "assets" / "outlines.npz"
    with source.open("rb") as file, np.load(file) as stored:
        degrees = np.cumsum(stored["steps"].T, axis=0) / 100
        return np.split(degrees, np.cumsum(stored["lengths"])[:-1])


def outlines_within(low: Array, high: Array) -> list[Array]:
    """The rings that reach into a box of longitude and latitude, flattened against its sides."""
    found = []
    for ring in _rings():
        least, most = ring.min(axis=0), ring.max(axis=0)
        for turn in ([-360, 0], [0, 0], [360, 0]):
            if (most + turn > low).all() and (least + turn < high).all():
                found.append(np.clip(ring + turn, low, high))
    return found
