"""Small networks, and solving them with the plan checked."""

from cases import make_case

from loopwright.config.solver import SolverSettings
from loopwright.model.build import Formulation
from loopwright.plan import verify_plan
from loopwright.plan.solving import solve
from loopwright.tree import build_tree

METHODS = ("extensive", "decomposition")

# One supplier, 2 away from a customer who wants 10: it costs 20.
PAIR = {
    "entities": "entity,layer\ns,supplier\nc,customer",
    "lanes": "origin,destination,distance\ns,c,2",
    "supply": "entity,supply_max\ns,100",
    "demand": "entity,demand\nc,10",
}


def solved(case, method, *, gap=0.0, tree=None, risk=None, design=None, control=None, **settings):
    tree = tree or build_tree(case)
    settings = SolverSettings(gap=gap, method=method, **{"threads": 1, **settings})
    solution = solve(case, tree, settings, risk=risk, design=design, control=control)
    if solution.plan is not None:
        verify_plan(case, tree, solution, risk=risk, design=design)
    return solution


def as_if_large(monkeypatch):
    """Have the smallest cases take the algorithms that are meant for large ones."""
    for name, value in {
        "algorithms.FEW_COLUMNS": 0,
        "algorithms.MANY_BINARIES": 0,
        "benders.search.MANY_BINARIES": 0,
        "benders.subproblem_lp.MANY_LINKS": 0,
        "benders.refinement.MANY_NODES": 0,
        "benders.refinement.REPEATS": 0,
        "benders.master.SPARE_ROWS": 0,
        "benders.mean_value.LINKS_TO_AGGREGATE": 0,
        "benders.mean_value.LINKS_TO_CLUSTER": 0,
        "benders.mean_value.SHRUNK": 1,
        "benders.mean_value.MOST_LOSS": 0.5,
        "highs.working_set.MANY": 1,
        "highs.working_set.WIDE": 0,
        "highs.working_set.GROWTH": 1,
    }.items():
        monkeypatch.setattr(f"loopwright.solve.{name}", value)
    monkeypatch.setattr("loopwright.model.families.tracing.MANY_LANES", 1)
    monkeypatch.setattr("loopwright.model.families.search_hints.MANY_CUSTOMERS", 1)
    monkeypatch.setattr("loopwright.model.families.search_hints.LARGE_CLUSTER", 1)
    monkeypatch.setattr("loopwright.program.point.WIDE", 0)
    pool_far_lanes(monkeypatch)


def pool_far_lanes(monkeypatch, fewest_members=1):
    """In the first round, each customer keeps one lane to each layer."""
    for name, value in {"MANY_FLOWS": 0, "SHRUNK": 10, "NEAREST": 1}.items():
        monkeypatch.setattr(f"loopwright.plan.solving.pooled.{name}", value)
    monkeypatch.setattr("loopwright.model.pooling.pools.FEWEST_MEMBERS", fewest_members)


def compiled(case, tree=None):
    formulation = Formulation(case, tree or build_tree(case))
    return formulation.model(formulation.bounded()).compiled


def period_table(count):
    return "\n".join(["period", *(f"t{at + 1}" for at in range(count))])


def pair(**tables):
    return make_case(**{**PAIR, **tables})


def depots(count=8, load_min=12, periods=2):
    """Depots of rising fixed cost between a supplier and three customers."""
    names = [f"d{number}" for number in range(count)]
    reach = [
        f"{name},c{customer},{1 + (3 * number + 5 * customer) % 7}"
        for number, name in enumerate(names)
        for customer in range(3)
    ]
    sites = [f"{name},warehouse,{60 + 7 * number},15" for number, name in enumerate(names)]
    customers = [f"c{customer},customer,0,0" for customer in range(3)]
    return make_case(
        entities="\n".join(
            ["entity,layer,fixed_cost,storage_max", "s,supplier,0,0", *sites, *customers]
        ),
        periods=period_table(periods),
        lanes="\n".join(["origin,destination,distance", "s,warehouse,1", *reach]),
        modes="mode,transport_cost\nvan,2\ntruck,1",
        loads=f"mode,load_min,load_max\nvan,3,20\ntruck,{load_min},30",
        events="factor,event,probability\ndemand,low,0.6\ndemand,high,0.4",
        supply="entity,supply_max\ns,200",
        demand="entity,event,demand\ncustomer,low,9\ncustomer,high,17",
        processing="entity,processing_max\nwarehouse,30",
    )
