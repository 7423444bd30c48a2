"""The report as one HTML file."""

from importlib import resources
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from loopwright.report import words
from loopwright.report.answer import answer_of, lead_run, notices
from loopwright.report.charts import run_charts, study_charts
from loopwright.report.page.payload import Payload, drawing_rules
from loopwright.report.results import RunResult, StudyResults
from loopwright.report.tables import study_tables
from loopwright.report.tables.operations import limits_table
from loopwright.report.tables.provenance import provenance_of

SCRIPTS = (
    "common.js",
    "charts.js",
    "selection.js",
    "network.js",
    "stages.js",
    "sankey.js",
    "main.js",
)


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
        notices=notices(results),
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
    charts = run_charts(result)
    return {
        "result": result,
        "answer": result.run and answer_of(result.run, result.evaluation, result.information),
        "network": network,
        "timeline": [charts.pop("schedule")] if "schedule" in charts else [],
        "charts": list(charts.values()),
        "limits": limits_table([result] * result.has_plan).without("run").for_reading(),
        "provenance": provenance_of(result),
    }
