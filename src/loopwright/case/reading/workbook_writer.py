"""Writing a case's tables as one workbook to edit."""

import io
import math
from collections.abc import Iterable
from pathlib import Path

import xlsxwriter

from loopwright.case.reading.table import Table
from loopwright.case.schema import Text
from loopwright.io.files import write_file


def write_tables(tables: Iterable[Table], path: Path) -> None:
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        # The text format keeps a spreadsheet from turning 007 or 2026-01 into something else.
        text = book.add_format({"num_format": "@"})
        for table in tables:
            sheet = book.add_worksheet(table.name)
            sheet.freeze_panes(1, 0)
            for at, column in enumerate(table.header):
                cells = table.rows[column].tolist()
                is_text = isinstance(table.schema.columns[column], Text)
                width = max(len(str(cell)) for cell in [column, *cells]) + 2
                sheet.set_column(at, at, min(width, 40), text if is_text else None)
                sheet.write_string(0, at, column, bold)
                for row, cell in enumerate(cells, start=1):
                    if is_text and cell:
                        sheet.write_string(row, at, cell, text)
                    elif not is_text and math.isfinite(cell):
                        sheet.write_number(row, at, cell)
                    elif not is_text and math.isinf(cell):
                        sheet.write_string(row, at, "inf")
    write_file(path, content.getvalue())
