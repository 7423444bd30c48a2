"""From a table's rows to its fields: references, wildcards, defaults, then overrides."""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from loopwright.case import limits
from loopwright.case.axes import NAME, UNKNOWN, Axis, Vocabulary, cell_name
from loopwright.case.field import DEFAULT, Field
from loopwright.case.layers import LAYERS
from loopwright.case.overriding import Overrides
from loopwright.case.reading.table import Table
from loopwright.case.schema import Number
from loopwright.case.wildcards import NO_ROW, Clash, RowKeys
from loopwright.io.errors import Problem
from loopwright.io.findings import Findings
from loopwright.io.names import quoted

_ONLY = {
    "purchase_cost": "to suppliers",
    "revenue": "to forward sites, which earn it on recovered goods",
    "shortage_cost": "to customers",
    "rate": "to customers and to reverse sites other than disposal",
    **dict.fromkeys(
        ("storage_min", "storage_max", "storage_cost", "initial_stock", "share"), "outside disposal"
    ),
}


class Expansion:
    """A table laid over the axes of its values."""

    def __init__(
        self, table: Table, axes: tuple[Axis, ...], overrides: Overrides, findings: Findings
    ) -> None:
        self.table, self.axes, self.overrides, self.findings = table, axes, overrides, findings
        self.shape = tuple(map(len, axes))
        self._check_size()
        self.keys = RowKeys(table.rows, axes)
        for key, levels in zip(self.keys.keys, self.keys.levels.T, strict=True):
            check_references(table, key.column, key.vocabulary, levels, findings)

    def field(
        self, column: str, *, default: ArrayLike | None = None, applies: ArrayLike = True
    ) -> Field:
        """A column's values. Cells outside `applies` keep the default, whatever rows say."""
        spec = self.table.schema.values[column]
        cells = self.table.rows[column].to_numpy()
        filled = ~np.isnan(cells) if isinstance(spec, Number) else cells != ""
        mask = np.broadcast_to(np.asarray(applies), self.shape)
        winner, clashes, used = self.keys.winners(cells, filled, mask)
        if not any(key.unique for key in self.table.schema.keys.values()):
            self.findings.error_each(clashes, partial(self._explain_clash, column))
        if isinstance(spec, Number):
            self._warn_of_unused(column, filled & ~used & (cells != spec.default) & (cells != 0))

        values = np.full(self.shape, spec.default if default is None else default, cells.dtype)
        source = np.full(self.shape, DEFAULT, dtype=np.int32)
        given = winner != NO_ROW
        values[given] = cells[winner[given]]
        source[given] = self.table.rows.index.to_numpy()[winner[given]]
        field = Field(self.table, column, self.axes, values, source)
        self.overrides.apply(field, mask)
        return field

    def matching_rows(self) -> NDArray[np.int32]:
        """The position of a row that matches each cell, whatever values it fills, or NO_ROW."""
        rows = np.ones(len(self.table.rows), dtype=bool)
        return self.keys.winners(rows, rows, np.broadcast_to(True, self.shape)).winner

    def _warn_of_unused(self, column: str, unused: NDArray[np.bool_]) -> None:
        cells = self.table.rows[column]
        reasons = "another row has the same or more specific keys, or nothing matches its keys"
        if column in _ONLY:
            reasons = f"it only applies {_ONLY[column]}, where no more specific row gives one"
        self.findings.warn_each(
            cells.index[unused],
            lambda line: self.table.problem(
                line,
                column,
                f"{column} {shown(cells[line])} has no effect: {reasons}.",
                "Check the row's keys, or remove the value. Rows never add up.",
            ),
        )

    def _check_size(self) -> None:
        size = math.prod(self.shape)
        if size <= limits.EXPANDED_ROWS:
            return
        parts = " x ".join(f"{len(axis):,} ({axis.dim})" for axis in self.axes)
        message = (
            f"With wildcards and defaults expanded, this table has {parts} = {size:,} rows; "
            f"the limit is {limits.EXPANDED_ROWS:,}."
        )
        remedy = "Group customers or products, or use fewer periods, events or lanes."
        self.findings.error(self.table.problem(None, "", message, remedy))
        self.findings.raise_errors()

    def _explain_clash(self, column: str, clash: Clash) -> Problem:
        pair = self.table.rows[column].iloc[[clash.first, clash.second]]
        (first_line, first), (second_line, second) = pair.items()
        both = (
            f"line {first_line} gives {shown(first)} and line {second_line} gives {shown(second)}"
        )
        if clash.cell is None:
            message, remedy = f"For the same keys, {both}.", "Keep one of the two rows."
        else:
            message = f"For {cell_name(self.axes, clash.cell)}, {both}; neither is more specific."
            remedy = "Add a row for what they have in common, or narrow one of them."
        return self.table.problem(second_line, column, message, remedy)


def shown(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else quoted(value)


def check_references(
    table: Table, column: str, vocabulary: Vocabulary, levels: NDArray[np.intp], findings: Findings
) -> None:
    """Every key cell must hold a known name, and one that has a single meaning."""
    cells = table.rows[column]
    if vocabulary.complete:
        unknown = (levels == UNKNOWN) & (cells.to_numpy() != "")
        findings.error_each(
            cells.index[unknown],
            lambda line: table.problem(line, column, *vocabulary.unknown(cells[line])),
        )
    if vocabulary.layers is None:
        return
    double = [
        layer
        for layer in LAYERS
        if layer in vocabulary.index
        and (vocabulary.names[vocabulary.layers == layer] != layer).any()
    ]
    if double and table.name != "entities":
        findings.error_each(
            cells.index[(levels == NAME) & cells.isin(double)],
            lambda line: table.problem(
                line,
                column,
                f"{quoted(cells[line])} is both an entity and a layer that has other entities.",
                f"Rename the entity in {vocabulary.source}.",
            ),
        )
