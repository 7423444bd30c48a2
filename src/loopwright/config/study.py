"""From a config to its list of runs, with shared settings merged and sweeps written out."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from loopwright.config.keys import RunConfig, StudyConfig, Sweep
from loopwright.config.validation import key_path, parse
from loopwright.io.errors import InputError, Problem
from loopwright.io.files import WORKBOOK_SUFFIXES
from loopwright.io.names import fold, suggestion

SWEPT_SECTIONS = ("tree", "risk", "solver")


@dataclass(frozen=True)
class Study:
    """`runs` holds every run by name; `points` places those that a sweep made on its axis."""

    config: StudyConfig
    runs: Mapping[str, RunConfig]
    points: Mapping[str, Mapping[str, Any]]

    @property
    def folder(self) -> Path:
        return Path(self.config.results) / self.config.name

    def is_evaluated(self, run: RunConfig) -> bool:
        """Whether the run's design is tried on more than the tree that it was chosen on."""
        if run.evaluation.enabled is not None:
            return run.evaluation.enabled
        # With continuous distributions, even the full tree holds only part of what can happen.
        continuous = "distributions" in self._table_names | set(map(_table_name, run.tables))
        return not run.tree.is_full or continuous or run.evaluation.samples is not None

    @cached_property
    def _table_names(self) -> set[str]:
        case = Path(self.config.case)
        files = list(case.iterdir()) if case.is_dir() else [case]
        names = [file.stem for file in files]
        for workbook in (file for file in files if file.suffix.lower() in WORKBOOK_SUFFIXES):
            with suppress(OSError, BadZipFile, KeyError), ZipFile(workbook) as archive:
                index = archive.open("xl/workbook.xml").read(1_000_000).decode(errors="replace")
                names += re.findall(r'sheet [^>]*name="([^"]*)"', index)
        return set(map(_table_name, names))

    def reference(self, run: RunConfig) -> str | None:
        """The most exact run that is free to choose a design for the same problem's full tree."""
        candidates = [
            other
            for other in self.runs.values()
            if other.name != run.name
            and other.tree.is_full
            and other.design is None
            and _problem(other) == _problem(run)
        ]
        return min(candidates, key=lambda other: other.solver.gap).name if candidates else None


def read_study(values: Mapping[str, Any], file: str = "") -> Study:
    """Check a config, as read from `file`, and list its runs."""
    config = parse(StudyConfig, values, file)
    shared = config.model_dump(exclude_unset=True, include=set(RunConfig.model_fields) - {"name"})
    runs = [RunConfig(**_merged(shared, run.model_dump(exclude_unset=True))) for run in config.runs]
    bases = {run.name: run for run in runs}
    points: dict[str, dict[str, Any]] = {}
    problems = []
    for position, sweep in enumerate(config.sweeps):
        try:
            swept = _sweep(sweep, bases)
        except InputError as error:
            place = key_path(("sweeps", position))
            problems += [Problem(f"{place}: {p.message}", p.remedy, file) for p in error.problems]
            continue
        runs += [run for run, _ in swept]
        points |= {run.name: point for run, point in swept}
    problems += _repeats("runs", [run.name for run in runs], file)
    problems += _repeats("sweeps", [sweep.name for sweep in config.sweeps], file)
    problems += _missing_files(config.case, runs, file)
    if problems:
        raise InputError(problems)
    return Study(config, {run.name: run for run in runs}, points)


def _table_name(name: str) -> str:
    """Windows hides suffixes, so some files get two."""
    return fold(name).partition(".")[0]


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Sections are merged key by key, and overrides follow those already there."""
    merged = {**base, **changes}
    for key in base.keys() & changes.keys():
        if isinstance(base[key], dict):
            merged[key] = base[key] | changes[key]
        elif key == "overrides":
            merged[key] = base[key] + changes[key]
    return merged


def _sweep(sweep: Sweep, bases: Mapping[str, RunConfig]) -> list[tuple[RunConfig, dict[str, Any]]]:
    if sweep.base not in bases:
        raise InputError(Problem(f"no run is named {sweep.base!r}.", suggestion(sweep.base, bases)))
    base = bases[sweep.base]
    known_value = _setting_of(base, sweep.setting) if sweep.setting else 1 if sweep.scale else None
    axis = {
        "name": sweep.name,
        "label": sweep.label,
        "base": base.name,
        "base_value": known_value if sweep.base_value is None else sweep.base_value,
    }
    copied = base.model_dump(exclude_unset=True, exclude={"description", "information", "export"})
    copied = _merged(copied, sweep.model_dump(exclude_unset=True, include={"evaluation"}))
    swept = []
    for value in sweep.values:
        changes = {"name": f"{sweep.name}-{value:.15g}", **_change(sweep, value)}
        swept.append((parse(RunConfig, _merged(copied, changes)), axis | {"value": value}))
    return swept


def _change(sweep: Sweep, value: float) -> dict[str, Any]:
    if sweep.setting:
        section, key = sweep.setting.split(".")
        return {section: {key: value}}
    action, targets = ("set", sweep.set) if sweep.set else ("scale", sweep.scale)
    return {"overrides": [target.model_dump() | {action: value} for target in targets]}


def _setting_of(run: RunConfig, setting: str) -> float | None:
    settings = {
        f"{section}.{key}": value
        for section in SWEPT_SECTIONS
        for key, value in getattr(run, section)
    }
    if setting not in settings:
        raise InputError(Problem(f"{setting!r} is not a setting.", suggestion(setting, settings)))
    return settings[setting] if isinstance(settings[setting], int | float) else None


def _problem(run: RunConfig) -> tuple[Any, ...]:
    """What must be equal for two runs' objectives to be comparable."""
    return run.tables, run.overrides, run.risk if run.risk.cvar_weight else None


def _repeats(kind: str, names: list[str], file: str) -> list[Problem]:
    # Some file systems do not tell upper case from lower.
    folded = [name.casefold() for name in names]
    return [
        Problem(f"Two {kind} are named {name!r}.", "Give each a name of its own.", file)
        for position, name in enumerate(names)
        if folded[position] in folded[:position]
    ]


def _missing_files(case: str, runs: list[RunConfig], file: str) -> list[Problem]:
    paths = [case, *(path for run in runs for path in [*run.tables.values(), run.design] if path)]
    remedy = f"Paths start from {Path.cwd()}."
    return [
        Problem(f"{path!r} does not exist.", remedy, file)
        for path in dict.fromkeys(paths)
        if not Path(path).exists()
    ]
