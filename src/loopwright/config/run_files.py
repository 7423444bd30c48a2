"""The files of a run's folder. They are listed here so that the Snakefile loads no library."""

SEARCH_FILES = ("nodes.csv", "progress.csv")
PLAN_FILES = (
    "design.csv",
    "sites.csv",
    "schedule.csv",
    "moves.csv",
    "flows.csv",
    "production.csv",
    "inventory.csv",
    "shortages.csv",
    "scenarios.csv",
    "capacity.csv",
    "limits.csv",
    "deliveries.csv",
    "designs.csv",
    "costs.csv",
    "cost_to_serve.csv",
    "marginal_values.csv",
    "why_not.csv",
)
RUN_FILES = (*SEARCH_FILES, *PLAN_FILES, "diagnosis.json", "summary.json")
