"""What a plan achieves besides its cost."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from loopwright.plan.ledger import Array, Ledger


def indicators(ledger: Ledger) -> dict[str, Any]:
    """Expectations over the whole horizon."""
    total = deliveries(ledger).sum(numeric_only=True)
    recovered = _expected(ledger, ledger.recovered).sum()
    co2, periods = _expected(ledger, ledger.co2), ledger.data.get_index("period")
    by_period = dict(zip(periods, co2.tolist(), strict=True))
    caps = ledger.data["co2_cap"].to_series()
    return {
        "service_level": _ratio(total["demand"] - total["shortage"], total["demand"]),
        "over_delivery": float(total["over_delivery"]),
        "recovered_share": _ratio(recovered, total["returns"]),
        "co2": float(co2.sum()),
        "co2_by_period": by_period,
        "co2_peak_by_period": dict(zip(periods, _peak(ledger, ledger.co2).tolist(), strict=True)),
        "co2_cap_by_period": caps[np.isfinite(caps)].to_dict(),
        "co2_charge": carbon_charge(ledger.data, by_period),
    }


def carbon_charge(data: xr.Dataset, co2_by_period: Mapping[str, float]) -> float:
    """The discounted price of this much CO2."""
    price = (data["co2_price"] * data["discount_factor"]).to_series()
    return float(sum(price.get(period, 0) * co2 for period, co2 in co2_by_period.items()))


def deliveries(ledger: Ledger) -> pd.DataFrame:
    """Expected amounts for each period, customer and product."""
    demand = ledger.given("demand")
    surplus = ledger.inflow - demand
    surplus[np.abs(surplus) <= ledger.negligible] = 0
    amounts = {
        "demand": demand,
        "delivered": ledger.inflow,
        "shortage": np.maximum(-surplus, 0),
        "over_delivery": np.maximum(surplus, 0),
        "returns": ledger.yielded,
    }
    columns = {name: _expected(ledger, amount) for name, amount in amounts.items()}
    active = (columns["demand"] > 0) | (columns["delivered"] > ledger.negligible)
    return _rows(ledger, columns, active & ledger.in_layer("customer"), ledger.labels["product"])


def capacity(ledger: Ledger) -> pd.DataFrame:
    """How much of each finite maximum the open sites use."""
    products, stock = ledger.labels["product"], ledger.stock.sum(axis=2, keepdims=True)
    kinds = {
        "supply": (ledger.outflow, ledger.given("supply_max"), products),
        "processing": (ledger.processed, ledger.given("processing_max"), products),
        "storage": (stock, ledger.given("storage_max")[:, None], pd.Index([""])),
    }
    tables = []
    for kind, (use, limit, labels) in kinds.items():
        limit = np.broadcast_to(limit, use.shape)
        share = np.divide(use, limit, out=np.zeros_like(use), where=limit > 0)
        with np.errstate(invalid="ignore", divide="ignore"):
            size, mean = _expected(ledger, limit), _expected(ledger, use)
            columns = {
                "capacity": size,
                "expected_use": mean,
                "peak_use": _peak(ledger, use),
                "expected_share": mean / size,
                "peak_share": _peak(ledger, share),
            }
        shown = np.isfinite(size) & (size > 0) & ledger.is_open[:, None]
        tables.append(_rows(ledger, columns, shown, labels).assign(kind=kind))
    table = pd.concat(tables).sort_values("entity", kind="stable", ignore_index=True)
    return table.assign(layer=ledger.layer[ledger.labels["entity"].get_indexer(table["entity"])])


def _periods(ledger: Ledger) -> list[Array]:
    return [ledger.period == period for period in range(ledger.data.sizes["period"])]


def _expected(ledger: Ledger, values: Array) -> Array:
    weight = ledger.tree.probability
    return np.stack([np.tensordot(weight[at], values[at], 1) for at in _periods(ledger)])


def _peak(ledger: Ledger, values: Array) -> Array:
    return np.stack([values[at].max(axis=0) for at in _periods(ledger)])


def _rows(
    ledger: Ledger, columns: dict[str, Array], shown: Array, products: pd.Index
) -> pd.DataFrame:
    period, entity, product = np.nonzero(shown)
    keys = {
        "period": ledger.data.get_index("period")[period],
        "entity": ledger.labels["entity"][entity],
        "product": products[product],
    }
    return pd.DataFrame(keys | {name: values[shown] for name, values in columns.items()})


def _ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole > 0 else None
