"""A user's program, which touches every public name."""

from pathlib import Path

import loopwright

case = loopwright.load_case("case", overrides=(), tables=None)
print(case.name, len(case.warnings), sorted(case.digests)[0], case.own_tree, case.distributions)
print(float(case.data["demand"].sel(entity="Town", demand_event="high").sum()))

run = loopwright.solve_case(case, solver={"gap": 0}, out="new", progress=False)
print(run.summary["status"], round(run.summary["objective"], 4), run.has_plan, run.diagnosis)
print(run.design.query("open == 1")["entity"].tolist())
print(run.flows.groupby("destination")["amount"].sum().round(4).to_dict())
run.save("copy")

held = loopwright.solve_case(
    "case",
    tree={"keep": 4},
    risk={"cvar_level": 0.5, "cvar_weight": 0.5},
    overrides=[{"table": "modes", "column": "transport_cost", "scale": 2}],
    tables={"supply": Path("case/supply.csv")},
    design="run/design.csv",
)
print(round(held.summary["objective"], 4), round(held.summary["cvar"], 4))

mean = loopwright.solve_case("case", tree={"expected": True})
trial = loopwright.evaluate_design("case", mean, evaluation={"gap": 0}, solver={"threads": 1})
print(trial.summary["feasible"], round(trial.summary["failure_probability"], 4))
print(trial.outcomes["outcome"].value_counts().to_dict(), len(trial.failures) > 0)
print(round(loopwright.evaluate_design(case, "run/design.csv").summary["expected_cost"], 4))

for folder in ("run", "copy"):
    stored, plan = loopwright.load_run(folder), loopwright.load_plan(folder)
    print(round(stored.summary["expected_cost"], 4), len(stored.nodes), len(stored.scenarios))
    print(plan["flow"].dims, plan["stock"].dims, plan["shortage"].dims, plan["open"].dims)
    print(round(float((plan["flow"] * plan["probability"]).sum()), 4))

print(Path(loopwright.snakefile()).name)
try:
    loopwright.load_case("nowhere")
except loopwright.InputError as error:
    print([(problem.file, problem.line, problem.column) for problem in error.problems])
