import pytest
from analysis.networks import STORE, glut_or_drought, thin_stock, two_plants

from loopwright.analysis import diagnose, diagnosis_text
from loopwright.analysis.infeasibility import diagnosis
from loopwright.analysis.infeasibility.search import failing_history
from loopwright.analysis.solving import SharedSolver
from loopwright.config.solver import SolverSettings
from loopwright.solve.solution import Control
from loopwright.tree import build_tree

EXACT = SolverSettings(gap=0, threads=1)


def diagnosed(case, **keywords):
    return diagnose(case, build_tree(case), EXACT, **keywords)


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
