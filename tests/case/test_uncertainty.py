"""Events, the user's own tree, and distributions."""

import numpy as np
import pytest
from case_samples import problems_of, simple, value

from loopwright.config.overrides import Override

PERIODS = "period\nt1\nt2"
EVENTS = "factor,event,probability\ndemand,low,0.5\ndemand,high,0.5"
DEMAND = "entity,event,demand\ncustomer,low,5\ncustomer,high,9"
TREE = """node,parent,period,probability,demand_event
b1,b,t2,0.6,high
a,,t1,0.4,low
b,,t1,0.6,high
a1,a,t2,0.3,low
a2,a,t2,0.1,high"""


def with_tree(tree=TREE, **tables):
    return simple(**({"periods": PERIODS, "demand": DEMAND, "tree": tree} | tables))


def test_probabilities_can_differ_by_period_and_rounding_is_spread():
    events = "factor,event,period,probability\n" + "\n".join(
        ["supply,a,t1,1", "supply,a,t2,0.333333", "supply,b,t2,0.333333", "supply,c,t2,0.333333"]
    )
    probability = simple(periods=PERIODS, events=events).data.supply_probability
    np.testing.assert_allclose(probability, [[1, 0, 0], [1 / 3] * 3], rtol=1e-15)


def test_an_own_tree_needs_no_events_table():
    case = with_tree()
    assert list(case.own_tree.node) == ["a", "b", "a1", "a2", "b1"]
    assert set(case.own_tree.supply_event) == {""}
    assert set(case.own_tree.returns_multiplier) == {1}
    np.testing.assert_allclose(case.data.demand_probability.sel(demand_event="high"), [0.6, 0.7])
    assert value(case, "demand", entity="c1", demand_event="high") == 9


def test_the_nodes_of_an_expected_value_run_are_a_tree():
    nodes = """node,parent,period,probability,supply_event,demand_event,demand_multiplier
n1,,t1,1,,expected,1
n1-1,n1,t2,1,,expected,1.5"""
    double = Override(table="tree", column="demand_multiplier", where={"period": "t2"}, scale=2)
    tree = with_tree(nodes, events=EVENTS, overrides=[double]).own_tree
    assert list(tree.demand_event) == ["expected"] * 2
    assert list(tree.demand_multiplier) == [1, 3]
    assert "events.csv" in problems_of(with_tree, nodes)[0].remedy


def test_a_tree_may_leave_events_unused_with_a_warning():
    case = with_tree(TREE.replace("high", "low"))
    assert "No node has the demand event 'high'" in str(case.warnings[0])


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("b1,b,", "b1,bb,", 2, "Did you mean 'b'?"),
        ("b1,b,", "b1,,", 2, "has no parent"),
        ("b1,b,", "b1,a1,", 2, "not in the period before"),
        ("b1,b,", "b1,b1,", 2, "not in the period before"),
        ("a,,t1", "a,b,t1", 3, "first period but has a parent"),
        ("b1,b,t2", "b1,b,t3", 2, "not a known period"),
        ("b1,b,t2,0.6,high\n", "", 3, "has no children"),
        ("a2,", "a1,", 6, "listed twice"),
        ("b,t2,0.6", "b,t2,1", 4, "whole history"),
        ("0.6", "0.5", 3, "add up to 0.9"),
        ("0.1,high", "0.1,hihg", 6, "Did you mean 'high'?"),
        ("0.1,high", "0.1,", 6, "names no demand event"),
    ],
)
def test_a_faulty_tree_is_refused(old, new, line, words):
    (problem,) = problems_of(with_tree, TREE.replace(old, new))
    assert (problem.file, problem.line) == ("tree.csv", line)
    assert words in str(problem)


def test_a_period_can_have_its_own_distribution():
    rows = "factor,period,distribution,sd,low,high\ndemand,*,Normal,10%,,\ndemand,t2,uniform,,0,2"
    table = simple(periods=PERIODS, distributions=rows).distributions
    assert table.fillna(-1).to_numpy().tolist() == [
        ["demand", "t1", "normal", 1, 0.1, -1, -1, -1],
        ["demand", "t2", "uniform", -1, -1, 0, -1, 2],
    ]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("normal,,,,", "needs sd"),
        ("lognormal,0,1,,", "mean 0"),
        ("uniform,,,2,1", "low above high"),
        ("triangular,,,2,3", "mode outside"),
        ("gauss,,1,,", "Choose from"),
    ],
)
def test_a_faulty_distribution_is_refused(row, words):
    rows = f"factor,distribution,mean,sd,low,high\ndemand,{row}"
    (problem,) = problems_of(simple, distributions=rows)
    assert problem.line == 2
    assert words in str(problem)
