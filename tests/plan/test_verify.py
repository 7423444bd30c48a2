from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from plan.by_hand import broken
from plan.loop import OBJECTIVE, PARTS, change, lane, solved

import loopwright.plan
from loopwright.case.design import Design
from loopwright.config.solver import Risk
from loopwright.plan import VerificationError, verify_plan
from loopwright.plan.verifier import tail_mean


def test_costs_match_the_sums_on_paper():
    _, costs = verify_plan(*solved())
    assert costs.parts == pytest.approx(PARTS)
    assert costs.objective == costs.expected == pytest.approx(OBJECTIVE)
    assert costs.operating == pytest.approx([357.05, 255.65])


def test_cvar_weighs_the_worst_share_of_operating_costs():
    case, tree, solution = solved()
    risk = Risk(cvar_level=0.5, cvar_weight=0.4)
    solution = replace(solution, objective=135 + 0.6 * 281 + 0.4 * 306.35)
    _, costs = verify_plan(case, tree, solution, risk=risk)
    assert (costs.cvar, costs.expected) == pytest.approx((306.35, OBJECTIVE))


@pytest.mark.parametrize(("level", "mean"), [(0, 1.7), (0.6, 2.5), (0.8, 3), (0.99, 3)])
def test_tail_mean(level, mean):
    assert tail_mean(np.array([1, 3, 2]), np.array([0.5, 0.2, 0.3]), level) == pytest.approx(mean)


@pytest.mark.parametrize(
    ("rule", "override"),
    [
        ("demand", change("demand", "demand", 21, period="t1")),
        ("demand", change("demand", "demand", 19, period="t1")),
        ("supply", change("supply", "supply_min", 5)),
        ("supply", change("supply", "supply_max", 23)),
        ("processing", change("processing", "processing_min", 11, entity="f")),
        ("processing", change("processing", "processing_max", 29, entity="f")),
        ("processing", change("processing", "processing_max", 5, entity="d")),
        ("storage", change("entities", "storage_min", 2, entity="f")),
        ("balance", change("returns", "rate", 0.6, entity="c")),
        ("balance", change("initial_stock", "initial_stock", 1, entity="f")),
        ("balance", change("initial_stock", "initial_stock", 22, entity="s")),
        ("split", change("splits", "share", 0.5, entity="k")),
        ("load", change("loads", "load_min", 22, mode="rail")),
        ("load", change("loads", "load_max", 23, mode="rail")),
        ("co2_cap", change("carbon", "co2_cap", 233)),
        ("design", change("entities", "status", "closed", entity="f")),
        ("design", change("entities", "status", "open", entity="g")),
    ],
)
def test_a_tighter_case_breaks_just_that_rule(rule, override):
    assert broken(*solved([override])) == {rule}


@pytest.mark.parametrize(
    "override",
    [
        change("carbon", "co2_cap", 234),
        change("initial_stock", "initial_stock", 21, entity="s"),
        change("initial_stock", "initial_stock", 9, entity="g"),
        change("entities", "storage_min", 9, entity="g"),
    ],
)
def test_limits_that_are_met_exactly_or_belong_to_a_closed_site_hold(override):
    assert broken(*solved([override])) == set()


@pytest.mark.parametrize(
    ("rule", "variable", "at", "value"),
    [
        ("open", "open", {"entity": "k"}, 0),
        ("design", "open", {"entity": "g"}, 0.01),
        ("design", "open", {"entity": "c"}, 0),
        ("storage", "stock", {"entity": "f"}, 51),
        ("storage", "stock", {"entity": "g"}, 1),
        ("storage", "stock", {"entity": "d"}, 1),
        ("sign", "stock", {"entity": "s"}, -1),
        ("sign", "flow", {"lane": 0}, np.nan),
        ("shortage", "shortage", {"entity": "c"}, 1),
        ("load", "load", {"lane": 0, "mode": "truck"}, 3),
    ],
)
def test_a_damaged_plan_breaks_the_rule(rule, variable, at, value):
    case, tree, solution = solved()
    solution.plan[variable].loc[at] = value
    assert rule in broken(case, tree, solution)


def test_a_mode_cannot_serve_a_lane_that_does_not_offer_it():
    case, tree, solution = solved()
    loads = solution.plan["load"][:, lane(case, "f", "c")]
    loads[:] = loads.values[:, ::-1].copy()
    assert broken(case, tree, solution) == {"load"}


@pytest.mark.parametrize(
    ("used", "rules"), [("sfkd", set()), ("sfgkd", {"design"}), ("sfk", {"design"})]
)
def test_a_held_design_must_be_kept(used, rules):
    assert broken(*solved(), design=Design(dict.fromkeys(used, True))) == rules


def test_a_priced_shortage_meets_demand_and_is_paid_for():
    price = change("prices", "shortage_cost", 7, entity="c")
    case, tree, solution = solved([change("demand", "demand", 22, period="t1"), price])
    solution.plan["shortage"].loc["n1", "c"] = 2
    _, costs = verify_plan(case, tree, replace(solution, objective=OBJECTIVE + 14))
    assert costs.parts["shortage"] == 14


@pytest.mark.parametrize(
    ("stated", "text"),
    [({"objective": 416.001}, "416.001 is stated"), ({"bound": 416.001}, "416.001 is above")],
)
def test_the_solvers_figures_are_checked(stated, text):
    case, tree, solution = solved()
    with pytest.raises(VerificationError, match=text):
        verify_plan(case, tree, replace(solution, **stated))


def test_the_message_names_the_worst_place():
    text = "throughput is 30 but must be at most 15 at node n1-1, entity f, product p .and 1 more"
    with pytest.raises(VerificationError, match=text):
        verify_plan(*solved([change("processing", "processing_max", 15, entity="f")]))


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize(("error", "holds"), [(1e-8, True), (1e-5, False)])
def test_units_and_huge_maxima_do_not_move_the_tolerance(unit, error, holds):
    case, tree, solution = solved([change("supply", "supply_max", 1e12)])
    amounts = [name for name in case.data if name.endswith(("_min", "_max")) or name == "demand"]
    case = replace(case, data=case.data.assign(case.data[amounts] * unit))
    plan = solution.plan.assign(solution.plan.drop_vars("open") * unit)
    plan["stock"].loc["n1-2", "f"] += error * unit
    assert (broken(case, tree, replace(solution, plan=plan)) == set()) is holds


def test_the_verifier_takes_nothing_from_the_model():
    sources = list(Path(loopwright.plan.__file__).parent.joinpath("verifier").glob("*.py"))
    assert sources
    assert not [path for path in sources if "from loopwright.model" in path.read_text()]
