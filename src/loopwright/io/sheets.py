"""The cells of a file or worksheet, before anything is made of them."""

from collections.abc import Iterable
from dataclasses import dataclass

from loopwright.io import limits
from loopwright.io.errors import InputError, Problem
from loopwright.io.names import fold, spellings

MOST_TITLE_ROWS = 30

# A float is a cell that a workbook stored as a number: it needs no interpreting.
Cell = str | float


class BrokenCell(str):
    """What a workbook's cell holds in place of a value. It is a mistake only where it is read."""

    def fault(self) -> tuple[str, str]:
        remedy = "Open the workbook in a spreadsheet, mend or recalculate the cell, and save it."
        return f"This cell holds {self}.", remedy


@dataclass(frozen=True)
class Sheet:
    """The rows of a file or worksheet that are not empty, by line number."""

    file: str
    rows: dict[int, list[Cell]]
    delimiter: str = ""


@dataclass(frozen=True)
class Columns:
    """The cells of a table by column, and the line of each row."""

    file: str
    delimiter: str
    lines: list[int]
    cells: dict[str, list[Cell]]


def header_score(columns: Iterable[str], row: list[Cell]) -> int:
    """How many of the columns a row names."""
    named = {fold(cell[:100]) for cell in row[:500] if isinstance(cell, str)}
    return len(named & spellings(columns).keys())


def check_size(file: str, rows: int, cells: int) -> None:
    for count, limit, what in (
        (rows, limits.TABLE_ROWS, "rows"),
        (cells, limits.TABLE_CELLS, "cells"),
    ):
        if count > limit:
            message = f"This table spans {count:,} {what}; the limit is {limit:,}."
            remedy = "Delete stray rows and columns, and let * or a layer's name stand for many."
            raise InputError(Problem(message, remedy, file))
