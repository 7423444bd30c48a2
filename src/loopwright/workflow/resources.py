"""Generous estimates of a job's threads, memory and run time, from the size of its tree."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from loopwright.config.keys import RunConfig
from loopwright.config.study import Study

MOST_THREADS = 16
LONGEST_MINUTES = 24 * 60
# Below this many variables a second thread does more good on another run.
WORTH_THREADS = 5_000
# Beyond this many variables a model is decomposed, which takes a tenth of the memory.
MOST_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Needs:
    """Functions for a rule's `threads` and `resources`. They read its input `sizes`."""

    study: Study
    step: str

    def threads(self, wildcards: Any, input: Any) -> int:
        asked = self.study.runs[wildcards.run].solver.threads
        if asked or not Path(input.sizes).exists():
            return asked or 1  # Snakemake asks again once the tree is built
        size = self._size(wildcards, input)
        return min(size["subtrees"], MOST_THREADS) if size["variables"] >= WORTH_THREADS else 1

    def mem_mb(self, wildcards: Any, input: Any, threads: int, attempt: int) -> int:
        """Each retry doubles the memory."""
        variables = at_once = self._size(wildcards, input)["variables"]
        if self.step != "export" and self.study.runs[wildcards.run].solver.method != "extensive":
            at_once = min(variables, MOST_AT_ONCE)
        first = 1500 + 250 * threads + at_once // 500 + (variables - at_once) // 5000
        return first * 2 ** (attempt - 1)

    def runtime(self, wildcards: Any, input: Any) -> int:
        """Minutes. A time limit gets room to be reached before the job's own margin."""
        run = self.study.runs[wildcards.run]
        limit = (self.step == "evaluate" and run.evaluation.time_limit) or run.solver.time_limit
        if limit and self.step != "export":
            return math.ceil(limit * 1.2 / 60) + 5
        return min(60 + self._size(wildcards, input)["variables"] // 4000, LONGEST_MINUTES)

    def _size(self, wildcards: Any, input: Any) -> dict[str, int]:
        sizes = json.loads(Path(input.sizes).read_text(encoding="utf-8"))
        safe = self.step == "solve" and self.study.runs[wildcards.run].tree.safe
        return sizes["evaluation" if self.step == "evaluate" or safe else "run"]


def within_allocation(config: RunConfig, threads: int | None, minutes: float | None) -> RunConfig:
    """The run's settings, held to the threads and any wall time that its job was given."""
    solver, evaluation = config.solver.model_copy(update={"threads": threads}), config.evaluation
    if minutes:
        # Leave time to verify the plan and write it.
        wall = 60 * minutes
        most = max(wall - max(60, wall / 10), wall / 2)
        solver = solver.model_copy(update={"time_limit": min(solver.time_limit or most, most)})
        own = evaluation.time_limit and min(evaluation.time_limit, most)
        evaluation = evaluation.model_copy(update={"time_limit": own})
    return config.model_copy(update={"solver": solver, "evaluation": evaluation})
