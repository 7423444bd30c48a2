"""Show a solve's progress, and let a signal stop it in good order."""

import gc
import logging
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NoReturn

if TYPE_CHECKING:
    from loopwright.solve.solution import Control, Progress

SECONDS_BETWEEN_LINES = 5
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def process_start() -> float:
    """The monotonic time at which this process began. So far it has only been computing."""
    return time.monotonic() - time.process_time()


def end_process(code: int) -> NoReturn:
    """Exit without the last garbage collection, which would visit every imported library."""
    gc.freeze()
    for thread in threading.enumerate():
        if thread.name.startswith("loopwright"):
            thread.join(timeout=0.5)
            if thread.is_alive():
                # HiGHS hears no stop while it presolves, and Python would wait for it.
                sys.stdout.flush()
                os._exit(code)
    sys.exit(code)


def collect_garbage_rarely() -> None:
    """Importing the libraries makes millions of objects that stay; do not keep rescanning them."""
    gc.set_threshold(100_000)


def to_stderr(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def stop_on_signals() -> Iterator[threading.Event]:
    """Ctrl-C and SIGTERM set the event.

    Python runs a handler only when the main thread wakes, and that may be waiting for the solver.
    So a thread listens on the socket to which the interpreter writes each signal at once.
    """
    stop = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield stop
        return
    heard, wakeup = socket.socketpair()
    wakeup.setblocking(False)

    def listen() -> None:
        while number := heard.recv(1):
            if number[0] in STOP_SIGNALS:
                stop.set()

    listener = threading.Thread(target=listen, daemon=True)
    with ExitStack() as stack:
        stack.enter_context(heard)
        stack.enter_context(wakeup)
        listener.start()
        stack.callback(listener.join)
        stack.callback(wakeup.shutdown, socket.SHUT_WR)
        stack.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(wakeup.fileno()))
        for number in STOP_SIGNALS:
            stack.callback(signal.signal, number, signal.signal(number, lambda *_: None))
        yield stop


def progress_line(progress: "Progress") -> str:
    cost, bound = (
        "-" if value is None else f"{value:,.{0 if abs(value) >= 1e4 else 2}f}"
        for value in (progress.objective, progress.bound)
    )
    gap = "-" if progress.gap is None else f"{progress.gap:.3%}"
    return f"{progress.seconds:6.1f} s   cost {cost}   bound {bound}   gap {gap}"


class _Display(logging.Handler):
    """The latest progress and the package's warnings, as lines of text."""

    def __init__(self, say: Callable[[str], None], started: float) -> None:
        super().__init__(logging.WARNING)
        self.say, self.started = say, started
        self.latest: Progress | None = None
        self.shown: Progress | None = None

    def emit(self, record: logging.LogRecord) -> None:
        self.say(record.getMessage())

    def remember(self, progress: "Progress") -> None:
        self.latest = progress

    def write(self, progress: "Progress") -> None:
        self.remember(progress)
        if (
            self.shown is None
            or (self.shown.objective is None and progress.objective is not None)
            or progress.seconds - self.shown.seconds >= SECONDS_BETWEEN_LINES
        ):
            self.write_latest()

    def write_latest(self) -> None:
        if self.latest is not None and self.latest is not self.shown:
            self.shown = self.latest
            self.say(progress_line(self.latest))

    def __rich__(self) -> str:
        seconds = time.monotonic() - self.started
        if self.latest is None:
            return f"{seconds:6.1f} s"
        return progress_line(replace(self.latest, seconds=seconds))


@contextmanager
def watched(
    started: float,
    stop: threading.Event,
    say: Callable[[str], None] = to_stderr,
    *,
    checkpoint: Path | None = None,
    progress: Literal["lines", "live", "none"] = "lines",
) -> Iterator["Control"]:
    """A control that reports through `say`. Live progress redraws one line of the terminal."""
    from loopwright.solve.solution import Control

    display = _Display(say, started)
    with ExitStack() as stack:
        logger = logging.getLogger("loopwright")
        logger.addHandler(display)
        stack.callback(logger.removeHandler, display)
        stack.callback(display.write_latest)
        if progress == "live":
            from rich.console import Console
            from rich.live import Live

            stack.enter_context(Live(display, console=Console(stderr=True), transient=True))
        listeners = {"lines": display.write, "live": display.remember, "none": lambda _: None}
        yield Control(started, stop, listeners[progress], say, checkpoint)
