"""The jobs that sum a study up: aggregate and report."""

import shutil
from collections.abc import Mapping
from pathlib import Path

import yaml

from loopwright.case import Case, load_case
from loopwright.config.study import Study, read_study
from loopwright.io.errors import InputError
from loopwright.jobs.graph import outputs_of, variant_of
from loopwright.jobs.job import Job
from loopwright.report import (
    RunEntry,
    StudyResults,
    SweepPoint,
    load_results,
    write_figures,
    write_page,
    write_tables,
)


def aggregate(job: Job) -> None:
    study = read_study(job.spec["study"])
    results = _results(study, {})
    write_tables(results, job.output["tables"])
    write_figures(results, job.output["figures"])
    resolved = {
        "name": study.config.name,
        "case": study.config.case,
        "runs": [run.model_dump() for run in study.runs.values()],
    }
    text = yaml.safe_dump(resolved, sort_keys=False, allow_unicode=True)
    Path(job.output["config"]).write_text(text, encoding="utf-8")


def report(job: Job) -> None:
    write_page(_results(read_study(job.spec["study"]), {}), job.output["first"])


def sum_up_despite(study: Study, errors: Mapping[str, tuple[str, str]]) -> None:
    """Write the summaries of a study in which some runs failed, each at a step for a reason."""
    # Without this file Snakemake does not take these summaries for finished ones.
    (study.folder / "resolved.yaml").unlink(missing_ok=True)
    results = _results(study, errors)
    for name, write in (("tables", write_tables), ("figures", write_figures)):
        shutil.rmtree(study.folder / name, ignore_errors=True)
        write(results, study.folder / name)
    write_page(results, study.folder / "report.html")


def _results(study: Study, errors: Mapping[str, tuple[str, str]]) -> StudyResults:
    cases: dict[str, Case | None] = {}
    entries = []
    for name, run in study.runs.items():
        variant, outputs = variant_of(study, name), outputs_of(study, name)
        if variant not in cases:
            cases[variant] = _case(study, name)
        step, reason = errors.get(name, ("", ""))
        # If an earlier step failed, whatever the run's folder holds is out of date.
        stale = step in ("validate", "tree")
        entry = RunEntry(
            name,
            outputs["solve"].parent / "none" if stale else outputs["solve"].parent,
            cases[variant],
            evaluation=outputs.get("evaluate"),
            information=outputs.get("information"),
            sweep=SweepPoint(**study.points[name]) if name in study.points else None,
            overrides=[override.model_dump(exclude_none=True) for override in run.overrides],
            error=step and f"The {step} step failed. {reason}",
            description=run.description,
            reference=study.reference(run),
        )
        entries.append(entry)
    return load_results(study.config.name, entries)


def _case(study: Study, name: str) -> Case | None:
    run = study.runs[name]
    try:
        return load_case(study.config.case, run.overrides, tables=run.tables)
    except InputError:
        return None  # the validate job has reported it
