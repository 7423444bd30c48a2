"""A case while it is being assembled."""

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from loopwright.case.axes import Axis, Vocabulary, sorted_names
from loopwright.case.expansion import Expansion
from loopwright.case.field import Field
from loopwright.case.layers import LAYERS
from loopwright.case.network import entity_vocabulary, in_layers, lane_axis
from loopwright.case.overriding import Overrides
from loopwright.case.reading.table import Table
from loopwright.case.wildcards import example_cells
from loopwright.config.overrides import Override
from loopwright.io.findings import Findings


class Draft:
    """The tables, the axes that they define, and the fields expanded so far."""

    def __init__(
        self, tables: Mapping[str, Table], overrides: Iterable[Override], findings: Findings
    ) -> None:
        self.tables, self.findings = tables, findings
        self.overrides = Overrides(overrides, findings)
        self.fields: dict[str, Field] = {}
        self.entities = entity_vocabulary(tables["entities"])
        periods = tables["periods"].rows["period"]
        self.axes = {
            "entity": Axis.of(self.entities, "entity"),
            "lane": lane_axis(tables["lanes"], self.entities, findings),
            "period": self._axis("period", "periods", periods[periods != ""].unique()),
            "product": self._axis("product", "products"),
            "mode": self._axis("mode", "modes"),
            "to_layer": Axis.of(Vocabulary("layer", "", np.array(LAYERS, object)), "to_layer"),
        }

    def expand(self, table: str | Table, *dims: str | Axis) -> Expansion:
        table = self.tables[table] if isinstance(table, str) else table
        axes = tuple(self.axes[dim] if isinstance(dim, str) else dim for dim in dims)
        return Expansion(table, axes, self.overrides, self.findings)

    def add(
        self,
        expansion: Expansion,
        *columns: str,
        default: ArrayLike | None = None,
        applies: ArrayLike = True,
    ) -> None:
        for column in columns:
            self.fields[column] = expansion.field(column, default=default, applies=applies)

    def values(self, column: str) -> NDArray:
        return self.fields[column].values

    def warn_of_cells(self, field: Field, where: NDArray, fault: str, remedy: str) -> None:
        """Warn once for each row or override that gave the value of one of the cells."""
        self.findings.warn_each(
            example_cells(where, field.source),
            lambda cell: field.problem(
                cell, f"{field.column} {field.values[cell]:.12g} {fault}.", remedy
            ),
        )

    def is_in(self, *layers: str) -> NDArray[np.bool_]:
        """Which entities belong to one of the layers."""
        return in_layers(self.entities, *layers)

    @property
    def lane_ends(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        origin, destination = self.axes["lane"].keys
        return origin.positions, destination.positions

    def _axis(self, dim: str, table: str, names: NDArray | None = None) -> Axis:
        source = self.tables[table]
        names = sorted_names(source.rows[dim]) if names is None else np.asarray(names, object)
        return Axis.of(Vocabulary(dim, source.file, names, complete=len(names) > 0), dim)
