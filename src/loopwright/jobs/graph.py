"""What each job depends on. The Snakefile imports this, so it loads no numerical library."""

import hashlib
import json
import sys
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from loopwright.config.study import Study
from loopwright.io.bundled import PACKAGE
from loopwright.io.files import TEXT_SUFFIXES, WORKBOOK_SUFFIXES

# The keys of a run that each step reads. Editing any other key does not repeat the step.
_VALUES = {"tables", "overrides"}
_SOLVING = _VALUES | {"tree", "solver", "risk", "design"}
KEYS = {
    "validate": _VALUES,
    "tree": _VALUES | {"tree"},
    "export": _VALUES | {"risk", "design"},
    "solve": _SOLVING,
    "evaluate": _VALUES | {"solver", "risk", "evaluation"},
    "information": _SOLVING,
}

# The code that each step runs, besides that of the steps which it follows.
_ANALYSIS = ("analysis", "plan", "solve", "model", "pipeline/steps.py", "jobs/solving.py")
CODE = {
    "validate": (
        "case",
        "io/files.py",
        "io/names.py",
        "config/overrides.py",
        "config/keys.py",
        "jobs/preparing.py",
    ),
    "tree": ("tree", "config/tree.py"),
    "export": (
        "model",
        "solve",
        "plan/design.py",
        "config/solver.py",
        "pipeline/steps.py",
        "jobs/solving.py",
    ),
    "solve": (*_ANALYSIS, "config/solver.py"),
    "evaluate": (),
    "information": (),
    "aggregate": ("report", "config/study.py", "jobs/summaries.py"),
    "report": (),
}


def run_job(study: Study, step: str, name: str) -> dict[str, Any]:
    """All that a step of one run depends on, as plain values, which Snakemake can compare."""
    settings = study.runs[name].model_dump(include=KEYS[step], exclude_unset=True)
    return _job(step, case=study.config.case, settings=settings)


def validation_job(study: Study, variant: str) -> dict[str, Any]:
    name = next(name for name in study.runs if variant_of(study, name) == variant)
    return run_job(study, "validate", name)


def study_job(study: Study, step: str) -> dict[str, Any]:
    return _job(step, study=study.config.model_dump(exclude_unset=True))


def command(wildcards: Any, input: Any, output: Any, threads: int, resources: Any) -> list[str]:
    """Python, the job's files and what it may use. Snakemake repeats nothing when these change."""
    facts = {
        "run": wildcards.get("run", ""),
        "input": {name: input.get(name) for name in ("tree", "summary")},
        "output": {"first": output[0], **dict(output.items())},
        "threads": threads,
        "wall_minutes": resources.runtime if resources.get("wall_time_enforced") else None,
    }
    return [sys.executable, "-m", "loopwright.jobs", json.dumps(facts)]


def variant_of(study: Study, name: str) -> str:
    """Runs with the same case values share a name for them, and so one validation."""
    values = study.runs[name].model_dump(include=_VALUES, exclude_defaults=True)
    return _digest(json.dumps(values, sort_keys=True).encode()) if values else "case"


def case_files(job: Mapping[str, Any]) -> list[str]:
    """The tables that a job reads."""
    case = Path(job["case"])
    tables = [case] if case.is_file() else sorted(filter(_is_table, case.iterdir()))
    return [*map(str, tables), *job["settings"].get("tables", {}).values()]


def outputs_of(study: Study, name: str) -> dict[str, Path]:
    """The file or folder that marks each step of a run as done, in the order of the steps."""
    run, folder = study.runs[name], study.folder
    outputs = {
        "validate": folder / "checks" / f"{variant_of(study, name)}.txt",
        "tree": folder / "trees" / name / "tree.json",
        "solve": folder / "runs" / name / "summary.json",
    }
    if study.is_evaluated(run):
        outputs["evaluate"] = folder / "evaluations" / name
    if run.information:
        outputs["information"] = folder / "information" / name
    return outputs


def all_results(study: Study) -> list[str]:
    paths = (str(path) for name in study.runs for path in outputs_of(study, name).values())
    return list(dict.fromkeys(paths))


def all_models(study: Study) -> list[str]:
    folder = study.folder / "models"
    return [
        str(folder / f"{run.name}.{kind}") for run in study.runs.values() for kind in run.export
    ]


def _is_table(path: Path) -> bool:
    is_readable = path.suffix.lower() in (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES)
    return is_readable and path.is_file() and not path.name.startswith((".", "~$"))


def _job(step: str, **values: Any) -> dict[str, Any]:
    # Sorting makes the order of keys in the config file irrelevant.
    job = {"step": step, "code": _code_digest(step), **values}
    return json.loads(json.dumps(job, sort_keys=True))


@cache
def _code_digest(step: str) -> str:
    roots = [PACKAGE / part for part in CODE[step]]
    files = sorted(path for root in roots for path in [root, *root.rglob("*")] if path.is_file())
    return _digest(b"".join(path.read_bytes() for path in files if "__pycache__" not in path.parts))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]
