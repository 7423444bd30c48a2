"""What can happen in one period, when periods are independent."""

from functools import reduce

import numpy as np
import pandas as pd

from loopwright.case.case import Case
from loopwright.case.layers import FACTORS
from loopwright.config.tree import TreeSettings
from loopwright.io.errors import InputError, Problem
from loopwright.tree.multipliers import discretise, quantile_function
from loopwright.tree.values import mean_event

OUTCOME_COLUMNS = [f"{factor}_{part}" for part in ("event", "multiplier") for factor in FACTORS]


def branching(case: Case, settings: TreeSettings) -> dict[str, int]:
    """The branching asked for in each period."""
    periods, given = list(case.data.indexes["period"]), settings.branching
    if len(given) > len(periods):
        message = f"branching has {len(given)} numbers, but the case has {len(periods)} periods."
        raise InputError(Problem(message, "Give at most one number for each period."))
    return {period: given[min(at, len(given) - 1)] for at, period in enumerate(periods)}


def possible_events(case: Case, factor: str, period: str) -> pd.Series:
    """The probability of each event that can occur."""
    probability = case.data[f"{factor}_probability"].sel(period=period).to_series()
    return probability[probability > 0] / probability.sum()


def factor_outcomes(case: Case, factor: str, period: str, points: int | None) -> pd.DataFrame:
    """One factor's events times its multiplier's points; its mean alone if `points` is None."""
    events = possible_events(case, factor, period)
    if points is None:
        events = pd.Series({"" if list(events.index) == [""] else mean_event(case, factor): 1.0})
    quantile = quantile_function(case, factor, period)
    slices = np.ones(1) if quantile is None else discretise(quantile, points or 1)
    multipliers, counts = np.unique(slices, return_counts=True)
    return pd.DataFrame(
        {
            f"{factor}_event": np.repeat(events.index.to_numpy(), len(multipliers)),
            f"{factor}_multiplier": np.tile(multipliers, len(events)),
            f"{factor}_probability": np.outer(events, counts / len(slices)).ravel(),
        }
    )


def period_outcomes(case: Case, settings: TreeSettings, period: str) -> pd.DataFrame:
    """Every combination of the factors' outcomes, with its probability."""
    points = branching(case, settings)[period]
    parts = [
        factor_outcomes(case, factor, period, points if settings.varies(factor) else None)
        for factor in FACTORS
    ]
    joint = reduce(lambda left, right: left.merge(right, how="cross"), parts)
    probability = joint[[f"{factor}_probability" for factor in FACTORS]].prod(axis=1)
    return joint[OUTCOME_COLUMNS].assign(probability=probability)


def outcome_count(case: Case, settings: TreeSettings, period: str) -> int:
    """At most how many children a node has in this period, without listing them."""
    points = branching(case, settings)[period]
    count, continuous = 1, 0
    for factor in filter(settings.varies, FACTORS):
        count *= len(possible_events(case, factor, period))
        continuous += quantile_function(case, factor, period) is not None
    count *= points**continuous
    return min(count, points) if settings.sample else count
