"""What a design costs beyond the best one."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from loopwright.analysis.information.interval import Interval


def regret(evaluation: Mapping[str, Any], optimum: Mapping[str, Any]) -> dict[str, Any] | None:
    """An interval, from the summaries of an evaluation and of a run on the full tree.

    None if the two cannot be compared.
    """
    if optimum["objective"] is None or optimum.get("design_fixed"):
        return None
    if evaluation["feasible"] is None or evaluation["basis"] != "tree":
        return None
    if _risk_that_counts(evaluation) != _risk_that_counts(optimum):
        return None
    cost = Interval.of(evaluation["objective"], evaluation["bound"])
    cost = cost if evaluation["feasible"] else Interval(infinite=True)
    best = Interval.of(optimum["objective"], optimum["bound"])
    # A cost below the other's bound belongs to another problem.
    return None if cost.is_below(best) else asdict(cost.excess_over(best))


def _risk_that_counts(summary: Mapping[str, Any]) -> Mapping[str, float] | None:
    risk = summary.get("risk")
    return risk if risk and risk["cvar_weight"] else None
