"""An evaluation in a sentence or two."""

from collections.abc import Mapping
from typing import Any

from loopwright.analysis.infeasibility.findings import number, percent
from loopwright.io.names import listed


def verdict(summary: Mapping[str, Any], may_go_short: bool = False) -> str:
    undecided = summary["undecided_scenarios"]
    text = _on_tree(summary) if summary["sampling"] is None else _on_samples(summary)
    if undecided and undecided < summary["scenarios"]:
        text += f" {undecided:,} more were undecided when the evaluation stopped."
    if may_go_short and summary["sampling"] and undecided < summary["scenarios"]:
        text += " Demand that goes unmet at its shortage cost does not count as a failure."
    return text + _freedom(summary)


def _freedom(summary: Mapping[str, Any]) -> str:
    """What the figures owe to choices that the design does not make."""
    free, adaptive = (listed(summary[key], 4) for key in ("free_sites", "adaptive_sites"))
    if summary["undecided_scenarios"] == summary["scenarios"]:
        return ""
    text = free and f" The design leaves the sizes or dates of {free} free"
    if summary["feasible"]:
        text += free and ", so they were chosen for this tree."
        return text + (adaptive and f" The later moves of {adaptive} were planned afresh.")
    return text + (
        free and ", and each scenario chose its own: any one schedule fails at least as often."
    )


def _on_tree(summary: Mapping[str, Any]) -> str:
    count, failed = summary["scenarios"], summary["failed_scenarios"]
    if summary["feasible"]:
        where = f"all {count:,} scenarios" if count > 1 else "the only scenario"
        cost = number(summary["expected_cost"])
        return f"The design holds in {where}, at an expected cost of {cost}{_service(summary)}."
    if summary["feasible"] is None:
        return "The evaluation stopped before it was known whether the design holds."
    if failed:
        least = "at least " if summary["undecided_scenarios"] else ""
        share = percent(summary["failure_probability_range"][0])
        return (
            f"The design fails with a probability of {least}{share}: {failed:,} of {count:,} "
            "scenarios cannot be served even if known in advance."
        )
    if summary["undecided_scenarios"]:
        return "The design fails: no plan serves the whole tree."
    return (
        "The design fails: each scenario could be served if it were known in advance, but no one "
        "plan serves them all."
    )


def _service(summary: Mapping[str, Any]) -> str:
    """To hold is only to break no limit, and a shortage that has a cost breaks none."""
    level = summary["service_level"]
    if level is None or level >= 1:
        return ""
    text = f", but it serves only {_short_of_all(level)} of demand"
    if summary["scenarios"] == 1:
        return text
    worst = _short_of_all(summary["worst_service_level"])
    return f"{text} on average, and {worst} in its worst scenario"


def _short_of_all(share: float) -> str:
    """With as many digits as keep it from reading 100%."""
    return next((text for n in range(3, 17) if (text := percent(share, n)) != "100%"), "100%")


def _on_samples(summary: Mapping[str, Any]) -> str:
    sampling, count = summary["sampling"], summary["scenarios"]
    if summary["undecided_scenarios"] == count:
        return "The evaluation stopped before any sample was decided."
    low, high = map(percent, sampling["failure_interval"])
    return (
        f"The design fails in {summary['failed_scenarios']:,} of {count:,} samples, each known in "
        f"advance: a probability of {low} to {high}, at {sampling['confidence']:.0%} confidence."
        f"{sampled_cost(sampling)}"
    )


def sampled_cost(sampling: Mapping[str, Any]) -> str:
    """A sentence to append, or nothing if the samples give no interval."""
    if not (interval := sampling["foresight_cost_interval"]):
        return ""
    low, high = map(number, interval)
    return f" With that foresight, a served scenario costs {low} to {high} on average."
