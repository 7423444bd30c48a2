"""Sweeps: each point's results against those of the base run."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from loopwright.report import words
from loopwright.report.results import RunResult, StudyResults, SweepPoint

TOTAL = "total"
# Two exact solves still differ by rounding.
ROUNDING = 1e-9


@dataclass(frozen=True)
class CostChange:
    """A cost part against the base run's. `share` is NaN where the base has none of it."""

    amount: float
    share: float
    significant: bool


@dataclass(frozen=True)
class SweptRun:
    value: float | str | None
    result: RunResult
    is_base: bool
    changes: Mapping[str, CostChange]

    @property
    def label(self) -> str:
        value = words.setting(self.value)
        return (f"{value} (base)" if value else "base") if self.is_base else value


@dataclass(frozen=True)
class SweepResults:
    """`points` includes the base run, and is in order of value where values are numbers."""

    name: str
    label: str
    base: RunResult | None
    points: tuple[SweptRun, ...]

    @property
    def runs(self) -> tuple[str, ...]:
        return tuple(point.result.name for point in self.points)

    @property
    def solved(self) -> list[SweptRun]:
        return [point for point in self.points if point.result.has_plan]


def sweeps_of(results: StudyResults) -> list[SweepResults]:
    members: dict[str, list[tuple[SweepPoint, RunResult]]] = {}
    for result in results.runs:
        if place := result.entry.sweep:
            members.setdefault(place.name, []).append((place, result))
    return [_sweep(runs, results) for runs in members.values()]


def _sweep(members: list[tuple[SweepPoint, RunResult]], results: StudyResults) -> SweepResults:
    first = members[0][0]
    base = results.find(first.base)
    points = [SweptRun(place.value, run, False, _changes(run, base)) for place, run in members]
    if base:
        points.insert(0, SweptRun(first.base_value, base, True, {}))
    if not any(isinstance(point.value, str) for point in points):
        points.sort(key=lambda point: -math.inf if point.value is None else float(point.value))
    return SweepResults(first.name, first.label or first.name, base, tuple(points))


def _changes(result: RunResult, base: RunResult | None) -> dict[str, CostChange]:
    if base is None or not (base.has_plan and result.has_plan):
        return {}
    doubt = doubt_of(result.summary) + doubt_of(base.summary)
    before, after = cost_parts(base), cost_parts(result)
    amounts = {part: after[part] - before[part] for part in before}
    return {
        part: CostChange(
            amount, amount / abs(before[part]) if before[part] else math.nan, abs(amount) > doubt
        )
        for part, amount in amounts.items()
    }


def cost_parts(result: RunResult) -> dict[str, float]:
    """The expected cost and its parts, with revenue positive."""
    costs = result.summary["costs"]
    return {TOTAL: result.summary["expected_cost"]} | {
        p: costs.get(p, 0.0) for p in words.COST_PARTS
    }


def doubt_of(summary: Mapping[str, Any]) -> float:
    """How far a run's objective may lie above the optimum."""
    if summary["bound"] is None:
        return math.inf
    return max(summary["objective"] - summary["bound"], ROUNDING * abs(summary["objective"]))
