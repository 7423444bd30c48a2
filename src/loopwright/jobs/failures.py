"""Why a job did not finish. Snakemake deletes a failed job's outputs, so this lies by its log."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal, Self

from loopwright.io.files import write_file


@dataclass(frozen=True)
class Failure:
    kind: Literal["input", "error", "interrupted", "killed"]
    message: str

    def save(self, log: Path) -> None:
        write_file(note_of(log), json.dumps(asdict(self)))

    @classmethod
    def load(cls, log: Path) -> Self | None:
        note = note_of(log)
        return cls(**json.loads(note.read_text(encoding="utf-8"))) if note.exists() else None


# A job that is killed can write nothing, so it writes this first and removes it when it is done.
KILLED = Failure("killed", "The job was killed, perhaps for using too much memory or time.")
INTERRUPTED = Failure("interrupted", "The job was interrupted. Run the study again to go on.")


def note_of(log: Path) -> Path:
    return log.with_suffix(".failed")
