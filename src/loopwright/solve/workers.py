"""Where subtree tasks run: on local threads, or on a Dask cluster."""

import os
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from loopwright.config.solver import SolverSettings
from loopwright.solve.budget import Budget, Flag, Stopped
from loopwright.solve.cluster import ClusterFlag, connect

T = TypeVar("T")
SECONDS_BETWEEN_CHECKS = 0.1
# Once stopped, a task gets this long to hand in the bound it has reached.
SECONDS_OF_GRACE = 1.0


@dataclass(frozen=True)
class Workers:
    """`threads` are local, for work that keeps state. HiGHS releases the GIL, so they scale."""

    threads: Executor
    tasks: Executor
    new_flag: Callable[[], Flag] = threading.Event

    def in_order(
        self,
        tasks: Sequence[Callable[[Budget], T]],
        budget: Budget,
        while_waiting: Callable[[], None] = lambda: None,
    ) -> Generator[T, None, None]:
        """Results in the order of the tasks. Closing the iterator calls off those that remain.

        A caller who stops early thus sees the same results however many workers there are.
        """
        batch = Budget(budget.deadline, self.new_flag())
        futures = [self.tasks.submit(task, batch) for task in tasks]
        try:
            for future in futures:
                while not wait([future], SECONDS_BETWEEN_CHECKS).done:
                    while_waiting()
                    if budget.spent:
                        batch.stop.set()
                        if not wait([future], SECONDS_OF_GRACE).done:
                            raise Stopped
                yield future.result()
                budget.check()
        finally:
            batch.stop.set()
            for future in futures:
                future.cancel()

    @property
    def local(self) -> "Workers":
        return Workers(self.threads, self.threads)


def thread_count(settings: SolverSettings) -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return settings.threads or usable or 1


@contextmanager
def workers_for(settings: SolverSettings) -> Iterator[Workers]:
    """HiGHS runs only on threads made here: it fixes its thread count at a thread's first run."""
    with ExitStack() as stack:
        threads = ThreadPoolExecutor(thread_count(settings), "loopwright")
        stack.callback(threads.shutdown, wait=False, cancel_futures=True)
        if settings.scheduler:
            client = connect(settings.scheduler, stack)
            yield Workers(threads, client.get_executor(pure=False), partial(ClusterFlag.on, client))
        else:
            yield Workers(threads, threads)


def on_own_thread(work: Callable[[], T], stop: Flag) -> T:
    """Run the work on a new thread. Ctrl-C sets the flag, and waits for the work to heed it."""
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(work)
        try:
            # A wait without a timeout does not hear Ctrl-C once polars has been imported.
            while not wait([running], timeout=0.2).done:
                pass
        except KeyboardInterrupt:
            stop.set()
        return running.result()
