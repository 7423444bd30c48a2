"""The .xlsx and .xlsm formats."""

import re
import zipfile
from datetime import datetime, timedelta
from functools import lru_cache
from xml.etree import ElementTree
from xml.parsers import expat

from loopwright.io.sheets import check_size
from loopwright.io.workbooks.grid import UNCALCULATED, Grid, error_cell
from loopwright.io.workbooks.package import Package

_REFERENCE = re.compile(r"([A-Z]{1,7})([1-9][0-9]{0,11})")


class XlsxBook(Package):
    def __init__(self, archive: zipfile.ZipFile, content: bytes) -> None:
        super().__init__(archive, content, "workbook.xml")
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            link = next(value for key, value in sheet.items() if key.endswith("}id"))
            self.members[sheet.attrib["name"]] = self.targets[link]
        self.never_calculated = _is_set(book, "calcPr", "fullCalcOnLoad")
        self.from_1904 = _is_set(book, "workbookPr", "date1904")
        if "xl/styles.xml" in archive.namelist():
            styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
            own = styles.iterfind("{*}numFmts/{*}numFmt")
            self.set_styles(
                [int(style.get("numFmtId", 0)) for style in styles.iterfind("{*}cellXfs/{*}xf")],
                {int(each.attrib["numFmtId"]): each.get("formatCode", "") for each in own},
            )

    def survey(self, content: bytes, grid: Grid) -> None:
        check_size(grid.file, 0, content.count(b"</c>"))
        survey, parser = _Survey(self, grid), expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = survey.start, survey.end
        parser.CharacterDataHandler = survey.text
        parser.Parse(content, True)


class _Survey:
    def __init__(self, book: XlsxBook, grid: Grid) -> None:
        self.book, self.grid, self.row, self.column = book, grid, -1, -1
        self.kind, self.style, self.formula = "", 0, False
        self.value: str | None = None
        self.in_value = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "c":
            self.kind, self.style = attributes.get("t", "n"), int(attributes.get("s") or 0)
            self.formula, self.value = False, None
            self.column += 1
            if "r" in attributes:
                self.row, self.column = _position(attributes["r"])
        elif tag in ("v", "is"):
            self.value, self.in_value = "", True
        elif tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1
        elif tag == "f":
            self.formula = True
        elif tag == "mergeCell":
            first, _, last = attributes["ref"].partition(":")
            self.grid.merged.append((*_position(first), *_position(last or first)))

    def text(self, text: str) -> None:
        if self.in_value:
            self.value = f"{self.value}{text.strip()}"

    def end(self, tag: str) -> None:
        self.in_value = False
        if tag.rpartition(":")[2] != "c" or (self.value is None and not self.formula):
            return
        self.grid.reach(self.row, self.column)
        if self.kind == "e":
            self.grid.put(self.row, self.column, error_cell(self.value or ""))
        elif self.formula and not self._has_result():
            self.grid.put(self.row, self.column, UNCALCULATED)
        elif self.value and self.kind in ("n", "d") and self.style in self.book.codes:
            self.book.put_number(self.grid, self.row, self.column, self._number(), self.style)

    def _has_result(self) -> bool:
        # Programs that write formulas without calculating them store nothing, or 0.
        if self.book.never_calculated and self.value == "0":
            return False
        # Only a formula that gives text can have an empty result.
        return bool(self.value) or (self.value == "" and self.kind == "str")

    def _number(self) -> float:
        value = self.value or ""
        if self.kind == "n":
            return float(value)
        start = datetime(1904, 1, 1) if self.book.from_1904 else datetime(1899, 12, 30)
        moment = datetime.fromisoformat(value if "-" in value else f"{start.date()}T{value}")
        return (moment.replace(tzinfo=None) - start) / timedelta(days=1)


def _is_set(book: ElementTree.Element, tag: str, flag: str) -> bool:
    return any(each.get(flag) in ("1", "true") for each in book.iterfind(f"{{*}}{tag}"))


def _position(reference: str) -> tuple[int, int]:
    parts = _REFERENCE.fullmatch(reference.upper())
    if parts is None:
        raise ValueError(reference)
    return int(parts[2]) - 1, _column(parts[1])


@lru_cache(maxsize=20_000)
def _column(letters: str) -> int:
    return sum(26**at * (ord(letter) - 64) for at, letter in enumerate(reversed(letters))) - 1
