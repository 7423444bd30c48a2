"""Trees and paths drawn at random from a seed."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from loopwright.case.case import Case
from loopwright.case.layers import BASIC_FACTORS, FACTORS
from loopwright.config.tree import TreeSettings
from loopwright.tree.grow import name_nodes, nodes_from_paths, roots
from loopwright.tree.multipliers import quantile_function
from loopwright.tree.outcomes import (
    FactorOutcomes,
    Floats,
    Positions,
    branching,
    children,
    event_chances,
    factor_outcomes,
    rows_of,
    uncertain_factors,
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
        steps: list[pd.DataFrame] = []
        for period in periods:
            before = steps[-1] if steps else roots(count)
            steps.append(
                _draw(case, TreeSettings(), period, before, lambda: generator.random(count))
            )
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
    levels, level = {}, roots(1)
    for period, draws in branching(case, settings).items():
        refuse_many_nodes(len(level) * draws, f"The draws of {period}", "Lower branching.")
        uniform = partial(_stratified, generator, (len(level), draws))
        above = np.repeat(np.arange(len(level)), draws)
        before = level.iloc[above]
        drawn = _draw(case, settings, period, before, uniform)
        rows = drawn.assign(above=above, probability=before["probability"].to_numpy() / draws)
        levels[period] = level = rows.groupby(["above", *drawn.columns], as_index=False).sum()
    return name_nodes(levels)


def pooled_nodes(case: Case, settings: TreeSettings, count: int) -> pd.DataFrame:
    """`count` paths of the full tree, drawn without listing it and joined into a tree."""
    generator = np.random.default_rng([TREE_STREAM, settings.seed])
    steps, step = {}, roots(count)
    for period in case.data.indexes["period"]:
        factors = factor_outcomes(case, settings, period)
        states = pd.DataFrame({part.factor: part.states(step) for part in factors})
        parts = []
        # Paths that face the same chances are stratified together.
        for paths in states.groupby(list(FACTORS)).indices.values():
            outcomes = children(factors, step.iloc[paths[:1]])
            uniform = _stratified(generator, (1, len(paths)))
            drawn = _pick(outcomes["probability"].to_numpy(), uniform)
            parts.append(outcomes.iloc[drawn].set_axis(paths))
        steps[period] = step = pd.concat(parts).sort_index()
    return nodes_from_paths(steps, np.full(count, 1 / count))


def _draw(
    case: Case,
    settings: TreeSettings,
    period: str,
    before: pd.DataFrame,
    uniform: Callable[[], Floats],
) -> pd.DataFrame:
    """An event and a multiplier of each factor, to follow each of the nodes `before`."""
    columns: dict[str, np.ndarray] = {}
    drawn = {*BASIC_FACTORS, *uncertain_factors(case)}
    for factor in FACTORS:
        event, multiplier = f"{factor}_event", f"{factor}_multiplier"
        if factor in drawn:
            for_event, for_multiplier = uniform(), uniform()
        if factor in drawn and settings.varies(factor):
            events, chances = case.data.indexes[event], event_chances(case, factor, period)
            picked = _pick_by_row(chances, rows_of(chances, events, before, factor), for_event)
            quantile = quantile_function(case, factor, period) or np.ones_like
            columns |= {event: events.to_numpy()[picked], multiplier: quantile(for_multiplier)}
        else:
            mean = FactorOutcomes.of(case, factor, period, None)
            columns[event] = mean.events.to_numpy().repeat(len(before))
            columns[multiplier] = mean.multipliers.repeat(len(before))
    return pd.DataFrame(columns)


def _stratified(generator: np.random.Generator, shape: tuple[int, int]) -> Floats:
    """Rows of uniform numbers, each row with one in every equal slice of (0, 1), flattened."""
    slices = generator.random(shape).argsort(axis=1)
    return ((slices + generator.random(shape)) / shape[1]).ravel()


def _pick_by_row(chances: Floats, rows: Positions, uniform: Floats) -> Positions:
    picked = np.zeros(len(rows), dtype=np.intp)
    for row in np.unique(rows):
        possible = np.flatnonzero(chances[row])
        picked[rows == row] = possible[_pick(chances[row, possible], uniform[rows == row])]
    return picked


def _pick(probability: Floats, uniform: Floats) -> Positions:
    return np.searchsorted(np.cumsum(probability)[:-1], uniform, side="right")
