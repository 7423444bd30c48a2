"""The user's own constraints and costs, as coefficients on the quantities of a plan."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

# The cost part that holds the user's terms.
CUSTOM = "custom"
AT_SITES = ("entity", "product")
# What a term can be a multiple of, with its dimensions at one node.
QUANTITIES = {
    "flow": ("lane", "product"),
    "load": ("lane", "mode"),
    "batches": ("entity", "recipe"),
    "stock": AT_SITES,
    "shortage": AT_SITES,
    "inflow": AT_SITES,
    "outflow": AT_SITES,
    "demand": AT_SITES,
    "open": ("entity",),
}


@dataclass(frozen=True, eq=False)
class Rows:
    """Linear expressions, each of which applies at every node of its `period`, a position.

    `terms` has, for each quantity in use, a matrix by row and by the quantity's flattened cells.
    A constraint's rows lie between `lower` and `upper`. `labels` has the rows' coordinates.
    """

    name: str
    period: np.ndarray
    terms: Mapping[str, sparse.csr_array]
    lanes: pd.Index
    lower: np.ndarray
    upper: np.ndarray
    labels: pd.DataFrame

    def at(self, period: int) -> np.ndarray:
        return np.flatnonzero(self.period == period)

    def on(self, quantity: str, data: xr.Dataset) -> sparse.csr_array:
        """The terms over the lanes of `data`, which may be fewer than the case's."""
        matrix, dims = self.terms[quantity], QUANTITIES[quantity]
        if dims[0] != "lane":
            return matrix
        kept, width = self.lanes.get_indexer(data.indexes["lane"]), data.sizes[dims[1]]
        return matrix[:, (kept[:, None] * width + np.arange(width)).ravel()]


@dataclass(frozen=True, eq=False)
class Extension:
    """What the function `source` added. A cost has a row for each period, and is not discounted."""

    source: str
    constraints: tuple[Rows, ...]
    costs: tuple[Rows, ...]

    def uses(self, quantity: str) -> bool:
        return any(quantity in rows.terms for rows in (*self.constraints, *self.costs))

    def rewards(self, quantity: str, data: xr.Dataset) -> np.ndarray:
        """Where more of a quantity can help to meet a constraint, or lower a cost."""
        shape = [data.sizes[dim] for dim in QUANTITIES[quantity]]
        helps = np.zeros(int(np.prod(shape)), dtype=bool)
        for rows in (*self.constraints, *self.costs):
            if quantity in rows.terms:
                terms = rows.on(quantity, data).tocoo()
                side = np.where(terms.data > 0, rows.lower[terms.row], rows.upper[terms.row])
                helps[terms.col[np.isfinite(side)]] = True
        return helps.reshape(shape)

    @cached_property
    def digest(self) -> str:
        digest = hashlib.sha256()
        for kind, each in (("constraint", self.constraints), ("cost", self.costs)):
            for rows in each:
                digest.update(ascii((kind, rows.name, list(rows.terms))).encode())
                parts = [
                    part for m in rows.terms.values() for part in (m.indptr, m.indices, m.data)
                ]
                for values in (rows.period, rows.lower, rows.upper, *parts):
                    digest.update(values.astype("<f8").tobytes())
        return digest.hexdigest()
