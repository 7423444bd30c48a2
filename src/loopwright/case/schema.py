"""The tables of a case: their keys, their values, and what each may hold."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from loopwright.case.layers import FACTORS, LAYERS

if TYPE_CHECKING:
    from pandera.pandas import DataFrameSchema

STATUSES = ("candidate", "open", "closed")
DISTRIBUTIONS = ("normal", "lognormal", "triangular", "uniform")


@dataclass(frozen=True)
class Text:
    """A column of names, or of our own words if it has `choices`."""

    required: bool = False
    choices: tuple[str, ...] = ()
    default: str = ""
    wildcard: bool = False
    unique: bool = False


@dataclass(frozen=True)
class Number:
    """A column of numbers from `low` to `high`. Only a maximum can be `unlimited`."""

    default: float = 0.0
    low: float = 0.0
    high: float = math.inf
    unlimited: bool = False
    required: bool = False

    def allows(self, values: NDArray[np.float64]) -> NDArray[np.bool_]:
        within = (values >= self.low) & (values <= self.high)
        return within & (np.isfinite(values) | self.unlimited)

    @property
    def remedy(self) -> str:
        if self.high == 1:
            return "Give a number from 0 to 1, or a percentage such as 70%."
        if math.isfinite(self.high):
            return f"Give a number from {self.low:g} to {self.high:g}."
        if self.unlimited:
            return f"Give a number of {self.low:g} or more, or inf for no limit."
        least = f" of {self.low:g} or more" if math.isfinite(self.low) else ""
        return f"Give a finite number{least}."


@dataclass(frozen=True, eq=False)
class Schema:
    keys: dict[str, Text]
    values: dict[str, Text | Number]

    @cached_property
    def columns(self) -> dict[str, Text | Number]:
        return {**self.keys, **self.values}

    @property
    def required(self) -> str:
        return ", ".join(name for name, spec in self.columns.items() if spec.required)


NAME = Text(required=True)
NEW_NAME = Text(required=True, unique=True)
KEY = Text(required=True, wildcard=True)
OPTIONAL_KEY = Text(default="*", wildcard=True)
FACTOR = Text(required=True, choices=FACTORS)
AMOUNT = Number()
MAXIMUM = Number(default=math.inf, unlimited=True)
SIGNED = Number(low=-math.inf)
UNSET = Number(default=math.nan)
FRACTION = Number(high=1, required=True)

_SITE = {"entity": KEY, "product": OPTIONAL_KEY, "period": OPTIONAL_KEY}
_SITE_EVENT = {**_SITE, "event": OPTIONAL_KEY}
_LANE = {"origin": OPTIONAL_KEY, "destination": OPTIONAL_KEY}

SCHEMAS = {
    "entities": Schema(
        {"entity": NEW_NAME},
        {
            "layer": Text(required=True, choices=LAYERS),
            "fixed_cost": SIGNED,
            "storage_min": AMOUNT,
            "storage_max": Number(unlimited=True),
            "status": Text(choices=STATUSES, default="candidate"),
            "latitude": Number(default=math.nan, low=-90, high=90),
            "longitude": Number(default=math.nan, low=-180, high=180),
        },
    ),
    "products": Schema({"product": NEW_NAME}, {}),
    "periods": Schema({"period": NEW_NAME}, {"discount_factor": Number(default=1)}),
    "lanes": Schema(
        {"origin": NAME, "destination": NAME}, {"distance": UNSET, "detour": Number(default=1)}
    ),
    "modes": Schema(
        {"mode": KEY, **_LANE, "period": OPTIONAL_KEY},
        {"transport_cost": AMOUNT, "emission_cost": AMOUNT, "co2": AMOUNT},
    ),
    "loads": Schema({**_LANE, "mode": OPTIONAL_KEY}, {"load_min": AMOUNT, "load_max": MAXIMUM}),
    "events": Schema(
        {"factor": FACTOR, "event": KEY, "period": OPTIONAL_KEY}, {"probability": FRACTION}
    ),
    "supply": Schema(
        _SITE_EVENT, {"supply_min": AMOUNT, "supply_max": Number(unlimited=True, required=True)}
    ),
    "demand": Schema(_SITE_EVENT, {"demand": Number(required=True), "demand_max": MAXIMUM}),
    "processing": Schema(
        _SITE, {"processing_min": AMOUNT, "processing_max": MAXIMUM, "processing_co2": SIGNED}
    ),
    "prices": Schema(
        _SITE,
        {
            "purchase_cost": SIGNED,
            "processing_cost": SIGNED,
            "storage_cost": AMOUNT,
            "revenue": SIGNED,
            "shortage_cost": UNSET,
        },
    ),
    "returns": Schema(_SITE_EVENT, {"rate": Number(required=True)}),
    "splits": Schema(
        {**_SITE, "to_layer": replace(KEY, choices=LAYERS)},
        {"share": replace(FRACTION, default=math.nan)},
    ),
    "initial_stock": Schema(
        {"entity": KEY, "product": OPTIONAL_KEY}, {"initial_stock": Number(required=True)}
    ),
    "carbon": Schema({"period": OPTIONAL_KEY}, {"co2_cap": MAXIMUM, "co2_price": AMOUNT}),
    "distributions": Schema(
        {"factor": FACTOR, "period": OPTIONAL_KEY},
        {
            "distribution": Text(required=True, choices=DISTRIBUTIONS),
            **dict.fromkeys(("mean", "sd", "low", "mode", "high"), UNSET),
        },
    ),
    "tree": Schema(
        {"node": NEW_NAME, "parent": Text(), "period": NAME},
        {
            "probability": FRACTION,
            **{f"{factor}_event": Text() for factor in FACTORS},
            **{f"{factor}_multiplier": Number(default=1) for factor in FACTORS},
        },
    ),
    "settings": Schema(
        {
            "setting": Text(required=True, choices=("decimal_mark", "encoding")),
            "table": Text(wildcard=True),
        },
        {"value": NAME},
    ),
}
REQUIRED_TABLES = ("entities", "products", "periods", "lanes", "modes")


@cache
def pandera_schema(table: str) -> "DataFrameSchema":
    """The checks on a table's parsed cells, in which a blank is a null."""
    import pandera.pandas as pa  # slow to import, and solver processes never need it

    def column(spec: Text | Number) -> pa.Column:
        if isinstance(spec, Number):
            in_range = pa.Check(lambda values: spec.allows(values), error="range")
            return pa.Column(float, in_range, nullable=True, required=False)
        choices = (*spec.choices, "*") if spec.wildcard else spec.choices
        return pa.Column(
            checks=[pa.Check.isin(choices, error="choice")] if spec.choices else [],
            nullable=True,
            required=False,
            unique=spec.unique,
            report_duplicates="exclude_first",
        )

    columns = {name: column(spec) for name, spec in SCHEMAS[table].columns.items()}
    return pa.DataFrameSchema(columns, name=table)
