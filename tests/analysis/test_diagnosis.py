import pytest
from analysis.networks import SMALL, STORE, glut_or_drought, thin_stock, two_plants
from cases import make_case
from random_cases import random_case

from loopwright.analysis import diagnose, diagnosis_text, quick_checks
from loopwright.analysis.infeasibility import diagnosis
from loopwright.analysis.infeasibility.search import failing_history
from loopwright.analysis.solving import SharedSolver
from loopwright.config.solver import SolverSettings
from loopwright.solve import solve
from loopwright.solve.solution import Control
from loopwright.tree import build_tree

EXACT = SolverSettings(gap=0, threads=1)
RETURNS = {"returns": "entity,rate\nc,0.5"}
COLLECTED = RETURNS | {
    "entities": "entity,layer,storage_max\ns,supplier,0\nsmall,factory,0\nbig,factory,0\n"
    "c,customer,1\nk,collection_center,6\nd,disposal,0",
    "lanes": "origin,destination,distance\ns,factory,1\nfactory,c,1\nc,k,1",
}


def checked(case, design=None):
    return quick_checks(case, build_tree(case), design)


def diagnosed(case, **keywords):
    return diagnose(case, build_tree(case), EXACT, **keywords)


@pytest.mark.parametrize(
    ("tables", "limit", "amount", "text"),
    [
        ({"lanes": "origin,destination,distance\ns,factory,1"}, "demand", 20, "no usable lanes"),
        ({"lanes": "origin,destination,distance\nfactory,c,1"}, "demand", 20, "no usable lanes"),
        ({"supply": "entity,supply_max\ns,12"}, "supply_max", 8, "supply_max at s lets"),
        ({"processing": "entity,processing_max\nfactory,9"}, "processing_max", 2, "big, small"),
        ({"loads": "load_max\n7"}, "load_max", 6, "carry at most 14"),
        (RETURNS, "storage_max", 10, "c returns 10"),
        (COLLECTED, "storage_max", 3, "3 has nowhere to go"),
        (
            COLLECTED
            | {
                "lanes": COLLECTED["lanes"] + "\nk,d,1",
                "splits": "entity,to_layer,share\nc,disposal,0.1",
            },
            "share",
            1,
            "to the layer disposal",
        ),
    ],
)
def test_cheap_checks(tables, limit, amount, text):
    case = two_plants(**tables)
    first = checked(case)["findings"][0]
    assert (first["limit"], first["events"]) == (limit, "t1: demand high")
    assert first["amount"] == pytest.approx(amount)
    assert text in first["message"]
    assert solve(case, build_tree(case), EXACT).status == "infeasible"


@pytest.mark.parametrize(
    "tables",
    [
        {"prices": "entity,shortage_cost\nc,1"},
        {"processing": "entity,processing_max\nsmall,20"},
        {"lanes": "origin,destination,distance\ns,factory,1\nfactory,c,1\ns,c,9"},
    ],
)
def test_checks_allow_shortage_an_exact_fit_and_a_way_round(tables):
    assert checked(two_plants(), SMALL) is not None
    assert checked(two_plants(**tables), SMALL) is None


def test_checks_count_stock_and_recovered_goods():
    tables = {
        "entities": "entity,layer\ns,supplier\nw,warehouse\nc,customer",
        "lanes": "origin,destination,distance\ns,w,1\nw,c,1\nc,w,1",
        "periods": "period\nt1\nt2",
        "supply": "entity,supply_max\ns,5",
        "demand": "entity,demand\nc,10",
        **RETURNS,
    }
    assert checked(make_case(**tables))["findings"][0]["amount"] == 5
    assert checked(make_case(**tables, initial_stock="entity,initial_stock\nw,5")) is None


def test_checks_never_condemn_a_feasible_design():
    condemned = 0
    for seed in range(16):
        case, tree = random_case(seed).load()
        status = case.data["status"].to_series()
        design = (status != "closed").to_dict()
        candidates = status.index[status == "candidate"]
        design |= dict.fromkeys(candidates[seed % 3 :: 3], False)
        if quick_checks(case, tree, design):
            condemned += 1
            assert solve(case, tree, EXACT, design=design).status == "infeasible", seed
    assert condemned >= 4


def test_minimum_loads_alone_are_to_blame():
    found = diagnosed(two_plants(loads="destination,load_min\nc,8"))
    assert found["method"] == "relaxation"
    [load] = [one for one in found["findings"] if one["limit"] == "load_min"]
    assert (load["destination"], load["mode"], load["events"]) == ("c", "truck", "t1: demand low")
    assert load["amount"] == pytest.approx(3)
    assert "would have to fall by 3, from 8 to 5" in diagnosis_text(found)
    assert "the whole tree" in found["scope"]


def test_a_carbon_cap_is_named_beside_the_demand_that_it_cuts_off():
    case = two_plants(modes="mode,co2\ntruck,5", carbon="co2_cap\n150")
    amounts = {one["limit"]: one["amount"] for one in diagnosed(case)["findings"]}
    assert amounts == pytest.approx({"demand": 5, "co2_cap": 50})


def test_a_large_tree_is_narrowed_to_its_shortest_failing_history(monkeypatch):
    monkeypatch.setattr(diagnosis, "SMALL_MODEL", 0)
    found = diagnosed(thin_stock())
    assert "this history: t2 (demand high) after t1" in found["scope"]
    assert sum(one["amount"] for one in found["findings"] if one["option"] == 1) == pytest.approx(8)


def test_a_history_that_fails_only_by_its_minimum_loads_is_found():
    case = two_plants(loads="destination,load_min\nc,8")
    horizon, positions = failing_history(case, build_tree(case), None, SharedSolver.of(EXACT, None))
    assert list(horizon.only(positions).nodes["demand_event"]) == ["low"]


def test_histories_that_conflict_are_relaxed_together(monkeypatch):
    monkeypatch.setattr(diagnosis, "SMALL_MODEL", 0)
    found = diagnosed(glut_or_drought(), design=STORE)
    assert "these histories together" in found["scope"]
    assert sum(one["amount"] for one in found["findings"] if one["option"] == 1) == pytest.approx(5)


def test_a_stopped_search_claims_no_reason():
    control = Control()
    control.stop.set()
    found = diagnosed(thin_stock(), control=control)
    assert (found["method"], found["findings"]) == ("undecided", [])
