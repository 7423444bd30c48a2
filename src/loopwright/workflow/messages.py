"""What the workflow tells its user, marked so that it can be told from Snakemake's own output."""

import re
from enum import StrEnum
from pathlib import Path

from loopwright.pipeline.watch import to_stderr

STUDY = "study"
RUN_STEPS = ("validate", "tree", "solve", "evaluate", "information")
STEPS = (*RUN_STEPS, "export", "aggregate", "report")
MARKED = re.compile(rf"\[((?:{'|'.join([STUDY, *STEPS])})(?: \S+)?)\] ?(.*)")


class Ending(StrEnum):
    """The line of a failed job's log that comes before the reason."""

    BAD_INPUT = "Failed on bad input:"
    ERROR = "Failed:"
    INTERRUPTED = "Interrupted:"


def tell(message: str, label: str = STUDY) -> None:
    to_stderr("\n".join(f"[{label}] {line}" for line in message.split("\n")))


def failure_in(log: Path) -> tuple[Ending, str]:
    text = "\n" + (log.read_text("utf-8", errors="replace") if log.exists() else "")
    for ending in Ending:
        _, found, reason = text.partition(f"\n{ending}\n")
        if found:
            return ending, reason.rstrip()
    return Ending.ERROR, "The job was killed, perhaps for using too much memory or time."
