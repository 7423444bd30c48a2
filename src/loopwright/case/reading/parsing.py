"""From cells to typed tables, each checked against its pandera schema."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from loopwright.case import limits
from loopwright.case.reading.headers import read_columns
from loopwright.case.reading.table import Table
from loopwright.case.schema import REQUIRED_TABLES, SCHEMAS, Number, Text, pandera_schema
from loopwright.io.decimal_marks import NumberReader, NumberRule
from loopwright.io.errors import Problem
from loopwright.io.findings import Findings
from loopwright.io.names import EACH, fold, is_total, quoted, spellings, suggestion
from loopwright.io.reader_settings import ReaderSettings
from loopwright.io.sheets import BrokenCell, Cell, Columns, Sheet


def parse_tables(
    sheets: Mapping[str, Sheet], settings: ReaderSettings, findings: Findings
) -> dict[str, Table]:
    found = {
        name: columns
        for name, sheet in sheets.items()
        if (columns := read_columns(name, sheet, findings))
    }
    rules = {name: _number_rules(name) for name in found}
    numbers = NumberReader(found, rules, settings, findings)
    return {
        name: _parse(name, found[name], numbers, findings)
        if name in found
        else Table.empty(name, sheet.file, unreadable=True)
        for name, sheet in sheets.items()
    }


def _number_rules(table: str) -> dict[str, NumberRule]:
    return {
        column: NumberRule(
            spec.remedy + ("" if spec.required else " A blank cell sets nothing."),
            fractions=spec.high == 1 or column == "rate",
            below_thousand=spec.high < 1000,
        )
        for column, spec in SCHEMAS[table].columns.items()
        if isinstance(spec, Number)
    }


def _parse(name: str, columns: Columns, numbers: NumberReader, findings: Findings) -> Table:
    schema, index = SCHEMAS[name], pd.Index(columns.lines, dtype=int)
    if name in REQUIRED_TABLES and not columns.lines:
        findings.error(Problem("This table has no rows.", "Add at least one.", columns.file))
    parsed = {}
    for column, spec in schema.columns.items():
        values: NDArray | float | str
        if column not in columns.cells:
            key_default = spec.default if column in schema.keys else ""
            values = np.nan if isinstance(spec, Number) else key_default
        elif isinstance(spec, Number):
            values = numbers.column(name, column)
        else:
            values = _names(columns, column, spec, findings)
        parsed[column] = pd.Series(values, index, float if isinstance(spec, Number) else object)
    table = Table(name, columns.file, pd.DataFrame(parsed), tuple(columns.cells))
    for column in columns.cells:
        _check_blanks(table, columns, column, findings)
    _check_schema(table, columns, findings)
    _check_totals_row(table, columns, findings)
    return table


def _check_totals_row(table: Table, columns: Columns, findings: Findings) -> None:
    """Total can be a real name, so the row is only blamed if it is also faulty."""
    if len(columns.lines) < 2 or not any(is_total(cells[-1]) for cells in columns.cells.values()):
        return
    last = columns.lines[-1]
    problem = table.problem(last, "", "This looks like a totals row.", "If it is, delete it.")
    if any((error.file, error.line) == (table.file, last) for error in findings.errors):
        findings.error(problem)
    elif table.name in ("products", "periods", "modes"):
        findings.warn(problem)


def as_name(cell: Cell) -> str:
    """A year or a code that a workbook stored as a number reads as the sheet shows it."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _names(columns: Columns, column: str, spec: Text, findings: Findings) -> NDArray[np.object_]:
    names = {cell: as_name(cell) for cell in set(columns.cells[column])}
    if spec.choices:
        words = spellings(spec.choices)
        names = {cell: words.get(fold(name), name) for cell, name in names.items()}
    faults = {cell: fault for cell, name in names.items() if (fault := _fault(cell, name, spec))}
    if faults:
        cells = zip(columns.lines, columns.cells[column], strict=True)
        findings.error_each(
            [(line, faults[cell]) for line, cell in cells if cell in faults],
            lambda item: Problem(*item[1], columns.file, item[0], column),
        )
        names |= dict.fromkeys(faults, "")
    return np.array([names[cell] for cell in columns.cells[column]], dtype=object)


def _fault(cell: Cell, name: str, spec: Text) -> tuple[str, str] | None:
    if isinstance(cell, BrokenCell):
        return cell.fault()
    if name == EACH and not spec.wildcard:
        return "'*' cannot be used in this column.", "Give a name, with a row for each."
    if len(name) > limits.NAME_LENGTH:
        limit = f"Shorten it to {limits.NAME_LENGTH} or fewer, or look for an unclosed quote."
        return f"{quoted(name)} has {len(name):,} characters.", limit
    if any(letter < " " or "\x7f" <= letter <= "\x9f" or letter == "\ufffd" for letter in name):
        return f"{quoted(name)} holds a damaged or control character.", "Type the name again."
    return None


def _check_blanks(table: Table, columns: Columns, column: str, findings: Findings) -> None:
    spec = table.schema.columns[column]
    is_key = isinstance(spec, Text) and spec.default == EACH
    if spec.required or is_key:
        each = isinstance(spec, Text) and spec.wildcard
        remedy = f"Give a name, or * for each {column}." if each else "Fill it in."
        cells = zip(columns.lines, columns.cells[column], strict=True)
        findings.error_each(
            [line for line, cell in cells if cell == ""],
            lambda line: table.problem(line, column, "This cell is blank.", remedy),
        )


def _check_schema(table: Table, columns: Columns, findings: Findings) -> None:
    """Report the cells that pandera refuses, and blank them so that they cause no more errors."""
    from pandera.errors import SchemaErrors

    given = table.rows[list(columns.cells)]
    try:
        pandera_schema(table.name).validate(given.mask(given == ""), lazy=True)
    except SchemaErrors as errors:
        failures = errors.failure_cases.dropna(subset="failure_case")
        for column, lines in failures.groupby("column")["index"]:
            _report(table, columns, column, sorted(set(lines)), findings)


def _report(
    table: Table, columns: Columns, column: str, lines: list[int], findings: Findings
) -> None:
    spec, parsed = table.schema.columns[column], table.rows[column]
    typed = dict(zip(columns.lines, columns.cells[column], strict=True))

    def explain(line: int) -> Problem:
        cell = quoted(as_name(typed[line]))
        if isinstance(spec, Number):
            swap = column == "latitude" and abs(parsed[line]) <= 180
            hint = " Are latitude and longitude swapped?" if swap else ""
            fault = f"{cell} is out of range.", spec.remedy + hint
        elif spec.choices:
            fault = f"{cell} is not a known {column}.", suggestion(parsed[line], spec.choices)
        else:
            first = parsed.index[parsed == parsed[line]][0]
            fault = f"{cell} is listed twice, first on line {first}.", "Remove or rename one."
        return table.problem(line, column, *fault)

    findings.error_each(lines, explain)
    table.rows.loc[lines, column] = np.nan if isinstance(spec, Number) else ""
