"""Estimate from one solve's measured task times how far more workers would help.

python -m benchmarks.task_times CASE [--gap G] [--keep N]
"""

import argparse
import heapq
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any
from unittest.mock import patch

from tabulate import tabulate

from loopwright.case import load_case
from loopwright.config.solver import SolverSettings
from loopwright.plan.solving import solve
from loopwright.solve.workers import Workers
from loopwright.tree import TreeSettings, build_tree

WORKER_COUNTS = (1, 2, 4, 9, 32)


def makespan(seconds: Sequence[float], workers: int) -> float:
    """Each task, in order, goes to the worker that is free first."""
    free_at = [0.0] * workers
    for duration in seconds:
        heapq.heapreplace(free_at, free_at[0] + duration)
    return max(free_at)


def measure(work: Callable[[], Any]) -> tuple[float, list[list[float]]]:
    """The processor seconds of `work`, and those of its tasks, by batch."""
    batches: list[list[float]] = []
    in_order = Workers.in_order

    def timed(task: Callable[..., Any], batch: list[float], *arguments: Any) -> Any:
        began = time.thread_time()
        try:
            return task(*arguments)
        finally:
            batch.append(time.thread_time() - began)

    def timed_batch(workers: Workers, tasks: Sequence[Any], *rest: Any, **named: Any) -> Any:
        batches.append([])
        return in_order(workers, [partial(timed, t, batches[-1]) for t in tasks], *rest, **named)

    began = time.process_time()
    with patch.object(Workers, "in_order", timed_batch):
        work()
    return time.process_time() - began, batches


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case")
    parser.add_argument("--gap", type=float, default=0.001)
    parser.add_argument("--keep", type=int)
    given = parser.parse_args()

    case = load_case(given.case)
    tree = build_tree(case, TreeSettings(keep=given.keep))
    settings = SolverSettings(gap=given.gap, threads=1, method="decomposition")
    total, batches = measure(partial(solve, case, tree, settings))
    tasks = [seconds for batch in batches for seconds in batch]
    local = total - sum(tasks)
    print(f"{len(tasks)} tasks in {len(batches)} batches took {sum(tasks):.1f} s, ", end="")
    print(f"the longest {max(tasks, default=0):.1f} s. The rest took {local:.1f} s.\n")
    times = {n: local + sum(makespan(batch, n) for batch in batches) for n in WORKER_COUNTS}
    rows = [(n, seconds, total / seconds) for n, seconds in times.items()]
    print(tabulate(rows, ["Workers", "Estimated seconds", "Speed-up"], "github", ".1f"))


if __name__ == "__main__":
    main()
