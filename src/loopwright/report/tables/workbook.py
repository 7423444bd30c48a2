"""All tables as one Excel workbook."""

import io
import math
from typing import Any

import xlsxwriter

from loopwright.report import words
from loopwright.report.tables.table import Column, Share, Table

WIDEST_COLUMN = 60
_NUMBER_FORMATS = {"percent": "0.00##%", "change": "+0.00%;-0.00%;0.00%"}


def as_workbook(tables: list[Table]) -> bytes:
    """A sheet for each table, after one that says what each is and where it comes from."""
    columns = tuple(map(Column, ["sheet", "title", "caption", "runs"]))
    rows = [[table.name, table.title, table.caption, ", ".join(table.runs)] for table in tables]
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        for table in [Table("contents", "", "", (), columns, rows), *tables]:
            _add_sheet(book, table)
    return content.getvalue()


def _add_sheet(book: Any, table: Table) -> None:
    sheet = book.add_worksheet(table.name)
    sheet.freeze_panes(1, 1)
    bold = book.add_format({"bold": True, "bottom": 1})
    whole = book.add_format({"num_format": "#,##0"})
    percent = book.add_format({"num_format": _NUMBER_FORMATS["percent"]})
    for at, column in enumerate(table.columns):
        style = book.add_format({"num_format": _NUMBER_FORMATS.get(column.kind, "General")})
        values = [row[at] for row in table.rows]
        width = max(map(len, [column.heading, *map(column.show, values)]))
        sheet.set_column(at, at, min(width + 3, WIDEST_COLUMN))
        # write_string, unlike write, never makes a formula or a link of a name.
        sheet.write_string(0, at, column.heading, bold)
        for row, value in enumerate(values, start=1):
            if isinstance(value, str):
                sheet.write_string(row, at, value)
            elif value is not None and math.isinf(value):
                sheet.write_string(row, at, words.number(value))
            elif isinstance(value, Share):
                sheet.write_number(row, at, float(value), percent)
            elif value is not None:
                is_large = column.kind == "number" and abs(value) >= 1000
                sheet.write_number(row, at, value, whole if is_large else style)
