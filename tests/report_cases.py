"""A small study with every kind of run, and with names that look like markup or formulas.

Demand is 8 (probability 0.75) or 20 in each of two periods, so 11 on average. SMALL can make 12
and LARGE 30: the expected-value run opens SMALL and fails with probability 1 - 0.75 ** 2.
"""

from cases import make_case, write_case, write_run

from loopwright import load_case, solve_case
from loopwright.analysis import (
    diagnose,
    evaluate_design,
    value_of_information,
    write_evaluation,
    write_information,
)
from loopwright.config.overrides import Override
from loopwright.config.solver import Risk, SolverSettings
from loopwright.plan import design_of
from loopwright.plan.solving import solve
from loopwright.report import RunEntry, SweepPoint, load_results
from loopwright.tree import TreeSettings, build_tree

SMALL = "=SUM(A1)"
LARGE = "<b>Big</b> </script>"
CUSTOMER = r"$\a_b$ & Co|50%"
PRODUCT = "<i>p</i>"
EXACT = SolverSettings(gap=0, threads=1)

TABLES = {
    "entities": f"""
        entity,layer,fixed_cost,latitude,longitude
        Łódź,supplier,0,51.8,19.5
        {SMALL},factory,100,52.5,13.4
        {LARGE},factory,300,48.2,16.4
        {CUSTOMER},customer,0,48.9,2.3
        007,collection_center,10,48.9,2.3
        NA,disposal,1,45.1,7.7""",
    "products": f"product\n{PRODUCT}\nq",
    "periods": "period\n2030\n2031",
    "lanes": """
        origin,destination,distance
        supplier,factory,1
        factory,customer,1
        customer,collection_center,1
        collection_center,factory,1
        collection_center,disposal,1""",
    "modes": "mode,transport_cost,co2\ntruck,1,2\nrail,2,1",
    "events": "factor,event,probability\ndemand,low,0.75\ndemand,high,0.25",
    "supply": "entity,supply_max\nsupplier,100",
    "demand": f"""
        entity,product,event,demand
        customer,{PRODUCT},low,8
        customer,{PRODUCT},high,20
        customer,q,*,2""",
    "processing": f"entity,processing_max\n{SMALL},12\n{LARGE},30",
    "prices": "entity,purchase_cost,revenue\nsupplier,1,\nfactory,,1",
    "returns": "entity,rate\ncustomer,0.5",
    "splits": "entity,to_layer,share\ncollection_center,factory,0.5",
}


def change(table, column, **how):
    return Override(table=table, column=column, **how)


def solved(folder, name, overrides=(), *, tables=None, tree=None, solver=EXACT, risk=None, **entry):
    """Solve a run into folder/name, and try its design on the full tree if `evaluate` is given."""
    case = make_case(overrides, **TABLES | (tables or {}))
    scenarios, folder = build_tree(case, tree or TreeSettings()), folder / name
    solution = solve(case, scenarios, solver, risk=risk)
    diagnosis = diagnose(case, scenarios, EXACT) if solution.status == "infeasible" else None
    details = {"overrides": overrides, "risk": risk, "settings": {"solver": solver}}
    write_run(folder, case, scenarios, solution, seconds=1.5, diagnosis=diagnosis, **details)
    if (options := entry.pop("evaluate", None)) is not None:
        write_evaluation(
            folder, evaluate_design(case, design_of(solution, case, scenarios), EXACT, **options)
        )
    return RunEntry(name, folder, case, evaluation=folder, information=folder, **entry)


def small_study(folder):
    def swept(sweep, value, overrides, base="full", base_value=1, **options):
        point = SweepPoint(sweep, value, base, base_value)
        return solved(folder, f"{sweep}-{value}", overrides, sweep=point, **options)

    may_go_short = [change("prices", "shortage_cost", where={"entity": "customer"}, set=30)]
    expected, kept = TreeSettings(expected=True), TreeSettings(keep=2)
    full = solved(folder, "full", solver=EXACT.model_copy(update={"best_designs": 2}))
    write_information(full.folder, value_of_information(full.case, EXACT))
    entries = [
        solved(folder, "mean", tree=expected, evaluate={}, reference="full"),
        solved(folder, "kept", tree=kept, evaluate={}, reference="full"),
        full,
        solved(folder, "sampled", tree=expected, evaluate={"samples": 12}),
        solved(folder, "short", may_go_short),
        RunEntry("broken", folder / "nowhere", None, error="Out of <memory>."),
        *(swept("demand", x, [change("demand", "demand", scale=x)]) for x in (3, 0.5)),
        swept("price", 2, [change("prices", "purchase_cost", scale=2)]),
        swept("carbon", 3, [change("carbon", "co2_price", set=3)], base_value=0),
        swept("risk", 0.9, may_go_short, "short", 0, risk=Risk(cvar_level=0.9, cvar_weight=0.9)),
    ]
    return load_results("R&D <study>", entries)


# Today 旧工場 sends all that it can make, 16 a period. The best design uses 新工厂, which makes 20.
# Shops want 4 and 12 or, with probability 0.25, 4 and 20. A unit short costs 50.
REDESIGN = {
    "entities": """
        entity,layer,fixed_cost,latitude,longitude,storage_max
        s,vendor,0,36.1,103.8,0
        旧工場,plant,80,34.3,108.9,0
        新工厂,plant,30,30.6,114.3,0
        near,store,0,31.2,121.5,0
        far,store,0,23.1,113.3,0
        k,collection_point,0,28.2,113,0
        d,landfill,0,32,118.8,0""",
    "periods": "period\n2030\n2031",
    "lanes": """
        origin,destination,distance
        s,factory,2
        factory,near,1
        factory,far,3
        customer,k,0
        k,factory,1
        k,d,0""",
    "modes": "mode,origin,transport_cost\ntruck,*,1\nrail,s,0.5",
    "events": "factor,event,probability\ndemand,low,0.75\ndemand,high,0.25",
    "supply": "entity,supply_max\ns,100",
    "demand": "entity,event,demand\nnear,*,4\nfar,low,12\nfar,high,20",
    "processing": "entity,processing_max\n旧工場,16\n新工厂,20",
    "prices": "entity,purchase_cost,shortage_cost\ns,1,\ncustomer,,50",
    "returns": "entity,rate\ncustomer,0.25",
    "settings": "setting,value\ncurrency,€\namount_unit,boxes",
}


def redesign_study(folder):
    """Today's network as the baseline, and the best one with at most one plant."""
    limit = "limit,entity,sites_max\nOne plant,factory,1"
    case = load_case(write_case(folder / "case", **REDESIGN, site_limits=limit))
    (folder / "open.csv").write_text("entity\ns\n旧工場\nk\nd\n", encoding="utf-8")
    solver = {"gap": 0, "threads": 1}
    solve_case(case, solver=solver, design=folder / "open.csv", out=folder / "today")
    solve_case(case, solver=solver, why_not=["新工厂"], out=folder / "best")
    entries = [RunEntry(name, folder / name, case) for name in ("today", "best")]
    return load_results("redesign", entries, baseline="today")
