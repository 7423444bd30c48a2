"""Finding the header of a sheet, and sorting the cells below it into columns."""

import re
from itertools import islice

from loopwright.case.schema import SCHEMAS
from loopwright.io.errors import Problem
from loopwright.io.findings import Findings
from loopwright.io.names import closest, fold, listed, quoted, spellings
from loopwright.io.sheets import MOST_TITLE_ROWS, Cell, Columns, Sheet, header_score

_NOTE = re.compile(r"(note|remark|comment|description)s?\d*")


def read_columns(table: str, sheet: Sheet, findings: Findings) -> Columns | None:
    """The table's cells, or None if its header is too faulty to read on."""
    top = list(islice(sheet.rows, MOST_TITLE_ROWS + 1))
    scores = [header_score(SCHEMAS[table].columns, sheet.rows[line]) for line in top]
    if not any(scores):
        findings.error(_no_header(table, sheet))
        return None
    header_line = top[scores.index(max(scores))]
    header = sheet.rows[header_line]
    positions = _positions(table, sheet.file, header_line, header, findings)
    if positions is None:
        return None
    _check_titles(sheet, [line for line in top if line < header_line], positions, findings)

    headless = {position for position, cell in enumerate(header) if cell == ""}
    spilled, body = [], {}
    for line, row in sheet.rows.items():
        # A header comes again where two exports were pasted together.
        if line <= header_line or (row == header and len(positions) > 1):
            continue
        if _spills(row, len(header), headless):
            spilled.append(line)
        wanted = [row[at] if at < len(row) else "" for at in positions.values()]
        if any(cell != "" for cell in wanted):
            body[line] = wanted
    findings.error_each(spilled, lambda line: _spill(sheet, line, len(header), headless))
    cells = {name: [row[at] for row in body.values()] for at, name in enumerate(positions)}
    return Columns(sheet.file, sheet.delimiter, list(body), cells)


def _no_header(table: str, sheet: Sheet) -> Problem:
    columns = SCHEMAS[table].columns
    remedy = f"The first row must name its columns, from: {listed(columns)}."
    if not sheet.rows:
        return Problem("This table is empty.", remedy, sheet.file)
    line, row = next(iter(sheet.rows.items()))
    first = next(str(cell) for cell in row if cell != "")
    if match := closest(first, columns):
        remedy = f"Did you mean {quoted(match)}? {remedy}"
    return Problem(
        f"No header was found; this row starts {quoted(first)}.", remedy, sheet.file, line
    )


def _positions(
    table: str, file: str, line: int, header: list[Cell], findings: Findings
) -> dict[str, int] | None:
    columns = SCHEMAS[table].columns
    known, positions, unknown = spellings(columns), {}, []
    for position, cell in enumerate(header):
        word = fold(str(cell))
        if word in known and known[word] in positions:
            message = f"The column {quoted(cell)} appears twice."
            findings.error(Problem(message, "Keep one of them.", file, line, known[word]))
        elif word in known:
            positions[known[word]] = position
        elif word and not _NOTE.fullmatch(word):
            unknown.append((position, str(cell)))

    def explain(item: tuple[int, str]) -> Problem:
        position, word = item
        spare = [name for name in columns if name not in positions]
        remedy = f"The columns are {listed(columns)}; call it note to have it ignored."
        homes = [name for name, schema in SCHEMAS.items() if fold(word) in spellings(schema.values)]
        if homes:
            remedy = f"It belongs in the table {homes[0]}."
        elif match := closest(re.sub(r"[(\[].*", "", word), spare):
            # Read on as if it were mended, to find the mistakes below it too.
            positions[match] = position
            remedy = f"Did you mean {quoted(match)}?"
        message = f"{quoted(word)} is not a column of {table}."
        return Problem(message, remedy, file, line, quoted(word)[1:-1])

    findings.error_each(unknown, explain)
    missing = [name for name, spec in columns.items() if spec.required and name not in positions]
    for name in missing:
        findings.error(
            Problem(f"The column {quoted(name)} is missing.", "Add it.", file, line, name)
        )
    return None if missing else positions


def _check_titles(
    sheet: Sheet, lines: list[int], positions: dict[str, int], findings: Findings
) -> None:
    """A row above the header that fills its columns may be data that was sorted above it."""
    for line in lines:
        row = sheet.rows[line]
        if all(at < len(row) and row[at] != "" for at in positions.values()):
            message = f"This row is above the header, so it is skipped: {quoted(row[0])}."
            findings.warn(Problem(message, "If it is data, move it down.", sheet.file, line))


def _spills(row: list[Cell], width: int, headless: set[int]) -> list[int]:
    if len(row) <= width and not headless:
        return []
    return [at for at, cell in enumerate(row) if cell != "" and (at >= width or at in headless)]


def _spill(sheet: Sheet, line: int, width: int, headless: set[int]) -> Problem:
    position = _spills(sheet.rows[line], width, headless)[0]
    remedy = "Give the column a header (note has it ignored), or remove the cell."
    if sheet.delimiter:
        remedy += f" A name or number that holds {quoted(sheet.delimiter)} needs double quotes."
    message = f"{quoted(sheet.rows[line][position])} is in a column that has no header."
    return Problem(message, remedy, sheet.file, line, str(position + 1))
