"""`python -m loopwright.workflow STEP --name=value ...` does one job of the workflow."""

import signal
import sys
import threading
import traceback
from collections import defaultdict
from contextlib import nullcontext
from pathlib import Path

from loopwright.io.errors import InputError
from loopwright.pipeline import watch
from loopwright.workflow import jobs
from loopwright.workflow.messages import Ending, tell

# These have a partial result that is worth waiting for.
SOLVER_STEPS = ("solve", "evaluate", "information")


def main(step: str, *arguments: str) -> int:
    watch.collect_garbage_rarely()
    started = watch.process_start()
    options: dict[str, str] = defaultdict(str)
    for argument in arguments:
        name, _, piece = argument.removeprefix("--").partition("=")
        options[name] += piece
    label = " ".join(filter(None, [step, options["run"]]))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    signals = watch.stop_on_signals() if step in SOLVER_STEPS else nullcontext(threading.Event())

    with Path(options["log"]).open("w", encoding="utf-8", buffering=1) as log, signals as stop:

        def say(message: str) -> None:
            print(message, file=log)
            tell(message, label)

        ending, reason = Ending.INTERRUPTED, "Run the study again to go on."
        try:
            getattr(jobs, step)(jobs.Job(dict(options), started, stop, say))
            if not stop.is_set():
                return 0
        except KeyboardInterrupt:
            pass
        except InputError as error:
            ending, reason = Ending.BAD_INPUT, str(error)
        except Exception as error:
            traceback.print_exc(file=log)
            ending, reason = Ending.ERROR, f"{type(error).__name__}: {error}"
        # Snakemake deletes a failed job's outputs, so the reason stays in its log.
        print(ending, reason, sep="\n", file=log)
        watch.to_stderr(f"{label}: {reason}")
        return 1


if __name__ == "__main__":
    watch.end_process(main(*sys.argv[1:]))
