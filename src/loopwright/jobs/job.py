"""Run one Snakemake job: log it, stop it on a signal, and leave word of how it ended."""

import importlib
import signal
import threading
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from loopwright.config.keys import RunConfig
from loopwright.io.errors import InputError
from loopwright.jobs.failures import INTERRUPTED, KILLED, Failure, note_of
from loopwright.pipeline.watch import (
    collect_garbage_rarely,
    end_process,
    process_start,
    stop_on_signals,
    to_stderr,
)

# Each job is a new interpreter, so it imports only the module that holds its own step.
MODULES = {
    "preparing": ("validate", "tree"),
    "solving": ("export", "solve", "evaluate", "information"),
    "summaries": ("aggregate", "report"),
}
SOLVER_STEPS = ("solve", "evaluate", "information")


@dataclass(frozen=True)
class Job:
    """`spec` comes from `graph`. `wall_minutes` is set where a cluster enforces it."""

    spec: Mapping[str, Any]
    input: Mapping[str, str]
    output: Mapping[str, str]
    threads: int
    wall_minutes: float | None
    started: float
    stop: threading.Event
    say: Callable[[str], None]

    @property
    def config(self) -> RunConfig:
        return RunConfig(name="run", **self.spec["settings"])


def main(spec: Mapping[str, Any], context: Mapping[str, Any], log: Path) -> None:
    """Do the job that `graph` described, and exit."""
    collect_garbage_rarely()
    started, label = process_start(), context["run"]
    KILLED.save(log)
    signals = stop_on_signals() if spec["step"] in SOLVER_STEPS else _abort_on_signals()
    with log.open("w", encoding="utf-8") as file, signals as stop:

        def say(message: str) -> None:
            print(message, file=file, flush=True)
            to_stderr(f"[{' '.join(filter(None, [spec['step'], label]))}] {message}")

        job = Job(
            spec,
            context["input"],
            context["output"],
            context["threads"],
            context["wall_minutes"],
            started,
            stop,
            say,
        )
        failure = _attempt(job)
        if failure is None:
            note_of(log).unlink()
        else:
            failure.save(log)
            say(failure.message)
    end_process(1 if failure else 0)


@contextmanager
def _abort_on_signals() -> Iterator[threading.Event]:
    """For steps that have no partial result worth waiting for."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    yield threading.Event()


def _attempt(job: Job) -> Failure | None:
    step = job.spec["step"]
    module = next(module for module, steps in MODULES.items() if step in steps)
    try:
        getattr(importlib.import_module(f"loopwright.jobs.{module}"), step)(job)
    except KeyboardInterrupt:
        return INTERRUPTED
    except InputError as error:
        return Failure("input", str(error))
    except OSError as error:
        return Failure("error", str(error))
    except Exception as error:
        job.say(traceback.format_exc())
        return Failure("error", f"{type(error).__name__}: {error}")
    return INTERRUPTED if job.stop.is_set() else None
