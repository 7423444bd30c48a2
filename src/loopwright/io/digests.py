"""Digests of what a file says. Imports no numerical library."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from loopwright.io.errors import InputError
from loopwright.io.files import is_workbook, read_bytes
from loopwright.io.sheets import Sheet


def content_digest(path: Path) -> str:
    """Of a workbook's cells, so that saving it again changes nothing; else of the file's bytes.

    A file that cannot be read has a digest too: whoever loads it reports the fault.
    """
    try:
        content = read_bytes(path)
    except InputError as error:
        return _digest([str(error)])
    if not is_workbook(content):
        return hashlib.sha256(content).hexdigest()
    from loopwright.io.workbooks import Workbook

    try:
        book = Workbook(path.name, content)
    except InputError:
        return hashlib.sha256(content).hexdigest()

    def of_sheet(name: str) -> str:
        try:
            return sheet_digest(book.read(name))
        except InputError as error:
            return str(error)

    return _digest((name, of_sheet(name)) for name in sorted(book.sheet_names))


def sheet_digest(sheet: Sheet) -> str:
    # A spreadsheet keeps 15 digits, and may write the rest otherwise when it saves again.
    return _digest(
        (line, [f"={cell:.15g}" if isinstance(cell, float) else repr(cell) for cell in row])
        for line, row in sheet.rows.items()
    )


def sheet_names(path: Path) -> list[str]:
    """Empty if the file is no workbook, or cannot be read."""
    from loopwright.io.workbooks import Workbook

    try:
        return Workbook(path.name, read_bytes(path)).sheet_names
    except InputError:
        return []


def _digest(items: Iterable[object]) -> str:
    digest = hashlib.sha256()
    for item in items:
        digest.update(ascii(item).encode())
    return digest.hexdigest()
