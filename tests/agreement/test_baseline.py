"""The oracle itself, and the spread of the cases that it is asked about."""

import pytest
from cases import RESOURCES, make_case
from random_cases import random_case, seeds

from benchmarks.baseline import build_baseline
from benchmarks.cases import write_longer, write_variant
from benchmarks.reference import solve_with_scip
from loopwright.case import load_case
from loopwright.config.solver import Risk
from loopwright.tree import build_tree, tree_size


@pytest.mark.parametrize(
    ("risk", "operating"),
    [(None, 0.75 * 36 + 0.25 * 96), (Risk(cvar_level=0.5, cvar_weight=1), 66)],
)
def test_a_case_worked_out_on_paper(tmp_path, risk, operating):
    """A tonne costs 2 to move and 1 in CO2. The least load is 12, and 2 of 22 are short at 18."""
    pytest.importorskip("pyscipopt")
    case = make_case(
        entities="entity,layer,fixed_cost\ns,supplier,100\nc,customer,0",
        lanes="origin,destination,distance\ns,c,2",
        modes="mode,transport_cost,co2\ntruck,1,0.5",
        loads="load_min,load_max\n12,50",
        events="factor,event,probability\ndemand,low,0.75\ndemand,high,0.25",
        supply="entity,supply_max\ns,50",
        demand="entity,event,demand,demand_max\nc,low,10,inf\nc,high,22,inf",
        prices="entity,shortage_cost\nc,18",
        carbon="co2_cap,co2_price\n20,1",
    )
    build_baseline(case, build_tree(case), risk).write(tmp_path / "model.mps")
    assert solve_with_scip(tmp_path / "model.mps", 0, 60).objective == pytest.approx(
        100 + operating
    )


def test_the_papers_case_has_a_binary_for_each_site_and_each_lane_mode_and_node():
    case = load_case(RESOURCES / "zeballos2014")
    columns = build_baseline(case, build_tree(case)).columns
    assert (len(columns), sum(integer for *_, integer in columns)) == (83_452, 22 + 90 * 72 * 3)


def test_the_tested_seeds_reach_every_optional_table():
    generated = [random_case(seed) for seed in seeds()]
    tables = {name for one in generated for name in one.tables}
    assert tables >= {"splits", "initial_stock", "carbon", "tree", "distributions"}
    assert any(one.risk for one in generated)
    events = [one.tables["events"] for one in generated if "events" in one.tables]
    assert any("returns" in set(table["factor"]) for table in events)


def test_derived_cases_change_only_what_they_say(tmp_path):
    paper = load_case(RESOURCES / "zeballos2014").data
    longer = load_case(write_longer(tmp_path / "longer", 4))
    assert tree_size(longer) == (6561, 7380)
    assert (longer.data["demand"][2:].to_numpy() == paper["demand"].to_numpy()).all()
    variant = load_case(write_variant(tmp_path / "variant", 1)).data
    changed = {name for name in paper.data_vars if not paper[name].equals(variant[name])}
    assert changed == {"distance", "transport_cost", "purchase_cost"}
