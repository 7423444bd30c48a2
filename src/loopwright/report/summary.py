"""The few lines that a solve prints when it ends."""

from loopwright.analysis import Evaluation, diagnosis_text
from loopwright.plan import Run
from loopwright.report import words
from loopwright.report.answer import answer_of

SITES_PER_LINE = 12


def summary_text(run: Run, evaluation: Evaluation | None = None) -> str:
    """The answer, its warnings, the open sites and the cost parts, as plain text."""
    answer = answer_of(run, evaluation)
    if run.summary["objective"] is None:
        return diagnosis_text(run.diagnosis) if run.diagnosis else answer.headline
    sites = [(name, words.listing(s, SITES_PER_LINE) or "none") for name, s in answer.sites]
    paragraphs = [
        [answer.headline, answer.cost, answer.robustness, answer.carbon],
        [f"Warning: {warning}" for warning in answer.warnings],
        _aligned(sites),
        _aligned(_costs(run)),
    ]
    return "\n\n".join(filter(None, ("\n".join(filter(None, lines)) for lines in paragraphs)))


def _costs(run: Run) -> list[tuple[str, str]]:
    parts = words.signed_costs(run.summary)
    rows = [(part.capitalize(), words.number(cost)) for part, cost in parts.items() if cost]
    rows.append(("Expected cost", words.number(run.summary["expected_cost"])))
    width = max(len(text) for _, text in rows)
    return [(name, text.rjust(width)) for name, text in rows]


def _aligned(rows: list[tuple[str, str]]) -> list[str]:
    width = max((len(name) for name, _ in rows), default=0)
    return [f"  {name.ljust(width)}  {text}" for name, text in rows]
