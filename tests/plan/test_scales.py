"""A small amount or cost counts as much beside a huge one as it does alone."""

from dataclasses import replace

import numpy as np
import pytest
from cases import make_case, write_run
from plan import works
from plan.by_hand import broken, lane, plan_of

from loopwright.plan import VerificationError, build_run, recheck_run, verify_plan
from loopwright.plan.solution import Solution
from loopwright.tree import build_tree

MUCH = 4e13
TABLES = {
    "entities": "entity,layer\na,supplier\nb,supplier\ntown,customer\nfarm,customer",
    "products": "product\nnail\ncrane",
    "lanes": "origin,destination,distance\nsupplier,customer,0",
    "supply": "entity,supply_max\nsupplier,1e15",
    "demand": f"entity,product,demand\ntown,nail,{MUCH}\ntown,crane,2\nfarm,nail,1",
}
FLOWS = {("a", "town", "nail"): MUCH, ("a", "town", "crane"): 2, ("a", "farm", "nail"): 1}


def solved(flows=(), objective=0, shortage=(), **tables):
    case = make_case(**TABLES | tables)
    tree = build_tree(case)
    plan = plan_of(case, tree, FLOWS | dict(flows), shortage=dict(shortage))
    return case, tree, Solution("optimal", objective, objective, plan, "extensive")


@pytest.mark.parametrize("small", list(FLOWS)[1:])
@pytest.mark.parametrize("share", [0, 0.999999])
def test_a_small_demand_must_be_met(small, share):
    assert broken(*solved({small: share * FLOWS[small]})) == {"demand"}


def test_a_small_flow_cannot_leave_a_closed_site_or_pass_a_small_limit():
    case, tree, solution = solved({("a", "farm", "nail"): 0, ("b", "farm", "nail"): 1})
    solution.plan["size"].loc[:, "b"], solution.plan["open"].loc["b"] = -1, 0
    assert "open" in broken(case, tree, solution)
    supply = "entity,product,supply_max\na,nail,inf\na,crane,1.999"
    assert broken(*solved(supply=supply)) == {"supply"}


def test_small_amounts_reach_the_tables_and_are_checked_there(tmp_path):
    case, tree, solution = solved()
    run = write_run(tmp_path, case, tree, solution, seconds=0)
    assert sorted(run.flows["amount"]) == [1, 2, MUCH]
    assert recheck_run(tmp_path, case).ok
    run.flows.query("amount > 1").to_csv(tmp_path / "flows.csv", index=False)
    assert "demand: delivery plus shortage is 0" in str(recheck_run(tmp_path, case))


def short_of_cranes(stated):
    prices = "entity,product,purchase_cost,shortage_cost\na,crane,50,\ntown,crane,,1e9"
    return solved({("a", "town", "crane"): 1}, stated, {("town", "crane"): 1}, prices=prices)


def test_a_small_shortage_shows_in_the_indicators():
    run = build_run(*short_of_cranes(1e9 + 50), seconds=0)
    assert run.summary["indicators"]["lowest_service_level"] == 0.5
    assert run.deliveries["shortage"].sum() == run.shortages["amount"].sum() == 1


def test_a_penalty_that_is_paid_hides_no_other_cost(tmp_path):
    with pytest.raises(VerificationError, match="objective"):
        verify_plan(*short_of_cranes(1e9 + 49))
    case, tree, solution = short_of_cranes(1e9 + 50)
    run = build_run(case, tree, solution, seconds=0)
    run.summary["costs"]["purchasing"] = 50.001
    run.save(tmp_path)
    assert "cost part purchasing" in str(recheck_run(tmp_path, case))


def test_a_bound_above_the_cost_is_an_error_unless_it_is_rounding():
    case, tree, solution = works.solved()
    with pytest.raises(VerificationError, match="bound"):
        build_run(case, tree, replace(solution, bound=works.OBJECTIVE + 1e-3), seconds=0)
    run = build_run(case, tree, replace(solution, bound=works.OBJECTIVE + 1e-9), seconds=0)
    assert (run.summary["bound"], run.summary["gap"]) == (run.summary["objective"], 0)


@pytest.mark.parametrize("seed", range(3))
def test_a_plan_that_is_exact_to_a_billionth_passes(seed):
    case, tree, solution = works.solved()
    random = np.random.default_rng(seed)
    for name in ("flow", "load", "stock", "batches"):
        solution.plan[name] *= 1 + random.uniform(-1e-9, 1e-9, solution.plan[name].shape)
    assert verify_plan(case, tree, solution)[1].parts == pytest.approx(works.PARTS)


def test_a_solvers_traces_are_removed_and_cost_nothing():
    case, tree, solution = works.solved()
    clean = build_run(case, tree, solution, seconds=0)
    through_closed = [lane(case, "f", "w"), lane(case, "w", "c")]
    solution.plan["flow"].loc[:, through_closed, "box"] = 1e-13
    solution.plan["load"].loc[:, through_closed, "truck"] = 1e-13
    solution.plan["stock"].loc[:, "k", "ore"] = -1e-13
    run = build_run(case, tree, solution, seconds=0)
    assert run.flows.equals(clean.flows) and run.inventory.equals(clean.inventory)
    assert run.summary["costs"] == clean.summary["costs"]
