"""What a solve is given to steer it, and what it returns."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import xarray as xr

Status = Literal["optimal", "time_limit", "interrupted", "infeasible", "no_solution"]


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    """(objective - bound) / |objective|, or None where that is not a number."""
    if objective is None or bound is None:
        return None
    if bound >= objective:
        return 0.0
    gap = (objective - bound) / abs(objective) if objective else math.inf
    return gap if math.isfinite(gap) else None


@dataclass(frozen=True)
class Progress:
    """The best cost and the proven bound at one moment."""

    seconds: float
    objective: float | None
    bound: float | None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)


@dataclass(frozen=True)
class Control:
    """The caller's hold on a solve. The time limit counts from `started`, a monotonic time."""

    started: float = field(default_factory=time.monotonic)
    stop: threading.Event = field(default_factory=threading.Event)
    on_progress: Callable[[Progress], None] = lambda progress: None
    on_message: Callable[[str], None] = lambda message: None
    checkpoint: Path | None = None


@dataclass(frozen=True)
class RankedDesign:
    """One of the best designs. `bound` holds for it and for every design ranked below it."""

    open_sites: tuple[str, ...]
    objective: float
    bound: float | None


@dataclass(frozen=True, eq=False)
class Solution:
    """The outcome of a solve, in the user's units.

    `plan` holds open[entity], flow[node, lane, product], load[node, lane, mode],
    stock[node, entity, product] and shortage[node, entity, product].
    """

    status: Status
    objective: float | None
    bound: float | None
    plan: xr.Dataset | None
    method: str
    progress: tuple[Progress, ...] = ()
    ranking: tuple[RankedDesign, ...] = ()

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)
