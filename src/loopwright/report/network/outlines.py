"""Outlines from Natural Earth (public domain); tools/make_outlines.py makes the file."""

from functools import cache
from importlib import resources
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
# The rings around countries, or the lines between states and provinces.
Outline = Literal["land", "borders"]


@cache
def _lines(kind: Outline) -> tuple[list[Array], Array, Array]:
    """The lines, and the south-west and north-east corners of each."""
    source = resources.files("loopwright.report") / "assets" / "outlines.npz"
    with source.open("rb") as file, np.load(file) as stored:
        degrees = np.cumsum(stored[f"{kind}_steps"].T, axis=0) / 100
        starts = np.r_[0, np.cumsum(stored[f"{kind}_lengths"])[:-1]]
    corners = np.minimum.reduceat(degrees, starts), np.maximum.reduceat(degrees, starts)
    return np.split(degrees, starts[1:]), *corners


def outlines_within(kind: Outline, low: Array, high: Array) -> list[Array]:
    """The lines that reach into a box of longitude and latitude, flattened against its sides."""
    lines, least, most = _lines(kind)
    return [
        np.clip(lines[at] + turn, low, high)
        for turn in ([-360, 0], [0, 0], [360, 0])
        for at in np.flatnonzero(((most + turn > low) & (least + turn < high)).all(axis=1))
    ]
