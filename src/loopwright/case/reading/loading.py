"""Loading a case from a folder or a workbook."""

from collections.abc import Collection, Iterable, Mapping
from os import PathLike
from pathlib import Path

from loopwright.case.assembly import assemble
from loopwright.case.case import Case
from loopwright.case.reading.parsing import parse_tables
from loopwright.case.reading.settings import read_settings
from loopwright.case.reading.sources import Source, open_source, table_name, with_tables
from loopwright.case.reading.table import Table
from loopwright.case.schema import REQUIRED_TABLES, SCHEMAS, SOLE_NAMES
from loopwright.config.overrides import Override
from loopwright.io.errors import InputError, Problem
from loopwright.io.findings import Findings
from loopwright.io.names import closest, quoted
from loopwright.io.reader_settings import ReaderSettings

# Supply and demand can only be left out of a case without suppliers or customers.
_EXPECTED_TABLES = (*REQUIRED_TABLES, *SOLE_NAMES, "supply", "demand")


def load_case(
    path: str | PathLike[str],
    overrides: Iterable[Override] = (),
    tables: Mapping[str, str | PathLike[str]] | None = None,
) -> Case:
    """Read and validate a folder of CSV files or an .xlsx workbook.

    `tables` adds or replaces whole tables with CSV files, by table name. Raises InputError with
    every mistake found. Doubts are kept in the case's `warnings`.
    """
    source, findings = with_tables(open_source(Path(path)), tables or {}), Findings()
    parsed = _read_tables(source, findings)
    checked = [Override.model_validate(override) for override in overrides]
    return assemble(source.name, parsed, dict(sorted(source.digests.items())), checked, findings)


def write_workbook(case_folder: str | PathLike[str], path: str | PathLike[str]) -> None:
    """Write a case's tables as one workbook, with numbers as numbers and names as text."""
    from loopwright.case.reading.workbook_writer import write_tables

    findings = Findings()
    source = open_source(Path(case_folder))
    tables = _read_tables(source, findings)
    findings.raise_errors()
    write_tables([table for table in tables.values() if table.header], Path(path))


def _read_tables(source: Source, findings: Findings) -> dict[str, Table]:
    """Every table of the schema; one that the source lacks has no rows."""
    parts = _match_parts(source, findings)
    tables = {name: Table.empty(name, source.label(name)) for name in SCHEMAS}

    tables |= _parse(source, parts, ["settings"], ReaderSettings(), findings)
    settings = read_settings(tables["settings"], findings)
    tables |= _parse(source, parts, SCHEMAS.keys() - {"settings"}, settings, findings)
    return tables | _missing(source, parts, findings)


def _parse(
    source: Source,
    parts: Mapping[str, str],
    names: Collection[str],
    settings: ReaderSettings,
    findings: Findings,
) -> dict[str, Table]:
    sheets, unreadable = {}, {}
    for name in (name for name in parts if name in names):
        try:
            sheet = source.read(parts[name], name, settings, findings)
        except InputError as error:
            findings.errors += error.problems
            unreadable[name] = Table.empty(name, error.problems[0].file, unreadable=True)
            continue
        if sheet.rows or name in _EXPECTED_TABLES:
            sheets[name] = sheet
        else:
            findings.warn(Problem("This table is empty, so it is ignored.", "", sheet.file))
    return unreadable | parse_tables(sheets, settings, findings)


def _missing(source: Source, parts: Mapping[str, str], findings: Findings) -> dict[str, Table]:
    tables = {}
    strangers = [part for part in source.parts if part not in parts.values()]
    stems = {part.split(".")[0]: part for part in strangers}
    for name in _EXPECTED_TABLES:
        near = closest(name, stems, cutoff=0.7)
        if name not in parts and (near or name in REQUIRED_TABLES):
            remedy = f"Add it, with columns {SCHEMAS[name].required}."
            if near:
                remedy = f"Did you mean {quoted(stems[near])} to be this table? Rename it."
            findings.error(Problem("This table is missing.", remedy, source.label(name)))
            tables[name] = Table.empty(name, source.label(name), unreadable=True)
    return tables


def _match_parts(source: Source, findings: Findings) -> dict[str, str]:
    """The file or sheet that holds each table."""
    parts: dict[str, str] = {}
    for part in source.parts:
        name = table_name(part)
        if name is None:
            findings.warn(source.stranger(part))
        elif parts.setdefault(name, part) != part:
            message = f"This and {quoted(parts[name])} are both the table {name}."
            findings.error(Problem(message, "Remove or rename one of them.", part))
    if not parts:
        remedy = f"A case needs at least these: {', '.join(map(source.label, REQUIRED_TABLES))}."
        raise InputError(Problem("No table of a case was found here.", remedy, source.place))
    return {name: parts[name] for name in SCHEMAS if name in parts}
