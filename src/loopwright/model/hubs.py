"""Hubs, which have local lanes to customers and trunk lanes to sites that may close."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from loopwright.model.data import at_end, finite

# More regions, or more at each hub, made the relaxation slower and hardly tighter.
REGIONS, REGIONS_AT_A_HUB = 16, 4


@dataclass(frozen=True)
class Direction:
    """The end of any lane that is `upstream`, further from the customers, and the `downstream`
    one. `most` bounds all that a customer's local lanes carry.
    """

    name: str
    upstream: str
    downstream: str
    most: str


FORWARD = Direction("forward", "origin", "destination", "most_inflow")
REVERSE = Direction("reverse", "destination", "origin", "most_outflow")


def hub_lanes(data: xr.Dataset, way: Direction) -> tuple[np.ndarray, np.ndarray]:
    """The local lanes and the trunk lanes of the hubs that have both, as positions.

    A hub makes nothing, and all its goods come without delay.
    """
    is_direct = ~data["recovery"] & (data["lead_time"] == 0)
    is_customer = data["layer"] == "customer"
    is_hub = ~is_customer & ~data["layer"].isin(["supplier", "disposal"]) & ~data["produces"]
    is_hub &= ~data["arisings"].any(["node", "product"]) & ~data["is_pool"]
    is_hub &= (data["rate"] <= 1).all(["node", "product"])
    is_hub[data["destination"].values[data["lead_time"].values > 0]] = False
    may_close = (data["may_reach"] & ~data["must_reach"]).isel(size=0, drop=True).any("period")

    def between(upstream: xr.DataArray, downstream: xr.DataArray) -> np.ndarray:
        ends = at_end(data, upstream, way.upstream) & at_end(data, downstream, way.downstream)
        return np.flatnonzero(is_direct & ends)

    local = between(is_hub, is_customer & finite(data[way.most]).all(["node", "product"]))
    trunk = between(may_close & ~is_customer, is_hub)
    of_local, of_trunk = data[way.upstream].values[local], data[way.downstream].values[trunk]
    return local[np.isin(of_local, of_trunk)], trunk[np.isin(of_trunk, of_local)]


def regions(data: xr.Dataset, way: Direction, local: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The region of each local lane's customer, and whether it is among the nearest to its hub.

    Hubs are chosen one by one, each to save the most. A region is the customers of one of them.
    """
    hub, customer = (
        pd.factorize(data[end].values[local])[0] for end in (way.upstream, way.downstream)
    )
    lanes = data[["served", "load_price", "flow_price"]].isel(node=0, lane=local)
    price = lanes["load_price"].where(lanes["served"]).min("mode").fillna(0)
    price = price + lanes["flow_price"].mean("product")
    # By rank, so that a few barred lanes do not outweigh all the rest.
    rank = pd.Series(price.values).rank().to_numpy()
    table = np.full((hub.max() + 1, customer.max() + 1), rank.max())
    table[hub, customer] = rank
    centres, nearest = [], table.max(axis=0)
    for _ in range(min(REGIONS, len(table))):
        centres.append(np.minimum(table, nearest).sum(axis=1).argmin())
        nearest = np.minimum(nearest, table[centres[-1]])
    region = pd.factorize(table[centres].argmin(axis=0))[0]
    mean = table @ (region[:, None] == np.arange(region.max() + 1)) / np.bincount(region)
    is_near = mean.argsort(axis=1, kind="stable").argsort(axis=1) < REGIONS_AT_A_HUB
    return region[customer], is_near[hub, region[customer]]
