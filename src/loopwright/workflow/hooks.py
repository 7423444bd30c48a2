"""What the Snakefile does before the first job and after a failed one."""

import os
import re
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from snakemake.utils import available_cpu_count, update_config

from loopwright.config.file import ConfigFile, default_config
from loopwright.config.study import Study, read_study
from loopwright.config.validation import Places
from loopwright.io.errors import InputError
from loopwright.io.folder import keep_edited_files
from loopwright.workflow import locks
from loopwright.workflow.dependencies import Dependencies
from loopwright.workflow.messages import RUN_STEPS, STEPS, Ending, failure_in, tell


def study_or_exit(config: dict[str, Any], workflow: Any) -> Study:
    """Snakemake's `configfile` reads only UTF-8, and shows a traceback for a mistake."""
    try:
        files = [ConfigFile(Path(path)) for path in workflow.configfiles]
        # A study that is given in another way must not be mixed with the default one.
        if "runs" not in config and (default := default_config()):
            files.insert(0, ConfigFile(default))
            given = dict(config)
            config.update(files[0].values)
            update_config(config, given)
        places = Places({(): (files[-1].name, 1) if files else ("config", None)})
        values: Mapping[str, Any] = config
        for file in files:
            values = file.trace(values, places)
        study = read_study(values, places)
    except InputError as error:
        tell(str(error))
        sys.exit(2)
    if workflow.is_main_process:
        count = len(study.runs)
        tell(f"{count} run{'s' * (count > 1)}, with results in {study.folder.as_posix()}")
    return study


def use_all_cores_by_default(workflow: Any) -> None:
    """`cores: all` in the profile would also cap a cluster's jobs at this machine's size."""
    limits = workflow.resource_settings
    if limits.cores is None and limits.nodes is None:
        limits.cores = available_cpu_count()
        workflow.register_resource("_cores", limits.cores)


def start(workflow: Any) -> None:
    locks.claim(Path())
    jobs = list(workflow.dag.needrun_jobs())
    for job in (job for job in jobs if job.name == "solve"):
        # Snakemake deletes a job's outputs before it starts.
        keep_edited_files(Path(job.output.summary).parent)
    for file in {Path(file) for job in jobs for file in job.input}:
        # Snakemake fails a job whose input is dated after its output.
        with suppress(OSError):
            if file.stat().st_mtime > time.time():
                os.utime(file)


def report_failures(needs: Dependencies, workflow: Any) -> None:
    """Name the runs that failed, and write the summaries from the others."""
    study = needs.study
    ours = [job for job in workflow.dag.needrun_jobs() if job.name in STEPS]
    failed = {job: failure_in(Path(job.log[0])) for job in ours if job in workflow.scheduler.failed}
    endings = {ending for ending, _ in failed.values()}
    if not failed or Ending.INTERRUPTED in endings:
        return
    errors: dict[str, dict[str, str]] = {}
    for job in sorted(ours, key=lambda job: (job not in failed, STEPS.index(job.name))):
        run, variant = job.wildcards.get("run"), job.wildcards.get("variant")
        names = [run] if run else [n for n, its in needs.variants.items() if its == variant]
        reason = "A step that it waits for did not finish."
        if job in failed:
            reason = _with_lines(failed[job][1], study, names[0]) if names else failed[job][1]
            tell(f"\nThe {job.name} step failed for {', '.join(names) or 'the study'}:\n{reason}")
        for name in names if job.name in RUN_STEPS else ():
            errors.setdefault(name, {})[job.name] = reason
    if errors and not all("validate" in errors.get(name, {}) for name in study.runs):
        from loopwright.pipeline.summaries import sum_up_despite

        sum_up_despite(study, errors)
        tell(f"\n{study.folder / 'report.html'} shows what did finish.")
    if endings == {Ending.BAD_INPUT} and len(failed) == len(workflow.scheduler.failed):
        sys.exit(2)


def _with_lines(message: str, study: Study, name: str) -> str:
    """A job knows an override by its number alone, or it would run again when a line moves."""
    overrides = study.override_locations(name)

    def placed(found: re.Match[str]) -> str:
        location = overrides[int(found[1]) - 1] if found[1] else study.location(name, "tables")
        file, line = study.places.of(location)
        return f"{file}, line {line}: {found[0]}" if line else found[0]

    return re.sub(r"^(?:override (\d+) \(|tables: )", placed, message, flags=re.MULTILINE)
