"""What the Snakefile does before the first job and after a failed one."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from loopwright.config.study import Study, read_study
from loopwright.io.errors import InputError
from loopwright.jobs.failures import Failure, note_of
from loopwright.jobs.graph import outputs_of, variant_of
from loopwright.pipeline.watch import to_stderr

CONFIG_FILES = ("config.yaml", "config/config.yaml")


def default_config(folder: Path = Path()) -> str | None:
    return next((name for name in CONFIG_FILES if (folder / name).is_file()), None)


def study_or_exit(config: Mapping[str, Any], files: Sequence[str | Path]) -> Study:
    """Snakemake would show a traceback for a mistake in the config."""
    try:
        return read_study(config, Path(files[-1]).name if files else "config")
    except InputError as error:
        to_stderr(str(error))
        sys.exit(2)


def forget_failures(study: Study) -> None:
    """Failed jobs are about to be tried again, so their notes would mislead."""
    for log in (study.folder / "logs").glob("*/*.log"):
        note_of(log).unlink(missing_ok=True)


def report_failures(study: Study) -> None:
    """Name the runs that failed, and write the summaries from the others."""
    failures = {name: found for name in study.runs if (found := _first_failure(study, name))}
    kinds = {failure.kind for _, failure in failures.values()}
    if not failures or "interrupted" in kinds:
        return
    errors = {name: (step, failure.message) for name, (step, failure) in failures.items()}
    for step, message in dict.fromkeys(errors.values()):
        names = ", ".join(name for name in errors if errors[name] == (step, message))
        to_stderr(f"\nThe {step} step failed for {names}:\n{message}")
    if len(errors) < len(study.runs) or any(step != "validate" for step, _ in errors.values()):
        from loopwright.jobs.summaries import sum_up_despite

        sum_up_despite(study, errors)
        to_stderr(f"\n{study.folder / 'report.html'} shows what did finish.")
    if kinds == {"input"}:
        sys.exit(2)


def _first_failure(study: Study, name: str) -> tuple[str, Failure] | None:
    for step in outputs_of(study, name):
        subject = variant_of(study, name) if step == "validate" else name
        if failure := Failure.load(study.folder / "logs" / step / f"{subject}.log"):
            return step, failure
    return None
