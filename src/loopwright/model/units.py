"""How large each product's amounts are, and the units in which the solver measures them."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from loopwright.program.scaling import power_below

REQUIREMENTS = ("demand", "supply_min", "processing_min", "initial_stock", "arisings", "past_sales")
# A solver unit lies so that amounts stay between these, and a typical one between 10 and 100.
SMALLEST, LARGEST = 0.1, 1e7


@dataclass(frozen=True)
class Magnitudes:
    """By product: its smallest requirement, a typical one, and all of one scenario's added up.

    The `total` also counts minimum loads and stocks, which `largest` does not.

    Maxima have no say where there is a requirement, as people type huge numbers for "unlimited".
    """

    smallest: np.ndarray
    typical: np.ndarray
    total: np.ndarray
    largest: np.ndarray

    @classmethod
    def of(cls, data: xr.Dataset) -> "Magnitudes":
        sizes = _through_recipes(data, _sizes(data, REQUIREMENTS))
        for fallback in ("demand_max", "supply_max", "processing_max"):
            if np.isnan(sizes).any():
                least = _sizes(data, [fallback])[[0, 0, 0]]
                sizes = _through_recipes(data, np.where(np.isnan(sizes), least, sizes))
        known = sizes[:, ~np.isnan(sizes[0])]
        sizes = np.where(np.isnan(sizes), known[:, :1] if known.size else 1.0, sizes)
        # Any product may have to make up a minimum that is stated in weight.
        loads = (data["load_min"] * data["served"].any("node")).sum()
        by_weight = float(loads + data["storage_min"].sum()) * data.sizes["period"]
        weight = data["weight"].values
        return cls(
            sizes[0],
            sizes[1],
            sizes[2] + by_weight / np.where(weight > 0, weight, np.inf),
            sizes[2],
        )

    def reference(self, data: xr.Dataset) -> dict[str, np.ndarray]:
        """The totals as flows of each product, and as batches of each recipe."""
        per_batch = np.maximum(data["recipe_input"].values, data["recipe_output"].values)
        batches = self.total / np.where(per_batch > 0, per_batch, np.inf)
        return {"flow": self.total, "batches": batches.max(axis=1, initial=1e-9)}

    def with_units(self, data: xr.Dataset) -> xr.Dataset:
        """Add the unit of each product, of a load and of each recipe's batch."""
        finite = data["most_flow"].where(np.isfinite(data["most_flow"]), 0)
        largest = np.maximum(self.largest, finite.values.max(axis=(0, 1), initial=0) / 100)
        product = _unit(self.smallest, self.typical, largest)
        weight = data["weight"].values
        heavy = weight > 0
        load = 1.0
        if heavy.any():
            sizes = (each[heavy] * weight[heavy] for each in (self.smallest, self.typical, largest))
            smallest, typical, greatest = sizes
            load = float(_unit(smallest.min(), np.median(typical), greatest.max()))
        per_batch = np.maximum(data["recipe_input"].values, data["recipe_output"].values)
        batch = (per_batch / product).max(axis=1, initial=0)
        return data.assign(
            product_unit=("product", product),
            load_unit=load,
            batch_unit=("recipe", power_below(3 / np.where(batch > 0, batch, 1.0))),
        )


def _unit(smallest: np.ndarray, typical: np.ndarray, largest: np.ndarray) -> np.ndarray:
    unit = np.minimum(power_below(typical) / 10, power_below(smallest / SMALLEST))
    return np.maximum(unit, 10 * power_below(largest / LARGEST))


def _sizes(data: xr.Dataset, names: tuple[str, ...] | list[str]) -> np.ndarray:
    """The least, the median and the total by product, of the first kind that it has; or NaN."""
    products = data.sizes["product"]
    least, median, total = np.full(products, np.nan), np.full(products, np.nan), np.zeros(products)
    for name in names:
        values = np.ma.masked_invalid(data[name].values)
        values = np.ma.masked_less_equal(values, 0)
        if not values.count():
            continue
        flat = values.reshape(-1, products)
        least = np.fmin(least, flat.min(axis=0).filled(np.nan))
        median = np.where(np.isnan(median), np.ma.median(flat, axis=0).filled(np.nan), median)
        if "node" in data[name].dims:
            total += values.sum(axis=1).max(axis=0).filled(0) * data.sizes["period"]
        else:
            total += flat.sum(axis=0).filled(0)
    return np.stack([least, median, np.where(np.isnan(least), np.nan, total)])


def _through_recipes(data: xr.Dataset, sizes: np.ndarray) -> np.ndarray:
    """A product without sizes of its own takes them from those that it is made with, or from."""
    products = data.sizes["product"]
    amounts = np.maximum(data["recipe_input"].values, data["recipe_output"].values)
    returned = np.eye(products) + np.eye(products)[data["returns_as"].values]
    amounts = np.vstack([amounts, returned.clip(max=1)])
    amounts = np.where(amounts > 0, amounts, np.nan)

    def implied(own: np.ndarray, extreme: np.ufunc) -> np.ndarray:
        return extreme.reduce(extreme.reduce(own / amounts, axis=1)[:, None] * amounts, axis=0)

    for _ in range(products):
        least, typical, total = map(implied, sizes, (np.fmin, np.fmax, np.fmax))
        if np.array_equal(np.isnan(least), np.isnan(sizes[0])):
            break
        sizes = np.where(np.isnan(sizes), [least, typical, total], sizes)
    return np.stack([least, sizes[1], total])
