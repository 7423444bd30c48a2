import math

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from tree_cases import EVENTS, chain

from loopwright.io.errors import InputError
from loopwright.tree import (
    Tree,
    TreeSettings,
    build_tree,
    load_tree,
    realise,
    sample_paths,
    save_tree,
    scenario_path,
    tree_size,
)

PERSISTENT = """
    node,parent,period,probability,supply_event,demand_event
    boom,,t1,0.4,ample,high
    slump,,t1,0.6,scarce,low
    never,,t1,0,ample,mid
    boom lasts,boom,t2,0.3,ample,high
    boom ends,boom,t2,0.1,ample,low
    slump lasts,slump,t2,0.6,scarce,low
    never again,never,t2,0,ample,mid
"""


def values(case, tree, name, entity):
    return realise(case, tree)[name].sel(entity=entity, product="p").to_numpy().tolist()


def test_a_node_has_the_product_of_its_events_probabilities():
    case = chain()
    tree = build_tree(case)
    assert (len(tree.paths), len(tree.nodes)) == tree_size(case) == (36, 42)
    chance = {"scarce": 0.25, "ample": 0.75, "low": 0.5, "mid": 0.3, "high": 0.2}
    step = tree.nodes["supply_event"].map(chance) * tree.nodes["demand_event"].map(chance)
    above = np.where(tree.parent < 0, 1, tree.probability[tree.parent])
    assert tree.probability == pytest.approx(above * step)
    assert not tree.nodes.duplicated(["parent", "supply_event", "demand_event"]).any()
    assert set(tree.nodes["returns_event"]) == {""}


def test_an_impossible_event_makes_no_node_and_no_infinite_mean():
    case = chain(
        events=EVENTS + "    supply,endless,0",
        supply="entity,event,supply_max\ns,scarce,40\ns,ample,80\ns,endless,inf",
    )
    assert len(build_tree(case).paths) == 36
    assert values(case, build_tree(case, TreeSettings(expected=True)), "supply_max", "s") == [
        70,
        70,
    ]


def test_the_expected_tree_is_one_path_of_means():
    case = chain(supply="entity,event,supply_max\ns,scarce,40\ns,ample,inf")
    tree = build_tree(case, TreeSettings(expected=True))
    assert tree.nodes["demand_event"].tolist() == ["expected", "expected"]
    assert values(case, tree, "demand", "c") == pytest.approx([18, 18])
    assert values(case, tree, "supply_max", "s") == [math.inf, math.inf]


def test_an_event_named_expected_is_not_the_mean():
    demand = "entity,event,demand\nc,low,10\nc,expected,20\nc,high,35"
    case = chain(1, events=EVENTS.replace("mid", "expected"), demand=demand)
    assert set(values(case, build_tree(case), "demand", "c")) == {10, 20, 35}
    mean = build_tree(case, TreeSettings(expected=True))
    assert mean.nodes["demand_event"].tolist() == ["expected (mean)"]
    assert values(case, mean, "demand", "c") == pytest.approx([18])


def test_one_factor_varies_and_the_other_stays_at_its_mean():
    case = chain(1)
    tree = build_tree(case, TreeSettings(uncertain="demand"))
    assert sorted(values(case, tree, "demand", "c")) == [10, 20, 35]
    assert values(case, tree, "supply_max", "s") == [70, 70, 70]


def test_returns_are_a_third_factor():
    case = chain(
        1,
        events=EVENTS + "    returns,few,0.9\n    returns,many,0.1",
        returns="entity,event,rate\nc,few,0.2\nc,many,0.7",
    )
    tree = build_tree(case)
    assert len(tree.paths) == 12
    assert tree.probability @ values(case, tree, "rate", "c") == pytest.approx(0.25)


def test_an_own_tree_replaces_independent_events():
    case = chain(tree=PERSISTENT)
    tree = build_tree(case)
    assert (len(tree.paths), len(tree.nodes)) == tree_size(case) == (3, 5)
    demand = dict(zip(tree.nodes["node"], values(case, tree, "demand", "c"), strict=True))
    assert demand == {"boom": 35, "slump": 10, "boom lasts": 35, "boom ends": 10, "slump lasts": 10}


def test_an_own_tree_has_its_own_means():
    case = chain(tree=PERSISTENT)
    expected = build_tree(case, TreeSettings(expected=True))
    assert values(case, expected, "demand", "c") == pytest.approx([20, 17.5])
    supply_only = build_tree(case, TreeSettings(uncertain="supply"))
    assert supply_only.probability == pytest.approx([0.4, 0.6, 0.4, 0.6])
    assert values(case, supply_only, "demand", "c") == pytest.approx([20, 20, 17.5, 17.5])


def test_a_mean_is_exact_when_the_multiplier_moves_with_the_event():
    own = """
        node,parent,period,probability,supply_event,demand_event,demand_multiplier
        a,,t1,0.5,ample,low,0.5
        b,,t1,0.5,ample,high,2
    """
    case = chain(1, tree=own)
    expected = build_tree(case, TreeSettings(expected=True))
    assert values(case, expected, "demand", "c") == pytest.approx([(5 + 70) / 2])


def test_paths_sampled_from_an_own_tree_keep_its_correlation():
    paths = sample_paths(chain(tree=PERSISTENT), 2000, seed=1)
    first, second = paths.nodes["demand_event"].to_numpy()[paths.paths].T
    assert (second[first == "low"] == "low").all()
    assert (second == "high").mean() == pytest.approx(0.3, abs=0.04)


@pytest.mark.parametrize("settings", [{}, {"keep": 5}, {"expected": True}, {"uncertain": "demand"}])
def test_saved_nodes_load_again_and_serve_as_an_own_tree(tmp_path, settings):
    case = chain()
    tree = build_tree(case, TreeSettings(**settings))
    save_tree(tree, tmp_path)
    loaded = load_tree(tmp_path)
    pd.testing.assert_frame_equal(loaded.nodes, tree.nodes, check_exact=True)
    assert loaded.origin == tree.origin

    own = chain(tree=(tmp_path / "nodes.csv").read_text())
    assert build_tree(own).probability == pytest.approx(tree.probability)
    assert realise(own, build_tree(own)).equals(realise(case, tree))


def test_any_subset_of_nodes_can_be_realised():
    case = chain()
    tree = build_tree(case)
    whole = realise(case, tree)
    assert realise(case, Tree(tree.nodes.iloc[[30, 2]])).equals(whole.isel(node=[30, 2]))
    path = scenario_path(tree, 7)
    assert path.probability.tolist() == [1, 1]
    assert realise(case, path).equals(whole.isel(node=tree.paths[7]))


def test_a_tree_from_another_case_is_refused():
    with pytest.raises(InputError, match="period 't2'"):
        realise(chain(1), build_tree(chain(2)))


@pytest.mark.parametrize(
    "settings",
    [
        {"expected": True, "keep": 3},
        {"reduce": 0, "keep": 3},
        {"reduce": 1.5},
        {"keep": 0},
        {"safe": True},
        {"branching": []},
        {"branching": [3, 0]},
        {"uncertain": "weather"},
    ],
)
def test_senseless_settings_are_refused(settings):
    with pytest.raises(ValidationError):
        TreeSettings(**settings)
