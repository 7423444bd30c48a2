"""What .xlsx and .xlsb share: the layout of the archive, and calamine for the values.

Calamine reads an error or an uncalculated formula as a blank, tells no formats, and allocates the
whole rectangle up to the farthest cell. So each format first surveys the sheet for those.
"""

import io
import posixpath
import zipfile
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook

from loopwright.io.errors import InputError, Problem
from loopwright.io.names import tidy
from loopwright.io.sheets import Cell
from loopwright.io.workbooks.formats import BUILT_IN, is_date, number_cell
from loopwright.io.workbooks.grid import Grid


class Package:
    """`members` has each sheet's part of the archive, and `codes` each style's number format."""

    def __init__(self, archive: zipfile.ZipFile, content: bytes, book: str) -> None:
        self.archive = archive
        self.reader = CalamineWorkbook.from_filelike(io.BytesIO(content))
        links = ElementTree.fromstring(archive.read(f"xl/_rels/{book}.rels"))
        self.targets = {
            link.attrib["Id"]: posixpath.normpath(posixpath.join("/xl", link.attrib["Target"]))[1:]
            for link in links
        }
        self.sheet_names: list[str] = list(self.reader.sheet_names)
        self.members: dict[str, str] = {}
        self.codes: dict[int, str] = {}
        self.from_1904 = False

    def survey(self, content: bytes, grid: Grid) -> None:
        """Put in the grid the merged ranges, and the cells that calamine would get wrong."""
        raise NotImplementedError

    def fill(self, name: str, grid: Grid) -> None:
        self.survey(self.archive.read(self.members[name]), grid)
        values = self.reader.get_sheet_by_name(name).to_python(skip_empty_area=False)
        for row, cells in enumerate(values):
            for column, value in enumerate(cells):
                if value != "" and grid.get(row, column) == "":
                    grid.put(row, column, _cell(value))

    def set_styles(self, format_numbers: list[int], own_formats: dict[int, str]) -> None:
        known = BUILT_IN | own_formats
        self.codes = {at: known[n] for at, n in enumerate(format_numbers) if n in known}

    def put_number(self, grid: Grid, row: int, column: int, value: float, style: int) -> None:
        code = self.codes[style]
        if value < -1e8 and is_date(code):  # calamine would panic
            message = f"This cell holds {value:g}, but is formatted as a date or a time."
            remedy = "Mend the value, or give the cell the format General."
            raise InputError(Problem(message, remedy, grid.file, row + 1, str(column + 1)))
        grid.put(row, column, number_cell(value, code, from_1904=self.from_1904))


def _cell(value: object) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return float(value)
    return tidy(value) if isinstance(value, str) else str(value).removesuffix(" 00:00:00")
