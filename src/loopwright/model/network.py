"""The network as plain arrays, by outcome, entity or lane, and product, for deriving bounds."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from loopwright.case.layers import LAYERS

DIMENSION_ORDER = ("node", "entity", "lane", "to_layer", "mode", "product")


@dataclass
class Ceilings:
    """The most that each quantity can be."""

    flow: np.ndarray
    inflow: np.ndarray
    outflow: np.ndarray
    stock: np.ndarray
    carried: np.ndarray


def times(factor: ArrayLike, limit: ArrayLike) -> np.ndarray:
    """A product in which zero times no limit is zero."""
    return np.multiply(factor, np.where(np.equal(factor, 0), 0.0, limit))


def ratio(limit: np.ndarray, divisor: np.ndarray) -> np.ndarray:
    """A quotient in which division by zero gives no limit."""
    return np.where(divisor > 0, limit / np.where(divisor > 0, divisor, 1.0), np.inf)


def sum_by(values: np.ndarray, group: np.ndarray, groups: int) -> np.ndarray:
    """Sum the second axis by group."""
    members = sparse.csr_array(
        (np.ones(len(group)), (group, np.arange(len(group)))), shape=(groups, len(group))
    )
    nodes, _, products = values.shape
    sums = members @ values.swapaxes(0, 1).reshape(len(group), nodes * products)
    return sums.reshape(groups, nodes, products).swapaxes(0, 1)


class Network:
    """Outcome data, with sums along lanes and steps between periods."""

    def __init__(self, data: xr.Dataset) -> None:
        self.data = data.transpose(*DIMENSION_ORDER)
        self.layer, self.rate, self.stage = self["layer"], self["rate"], self["stage"]
        self.origin, self.destination = self["origin"], self["destination"]
        self.recovery, self.may_open = self["recovery"], self["may_open"]
        self.size = len(self.layer)
        self.layer_position = pd.Index(LAYERS).get_indexer(pd.Index(self.layer))
        self.to_layer = self.layer_position[self.destination]
        self.lane_share = self["share"][:, self.origin, self.to_layer]
        self.shared = np.nansum(self["share"], axis=2).clip(max=1)
        ends_may_open = self.may_open[self.origin] & self.may_open[self.destination]
        self.usable = self["served"].any(axis=-1) & ends_may_open

    def __getitem__(self, name: str) -> np.ndarray:
        return self.data.variables[name].values

    @cached_property
    def component(self) -> np.ndarray:
        """A label shared by the sites that can send goods to each other within one period."""
        ends = self.origin[~self.recovery], self.destination[~self.recovery]
        graph = sparse.csr_array((np.ones(len(ends[0])), ends), shape=(self.size, self.size))
        return connected_components(graph, connection="strong")[1]

    def into(self, flow: np.ndarray, lanes: np.ndarray) -> np.ndarray:
        return sum_by(flow[:, lanes], self.destination[lanes], self.size)

    def out_of(self, flow: np.ndarray) -> np.ndarray:
        return sum_by(flow, self.origin, self.size)

    def out_of_by_layer(self, flow: np.ndarray) -> np.ndarray:
        sums = sum_by(flow, self.origin * len(LAYERS) + self.to_layer, self.size * len(LAYERS))
        return sums.reshape(len(flow), self.size, len(LAYERS), -1)

    def over_stage(
        self, values: np.ndarray, shift: int, extreme: Callable[..., np.ndarray], beyond: ArrayLike
    ) -> np.ndarray:
        """For each outcome, the extreme over the outcomes of the next (+1) or last (-1) period."""
        by_stage = [extreme(values[self.stage == t], axis=0) for t in range(self.stage[-1] + 1)]
        edge = np.broadcast_to(beyond, values.shape[1:])
        return np.stack([edge, *by_stage, edge])[self.stage + 1 + shift]

    def carried(self, stock: np.ndarray, flow: np.ndarray) -> np.ndarray:
        """The most that each site can inherit."""
        initial = self["initial_stock"] * self.may_open[:, None]
        return self.over_stage(stock + self.into(flow, self.recovery), -1, np.max, initial)
