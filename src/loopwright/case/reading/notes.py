"""Keeping comments, footnotes and rows of units out of the data.

A row that cannot be data and looks like a note is skipped. In `products`, `periods` and `modes`
any text is a valid row, so there only a plain note is skipped, and a doubtful row is kept. Both
are told. A name that another table uses is always data.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from loopwright.case.reading.layout import Layout
from loopwright.case.reading.naming import DEFINITIONS, Names, in_defining_order
from loopwright.case.schema import SCHEMAS, Number, Text
from loopwright.io import footnotes
from loopwright.io.errors import Problem
from loopwright.io.findings import Findings
from loopwright.io.names import EACH, fold, is_total, quoted, spellings
from loopwright.io.numbers import is_number
from loopwright.io.sheets import BrokenCell, Cell, shown

_LISTS = ("products", "periods", "modes")
_NOTE, _UNITS, _HEADER, _DOUBT = "a comment or a footnote", "a row of units", "the header", "doubt"


def drop_notes(layouts: Mapping[str, Layout], findings: Findings) -> None:
    """Take the notes out of each layout's lines."""
    cited, defined = _cited_names(layouts), Names()
    for table in in_defining_order(layouts):
        layout = layouts[table]
        verdicts = _Judge(layout, cited, defined).verdicts()
        findings.warn_each(verdicts.items(), lambda item: _explain(layout, *item))  # noqa: B023
        layout.lines = [line for line in layout.lines if verdicts.get(line, _DOUBT) == _DOUBT]
        if (column := DEFINITIONS.get(table, "")) in layout.positions:
            defined.add(column, layout.at(layout.positions[column]))


def _explain(layout: Layout, line: int, verdict: str) -> Problem:
    text = quoted(" ".join(shown(cell) for cell in layout.sheet.typed(line) if cell != ""))
    if verdict == _DOUBT:
        message = f"{text} is read as data, but it may be a note."
        remedy = "If it is a note, delete it or start it with '# '."
    else:
        message = f"{text} looks like {verdict}, so this row is skipped."
        remedy = "Delete it, or move it above the header. If it is data, change its name."
        remedy = "Delete it. No unit is converted." if verdict == _UNITS else remedy
    return layout.problem(line, message, remedy)


def _cited_names(layouts: Mapping[str, Layout]) -> Names:
    """The names that tables refer to. A footnote under two tables does not vouch for itself."""
    cited = Names()
    for table, layout in layouts.items():
        for column, at in layout.positions.items():
            if column not in layout.numbers and column != DEFINITIONS.get(table):
                lines = dict(zip(reversed(layout.at(at)), reversed(layout.lines), strict=True))
                rows = ((cell, _Row(layout, line)) for cell, line in lines.items())
                cited.add(column, (cell for cell, row in rows if row.cites(at)))
        if layout.across:
            cited.add(layout.across.key, (name for name, _ in layout.across.headings.values()))
    return cited


@dataclass
class _Row:
    """`text` is the first cell that is filled, which is where a note would start."""

    layout: Layout
    line: int

    def __post_init__(self) -> None:
        cells = enumerate(self.layout.sheet.typed(self.line))
        self.cells = {at: cell for at, cell in cells if cell != ""} or {0: ""}
        self.start = next(iter(self.cells))
        self.text, self.bare = shown(self.cells[self.start]), len(self.cells) == 1

    @cached_property
    def amounts(self) -> list[Cell]:
        layout = self.layout
        places = [at for name, at in layout.positions.items() if name in layout.numbers]
        places += layout.across.headings if layout.across else []
        return [self.cells[at] for at in places if at in self.cells]

    @property
    def has_number(self) -> bool:
        return any(map(is_number, self.amounts))

    @property
    def words(self) -> int:
        return sum(len(shown(cell).split()) for cell in self.cells.values())

    @property
    def is_valid(self) -> bool:
        """Whether it could pass as a row of its table, whatever its names are."""
        columns = SCHEMAS[self.layout.table].columns
        for name, at in self.layout.positions.items():
            spec, text = columns[name], shown(self.cells.get(at, ""))
            if spec.required and not text:
                return False
            if spec.required and isinstance(spec, Text) and spec.choices and text != EACH:
                return fold(text) in spellings(spec.choices)
        return all(map(is_number, self.amounts))

    def cites(self, at: int) -> bool:
        if at == self.start:
            return not (self.bare or footnotes.is_marked(self.text))
        return not footnotes.is_comment(self.text)


class _Judge:
    def __init__(self, layout: Layout, cited: Names, defined: Names) -> None:
        self.layout, self.cited, self.defined = layout, cited, defined
        self.columns = {at: name for name, at in layout.positions.items()}
        self.specs: dict[str, Text | Number] = SCHEMAS[layout.table].columns
        self.defining = DEFINITIONS.get(layout.table)

    def verdicts(self) -> dict[int, str]:
        layout, verdicts, sure = self.layout, dict[int, str](), set[Cell]()
        lines = layout.lines
        # In a file with every second line empty, an empty line sets nothing apart.
        step = min((b - a for a, b in zip([layout.header_line, *lines], lines)), default=1)  # noqa: B905
        apart = runs_on = False
        for index, line in enumerate(lines):
            if layout.sheet.rows[line][0] in sure:
                continue
            row, before = _Row(layout, line), lines[index - 1] if index else None
            gap = before is not None and line - before > step
            apart = gap or (apart and before in verdicts)
            runs_on = runs_on and before in verdicts and not gap
            if self._is_name(row.start, row.cells[row.start]):
                sure |= {row.cells[0]} if row.start == 0 else set()
                verdict = _DOUBT if self._may_be_commented_out(row) else ""
            elif index < 2 and len(lines) > 1 and self._is_units(row):
                verdict = _UNITS
            else:
                verdict = _NOTE if runs_on and row.bare else self._judge(row, apart)
            runs_on = runs_on or (verdict == _NOTE and apart and footnotes.is_labelled(row.text))
            if verdict:
                verdicts[line] = verdict
        return verdicts

    def _is_name(self, at: int, cell: Cell) -> bool:
        column = self.columns.get(at, "")
        spec = self.specs.get(column)
        if not isinstance(spec, Text):
            return False
        if not isinstance(cell, str) or isinstance(cell, BrokenCell) or cell == EACH:
            return True
        names = self.cited if column == self.defining else self.defined
        return names.has(column, cell) or fold(cell) in spellings(spec.choices)

    def _may_be_commented_out(self, row: _Row) -> bool:
        return self.columns.get(row.start) == self.defining and bool(re.match(r"#\D", row.text))

    def _is_units(self, row: _Row) -> bool:
        texts = [at for at, name in self.columns.items() if name not in self.layout.numbers]
        first = shown(row.cells.get(min(texts, default=-1), ""))
        if row.has_number or any(self._is_name(*item) for item in row.cells.items()):
            return False
        if any(isinstance(cell, BrokenCell) for cell in row.amounts):
            return False
        if row.amounts:
            return not first or footnotes.is_placeholder(first)
        return footnotes.is_bracketed(first) or not re.search(r"\w|^$", first)

    def _judge(self, row: _Row, apart: bool) -> str:
        text, column = row.text, self.columns.get(row.start)
        if not row.cells.keys() & self.layout.read_positions and row.start < len(
            self.layout.header
        ):
            return ""  # only the user's own columns are filled
        if column is None and row.start < len(self.layout.header):
            return self._judge_by_own_column(row, apart)
        if footnotes.is_comment(text):
            return _NOTE
        marked = footnotes.is_marked(text)
        if column != self.defining or not row.is_valid:
            remark = apart and row.words >= (3 if row.bare else 6)
            remark = remark or (footnotes.is_prose(text) and row.bare and (apart or row.words >= 5))
            plain = text.startswith("#") or footnotes.is_labelled(text)
            return _NOTE if plain or ((marked or remark) and not row.has_number) else ""
        if self.layout.table in _LISTS:
            return "" if is_total(text) else self._judge_listed(row, apart)
        if row.bare and (marked or text.startswith("#")):
            return _NOTE
        return _DOUBT if self._may_be_commented_out(row) else ""

    def _judge_by_own_column(self, row: _Row, apart: bool) -> str:
        """A comma in a note carries its end from the user's first column into one of ours."""
        heading = shown(self.layout.header[row.start])
        marked = footnotes.is_marked(row.text)
        if apart and (marked or footnotes.is_prose(row.text)):
            known = any(self._is_name(*item) for item in row.cells.items())
            return _NOTE if marked and not known and not row.has_number else _DOUBT
        return _DOUBT if marked and not heading.casefold().startswith(("note", "comment")) else ""

    @cached_property
    def _plain_names(self) -> list[str]:
        texts = map(shown, self.layout.at(self.layout.positions[self.defining or ""]))
        looks = (footnotes.is_marked, footnotes.is_prose, lambda text: text[:1] in "#")
        return [text for text in texts if not any(look(text) for look in looks)]

    def _judge_listed(self, row: _Row, apart: bool) -> str:
        text, lines = row.text, self.layout.lines
        marked, prose = footnotes.is_marked(text), footnotes.is_prose(text)
        if len(lines) > 1 and fold(text) == self.defining and not row.has_number:
            return _HEADER
        at_end = row.line in (*lines[:2], *lines[-3:])
        if not (marked or apart or at_end or text.startswith("#")):
            return ""
        others = [name for name in self._plain_names[:200] if name != text]
        if marked and (apart or (others and (not row.has_number or row.line == lines[-1]))):
            return _NOTE
        if others and not row.has_number and ((apart and prose) or re.match(r"#[^\W\d]", text)):
            return _NOTE
        if marked or self._may_be_commented_out(row):
            return _DOUBT
        if not others or row.has_number:
            return ""
        undated = all(re.search(r"\d", name) for name in others) and not re.search(r"\d", text)
        undated = undated and self.defining == "period"
        if row.line == lines[0] and footnotes.is_placeholder(text):
            return _UNITS if undated else _DOUBT
        words, longest = len(text.split()), max(len(name.split()) for name in others)
        odd = prose or words >= longest + 3 or (undated and words > 1) or text.startswith("#")
        return _DOUBT if at_end and (odd or apart or footnotes.is_bracketed(text)) else ""
