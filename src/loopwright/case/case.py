"""A validated case."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd
import xarray as xr

from loopwright.io.errors import Problem


@dataclass(frozen=True, eq=False)
class Case:
    """A network and its uncertainty, with wildcards expanded and defaults filled in.

    `data` has these variables, in the user's units and with dimensions in this order:

        entity                          layer, status, fixed_cost, storage_min, storage_max,
                                        latitude, longitude (NaN if not given)
        lane                            origin, destination (entity names), distance,
                                        recovery (bool)
        period                          discount_factor, co2_cap, co2_price
        lane, mode                      load_min, load_max
        period, lane, mode              served (bool: modes.csv offers the mode and no load
                                        bars it), transport_cost, emission_cost, co2
        entity, product                 initial_stock
        period, entity, product         processing_min, processing_max, purchase_cost,
                                        processing_cost, storage_cost, revenue, processing_co2,
                                        shortage_cost (NaN where demand must be met)
        period, entity, to_layer, product        share (NaN where there is no split)
        period, <factor>_event                   <factor>_probability
        period, supply_event, entity, product    supply_min, supply_max (0 off suppliers)
        period, demand_event, entity, product    demand, demand_max (0 off customers)
        period, returns_event, entity, product   rate (1 at forward sites)

    Periods are in time order, `to_layer` is LAYERS, `lane` counts from 0 in the order of
    origin and destination, and all other labels are sorted, so that row order changes nothing.
    A certain factor has the single event "". Customers have the status "open".

    `own_tree` is the user's tree table, if any: node, parent, period, probability, and an
    event and a multiplier for each factor. `distributions` has a row for each factor and period
    with a continuous multiplier: factor, period, distribution, mean, sd, low, mode, high.
    """

    name: str
    data: xr.Dataset
    own_tree: pd.DataFrame | None = None
    distributions: pd.DataFrame | None = None
    digests: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[Problem, ...] = ()
