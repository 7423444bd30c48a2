"""Where subtree tasks run: on local threads, or on a Dask cluster."""

import os
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import TypeVar

from loopwright.config.solver import SolverSettings
from loopwright.io.errors import InputError, Problem
from loopwright.solve.budget import Budget, Stopped

T = TypeVar("T")
SECONDS_BETWEEN_CHECKS = 0.1
# Once stopped, a task gets this long to hand in the bound it has reached.
SECONDS_OF_GRACE = 1.0


@dataclass(frozen=True)
class Workers:
    """`threads` are local, for work that keeps state. HiGHS releases the GIL, so they scale."""

    threads: Executor
    tasks: Executor

    def in_order(
        self,
        tasks: Sequence[Callable[[Budget], T]],
        budget: Budget,
        while_waiting: Callable[[], None] = lambda: None,
    ) -> Generator[T, None, None]:
        """Results in the order of the tasks. Closing the iterator calls off those that remain.

        A caller who stops early thus sees the same results however many workers there are.
        """
        batch = Budget(budget.deadline, threading.Event())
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


def thread_count(settings: SolverSettings) -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return settings.threads or usable or 1


@contextmanager
def workers_for(settings: SolverSettings) -> Iterator[Workers]:
    """HiGHS runs only on threads made here: it fixes its thread count at a thread's first run."""
    with ExitStack() as stack:
        threads = ThreadPoolExecutor(thread_count(settings), "loopwright")
        stack.callback(threads.shutdown, wait=False, cancel_futures=True)
        address = settings.scheduler
        yield Workers(threads, _cluster(address, stack) if address else threads)


def _cluster(address: str, stack: ExitStack) -> Executor:
    try:
        from distributed import Client
    except ImportError:
        remedy = "Install Loopwright with its `dask` extra."
        raise InputError(Problem("A scheduler needs dask.distributed.", remedy)) from None
    try:
        client = stack.enter_context(Client(address, set_as_default=False, timeout=10))
    except (OSError, ValueError) as error:
        message = f"No Dask scheduler answers at {address} ({error})."
        remedy = "Start one there, or leave the scheduler out to solve on this machine."
        raise InputError(Problem(message, remedy)) from None
    return client.get_executor(pure=False)
