"""The answer of a run in plain words, with what should give a reader pause."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from loopwright.analysis import Evaluation, sampled_cost
from loopwright.case.case import Case
from loopwright.plan import Run
from loopwright.report import remarks, words
from loopwright.report.differences import ranked_change
from loopwright.report.policy import policy_lines
from loopwright.report.results import RunResult, StudyResults
from loopwright.report.service import Shortfall, end_of_horizon, shortfall_of
from loopwright.report.terms import Terms
from loopwright.tree.tree import covers_everything

NEAR_TIE = 0.005

Trust = Literal["holds", "fails", "no failure sampled", "undecided", "not tried"]
PASSED = ("holds", "no failure sampled")

_NO_PLAN = {
    "infeasible": "No plan can meet all the limits.",
    "no_solution": "The solve stopped before it found a plan.",
}
_CUT_SHORT = {"time_limit": "reached its time limit", "interrupted": "was interrupted"}


@dataclass(frozen=True)
class RunAnswer:
    """`sites` lists the open sites under the name of each layer."""

    headline: str
    cost: str = ""
    robustness: str = ""
    carbon: str = ""
    limits: str = ""
    waiting: str = ""
    trust: Trust | None = None
    shortfall: Shortfall | None = None
    sites: tuple[tuple[str, list[str]], ...] = ()
    policy: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def sentences(self) -> list[str]:
        said = self.cost, self.robustness, self.waiting, self.limits, self.carbon
        return list(filter(None, said))


def answer_of(
    run: Run,
    evaluation: Evaluation | None = None,
    information: Mapping[str, Any] | None = None,
    case: Case | None = None,
) -> RunAnswer:
    summary, terms = run.summary, Terms.of(case)
    if summary["objective"] is None:
        return RunAnswer(_NO_PLAN.get(summary["status"], _NO_PLAN["no_solution"]))
    sites = run.design[run.design["layer"] != "customer"]
    opened = sites[sites["open"] == 1]
    trust = trust_in(run, evaluation)
    robustness = _robustness(trust, summary, evaluation.summary if evaluation else {})
    shortfall = shortfall_of(run, evaluation, case)
    if shortfall and (shortfall.expected is not None or trust in PASSED):
        robustness = f"{robustness} {shortfall.sentence}".strip()
    doubted = trust not in PASSED
    warnings = [
        robustness if doubted else "",
        _cut_short(summary),
        remarks.hidden_site(run, case, terms),
        *remarks.deliveries(run, terms),
        end_of_horizon(run, case),
        _tie(run),
    ]
    policy = tuple(policy_lines(run))
    verb = "use" if policy else "open"
    verb = f"The given design {verb}s" if summary.get("design_fixed") else verb.capitalize()
    return RunAnswer(
        headline=f"{verb} {len(opened)} of {words.count(len(sites), 'site')}, "
        f"at an expected cost of {terms.money(summary['expected_cost'])}.",
        cost=_proof(summary, terms),
        robustness="" if doubted else robustness,
        carbon=remarks.carbon(summary["indicators"], terms),
        limits=remarks.binding_limits(run),
        waiting=remarks.waiting(information, terms),
        policy=policy,
        trust=trust,
        shortfall=shortfall,
        sites=tuple(
            (name, sorted(opened["entity"][opened["layer"] == layer], key=words.natural_order))
            for layer, name in terms.layers.items()
            if (sites["layer"] == layer).any()
        ),
        warnings=tuple(filter(None, warnings)),
    )


def trust_in(run: Run, evaluation: Evaluation | None) -> Trust:
    """What is known about the design over all the case's scenarios."""
    if evaluation is None:
        origin = run.summary["tree"]
        holds = covers_everything(origin) or (origin.get("safe") or {}).get("holds")
        return "holds" if holds else "not tried"
    found = evaluation.summary
    if found["feasible"] is not None:
        return "holds" if found["feasible"] else "fails"
    sampled = found["basis"] == "samples" and not found["undecided_scenarios"]
    return "no failure sampled" if sampled else "undecided"


def lead_run(results: StudyResults) -> RunResult | None:
    """The run that answers the study: the case as given, on the best evidence."""

    def merit(result: RunResult) -> tuple[Any, ...]:
        summary = result.summary
        return (
            result.has_plan,
            result.entry.sweep is None,
            result.name != results.baseline,
            -len(result.overrides),
            result.has_plan and trust_in(result.plan, result.evaluation) != "fails",
            not summary.get("design_fixed"),
            covers_everything(summary.get("tree") or {}),
            result.has_plan and trust_in(result.plan, result.evaluation) == "holds",
            summary.get("scenarios") or 0,
        )

    return max(results.runs, key=merit, default=None)


def notices(results: StudyResults) -> list[tuple[str, list[str]]]:
    """The runs in trouble, under what the trouble is."""
    if len(results.runs) < 2:
        return []
    by_status = {
        "failed": "Failed to run",
        "infeasible": "Infeasible",
        "no_solution": "Stopped without a plan",
        "time_limit": "Stopped at the time limit",
        "interrupted": "Interrupted",
    }
    notices = {
        text: [result.name for result in results.runs if result.status == status]
        for status, text in by_status.items()
    }
    notices["Analysis incomplete"] = [r.name for r in results.runs if r.run and r.error]
    notices["Design fails in some scenarios"] = [
        result.name
        for result in results.runs
        if result.has_plan and trust_in(result.plan, result.evaluation) == "fails"
    ]
    return [(text, names) for text, names in notices.items() if names]


def _proof(summary: Mapping[str, Any], terms: Terms) -> str:
    gap, risk = summary["gap"], summary.get("risk")
    subject, preface = "The cost", ""
    if risk and risk["cvar_weight"]:
        subject = "That objective"
        preface = (
            f"The worst {words.percent(1 - risk['cvar_level'])} of outcomes have a mean "
            f"cost (CVaR) of {terms.money(words.tail_cost(summary))}. Giving it a weight of "
            f"{risk['cvar_weight']:g} makes the objective {terms.money(summary['objective'])}. "
        )
    if gap is None:
        return f"{preface}How close this is to the best possible is not proven."
    room = terms.money(summary["objective"] - summary["bound"])
    closeness = "to be" if gap < 1e-9 else f"to be within {words.percent(gap)} ({room}) of"
    rivals = "for this design" if summary.get("design_fixed") else "for any design"
    scenarios = words.count(summary["scenarios"], "scenario")
    return f"{preface}{subject} is proven {closeness} the lowest {rivals}, over {scenarios}."


def _robustness(trust: Trust, summary: Mapping[str, Any], found: Mapping[str, Any]) -> str:
    if trust == "no failure sampled":
        sampling = found["sampling"]
        return (
            f"The design held in all {sampling['count']:,} fresh samples, each known in advance. "
            f"At {words.percent(sampling['confidence'])} confidence, its chance of failing that "
            f"test is at most {words.percent(sampling['failure_interval'][1])}."
            f"{sampled_cost(sampling)}"
        )
    if found:
        reason = found["reasons"][:1] if trust == "fails" else []
        return " ".join([found["verdict"], *reason])
    if trust == "holds":
        return "The design holds in every scenario of the case."
    return (
        "The design was chosen on part of the case's uncertainty and has not been tried on all "
        "of it, so it may fail."
    )


def _cut_short(summary: Mapping[str, Any]) -> str:
    if summary["status"] not in _CUT_SHORT:
        return ""
    room = "" if summary["gap"] is None else f", by up to {words.percent(summary['gap'])}"
    return f"The solve {_CUT_SHORT[summary['status']]}: a cheaper plan may exist{room}."


def _tie(run: Run) -> str:
    if len(run.designs) < 2:
        return ""
    best, second = run.designs.iloc[0], run.designs.iloc[1]
    extra = second["objective"] - best["objective"]
    if extra > max(NEAR_TIE, run.summary["gap"] or 0) * abs(best["objective"]):
        return ""
    moves = ranked_change(best.to_dict(), second.to_dict())
    cost = f"only {words.percent(extra / abs(best['objective']))} more" if extra else "the same"
    return f"A near tie: the next best design costs {cost}. It {moves}."
