import pytest
from analysis.networks import BIG, SMALL, two_plants

from loopwright.analysis import (
    evaluate_design,
    load_information,
    regret,
    value_of_information,
    write_information,
)
from loopwright.config.solver import SolverSettings
from loopwright.solve.solution import Control

EXACT = SolverSettings(gap=0, threads=1)
PRICED = "entity,shortage_cost\nc,100"


def between(low, estimate, high):
    return pytest.approx({"estimate": estimate, "low": low, "high": high, "infinite": False})


def test_values_worked_out_on_paper(tmp_path):
    """Big costs 116. Small, which suits the mean demand of 8, costs 222. Foresight costs 44."""
    information = value_of_information(two_plants(prices=PRICED), EXACT)
    assert information["expected_value"] == between(26, 26, 26)
    assert information["vss"] == between(106, 106, 106)
    assert information["evpi"] == between(72, 72, 72)
    assert (information["open_sites"], information["status"]) == (["s", "small"], "complete")
    write_information(tmp_path, information)
    assert load_information(tmp_path) == information


def test_a_gap_makes_each_value_an_interval():
    information = value_of_information(two_plants(prices=PRICED), EXACT, stochastic=(120, 110))
    assert information["vss"] == between(102, 102, 112)
    assert information["evpi"] == between(66, 76, 76)


def test_the_vss_is_infinite_where_the_expected_value_design_fails():
    information = value_of_information(two_plants(), EXACT)
    assert information["vss"] == {"estimate": None, "low": None, "high": None, "infinite": True}
    assert information["evpi"] == between(72, 72, 72)


def test_nothing_is_claimed_after_a_stop():
    control = Control()
    control.stop.set()
    information = value_of_information(two_plants(), control=control)
    assert information["status"] == "interrupted"
    assert information["vss"] == information["evpi"] == between(0, None, None)


def test_regret():
    optimum = {"objective": 116, "bound": 115}
    small = evaluate_design(two_plants(prices=PRICED), SMALL, EXACT).summary
    assert regret(small, optimum) == between(106, 106, 107)
    assert regret(evaluate_design(two_plants(), BIG, EXACT).summary, optimum) == between(0, 0, 1)
    assert regret(evaluate_design(two_plants(), SMALL, EXACT).summary, optimum)["infinite"]
    assert regret(small, optimum | {"risk": {"cvar_level": 0.9, "cvar_weight": 1}}) is None
    assert regret(small | {"feasible": None}, optimum) is None
