"""The same sheets written in each workbook format.

A cell is text, a number, None, ERROR, or a Shown number. A merge is (top, left, bottom, right).
"""

import csv
import struct
import zipfile
from datetime import date, timedelta
from typing import NamedTuple
from xml.sax.saxutils import escape

import xlsxwriter
import xlwt

FORMATS = ("xlsx", "xls", "xlsb", "ods")
ERROR = "#DIV/0!"


class Shown(NamedTuple):
    value: float
    code: str
    text: str


def day(year, month, code, text):
    return Shown((date(year, month, 1) - date(1899, 12, 30)).days, code, text)


def rows_of(text):
    """CSV text as a spreadsheet would take it in."""

    def cell(word):
        return float(word) if word.replace(".", "").isdigit() and word[:2] != "00" else word or None

    return [[cell(word) for word in row] for row in csv.reader(text.splitlines())]


def write_book(path, sheets, merges=None):
    sheets = {name: rows_of(s) if isinstance(s, str) else s for name, s in sheets.items()}
    writer = {".xlsx": _xlsx, ".xls": _xls, ".xlsb": _xlsb, ".ods": _ods}[path.suffix]
    writer(path, {name: (rows, (merges or {}).get(name, [])) for name, rows in sheets.items()})
    return path


def _cells(rows):
    return ((r, c, x) for r, row in enumerate(rows) for c, x in enumerate(row) if x is not None)


def _xlsx(path, sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, (rows, merges) in sheets.items():
            sheet = book.add_worksheet(name)
            for merge in merges:
                sheet.merge_range(*merge, None)
            for row, column, cell in _cells(rows):
                if isinstance(cell, Shown):
                    sheet.write(row, column, cell.value, book.add_format({"num_format": cell.code}))
                elif cell == ERROR:
                    sheet.write_formula(row, column, "=1/0", None, ERROR)
                else:
                    sheet.write(row, column, cell)


def _xls(path, sheets):
    book = xlwt.Workbook()
    for name, (rows, merges) in sheets.items():
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        for top, left, bottom, right in merges:
            sheet.merge(top, bottom, left, right)
        for row, column, cell in _cells(rows):
            if isinstance(cell, Shown):
                sheet.write(row, column, cell.value, xlwt.easyxf(num_format_str=cell.code))
            elif cell == ERROR:
                sheet.row(row).set_cell_error(column, ERROR)
            else:
                sheet.write(row, column, cell)
    book.save(path)


def _record(kind, layout="", *values, texts=()):
    body = struct.pack(f"<{layout}", *values)
    body += b"".join(struct.pack("<I", len(text)) + text.encode("utf-16-le") for text in texts)
    head = (bytes([n] if n < 128 else [n & 127 | 128, n >> 7]) for n in (kind, len(body)))
    return b"".join(head) + body


def _xlsb(path, sheets):
    every = (cell for rows, _ in sheets.values() for _, _, cell in _cells(rows))
    codes = list({cell.code for cell in every if isinstance(cell, Shown)})

    def cell_record(column, cell):
        if isinstance(cell, Shown):
            return _record(2, "IIi", column, codes.index(cell.code) + 1, cell.value << 2 | 2)
        if cell == ERROR:
            return _record(3, "IIB", column, 0, 7)
        if isinstance(cell, str):
            return _record(6, "II", column, 0, texts=[cell])
        return _record(5, "IId", column, 0, cell)

    styles = [_record(615, "I", len(codes))]
    styles += [_record(44, "H", 164 + at, texts=[code]) for at, code in enumerate(codes)]
    styles += [_record(617, "I", len(codes) + 1)]
    styles += [_record(47, "HH12x", 0, n) for n in (0, *range(164, 164 + len(codes)))]
    listing, links = b"", ""
    with zipfile.ZipFile(path, "w") as archive:
        for at, (name, (rows, merges)) in enumerate(sheets.items()):
            listing += _record(156, "II", 0, at + 1, texts=[f"r{at}", name])
            links += f'<Relationship Id="r{at}" Target="worksheets/{at}.bin"/>'
            parts = [_record(148, "4I", 0, len(rows), 0, 20), _record(145)]
            for row, cells in enumerate(rows):
                parts.append(_record(0, "I21x", row))
                parts += [cell_record(column, cell) for _, column, cell in _cells([cells])]
            parts += [_record(146), *(_record(176, "4I", t, b, lf, r) for t, lf, b, r in merges)]
            archive.writestr(f"xl/worksheets/{at}.bin", b"".join(parts))
        archive.writestr("xl/workbook.bin", listing + _record(144) + _record(132))
        archive.writestr("xl/_rels/workbook.bin.rels", f"<Relationships>{links}</Relationships>")
        archive.writestr("xl/styles.bin", b"".join(styles))


def _ods_cell(cell):
    """Its attributes and its text."""
    if cell == ERROR:
        return 'table:formula="of:=1/0" office:value-type="string"', ERROR
    if cell is None or isinstance(cell, str):
        return 'office:value-type="string"' if cell else "", cell or ""
    value, code, text = cell if isinstance(cell, Shown) else (cell, "", f"{cell:.15g}")
    if "y" in code:
        moment = date(1899, 12, 30) + timedelta(value)
        return f'office:value-type="date" office:date-value="{moment}"', text
    return f'office:value-type="float" office:value="{value}"', text


def _ods(path, sheets):
    xml = ""
    for name, (rows, merges) in sheets.items():
        spans = {
            (top, left): f' table:number-rows-spanned="{bottom - top + 1}"'
            f' table:number-columns-spanned="{right - left + 1}"'
            for top, left, bottom, right in merges
        }
        xml += f'<table:table table:name="{name}">'
        for row, cells in enumerate(rows):
            xml += "<table:table-row>"
            for column, (attributes, text) in enumerate(map(_ods_cell, cells)):
                xml += f"<table:table-cell {attributes}{spans.get((row, column), '')}>"
                xml += "<office:annotation><text:p>Check this</text:p></office:annotation>"
                xml += f"<text:p>{escape(text)}</text:p></table:table-cell>"
            xml += '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
        xml += '<table:table-row table:number-rows-repeated="1048000"><table:table-cell/>'
        xml += "</table:table-row></table:table>"
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("content.xml", f"<office:document {spaces}>{xml}</office:document>")
