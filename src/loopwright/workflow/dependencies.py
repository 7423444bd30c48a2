"""The files and settings that a job depends on, for the rules' `input` and `params`."""

import hashlib
import json
import sys
from collections.abc import Callable, Iterable
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from snakemake.io import ancient

from loopwright.config.study import Study
from loopwright.io.bundled import PACKAGE
from loopwright.io.digests import content_digest
from loopwright.io.files import TEXT_SUFFIXES, WORKBOOK_SUFFIXES, write_file

# The package's folders in the order of use. A step runs the code of one, and of all before it.
STAGES = ("io", "config", "workflow", "case", "tree", "program", "model", "solve", "plan",
          "analysis", "pipeline", "report")  # fmt: skip
DESIGN_FILES = ("design.csv", "schedule.csv")
LONGEST_ARGUMENT = 100_000  # Linux allows 128 kB
LARGEST_CHECKSUMMED = 1_000_000  # Snakemake judges a larger file by its date alone


class Dependencies:
    """Each method takes a job's wildcards, or gives a function that does."""

    def __init__(self, study: Study) -> None:
        self.study = study

    @cached_property
    def variants(self) -> dict[str, str]:
        """By run. Runs with the same case values share a name for them, and so one validation."""
        names = {}
        for name, run in self.study.runs.items():
            values = run.model_dump(include={"tables", "overrides"}, exclude_defaults=True)
            names[name] = _digest([_json(values).encode()]) if values else "case"
        return names

    def run_of(self, wildcards: Any) -> str:
        if "run" in wildcards.keys():  # noqa: SIM118 (wildcards are a list of their values)
            return wildcards.run
        return next(run for run, variant in self.variants.items() if variant == wildcards.variant)

    def check(self, wildcards: Any) -> str:
        return f"{self.study.folder.as_posix()}/checks/{self.variants[wildcards.run]}.txt"

    def results(self) -> list[str]:
        """A file or folder from each step of each run."""
        paths = [
            f"{self.study.folder.as_posix()}/checks/{name}.txt" for name in self.variants.values()
        ]
        for name in self.study.runs:
            paths.append(f"{self.study.folder.as_posix()}/trees/{name}/tree.json")
            for step, folder in self.study.results_of(name).items():
                paths.append((folder / "summary.json" if step == "solve" else folder).as_posix())
        return list(dict.fromkeys(paths))

    def tables(self, wildcards: Any) -> list[str]:
        return _as_inputs(self._table_files(wildcards))

    def tables_content(self, wildcards: Any) -> list[str]:
        return option("tables_content", _content(self._table_files(wildcards)))

    def design(self, wildcards: Any) -> list[str]:
        if source := self.study.design_run(self.study.runs[wildcards.run]):
            return [(self.study.run_folder(source) / "summary.json").as_posix()]
        return _as_inputs(self._design_files(wildcards))

    def design_source(self, wildcards: Any) -> list[str]:
        path = self.study.design_path(self.study.runs[wildcards.run])
        content = _content(self._design_files(wildcards))
        return [*option("design", path), *option("design_content", content)]

    def case(self, wildcards: Any) -> list[str]:
        return option("case", self.study.config.case)

    def setting(self, key: str) -> Callable[[Any], list[str]]:
        """What the config says under one key of the job's run."""

        def given(wildcards: Any) -> list[str]:
            run = self.study.runs[self.run_of(wildcards)]
            value = run.model_dump(include={key}, exclude_unset=True).get(key)
            return option(key, value if value is False else value or None)

        return given

    def config(self, wildcards: Any) -> list[str]:
        return option("study", self.study.config.model_dump(exclude_unset=True))

    def _table_files(self, wildcards: Any) -> list[Path]:
        case, run = Path(self.study.config.case), self.study.runs[self.run_of(wildcards)]
        own = sorted(filter(_is_table, case.iterdir())) if case.is_dir() else [case]
        return [*own, *map(Path, sorted(run.tables.values()))]

    def _design_files(self, wildcards: Any) -> list[Path]:
        run = self.study.runs[wildcards.run]
        if not isinstance(run.design, str) or self.study.design_run(run):
            return []
        path = Path(run.design)
        return [path / n for n in DESIGN_FILES if (path / n).exists()] if path.is_dir() else [path]


def code(stage: str) -> Callable[[Any], list[str]]:
    """Snakemake does not see changes to imported modules."""
    return lambda wildcards: option("code", _code_digest(stage))


def python(wildcards: Any, input: Any) -> list[str]:
    """Snakemake reruns nothing for a param that takes `input`, so the environment may move."""
    return [sys.executable, "-m", "loopwright.workflow"]


def records() -> str:
    """A file as old as Snakemake's records, so that no result is trusted without them."""
    marker = Path(".snakemake/loopwright/records")
    return (marker if marker.exists() else write_file(marker, "")).as_posix()


def option(name: str, value: Any) -> list[str]:
    """`--name=JSON`, in pieces if it is long.

    Snakemake compares params as a set of values, so each must carry its own name.
    """
    text = _json(value)
    starts = range(0, len(text), LONGEST_ARGUMENT)
    return [f"--{name}={text[start : start + LONGEST_ARGUMENT]}" for start in starts]


def _is_table(path: Path) -> bool:
    is_readable = path.suffix.lower() in ("", *TEXT_SUFFIXES, *WORKBOOK_SUFFIXES)
    return is_readable and path.is_file() and not path.name.startswith((".", "~$"))


def _as_inputs(files: Iterable[Path]) -> list[str]:
    """Where Snakemake would misjudge a file, only the digest of its content counts."""
    inputs = []
    for file in files:
        if not set(str(file)) & set("{}<>"):  # it would read these as wildcards
            is_text = file.suffix.lower() not in WORKBOOK_SUFFIXES
            compared = is_text and file.stat().st_size < LARGEST_CHECKSUMMED
            inputs.append(file.as_posix() if compared else ancient(file.as_posix()))
    return inputs


def _content(files: Iterable[Path]) -> str:
    """Snakemake takes a file with an old date as unchanged, whatever it holds."""
    states = ((file, file.stat().st_mtime_ns) for file in files)
    return _digest(f"{file.name} {_file_digest(file, state)}\n".encode() for file, state in states)


@cache
def _file_digest(file: Path, modified: int) -> str:
    """The date only renews the digest of a table that another rule has just written."""
    return content_digest(file)


@cache
def _code_digest(stage: str) -> str:
    folders = (PACKAGE / name for name in STAGES[: STAGES.index(stage) + 1])
    files = sorted(path for folder in folders for path in folder.rglob("*") if path.is_file())
    return _digest(path.read_bytes() for path in files if "__pycache__" not in path.parts)


def _json(value: Any) -> str:
    return json.dumps(value, sort_keys=True)


def _digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:12]
