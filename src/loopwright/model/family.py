"""A family of variables, rows and costs, and the shortcuts that stay valid with it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from functools import reduce
from operator import and_

import xarray as xr

from loopwright.model.builder import Builder


@dataclass(frozen=True)
class Shortcuts:
    """Each is taken only where every family in use allows it. An array allows it in places.

    `dominance`: sending, making or storing less breaks none of the family's rows, bar minimums
    that model/bounds/dominance.py knows. By lane and product.
    `mean_value`: its outcomes differ only in their limits, so the mean-value bound is worth having.
    `free_sites`: keeping a site open in every period breaks none of its rows and costs nothing.
    By entity.
    """

    dominance: xr.DataArray | bool = False
    mean_value: bool = False
    free_sites: xr.DataArray | bool = False


ALL_SHORTCUTS = Shortcuts(dominance=True, mean_value=True, free_sites=True)


@dataclass(frozen=True)
class Family:
    """One that `is_cut` only tightens the relaxation, and is left out where limits may move.
    One that `is_for_search` is left out of an exported model too.

    `may_pool` is given the case's own data, by period. It tells the lanes of which the family sees
    only the prices and the totals at their ends, so that goods could as well pass through a pool.
    """

    add: Callable[[Builder], None]
    allows: Callable[[xr.Dataset], Shortcuts] = lambda data: Shortcuts()
    in_use: Callable[[xr.Dataset], bool] = lambda data: True
    is_cut: bool = False
    is_for_search: bool = False
    may_pool: Callable[[xr.Dataset], xr.DataArray | bool] = lambda data: False


def anywhere(data: xr.Dataset) -> bool:
    return True


def allowed_by(families: Iterable[Family], data: xr.Dataset) -> Shortcuts:
    each = [family.allows(data) for family in families]
    return Shortcuts(*(reduce(and_, (getattr(s, f.name) for s in each)) for f in fields(Shortcuts)))
