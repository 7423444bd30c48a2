"""Continuous multipliers on a factor's values. A multiplier below zero counts as zero."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from loopwright.case.case import Case

Quantile = Callable[[NDArray[np.float64]], NDArray[np.float64]]


def quantile_function(case: Case, factor: str, period: str) -> Quantile | None:
    """The multiplier at each cumulative probability, or None if the factor has none."""
    table = case.distributions
    if table is None:
        return None
    rows = table[(table["factor"] == factor) & (table["period"] == period)]
    if rows.empty:
        return None
    quantile = _quantile(rows.iloc[0].to_dict())
    inside = np.finfo(float).eps
    return lambda levels: np.maximum(quantile(np.clip(levels, inside, 1 - inside)), 0.0)


def discretise(quantile: Quantile, points: int) -> NDArray[np.float64]:
    """The means of equally likely slices, which together keep the distribution's mean."""
    from scipy.integrate import tanhsinh

    edges = np.linspace(0, 1, points + 1)
    # A high first level stops a kink from passing for convergence.
    means = tanhsinh(quantile, edges[:-1], edges[1:], minlevel=8).integral * points
    return np.round(means, 9)


def _quantile(row: dict[Any, Any]) -> Quantile:
    from scipy.special import ndtri

    mean, sd, low, mode, high = (row[key] for key in ("mean", "sd", "low", "mode", "high"))
    match row["distribution"]:
        case "normal":
            return lambda level: mean + sd * ndtri(level)
        case "lognormal":
            sigma = math.sqrt(math.log1p((sd / mean) ** 2))
            return lambda level: mean * np.exp(sigma * ndtri(level) - sigma**2 / 2)
        case "uniform":
            return lambda level: low + (high - low) * level
        case _:  # triangular
            width = high - low
            return lambda level: np.where(
                level * width < mode - low,
                low + np.sqrt(level * width * (mode - low)),
                high - np.sqrt((1 - level) * width * (high - mode)),
            )
