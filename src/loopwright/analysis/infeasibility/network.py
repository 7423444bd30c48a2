"""One period of a case as plain arrays, for the checks that need no solver."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import shortest_path

from loopwright.analysis.infeasibility.findings import Finding, node_events, when
from loopwright.case.case import Case
from loopwright.case.layers import FORWARD_LAYERS
from loopwright.plan.ledger import Array
from loopwright.tree import realise
from loopwright.tree.tree import Tree


class PeriodNetwork:
    """The network in one period, and the outcomes that it meets there."""

    def __init__(self, case: Case, nodes: pd.DataFrame, design: Mapping[str, bool] | None) -> None:
        self.nodes, self.name = nodes, nodes["period"].iloc[0]
        self.is_first = self.name == case.data.get_index("period")[0]
        variables = {**case.data.sel(period=self.name), **realise(case, Tree(nodes))}
        self.values = {name: values.to_numpy() for name, values in variables.items()}
        self.entities, self.products = case.data.get_index("entity"), case.data.get_index("product")
        self.layer = self["layer"]
        self.open = self["status"] != "closed"
        if design is not None:
            self.open &= np.array([design.get(name, True) for name in self.entities], bool)

        origin, destination = map(self.entities.get_indexer, (self["origin"], self["destination"]))
        room = np.where(self["served"], self["load_max"], 0).sum(axis=1)
        usable = self.open[origin] & self.open[destination] & (room > 0)
        self.origin, self.destination, self.room = origin[usable], destination[usable], room[usable]
        self.forward = np.isin(self.layer, FORWARD_LAYERS)
        # Goods recovered in the period before may have come by a lane that is unserved now.
        receivers = destination[self["recovery"] & self.open[origin]]
        self.recovers = np.isin(np.arange(len(self.layer)), receivers)
        self.customers = np.flatnonzero(self.layer == "customer")
        self.due = np.where(np.isnan(self["shortage_cost"]), self["demand"], 0)
        self._events: dict[tuple[str, ...], list[str]] = {}

    def __getitem__(self, name: str) -> Array:
        return self.values[name]

    def reach(self, lanes: Array, *, upstream: bool) -> Array:
        """[customer, entity]: what these lanes join to each customer, itself included."""
        ends = (self.origin[lanes], self.destination[lanes])
        count = len(self.layer)
        graph = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(count, count))
        graph = sparse.csr_matrix(graph.T if upstream else graph)
        return np.isfinite(shortest_path(graph, unweighted=True, indices=self.customers))

    def finding(self, row: int, factors: tuple[str, ...], text: str, **fields: Any) -> Finding:
        if factors not in self._events:
            self._events[factors] = node_events(self.nodes, factors).tolist()
        events, node = self._events[factors][row], self.nodes["node"].iloc[row]
        message = f"In {when(events)}, {text}."
        return Finding(node=node, period=self.name, events=events, message=message, **fields)
