"""Trees and paths drawn at random from a seed."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from loopwright.case.case import Case
from loopwright.case.layers import FACTORS
from loopwright.config.tree import TreeSettings
from loopwright.tree.grow import name_nodes, nodes_from_paths
from loopwright.tree.multipliers import quantile_function
from loopwright.tree.outcomes import (
    branching,
    factor_outcomes,
    period_outcomes,
    possible_events,
)
from loopwright.tree.own import own_nodes
from loopwright.tree.size import refuse_many_nodes
from loopwright.tree.tree import Tree

# Separate streams: paths that test a design never repeat the draws that it was chosen on.
TREE_STREAM, TEST_STREAM = 0, 1
DEFAULT_SAMPLES = 200


def sample_paths(case: Case, count: int, seed: int = 0) -> Tree:
    """`count` independent, equally likely paths that share no node. Equal ones stay apart."""
    periods = case.data.indexes["period"]
    refuse_many_nodes(count * len(periods), f"{count:,} samples", "Ask for fewer samples.")
    generator = np.random.default_rng([TEST_STREAM, seed])
    if case.own_tree is None:
        steps = [
            _draw(case, TreeSettings(), period, lambda: generator.random(count))
            for period in periods
        ]
    else:
        own = Tree(own_nodes(case, TreeSettings()))
        drawn = _pick(own.scenario_probability, generator.random(count))
        steps = [own.nodes.iloc[positions] for positions in own.paths[drawn].T]
    levels = {
        period: step.assign(above=np.arange(count) if at else 0, probability=1 / count)
        for at, (period, step) in enumerate(zip(periods, steps, strict=True))
    }
    return Tree(name_nodes(levels), {"kind": "paths", "seed": seed})


def sampled_nodes(case: Case, settings: TreeSettings) -> pd.DataFrame:
    """Each node draws its own children by Latin hypercube. Equal siblings are joined."""
    generator = np.random.default_rng([TREE_STREAM, settings.seed])
    levels, reach = {}, np.ones(1)
    for period, draws in branching(case, settings).items():
        refuse_many_nodes(len(reach) * draws, f"The draws of {period}", "Lower branching.")
        uniform = partial(_stratified, generator, (len(reach), draws))
        drawn = _draw(case, settings, period, uniform)
        above = np.repeat(np.arange(len(reach)), draws)
        rows = drawn.assign(above=above, probability=reach[above] / draws)
        levels[period] = rows.groupby(["above", *drawn.columns], as_index=False).sum()
        reach = levels[period]["probability"].to_numpy()
    return name_nodes(levels)


def pooled_nodes(case: Case, settings: TreeSettings, count: int) -> pd.DataFrame:
    """`count` paths of the full tree, drawn without listing it and joined into a tree."""
    generator = np.random.default_rng([TREE_STREAM, settings.seed])
    steps = {}
    for period in case.data.indexes["period"]:
        outcomes = period_outcomes(case, settings, period)
        drawn = _pick(outcomes["probability"].to_numpy(), _stratified(generator, (1, count)))
        steps[period] = outcomes.iloc[drawn]
    return nodes_from_paths(steps, np.full(count, 1 / count))


def _draw(
    case: Case, settings: TreeSettings, period: str, uniform: Callable[[], NDArray[np.float64]]
) -> pd.DataFrame:
    """An event and a multiplier of each factor for each number that `uniform` returns."""
    columns = {}
    for factor in FACTORS:
        event, multiplier = f"{factor}_event", f"{factor}_multiplier"
        for_event, for_multiplier = uniform(), uniform()
        if settings.varies(factor):
            events = possible_events(case, factor, period)
            quantile = quantile_function(case, factor, period) or np.ones_like
            columns[event] = events.index.to_numpy()[_pick(events.to_numpy(), for_event)]
            columns[multiplier] = quantile(for_multiplier)
        else:
            mean = factor_outcomes(case, factor, period, None)
            for column in (event, multiplier):
                columns[column] = mean[column].to_numpy().repeat(len(for_event))
    return pd.DataFrame(columns)


def _stratified(generator: np.random.Generator, shape: tuple[int, int]) -> NDArray[np.float64]:
    """Rows of uniform numbers, each row with one in every equal slice of (0, 1), flattened."""
    slices = generator.random(shape).argsort(axis=1)
    return ((slices + generator.random(shape)) / shape[1]).ravel()


def _pick(probability: NDArray[np.float64], uniform: NDArray[np.float64]) -> NDArray[np.intp]:
    return np.searchsorted(np.cumsum(probability)[:-1], uniform, side="right")
