import math

import numpy as np
import pytest
from scipy import stats
from tree_cases import chain, continuous

from loopwright.io.errors import InputError
from loopwright.tree import TreeSettings, build_tree, realise, sample_paths, tree_size

HEADER = "factor,distribution,mean,sd,low,mode,high\n"
UNIFORM = HEADER + "demand,uniform,,,0.5,,1.5"
SIGMA = math.sqrt(math.log(1 + 0.25**2))
SHAPES = {
    "normal,1.1,0.2,,,": stats.norm(1.1, 0.2),
    "lognormal,1.2,0.3,,,": stats.lognorm(SIGMA, scale=1.2 * math.exp(-(SIGMA**2) / 2)),
    "uniform,,,0.5,,2": stats.uniform(0.5, 1.5),
    "triangular,,,0.5,0.8,2": stats.triang(0.2, 0.5, 1.5),
}


def demand(case, tree):
    return realise(case, tree)["demand"].sel(entity="c", product="p").to_numpy()


def test_points_are_the_means_of_equally_likely_slices():
    case = continuous(UNIFORM)
    tree = build_tree(case, TreeSettings(branching=4))
    assert demand(case, tree) == pytest.approx([6.25, 8.75, 11.25, 13.75])
    assert tree.probability.tolist() == [0.25] * 4


@pytest.mark.parametrize(("row", "shape"), SHAPES.items())
def test_each_distribution_has_its_mean_and_shape(row, shape):
    case = continuous(f"{HEADER}demand,{row}")
    for settings in (TreeSettings(expected=True), TreeSettings(branching=5)):
        tree = build_tree(case, settings)
        assert tree.probability @ demand(case, tree) == pytest.approx(10 * shape.mean())
    assert stats.kstest(demand(case, sample_paths(case, 3000, 0)) / 10, shape.cdf).pvalue > 0.01


def test_a_multiplier_stops_at_zero_and_no_limit_stays_no_limit():
    case = continuous(HEADER + "demand,normal,1,3,,,", demand="entity,demand,demand_max\nc,10,inf")
    paths = sample_paths(case, 100, 0)
    assert demand(case, paths).min() == 0
    assert np.isinf(realise(case, paths)["demand_max"].sel(entity="c")).all()


def test_no_more_comes_back_than_was_delivered():
    case = continuous(HEADER + "returns,uniform,,,0,,2", returns="entity,rate\nc,0.8")
    rate = realise(case, build_tree(case, TreeSettings(branching=2)))["rate"].sel(product="p")
    assert rate.sel(entity="c").to_numpy() == pytest.approx([0.4, 1])
    assert (rate.sel(entity="s") == 1).all()


def test_branching_is_by_period_and_its_last_number_repeats():
    case, settings = continuous(UNIFORM, 3), TreeSettings(branching=[4, 2])
    assert np.bincount(build_tree(case, settings).stage).tolist() == [4, 8, 16]
    assert tree_size(case, settings) == (16, 28)
    with pytest.raises(InputError, match="4 numbers, but the case has 3 periods"):
        build_tree(case, TreeSettings(branching=[2, 2, 2, 2]))


def test_a_sampled_tree_is_stratified_and_follows_its_seed():
    case = continuous(UNIFORM, 2)
    first, again, other = (
        build_tree(case, TreeSettings(sample=True, branching=5, seed=seed)) for seed in (1, 1, 2)
    )
    assert first.nodes.equals(again.nodes)
    assert not first.nodes.equals(other.nodes)
    slices = ((demand(case, first) - 5) // 2).reshape(6, 5)
    assert (slices == np.arange(5)).all()


def test_equal_draws_of_events_are_joined():
    tree = build_tree(chain(), TreeSettings(sample=True, branching=20, uncertain="supply"))
    assert tree.probability == pytest.approx([0.75, 0.25, 0.5625, 0.1875, 0.1875, 0.0625])


def test_fresh_paths_are_independent_of_each_other_and_of_the_tree():
    paths = sample_paths(chain(), 4000, seed=0)
    assert len(paths.nodes) == 8000
    assert (paths.probability == 1 / 4000).all()
    first, second = (paths.nodes["demand_event"].to_numpy() == "low")[paths.paths].T
    assert (first & second).mean() == pytest.approx(0.25, abs=0.03)

    case = continuous(UNIFORM)
    tree = build_tree(case, TreeSettings(sample=True, branching=1, seed=0))
    assert demand(case, tree)[0] not in demand(case, sample_paths(case, 50, seed=0))
