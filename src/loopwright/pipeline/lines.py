"""Results in a few lines, for the terminal."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from loopwright.analysis import diagnosis_text
from loopwright.plan import Run
from loopwright.report import StudyResults, study_text, words
from loopwright.report.answer import lead_run
from loopwright.report.differences import design_change
from loopwright.report.results import RunResult

# Each value, and what it means for it to be infinite.
_VALUES = {
    "vss": ("the stochastic solution", "the expected-value design fails"),
    "evpi": ("perfect information", "no plan serves the tree"),
    "value_of_waiting": ("waiting", "no schedule fixed in advance serves the tree"),
}


def outcome(run: Run) -> str:
    summary = run.summary
    if run.diagnosis:
        return f"infeasible: {diagnosis_text(run.diagnosis).splitlines()[0]}"
    if not run.has_plan:
        return summary["status"]
    gap = "not proven" if summary["gap"] is None else words.percent(summary["gap"])
    return f"{summary['status']}: expected cost {words.number(summary['expected_cost'])}, gap {gap}"


def information(values: Mapping[str, Any]) -> str:
    return "\n".join(
        f"Value of {name}: {_interval(values[key], reason)}."
        for key, (name, reason) in _VALUES.items()
        if values.get(key)
    )


def study_answer(results: StudyResults, baseline: str | None) -> str:
    """The answer of the run that leads the study, and what it saves against the baseline."""
    today = results.find(baseline)
    others = replace(results, runs=tuple(result for result in results.runs if result is not today))
    lead = lead_run(others) if others.main_runs else None
    if today is None or lead is None or not lead.has_plan:
        return study_text(results)
    return f"{study_text(others)}\n\n{_saving(today, lead)}"


def _saving(today: RunResult, lead: RunResult) -> str:
    if not today.has_plan:
        return f"There is no saving against {today.name}, whose status is {today.status}."
    before, after = (result.summary["expected_cost"] for result in (today, lead))
    change = abs(before - after)
    share = f" ({words.percent(change / abs(before))})" if before else ""
    verb = "saves" if after <= before else "adds"
    moves = design_change(today.timelines, lead.timelines) or "has the same design"
    text = f"Against {today.name}, it {verb} {words.rounded(change)}{share} and {moves}."
    if today.summary["tree"] != lead.summary["tree"]:
        text += " The two costs are over different scenario trees."
    unproven = (abs(r.summary["objective"]) * (r.summary["gap"] or 0) for r in (today, lead))
    if change < sum(unproven):
        text += " That is less than the gaps of the two solves."
    return text


def _interval(value: Mapping[str, Any], why_infinite: str) -> str:
    if value["infinite"]:
        return f"infinite, as {why_infinite}"
    low, high = (
        None if value[end] is None else words.number(value[end]) for end in ("low", "high")
    )
    if low is None:
        return "not determined"
    return f"at least {low}" if high is None else f"between {low} and {high}"
