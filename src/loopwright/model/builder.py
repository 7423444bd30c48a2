"""The variables of the model, and the one door through which constraints enter it."""

from collections.abc import Collection
from typing import Literal

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy import LinearExpression

Sign = Literal["<=", ">=", "="]


def sole_mode(data: xr.Dataset) -> xr.DataArray:
    """Where a lane has one mode and no minimum, the load is the flow and needs no variable."""
    offered = data["most_load"] > 0
    return offered & (offered.sum("mode") == 1) & (data["load_min"] == 0)


class Builder:
    """A linopy model under construction.

    A variable exists only where its derived bound is positive; elsewhere its expression is zero.
    The limits named in `elastic` may be broken, by the variable `breach_<name>`.
    """

    def __init__(self, data: xr.Dataset, elastic: Collection[str] = ()) -> None:
        self.data, self.elastic = data, elastic
        self.model = linopy.Model(sparse=True)
        self.breaches: dict[str, LinearExpression] = {}

        self.open = self.model.add_variables(
            data["must_open"].astype(float), data["may_open"].astype(float),
            name="open", integer=True,
        ).to_linexpr()  # fmt: skip
        self.flow = self.amount("flow", data["most_flow"])
        self.stock = self.amount("stock", data["most_stock"])
        self.carried = self.amount("carried", data["most_carried"])
        self.shortage = self.amount(
            "shortage", data["demand"].where(data["shortage_price"].notnull(), 0)
        )

        self.sole_mode = sole_mode(data)
        self.shared_load = self.amount("load", data["most_load"].where(~self.sole_mode, 0))
        self.load = self.shared_load
        if self.sole_mode.any():
            self.load = self.load + self.flow.sum("product") * self.sole_mode.astype(float)

        self.outflow = self.total(self.flow, "origin")
        self.inflow = self.total(self.flow, "destination", ~data["recovery"])
        self.is_disposal = data["layer"] == "disposal"
        self.throughput = self.outflow + self.inflow * self.is_disposal.astype(float)

    def amount(self, name: str, most: xr.DataArray, integer: bool = False) -> LinearExpression:
        """A variable between zero and `most`."""
        variable = self.model.add_variables(0, most, name=name, mask=most > 0, integer=integer)
        # Summing each node with itself is linopy's way into its sparse form, where arithmetic is
        # several times quicker. An absent term must be made zero, or it removes its whole row.
        return variable.to_linexpr().groupby(self.data["node"]).sum().fillna(0)

    def total(
        self, flow: LinearExpression, end: str, lanes: xr.DataArray | None = None
    ) -> LinearExpression:
        """The sum over `lanes` at each entity that is their origin or destination."""
        entities = self.data.indexes["entity"]
        if lanes is not None:
            flow = flow * lanes.astype(float)
        if not self.data.sizes["lane"]:
            return self.stock * 0
        entity = self.data[end].copy(data=entities[self.data[end].values]).rename("entity")
        return flow.groupby(entity).sum().reindex(entity=entities).fillna(0)

    def at_lane_end(self, end: str) -> LinearExpression:
        """The open decision at one end of each lane."""
        picked = self.open.isel(entity=self.data[end].values).rename(entity="lane")
        return picked.assign_coords(lane=self.data.indexes["lane"])

    def require(
        self,
        name: str,
        lhs: LinearExpression,
        sign: Sign,
        rhs: xr.DataArray | float = 0.0,
        *,
        where: xr.DataArray,
    ) -> None:
        """Add the rows `lhs sign rhs` that `where` selects.

        linopy drops a row that has no variables, even if it is false. So a right-hand side that
        zero does not satisfy is refused: write it as a multiple of an open decision.
        """
        if not where.any():
            return
        if np.any({"<=": rhs < 0, ">=": rhs > 0, "=": rhs != 0}[sign]):
            raise ValueError(f"A row of {name} would be lost wherever it has no variables.")
        if name in self.elastic:
            rows = xr.Dataset(coords={dim: self.index(str(dim)) for dim in lhs.coord_dims})
            most = xr.where(where, np.inf, 0.0).broadcast_like(rows)
            self.breaches[name] = self.amount(f"breach_{name}", most)
            lhs = lhs + self.breaches[name] * (1 if sign == ">=" else -1)
        self.model.add_constraints(lhs, sign, rhs, name=name, mask=where)

    def require_if_open(
        self,
        name: str,
        amount: LinearExpression,
        sign: Sign,
        limit: xr.DataArray,
        where: xr.DataArray,
    ) -> None:
        """Add the rows `amount sign limit * open` that `where` selects."""
        if where.any():
            self.require(name, amount + self.open * -limit, sign, where=where)

    def index(self, dimension: str) -> pd.Index:
        return self.data.indexes[dimension]

    def tightest(self, limit: str, derived: xr.DataArray) -> xr.DataArray:
        """A stated maximum, or the derived bound where that is lower."""
        stated = self.data[limit]
        return derived.where(derived < stated, stated)
