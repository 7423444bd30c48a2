"""Which charts a run and a study have."""

from loopwright.report.charts import course, frontiers, periods, run, study, sweeps, tree
from loopwright.report.charts.chart import Chart
from loopwright.report.results import RunResult, StudyResults
from loopwright.report.sweeps import sweeps_of


def run_charts(result: RunResult) -> dict[str, Chart]:
    """The charts of one run, by kind."""
    if not result.has_plan:
        return {}
    charts: dict[str, Chart | None] = {
        "parts": run.parts_chart(result),
        **course.course_charts(result),
        "spread": run.spread_chart(result),
        "capacity": run.capacity_chart(result),
        "co2": run.co2_chart(result),
        "schedule": periods.timeline_chart(result),
        "production": periods.production_chart(result),
        "tree": tree.tree_chart(result),
    }
    return {kind: chart for kind, chart in charts.items() if chart}


def study_charts(results: StudyResults) -> dict[str, list[Chart]]:
    """The charts that draw on several runs, by topic."""
    swept = sweeps_of(results)
    kinds = (frontiers.risk_chart, frontiers.carbon_chart, sweeps.sweep_chart)
    topics: dict[str, list[Chart | None]] = {
        "runs": [study.costs_chart(results)],
        "samples": [*study.sample_charts(results)],
        "information": [study.information_chart(result) for result in results.runs],
        "tornado": [sweeps.tornado_chart(swept)],
        "sweeps": [chart(sweep) for chart in kinds for sweep in swept],
    }
    return {topic: list(filter(None, charts)) for topic, charts in topics.items()}
