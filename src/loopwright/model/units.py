"""The units the solver works in. Its tolerances are absolute, so it needs numbers near 1."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

AMOUNTS = (
    "demand", "demand_max", "supply_min", "supply_max", "processing_min", "processing_max",
    "storage_min", "storage_max", "load_min", "load_max", "initial_stock",
)  # fmt: skip
PRICES = ("load_price", "throughput_price", "storage_price", "shortage_price", "recovery_price")
CO2_RATES = ("load_co2", "throughput_co2")


@dataclass(frozen=True)
class Units:
    """One solver unit of each quantity, in the user's units."""

    amount: float = 1.0
    money: float = 1.0
    co2: float = 1.0

    @classmethod
    def suited_to(cls, data: xr.Dataset) -> "Units":
        """Powers of ten that put a typical demand between 10 and 100, and a price near 1."""
        needs = ("demand", "supply_min", "processing_min", "initial_stock", "storage_min")
        amount = _magnitude(*(data[name] for name in needs)) / 10
        prices = [data[name] * amount for name in PRICES]
        money = _magnitude(*prices, data["fixed_cost"] / 100)
        return cls(amount, money, _magnitude(*(data[name] * amount for name in CO2_RATES)))

    def applied_to(self, data: xr.Dataset) -> xr.Dataset:
        unit_of = {
            **dict.fromkeys(AMOUNTS, self.amount),
            **dict.fromkeys(PRICES, self.money / self.amount),
            **dict.fromkeys(CO2_RATES, self.co2 / self.amount),
            "fixed_cost": self.money,
            "co2_cap": self.co2,
        }
        return data.assign(
            {
                name: data[name].copy(data=tidy(data[name].values / unit))
                for name, unit in unit_of.items()
            }
        )


def tidy(values: ArrayLike) -> np.ndarray:
    """Round to 13 digits, so that a change of units leaves no noise to break a near tie."""
    values = np.asarray(values, dtype=float)
    ordinary = np.isfinite(values) & (np.abs(values) > 1e-100)
    places = 12 - np.floor(np.log10(np.abs(np.where(ordinary, values, 1.0))))
    up, down = 10.0 ** np.maximum(places, 0), 10.0 ** np.maximum(-places, 0)
    return np.where(ordinary, np.round(values * up / down) * down / up, values)


def _magnitude(*candidates: xr.DataArray) -> float:
    """The power of ten under the median size of the first candidate that is not all zero."""
    for candidate in candidates:
        sizes = np.abs(candidate.values[np.isfinite(candidate.values)])
        if sizes.any():
            return float(10.0 ** np.floor(np.log10(np.median(sizes[sizes > 0])) + 1e-9))
    return 1.0
