"""Time and memory of a whole process, its children included."""

import contextlib
import subprocess
import time
from collections.abc import Sequence
from pathlib import Path

import psutil

POLL_SECONDS = 0.1


def measure(command: Sequence[str], log: Path) -> dict[str, float]:
    """Wall time, exit code and the highest resident memory seen at any poll."""
    peak = 0
    with log.open("w", encoding="utf-8") as output:
        started = time.monotonic()
        process = subprocess.Popen(command, stdout=output, stderr=subprocess.STDOUT)
        watched = psutil.Process(process.pid)
        try:
            while process.returncode is None:
                peak = max(peak, _resident(watched))
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(POLL_SECONDS)
        finally:
            if process.returncode is None:
                process.terminate()
                process.wait()
    seconds = time.monotonic() - started
    return {"seconds": seconds, "gigabytes": peak / 1e9, "exit_code": process.returncode}


def _resident(process: psutil.Process) -> int:
    try:
        return sum(one.memory_info().rss for one in (process, *process.children(recursive=True)))
    except psutil.NoSuchProcess:
        return 0
