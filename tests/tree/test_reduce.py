"""Reduction against plain, slow readings of its definition."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from cases import RESOURCES
from tree_cases import chain, continuous

from loopwright.case import load_case
from loopwright.tree import TreeSettings, build_tree, distance, keep_scenarios, realise

ORDERS = {"euclidean": 2, "manhattan": 1, "maximum": np.inf}


@pytest.fixture(scope="module")
def paper():
    return load_case(RESOURCES / "zeballos2014")


def random_chain(seed, horizon=2):
    generator = np.random.default_rng(seed)
    tables = {"events": ["factor,event,probability"]}
    for factor, entity, column in [("supply", "s", "supply_max"), ("demand", "c", "demand")]:
        first = generator.integers(1, 10) / 10
        tables["events"] += [f"{factor},a,{first}", f"{factor},b,{1 - first:.1f}"]
        tables[factor] = [f"entity,period,event,{column}"] + [
            f"{entity},t{at + 1},{event},{generator.integers(1, 60)}"
            for at in range(horizon)
            for event in "ab"
        ]
    return chain(horizon, **{name: "\n".join(lines) for name, lines in tables.items()})


class Definition:
    def __init__(self, case, norm="euclidean", scaling=False, **settings):
        self.tree = tree = build_tree(case, TreeSettings(**settings))
        values = realise(case, tree)[["supply_max", "demand"]].to_dataarray().transpose("node", ...)
        points = values.to_numpy()[tree.paths]
        if scaling:
            points = points / np.maximum(points.max(axis=(0, 1)), 1e-300)
        points = points.reshape(len(tree.paths), -1)
        self.apart = np.linalg.norm(points[:, None] - points, ORDERS[norm], axis=2)
        self.probability = tree.probability[tree.paths[:, -1]]
        self.all = list(range(len(points)))

    def distance(self, kept):
        return round(self.probability @ self.apart[:, list(kept)].min(axis=1), 9)

    def forward(self, count):
        kept = []
        while len(kept) < count:
            others = [one for one in self.all if one not in kept]
            kept.append(min(others, key=lambda one: self.distance([*kept, one])))
        return sorted(kept)

    def backward(self, count):
        kept = self.all.copy()
        while len(kept) > count:
            kept.remove(min(kept, key=lambda one: self.distance(set(kept) - {one})))
        return kept

    def positions(self, reduced):
        return pd.Index(leaves(self.tree)).get_indexer(leaves(reduced)).tolist()


def leaves(tree):
    return tree.nodes["node"].iloc[tree.paths[:, -1]].tolist()


@pytest.mark.parametrize("reduction", ["forward", "backward"])
@pytest.mark.parametrize("scaling", [False, True])
@pytest.mark.parametrize(("seed", "norm"), list(enumerate(2 * list(ORDERS))))
def test_each_method_follows_its_definition(seed, norm, scaling, reduction):
    case, count = random_chain(seed), 2 + 2 * seed
    plain = Definition(case, norm, scaling)
    kept = getattr(plain, reduction)(count)
    tree = build_tree(
        case, TreeSettings(keep=count, reduction=reduction, norm=norm, scaling=scaling)
    )
    assert plain.positions(tree) == kept
    assert tree.origin["distance"] == pytest.approx(plain.distance(kept), abs=1e-8)
    relative = plain.distance(kept) / plain.distance(plain.forward(1))
    assert tree.origin["relative_distance"] == pytest.approx(relative, abs=1e-7)
    heirs = plain.apart[:, kept].round(9).argmin(axis=1)
    heirs[kept] = range(count)
    assert tree.probability[tree.paths[:, -1]] == pytest.approx(
        np.bincount(heirs, plain.probability)
    )


@pytest.mark.parametrize("seed", range(3))
def test_against_every_subset(seed):
    case = random_chain(seed)
    plain = Definition(case)
    for count in (1, 3, 15):
        best = min(map(plain.distance, combinations(plain.all, count)))
        forward, backward, mix = (
            build_tree(case, TreeSettings(keep=count, reduction=reduction)).origin["distance"]
            for reduction in ("forward", "backward", "mix")
        )
        assert mix == pytest.approx(min(forward, backward))
        # Adding one scenario, or dropping one, is exact. In between the methods are heuristics.
        assert mix >= best - 1e-8 if count == 3 else mix == pytest.approx(best, abs=1e-8)


@pytest.mark.parametrize("reduction", ["forward", "backward"])
@pytest.mark.parametrize("relative", [0.7, 0.3, 0.1])
def test_rp_keeps_the_fewest_within_it(reduction, relative):
    case = random_chain(5)
    tree = build_tree(case, TreeSettings(reduce=relative, reduction=reduction))
    fewer = build_tree(case, TreeSettings(keep=len(tree.paths) - 1, reduction=reduction))
    assert tree.origin["relative_distance"] <= relative < fewer.origin["relative_distance"]


@pytest.mark.parametrize(
    ("relative", "count"), [(1, 1), (0.6, 4), (0.4, 9), (0.2, 21), (0.14, 27), (0, 81)]
)
def test_the_papers_trees(paper, relative, count):
    tree = build_tree(paper, TreeSettings(reduce=relative))
    assert len(tree.paths) == count
    assert np.bincount(tree.stage, tree.probability) == pytest.approx([1, 1])
    first_period = set(tree.nodes.loc[tree.stage == 0, "demand_event"])
    assert ("ed3" in first_period) == (relative == 0)


@pytest.mark.parametrize("reduction", ["forward", "backward"])
def test_ties_and_small_blocks_change_nothing(paper, monkeypatch, reduction):
    monkeypatch.setattr(distance, "STORED_ENTRIES", 0)
    monkeypatch.setattr(distance, "BLOCK_ENTRIES", 200)
    plain = Definition(paper)
    tree = build_tree(paper, TreeSettings(keep=30, reduction=reduction))
    assert plain.positions(tree) == getattr(plain, reduction)(30)


def test_a_sampled_tree_is_reduced_by_the_same_definition():
    case = continuous("factor,distribution,sd\ndemand,normal,0.2\nsupply,lognormal,0.1", 2)
    plain = Definition(case, sample=True, branching=6)
    tree = build_tree(case, TreeSettings(sample=True, branching=6, keep=7))
    assert plain.positions(tree) == plain.forward(7)


def test_units_and_the_way_no_limit_is_typed_change_nothing():
    def reduced(unit, unlimited):
        case = chain(
            events="factor,event,probability\n"
            + "\n".join(f"{f},a,0.3\n{f},b,0.7" for f in ("supply", "demand", "returns")),
            supply=f"entity,event,supply_max\ns,a,{40 * unit}\ns,b,{unlimited}",
            demand=f"entity,event,demand\nc,a,{10 * unit}\nc,b,{30 * unit}",
            returns="entity,event,rate\nc,a,0.1\nc,b,0.9",
        )
        return build_tree(case, TreeSettings(keep=20)).nodes

    nodes = reduced(1, "inf")
    assert set(nodes["returns_event"]) == {"a", "b"}
    pd.testing.assert_frame_equal(reduced(1000, "1e12"), nodes)
    pd.testing.assert_frame_equal(reduced(0.001, "1e12"), nodes)


def test_events_that_differ_only_in_a_minimum_are_told_apart():
    case = chain(1, supply="entity,event,supply_min,supply_max\ns,scarce,0,90\ns,ample,80,90")
    assert set(build_tree(case, TreeSettings(keep=2)).nodes["supply_event"]) == {"scarce", "ample"}


@pytest.mark.parametrize("reduction", ["forward", "backward"])
def test_identical_scenarios_keep_their_own_probability(reduction):
    case = chain(1, supply="entity,supply_max\ns,50", demand="entity,demand\nc,10")
    tree = build_tree(case, TreeSettings(keep=4, reduction=reduction))
    assert len(tree.paths) == 4
    assert tree.probability.min() > 0
    assert tree.probability.sum() == pytest.approx(1)
    assert len(build_tree(case, TreeSettings(reduce=0.5, reduction=reduction)).paths) == 1


def test_chosen_scenarios_inherit_from_their_nearest():
    case = chain(1)
    tree = build_tree(case, TreeSettings(uncertain="demand"))
    kept = keep_scenarios(case, tree, np.flatnonzero(tree.nodes["demand_event"] != "mid"))
    probability = dict(zip(kept.nodes["demand_event"], kept.probability, strict=True))
    assert probability == pytest.approx({"low": 0.8, "high": 0.2})
    assert kept.origin["distance"] == pytest.approx(0.3 * 10)


def test_rounding_takes_no_probability_past_one():
    chances = [0.2, 0.4, 0.3, 0.1]
    assert np.cumsum(chances)[-1] > 1
    events = "factor,event,period,probability\ndemand,a,t1,1\n" + "\n".join(
        f"demand,{event},t2,{chance}" for event, chance in zip("abcd", chances, strict=True)
    )
    tables = {"supply": "entity,supply_max\ns,9", "demand": "entity,demand\nc,1", "events": events}
    nodes = build_tree(chain(**tables)).along(np.arange(4), np.array(chances))
    assert nodes["probability"][0] == 1
    # As earlier releases wrote it.
    written = nodes.assign(probability=[np.nextafter(1, 2), *chances]).to_csv(index=False)
    assert chain(**tables, tree=written).own_tree["probability"].max() == 1
