"""What a plan moves and holds at each site, worked out from the case alone."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy import sparse

from loopwright.case.case import Case
from loopwright.case.layers import FORWARD_LAYERS
from loopwright.tree import realise
from loopwright.tree.tree import Tree

Array = NDArray[Any]

# The relative error allowed in any amount or cost.
TOLERANCE = 1e-6


def sum_lanes(flow: Array, groups: Array, count: int) -> Array:
    """Add flow[node, lane, product] up to [node, group, product]; group -1 is left out."""
    nodes, lanes, products = flow.shape
    used = np.flatnonzero(groups >= 0)
    member = sparse.csr_array((np.ones(len(used)), (groups[used], used)), shape=(count, lanes))
    totals = member @ flow.transpose(1, 0, 2).reshape(lanes, nodes * products)
    return totals.reshape(count, nodes, products).transpose(1, 0, 2)


class Ledger:
    """A plan as arrays. Those without a comment are [node, entity, product]."""

    def __init__(self, case: Case, tree: Tree, plan: xr.Dataset) -> None:
        self.data, self.tree = case.data, tree
        self.random = realise(case, tree)
        self.labels = {"node": pd.Index(tree.nodes["node"])} | {
            dim: case.data.get_index(dim) for dim in ("entity", "lane", "mode", "product")
        }
        self.period = case.data.get_index("period").get_indexer(pd.Index(tree.nodes["period"]))

        self.layer = self.given("layer")  # [entity]
        self.origin = self.labels["entity"].get_indexer(self.given("origin"))  # [lane]
        self.destination = self.labels["entity"].get_indexer(self.given("destination"))  # [lane]
        forward = np.isin(self.layer, FORWARD_LAYERS)
        self.recovery = ~forward[self.origin] & forward[self.destination]  # [lane]

        self.open = self._ordered(plan["open"], "entity")
        self.flow = self._ordered(plan["flow"], "node", "lane", "product")
        self.load = self._ordered(plan["load"], "node", "lane", "mode")
        self.stock = self._ordered(plan["stock"], "node", "entity", "product")
        self.shortage = self._ordered(plan["shortage"], "node", "entity", "product")

    def _ordered(self, values: xr.DataArray, *dims: str) -> Array:
        by_label = {dim: self.labels[dim].to_numpy() for dim in dims if dim in values.indexes}
        return values.sel(by_label).transpose(*dims).to_numpy().astype(float)

    def given(self, name: str) -> Array:
        """A value of the case, by node where it depends on the period or the events."""
        if name in self.random.data_vars:
            return self.random[name].transpose("node", "entity", "product").to_numpy()
        values = self.data[name]
        return values.to_numpy()[self.period] if "period" in values.dims else values.to_numpy()

    def in_layer(self, layer: str) -> Array:
        """[entity, 1]: whether each entity is in the layer."""
        return (self.layer == layer)[:, None]

    @cached_property
    def is_open(self) -> Array:
        """[entity]"""
        return self.open > 0.5

    @cached_property
    def inflow(self) -> Array:
        """What arrives in the period of its dispatch, which recovered goods do not."""
        return sum_lanes(self.flow, np.where(self.recovery, -1, self.destination), len(self.layer))

    @cached_property
    def recovered(self) -> Array:
        """What is dispatched to each entity on recovery lanes."""
        return sum_lanes(self.flow, np.where(self.recovery, self.destination, -1), len(self.layer))

    @cached_property
    def outflow(self) -> Array:
        return sum_lanes(self.flow, self.origin, len(self.layer))

    @cached_property
    def processed(self) -> Array:
        return np.where(self.in_layer("disposal"), self.inflow, self.outflow)

    @cached_property
    def yielded(self) -> Array:
        """What the inflow turns into: at customers, their returns."""
        return self.given("rate") * self.inflow

    @cached_property
    def carried(self) -> Array:
        carried = (self.stock + self.recovered)[self.tree.parent]
        carried[self.tree.parent < 0] = self.given("initial_stock") * self.is_open[:, None]
        return carried

    def haulage(self, rate: str) -> Array:
        """[node]: the sum of distance * load * a rate of modes.csv."""
        rates = np.nan_to_num(self.given(rate))
        return np.einsum("nlm,nlm,l->n", self.load, rates, self.given("distance"))

    @cached_property
    def co2(self) -> Array:
        """[node]"""
        return self.haulage("co2") + (self.given("processing_co2") * self.processed).sum((1, 2))

    @cached_property
    def negligible(self) -> float:
        """The amount that counts as nothing, in the case's own unit.

        Maxima have no say in it, as users type huge numbers for "unlimited".
        """
        names = ("demand", "supply_min", "processing_min", "storage_min", "initial_stock")
        required = np.concatenate([self.data[name].to_numpy().ravel() for name in names])
        required = required[required > 0]
        largest = float(np.nanmax(self.flow, initial=0.0))
        typical = float(np.median(required)) if len(required) else largest
        return TOLERANCE * max(typical, 1e-3 * largest)
