"""Reading the sheets of an .xlsx workbook."""

import datetime
import io
import posixpath
import re
import zipfile
import zlib
from xml.etree import ElementTree
from xml.parsers import expat

from python_calamine import CalamineError, CalamineWorkbook

from loopwright.io import limits
from loopwright.io.errors import InputError, Problem
from loopwright.io.names import tidy
from loopwright.io.sheets import BrokenCell, Cell, Sheet, check_size

_DAMAGE = (
    CalamineError,
    ElementTree.ParseError,
    expat.ExpatError,
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    LookupError,
    OSError,
    RuntimeError,
    ValueError,
)
_REFERENCE = re.compile(r"([A-Z]{1,7})([0-9]{1,12})")


class Workbook:
    def __init__(self, name: str, content: bytes) -> None:
        self.name = name
        try:
            self.archive = zipfile.ZipFile(io.BytesIO(content))
            self._check_unpacked_size()
            book = ElementTree.fromstring(self.archive.read("xl/workbook.xml"))
            self.members = self._sheet_members(book)
            self.never_calculated = book.find("{*}calcPr[@fullCalcOnLoad='1']") is not None
            self.reader = CalamineWorkbook.from_filelike(io.BytesIO(content))
        except InputError:
            raise
        except _DAMAGE as error:
            raise self._damaged(name) from error
        self.sheet_names = list(self.members)

    def label(self, sheet: str) -> str:
        return f"{self.name}, sheet {sheet.strip()}"

    def read(self, name: str) -> Sheet:
        file = self.label(name)
        try:
            survey = _Survey(file, self.archive.read(self.members[name]))
            sheet = self.reader.get_sheet_by_name(name)
            values = sheet.to_python(skip_empty_area=False)
        except InputError:
            raise
        except _DAMAGE as error:
            raise self._damaged(file) from error
        grid = [[_cell(value) for value in row] for row in values]
        for (row, column), cell in survey.broken_cells(self.never_calculated).items():
            grid += [[] for _ in range(row + 1 - len(grid))]
            grid[row] += [""] * (column + 1 - len(grid[row]))
            grid[row][column] = cell
        # A cell merged down several rows stands in each of them.
        for (top, left), (bottom, right) in sheet.merged_cell_ranges or []:
            for below in grid[top + 1 : bottom + 1] if left == right else []:
                if left < min(len(below), len(grid[top])) and any(cell != "" for cell in below):
                    below[left] = grid[top][left]
        rows = enumerate(grid, start=1)
        return Sheet(file, {line: row for line, row in rows if any(cell != "" for cell in row)})

    def _check_unpacked_size(self) -> None:
        size = sum(member.file_size for member in self.archive.infolist())
        if size > limits.UNPACKED_WORKBOOK_BYTES:
            message = (
                f"This workbook unpacks to {size:,} bytes; "
                f"the limit is {limits.UNPACKED_WORKBOOK_BYTES:,}."
            )
            remedy = "Copy the case's sheets to a new workbook, or save them as CSV."
            raise InputError(Problem(message, remedy, self.name))
        if self.archive.testzip() is not None:
            raise self._damaged(self.name)

    def _sheet_members(self, book: ElementTree.Element) -> dict[str, str]:
        links = ElementTree.fromstring(self.archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
        members = {}
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            links_to = [value for key, value in sheet.items() if key.endswith("}id")]
            path = posixpath.normpath(posixpath.join("/xl", targets[links_to[0]]))
            members[sheet.attrib["name"]] = path.lstrip("/")
        return members

    @staticmethod
    def _damaged(file: str) -> InputError:
        message = (
            "This cannot be read as an .xlsx workbook: it is damaged, locked or of another kind."
        )
        remedy = "Open it in a spreadsheet and save it as .xlsx, without a password."
        return InputError(Problem(message, remedy, file))


def _cell(value: object) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return float(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return tidy(str(value))


class _Survey:
    """A pass over a sheet's XML for what calamine hides.

    It reads an error or an uncalculated formula as a blank, and it allocates the whole rectangle
    up to the farthest cell.
    """

    def __init__(self, file: str, xml: bytes) -> None:
        check_size(file, 0, xml.count(b"</c>"))
        self.file, self.row, self.column, self.height, self.width = file, -1, -1, 0, 0
        self.kind, self.formula = "", False
        self.value: str | None = None
        self.errors: dict[tuple[int, int], BrokenCell] = {}
        self.results: dict[tuple[int, int], str | None] = {}
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        parser.Parse(xml, True)

    def broken_cells(self, never_calculated: bool) -> dict[tuple[int, int], BrokenCell]:
        # Programs that write formulas without calculating them store nothing, or always 0.
        placeholders = never_calculated and set(self.results.values()) == {"0"}
        unknown = [cell for cell, result in self.results.items() if result is None or placeholders]
        return self.errors | dict.fromkeys(unknown, BrokenCell("a formula with no stored result"))

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1
        elif tag == "c":
            self.kind, self.formula, self.value = attributes.get("t", ""), False, None
            self.column += 1
            if "r" in attributes:
                self.row, self.column = _position(attributes["r"])
        elif tag == "f":
            self.formula = True
        elif tag in ("v", "is"):
            self.value = ""

    def _text(self, text: str) -> None:
        if self.value == "":
            self.value = text.strip()

    def _end(self, tag: str) -> None:
        if tag.rpartition(":")[2] != "c" or (self.value is None and not self.formula):
            return
        if self.row >= self.height or self.column >= self.width:
            self.height, self.width = (
                max(self.height, self.row + 1),
                max(self.width, self.column + 1),
            )
            check_size(self.file, self.height, self.height * self.width)
        if self.kind == "e":
            self.errors[self.row, self.column] = BrokenCell(
                f"the error {tidy(self.value or '')[:20]}"
            )
        elif self.formula:
            # Only a formula that gives text can have an empty result.
            stored = self.value if self.value or self.kind == "str" else None
            self.results[self.row, self.column] = stored


def _position(reference: str) -> tuple[int, int]:
    parts = _REFERENCE.fullmatch(reference.upper())
    if parts is None or int(parts[2]) == 0:
        raise ValueError(reference)
    column = 0
    for letter in parts[1]:
        column = column * 26 + ord(letter) - ord("A") + 1
    return int(parts[2]) - 1, column - 1
