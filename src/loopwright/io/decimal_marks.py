"""Reading the number columns of a case, where `1,250` depends on the rest of the file."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from loopwright.io.errors import Problem
from loopwright.io.findings import Findings
from loopwright.io.names import quoted
from loopwright.io.numbers import COMMA, POINT, Readings, read_number
from loopwright.io.reader_settings import ReaderSettings
from loopwright.io.sheets import BrokenCell, Cell, Columns

_MARK_NAMES = {POINT: "point", COMMA: "comma"}


@dataclass(frozen=True)
class NumberRule:
    """What a column's numbers may look like, and what to say of a cell that holds none."""

    remedy: str
    fractions: bool = False
    below_thousand: bool = False


class NumberReader:
    """Knows both readings of every number in the case, and so each file's decimal mark."""

    def __init__(
        self,
        tables: Mapping[str, Columns],
        rules: Mapping[str, Mapping[str, NumberRule]],
        settings: ReaderSettings,
        findings: Findings,
    ) -> None:
        self.tables, self.rules, self.settings, self.findings = tables, rules, settings, findings
        self.readings: dict[tuple[str, str], dict[Cell, Readings]] = {}
        self.marks: dict[str, set[str]] = {table: set() for table in tables}
        self.with_commas: set[str] = set()
        for table, columns in tables.items():
            for column, cells in columns.cells.items():
                if rule := rules[table].get(column):
                    readings = {cell: _read(cell, rule) for cell in set(cells) - {""}}
                    self.readings[table, column] = readings
                    self.marks[table] |= {reading.mark for reading in readings.values()} - {""}
                    if any(r.ambiguous and COMMA in str(cell) for cell, r in readings.items()):
                        self.with_commas.add(table)

    def column(self, table: str, column: str) -> NDArray[np.float64]:
        """A column's numbers, with NaN for a blank and for what is reported as unreadable."""
        columns, readings = self.tables[table], self.readings[table, column]
        mark, borrowed = self._mark(table)
        values = {cell: reading.value(mark) for cell, reading in readings.items()}
        values[""] = math.nan
        cells = list(zip(columns.lines, columns.cells[column], strict=True))
        self.findings.error_each(
            [(line, cell) for line, cell in cells if values[cell] is None],
            lambda item: self._explain(table, column, *item),
        )
        if borrowed:
            for line, cell in [
                item for item in cells if item[1] != "" and readings[item[1]].ambiguous
            ][:1]:
                message = (
                    f"{quoted(cell)} is read as {values[cell]:.12g}, as the other tables' decimal "
                    f"mark is a {_MARK_NAMES[mark]}."
                )
                remedy = self.settings.advice("decimal_mark", _MARK_NAMES[mark]) + " to confirm it."
                self.findings.warn(Problem(message, remedy, columns.file, line, column))
        return np.array([values[cell] for _, cell in cells], dtype=float)

    def _mark(self, table: str) -> tuple[str, bool]:
        """The table's decimal mark ("" if in doubt), and whether other tables had to tell."""
        own, delimiter = self.marks[table], self.tables[table].delimiter
        if stated := self.settings.get("decimal_mark", table):
            return ("" if own and stated not in own else stated), False
        if own:
            return (next(iter(own)) if len(own) == 1 else ""), False
        alike = [name for name, other in self.tables.items() if other.delimiter == delimiter]
        others = set().union(*(self.marks[name] for name in alike))
        if delimiter == COMMA:
            # Plain CSV has decimal points. But "1,250" may have been quoted for either reason.
            doubt = COMMA in others or table in self.with_commas
            return ("" if doubt else POINT), False
        return (others.pop(), True) if len(others) == 1 else ("", False)

    def _explain(self, table: str, column: str, line: int, cell: Cell) -> Problem:
        reading = self.readings[table, column][cell]
        if isinstance(cell, BrokenCell):
            message, remedy = cell.fault()
        elif reading.ambiguous:
            message = (
                f"{quoted(cell)} is ambiguous: it is {reading.point:.12g} if the decimal mark is a "
                f"point, and {reading.comma:.12g} if it is a comma."
            )
            remedy = self.settings.advice("decimal_mark", "point") + ", or `decimal_mark,comma`."
            if self.settings.get("decimal_mark", table):
                other = _MARK_NAMES[next(iter(self.marks[table]))]
                advice = self.settings.advice("decimal_mark", other, table)
                remedy = f"Other numbers here contradict decimal_mark. {advice}, or mend them."
        else:
            message = f"{quoted(cell)} is not a number."
            remedy = self.rules[table][column].remedy
        return Problem(message, remedy, self.tables[table].file, line, column)


def _read(cell: Cell, rule: NumberRule) -> Readings:
    if not isinstance(cell, str):
        return Readings(cell, cell)
    readings = read_number(cell, fractions=rule.fractions)
    if readings.ambiguous and rule.below_thousand:
        # A latitude of 51.922 cannot be in the thousands.
        return Readings(readings.point, None) if POINT in cell else Readings(None, readings.comma)
    return readings
