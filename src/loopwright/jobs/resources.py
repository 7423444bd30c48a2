"""Generous estimates of a job's threads, memory and run time, from the size of its tree."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from loopwright.config.study import Study

MOST_THREADS = 16
LONGEST_MINUTES = 24 * 60
# Below this many variables a second thread does more good on another run.
WORTH_THREADS = 5_000


@dataclass(frozen=True)
class Needs:
    """Functions for a rule's `threads` and `resources`. They read its input `sizes`."""

    study: Study
    step: str

    def threads(self, wildcards: Any, input: Any) -> int:
        if not Path(input.sizes).exists():
            return 1  # Snakemake asks again once the tree is built
        size = self._size(input)
        useful = min(size["subtrees"], MOST_THREADS) if size["variables"] >= WORTH_THREADS else 1
        return self.study.runs[wildcards.run].solver.threads or useful

    def mem_mb(self, wildcards: Any, input: Any, threads: int, attempt: int) -> int:
        """Each retry doubles the memory."""
        first = 1500 + 250 * threads + self._size(input)["variables"] // 500
        return first * 2 ** (attempt - 1)

    def runtime(self, wildcards: Any, input: Any) -> int:
        """Minutes. A time limit gets room to be reached before the job's own margin."""
        run = self.study.runs[wildcards.run]
        limit = (self.step == "evaluate" and run.evaluation.time_limit) or run.solver.time_limit
        if limit and self.step != "export":
            return math.ceil(limit * 1.2 / 60) + 5
        return min(60 + self._size(input)["variables"] // 4000, LONGEST_MINUTES)

    def _size(self, input: Any) -> dict[str, int]:
        sizes = json.loads(Path(input.sizes).read_text(encoding="utf-8"))
        safe = self.step == "solve" and sizes["safe"]
        return sizes["evaluation" if self.step == "evaluate" or safe else "run"]


def seconds_to_work(wall_minutes: float) -> float:
    """How long a job may compute and still verify and write its result before its wall time."""
    wall = 60 * wall_minutes
    return max(wall - max(60, wall / 10), wall / 2)
