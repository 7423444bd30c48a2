"""The places that tables come from: a folder or a workbook."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from os import PathLike
from pathlib import Path

from loopwright.case.schema import SCHEMAS
from loopwright.io import limits
from loopwright.io.csv_files import read_csv
from loopwright.io.decoding import Decoder
from loopwright.io.errors import InputError, Problem
from loopwright.io.files import TEXT_SUFFIXES, WORKBOOK_SUFFIXES
from loopwright.io.findings import Findings
from loopwright.io.names import closest, fold, quoted, spellings, suggestion
from loopwright.io.reader_settings import ReaderSettings
from loopwright.io.sheets import Sheet

_TABLES = spellings(SCHEMAS)


def table_name(part: str) -> str | None:
    """The table that a file or sheet holds. Windows hides suffixes, so some get two."""
    word = fold(part)
    while word.endswith(TEXT_SUFFIXES):
        word = word[:-4]
    return _TABLES.get(word)


class Source:
    """Named parts, some of which are tables. `digests` is filled as they are read."""

    def __init__(self, name: str, place: str, parts: list[str]) -> None:
        self.name, self.place, self.parts = name, place, parts
        self.digests: dict[str, str] = {}

    def label(self, table: str) -> str:
        """What messages call a table that the source may not have."""
        return f"{table}.csv"

    def read(self, part: str, table: str, settings: ReaderSettings, findings: Findings) -> Sheet:
        raise NotImplementedError

    def stranger(self, part: str) -> Problem:
        stem = part.rsplit(".", 1)[0]
        near = "tree" if fold(stem) == "nodes" else closest(stem, SCHEMAS)
        remedy = f"Did you mean {quoted(self.label(near))}?" if near else ""
        if part.lower().endswith(WORKBOOK_SUFFIXES):
            remedy = "Save it as CSV, or put all tables in one workbook and give that as the case."
        return Problem("This is not a table of a case, so it is ignored.", remedy, part)

    def _digest(self, name: str, content: bytes) -> bytes:
        self.digests[name] = hashlib.sha256(content).hexdigest()
        return content


class _Files(Source):
    """Text files by part."""

    def __init__(self, name: str, place: str, files: Mapping[str, Path]) -> None:
        super().__init__(name, place, list(files))
        self.files, self.delimiter = files, ","

    def read(self, part: str, table: str, settings: ReaderSettings, findings: Findings) -> Sheet:
        file = self.files[part].name
        content = self._digest(part, _read_bytes(self.files[part]))
        text = self._decoder.decode(content, file, table, settings, findings)
        sheet = read_csv(SCHEMAS[table].columns, file, text, self.delimiter)
        self.delimiter = sheet.delimiter
        return sheet

    @cached_property
    def _decoder(self) -> Decoder:
        return Decoder(self._readable_contents)

    def _readable_contents(self) -> Iterator[bytes]:
        for part in filter(table_name, self.files):
            with suppress(InputError):
                yield _read_bytes(self.files[part])


class _Replaced(Source):
    """A source with some of its tables taken from other files."""

    def __init__(self, base: Source, files: Mapping[str, Path]) -> None:
        self.base, self.added = base, _Files(base.name, base.place, files)
        replaced = {table_name(part) for part in files}
        kept = [part for part in base.parts if table_name(part) not in replaced]
        super().__init__(base.name, base.place, [*kept, *files])
        self.digests = self.added.digests = base.digests

    def label(self, table: str) -> str:
        return self.base.label(table)

    def read(self, part: str, table: str, settings: ReaderSettings, findings: Findings) -> Sheet:
        source = self.added if part in self.added.parts else self.base
        return source.read(part, table, settings, findings)


class _Workbook(Source):
    def __init__(self, path: Path) -> None:
        from loopwright.io.workbook import Workbook

        content = _read_bytes(path)
        self.workbook = Workbook(path.name, content)
        super().__init__(path.stem, str(path), self.workbook.sheet_names)
        self._digest(path.name, content)

    def label(self, table: str) -> str:
        return self.workbook.label(table)

    def read(self, part: str, table: str, settings: ReaderSettings, findings: Findings) -> Sheet:
        return self.workbook.read(part)

    def stranger(self, part: str) -> Problem:
        problem = super().stranger(part)
        return Problem(problem.message, problem.remedy, self.label(part))


def with_tables(source: Source, tables: Mapping[str, str | PathLike[str]]) -> Source:
    unknown = [name for name in tables if table_name(name) is None]
    if unknown:
        raise InputError(
            Problem(f"{quoted(name)} is not a table.", suggestion(name, SCHEMAS), "tables")
            for name in unknown
        )
    files = {f"{table_name(name)}.csv": Path(path) for name, path in tables.items()}
    return _Replaced(source, files) if files else source


def open_source(path: Path) -> Source:
    """A folder's CSV files, or a workbook: named itself, or alone in the folder."""
    try:
        if path.is_dir():
            files = sorted(f for f in path.iterdir() if not f.name.startswith((".", "~$")))
            files = [file for file in files if not file.is_dir()]
            workbooks = [file for file in files if file.suffix.lower() in WORKBOOK_SUFFIXES]
            if len(workbooks) == 1 and not any(table_name(file.name) for file in files):
                return _Workbook(workbooks[0])
            wanted = (".csv", ".tsv", *WORKBOOK_SUFFIXES)
            parts = {f.name: f for f in files if table_name(f.name) or f.suffix.lower() in wanted}
            return _Files(path.resolve().name, str(path), parts)
        if path.exists() and path.suffix.lower() in WORKBOOK_SUFFIXES:
            return _Workbook(path)
        raise InputError(_not_a_case(path))
    except OSError as error:
        raise InputError(_unreadable(str(path), error)) from error


def _not_a_case(path: Path) -> Problem:
    remedy = "Give a folder of CSV files, or a workbook saved as .xlsx."
    if path.exists():
        return Problem("This file is not a case.", remedy, str(path))
    siblings = [file.name for file in path.parent.iterdir()] if path.parent.is_dir() else []
    if near := closest(path.name, siblings):
        remedy = f"Did you mean {str(path.with_name(near))!r}?"
    return Problem("There is no such folder or file.", remedy, str(path))


def _unreadable(file: str, error: OSError) -> Problem:
    remedy = "Check that it exists, that you may read it, and that no program has locked it."
    return Problem(f"This cannot be read: {error.strerror}.", remedy, file)


def _read_bytes(path: Path) -> bytes:
    try:
        size = path.stat().st_size
        if not path.is_file():
            raise InputError(Problem("This is not a regular file.", "Replace it.", path.name))
        if size > limits.FILE_BYTES:
            message = f"This file has {size:,} bytes; the limit is {limits.FILE_BYTES:,}."
            remedy = "Let * or a layer's name stand for many rows, or group customers or products."
            raise InputError(Problem(message, remedy, path.name))
        return path.read_bytes()
    except OSError as error:
        raise InputError(_unreadable(path.name, error)) from error
