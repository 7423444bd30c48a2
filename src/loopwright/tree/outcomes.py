"""What can happen in one period, given the events of the period before."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from loopwright.case.case import Case
from loopwright.case.layers import FACTORS
from loopwright.config.tree import TreeSettings
from loopwright.io.errors import InputError, Problem
from loopwright.tree.multipliers import discretise, quantile_function
from loopwright.tree.tree import OUTCOME_COLUMNS
from loopwright.tree.values import mean_event

Floats = NDArray[np.float64]
Positions = NDArray[np.intp]


def branching(case: Case, settings: TreeSettings) -> dict[str, int]:
    """The branching asked for in each period."""
    periods, given = list(case.data.indexes["period"]), settings.branching
    if len(given) > len(periods):
        message = f"branching has {len(given)} numbers, but the case has {len(periods)} periods."
        raise InputError(Problem(message, "Give at most one number for each period."))
    return {period: given[min(at, len(given) - 1)] for at, period in enumerate(periods)}


def uncertain_factors(case: Case) -> list[str]:
    """The factors that have events, a distribution, or multipliers in the case's own tree."""
    continuous = set() if case.distributions is None else set(case.distributions["factor"])
    return [
        factor
        for factor in FACTORS
        if case.data.indexes[f"{factor}_event"][0] != ""
        or factor in continuous
        or (case.own_tree is not None and (case.own_tree[f"{factor}_multiplier"] != 1).any())
    ]


def event_chances(case: Case, factor: str, period: str) -> Floats:
    """Each event's probability by the event before; one row if that makes no difference."""
    stage = case.data.indexes["period"].get_loc(period)
    rows = case.data[f"{factor}_transition"].to_numpy()[stage]
    marginal = case.data[f"{factor}_probability"].to_numpy()
    possible = marginal[stage - 1] > 0 if stage else np.ones(len(rows), dtype=bool)
    first = rows[[possible.argmax()]]
    if not rows.strides[0] or (rows[possible] == first).all():
        return first / first.sum()
    totals = rows.sum(axis=1, keepdims=True)
    return np.divide(rows, totals, out=np.zeros(rows.shape), where=possible[:, np.newaxis])


@dataclass(frozen=True)
class FactorOutcomes:
    """One factor in one period: its events, crossed with the points of its multiplier."""

    factor: str
    events: pd.Index
    chances: Floats  # as `event_chances` gives them
    multipliers: Floats
    weights: Floats  # by multiplier

    @classmethod
    def of(cls, case: Case, factor: str, period: str, points: int | None) -> "FactorOutcomes":
        """If `points` is None, the factor has one outcome: its mean."""
        events = case.data.indexes[f"{factor}_event"]
        if points is not None:
            chances = event_chances(case, factor, period)
        else:
            events = events if list(events) == [""] else pd.Index([mean_event(case, factor)])
            chances = np.ones((1, 1))
        quantile = quantile_function(case, factor, period)
        slices = np.ones(1) if quantile is None else discretise(quantile, points or 1)
        multipliers, counts = np.unique(slices, return_counts=True)
        return cls(factor, events, chances, multipliers, counts / len(slices))

    def states(self, before: pd.DataFrame) -> Positions:
        return rows_of(self.chances, self.events, before, self.factor)


def rows_of(chances: Floats, events: pd.Index, before: pd.DataFrame, factor: str) -> Positions:
    """The row of `chances` that follows each of the nodes `before`."""
    if len(chances) == 1:
        return np.zeros(len(before), dtype=np.intp)
    return events.get_indexer(pd.Index(before[f"{factor}_event"]))


def factor_outcomes(case: Case, settings: TreeSettings, period: str) -> list[FactorOutcomes]:
    points = branching(case, settings)[period]
    return [
        FactorOutcomes.of(case, factor, period, points if settings.varies(factor) else None)
        for factor in FACTORS
    ]


def children(factors: list[FactorOutcomes], before: pd.DataFrame) -> pd.DataFrame:
    """Every combination of the factors' outcomes that can follow each of the nodes `before`.

    `above` is that node's position, and `probability` is conditional on it.
    """
    from scipy.sparse import csr_array

    above, probability = np.arange(len(before)), np.ones(len(before))
    columns: dict[str, NDArray] = {}
    for part in factors:
        outcomes = csr_array(np.kron(part.chances, part.weights))[part.states(before)[above]]
        row = np.repeat(np.arange(len(above)), np.diff(outcomes.indptr))
        event, point = np.divmod(outcomes.indices, len(part.weights))
        above, probability = above[row], probability[row] * outcomes.data
        columns = {name: values[row] for name, values in columns.items()}
        columns[f"{part.factor}_event"] = part.events.to_numpy()[event]
        columns[f"{part.factor}_multiplier"] = part.multipliers[point]
    return pd.DataFrame(columns)[OUTCOME_COLUMNS].assign(above=above, probability=probability)


def most_children(case: Case, settings: TreeSettings, period: str) -> int:
    """At most how many children a node has in this period, without listing them."""
    points = branching(case, settings)[period]
    count = math.prod(
        int((event_chances(case, factor, period) > 0).sum(axis=1).max())
        * (1 if quantile_function(case, factor, period) is None else points)
        for factor in filter(settings.varies, FACTORS)
    )
    return min(count, points) if settings.sample else count


def history_counts(case: Case, settings: TreeSettings) -> list[int]:
    """How many nodes each period has if no outcome is left out, without listing them."""
    counts = [1] * case.data.sizes["period"]
    for factor in filter(settings.varies, FACTORS):
        # Python's integers, as the counts soon pass 64 bits.
        ending_in = np.ones(1, dtype=object)
        for stage, (period, points) in enumerate(branching(case, settings).items()):
            follows = (event_chances(case, factor, period) > 0).astype(int).astype(object)
            ending_in = ending_in @ follows if len(follows) > 1 else ending_in.sum() * follows[0]
            if quantile_function(case, factor, period) is not None:
                ending_in *= points
            counts[stage] *= ending_in.sum()
    return counts
