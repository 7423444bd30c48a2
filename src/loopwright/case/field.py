"""One column of a table, expanded to an array that remembers where each value came from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from loopwright.case.axes import Axis, cell_name
from loopwright.case.reading.table import Table
from loopwright.io.errors import Problem

DEFAULT = 0


@dataclass(frozen=True, eq=False)
class Field:
    """`source` is the line that gave each value, DEFAULT, or minus the number of an override."""

    table: Table
    column: str
    axes: tuple[Axis, ...]
    values: NDArray
    source: NDArray[np.int32]

    @property
    def dims(self) -> tuple[str, ...]:
        return tuple(axis.dim for axis in self.axes)

    @property
    def given(self) -> NDArray[np.bool_]:
        return self.source != DEFAULT

    def place(self, cell: tuple[int, ...]) -> str:
        return cell_name(self.axes, cell)

    def origin(self, cell: tuple[int, ...]) -> str:
        source = self.source[cell]
        if source == DEFAULT:
            return "the default"
        return f"line {source}" if source > 0 else f"override {-source}"

    def problem(self, cell: tuple[int, ...], message: str, remedy: str = "") -> Problem:
        if self.source[cell] < 0:
            message = f"After {self.origin(cell)}: {message}"
        return self.table.problem(max(self.source[cell], 0), self.column, message, remedy)
