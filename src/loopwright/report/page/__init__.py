"""The report as one HTML file."""

from importlib import resources
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from loopwright.report import words
from loopwright.report.answer import answer_of, lead_run, trust_in
from loopwright.report.charts import run_charts, study_charts
from loopwright.report.page.payload import Payload, drawing_rules
from loopwright.report.results import RunResult, StudyResults
from loopwright.report.tables import study_tables
from loopwright.report.tables.provenance import provenance_of

SCRIPTS = ("common.js", "charts.js", "network.js", "sankey.js", "main.js")


def render(results: StudyResults) -> str:
    environment = Environment(
        loader=PackageLoader("loopwright.report", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {}  # unsorted: the layers' order matters
    payload, lead = Payload(), lead_run(results)
    # The leading run has the first claim on the room for flows at single nodes.
    by_claim = sorted(results.runs, key=lambda r: (r is not lead, r.entry.sweep is not None))
    networks = {result.name: payload.add_network(result) for result in by_claim if result.has_plan}
    assets = resources.files("loopwright.report") / "assets"
    plotly = resources.files("plotly") / "package_data" / "plotly.min.js"
    return environment.get_template("page.html").render(
        study=results,
        lead=lead,
        views=[_view(result, networks.get(result.name)) for result in results.runs],
        notices=_notices(results),
        tables={name: table.for_reading() for name, table in study_tables(results).items()},
        charts=study_charts(results),
        payload=payload,
        rules=drawing_rules(),
        words=words,
        style=(assets / "page.css").read_text(encoding="utf-8"),
        plotly=plotly.read_text(encoding="utf-8"),
        script="\n".join((assets / name).read_text(encoding="utf-8") for name in SCRIPTS),
    )


def _view(result: RunResult, network: int | None) -> dict[str, Any]:
    return {
        "result": result,
        "answer": answer_of(result.run, result.evaluation) if result.run else None,
        "network": network,
        "charts": run_charts(result),
        "provenance": provenance_of(result),
    }


def _notices(results: StudyResults) -> list[tuple[str, list[str]]]:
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
