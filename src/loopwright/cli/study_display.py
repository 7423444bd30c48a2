"""What `loopwright run` shows: the workflow's own messages as they come, and then the answer."""

import re
import sys
import time
from collections import deque
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

from rich.console import Console
from rich.text import Text

from loopwright.io.errors import InputError, Problem
from loopwright.pipeline.watch import to_stderr
from loopwright.workflow import locks
from loopwright.workflow.messages import MARKED, STEPS, STUDY

RESULTS = re.compile(r"\d+ runs?, with results in (.*)")
PROGRESS = re.compile(r" *[\d.]+ s +cost ")
STEPS_DONE = re.compile(r"\d+ of \d+ steps")
UP_TO_DATE = "Nothing to be done"
LINES_KEPT = 200


class StudyDisplay:
    """Snakemake's own lines are in its log. They are shown only where ours leave a question."""

    def __init__(self, folder: Path, options: list[str]) -> None:
        self.folder, self.options = folder, options
        self.results: Path | None = None
        self.chatter: deque[str] = deque(maxlen=LINES_KEPT)
        self.warnings: set[str] = set()
        self.started = time.monotonic()
        self.due = {"progress": self.started, "steps": self.started + 10}
        self.worked = self.explained = self.reported = False
        to_stderr(f"Running the study in {folder.resolve()}")

    def follow(self, lines: Iterable[str]) -> None:
        console = Console(stderr=True)
        with ExitStack() as stack:
            status = sys.stderr.isatty() and stack.enter_context(console.status("Starting"))
            passing = {}
            for line in lines:
                if not (shown := self._take(line.rstrip("\n"))):
                    continue
                kind, text = shown
                if kind and status:
                    passing[kind] = text
                    status.update(Text("   ".join(passing[key] for key in sorted(passing)[::-1])))
                elif not kind or self._is_due(kind):
                    passing.pop("progress", None)
                    to_stderr(text)

    def finish(self, code: int) -> None:
        idle = any(line.startswith(UP_TO_DATE) for line in self.chatter)
        if code and any("Directory cannot be locked" in line for line in self.chatter):
            raise InputError(Problem(locks.RUNNING, locks.UNLOCK, str(self.folder)))
        if code and any(line.startswith("Terminating processes") for line in self.chatter):
            to_stderr("Stopped. Run the study again to go on.")
        elif (code and not self.explained) or not (code or idle or self.worked):
            to_stderr("\n".join(self.chatter))
        elif idle:
            to_stderr(f"{UP_TO_DATE}: the results are up to date.")
        is_current = not code and (self.reported or (idle and not self._has_targets()))
        if is_current and self.results and (self.results / "answer.txt").exists():
            answer = (self.results / "answer.txt").read_text(encoding="utf-8")
            print(f"\n{answer}\nThe report is {self.results / 'report.html'}")

    def _take(self, line: str) -> tuple[str, str] | None:
        """The line to show, if any, with its kind if a later one replaces it."""
        marked = MARKED.fullmatch(line)
        if not marked:
            self.chatter.append(line)
            self.reported |= line.endswith("rule report:")
            done = STEPS_DONE.match(line)
            self.worked |= bool(done)
            return done and ("steps", f"{done[0]} done")
        label, text = marked.groups()
        if label == STUDY:
            if not self.results and (announced := RESULTS.fullmatch(text)):
                self.results = self.folder / announced[1]
            else:
                self.explained = True
            return "", text
        if PROGRESS.match(text):
            return None if "cost -  " in text else ("progress", line)
        if label == "validate":  # each set of overrides is checked, and repeats the case's warnings
            repeated = text in self.warnings
            self.warnings.add(text)
            return None if repeated else ("", text)
        return "", line

    def _is_due(self, kind: str) -> bool:
        """In a log, progress comes less often as time goes on."""
        now = time.monotonic()
        if now < self.due[kind]:
            return False
        self.due[kind] = now + min(max(10, (now - self.started) / 2), 300)
        return True

    def _has_targets(self) -> bool:
        """If only a part was asked for, the stored answer may be out of date."""
        name = self.results.name if self.results else ""
        return any(word in STEPS or name in Path(word).parts[1:-1] for word in self.options)
