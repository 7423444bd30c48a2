"""The mean-value problem: one path whose optimum is no more than the tree's (Jensen's bound).

Average a solution over the nodes of each period. That solves the averaged rows at the same
expected cost, provided that a period's outcomes differ only in right-hand sides, bounds and the
coefficients of first-stage columns. A row that differs otherwise is left out, which only relaxes.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from loopwright.program.block import Block, Links, RowGroups
from loopwright.program.extensive_form import ExtensiveForm
from loopwright.program.matrix import Program
from loopwright.program.stochastic import StochasticProgram


def mean_value_path(program: StochasticProgram) -> Block | None:
    """The path as one block without indicators, or None if the model does not allow the bound."""
    if program.row_keys is None:
        return None
    chance = np.bincount(program.outcome, program.probability, len(program.blocks))
    periods = []
    for depth in range(program.depth[-1] + 1):
        outcomes = np.unique(program.outcome[program.depth == depth])
        outcomes = outcomes[chance[outcomes] > 0]
        blocks = [program.blocks[o] for o in outcomes]
        keys = [program.row_keys[o][: program.blocks[o].program.height] for o in outcomes]
        periods.append(_mean_block(blocks, keys, chance[outcomes] / chance[outcomes].sum()))
    path = ExtensiveForm.path(program.first_stage, periods).as_block()
    return replace(path, row_groups=RowGroups.joined([block.row_groups for block in periods]))


def _mean_block(blocks: Sequence[Block], keys: Sequence[np.ndarray], chance: np.ndarray) -> Block:
    first = blocks[0]
    common, columns = reduce(np.intersect1d, keys), np.arange(first.program.width)
    rows = [np.intersect1d(own, common, return_indices=True)[1] for own in keys]
    parts = [block.program.part(own, columns) for block, own in zip(blocks, rows, strict=True)]

    def each(name: str) -> np.ndarray:
        return np.stack([getattr(part, name) for part in parts])

    def mean(name: str) -> np.ndarray:
        values = each(name)
        return np.clip(chance @ values, values.min(axis=0), values.max(axis=0))

    differences = [
        abs(part.matrix - parts[0].matrix)[:, first.shared :].sum(axis=1) for part in parts
    ]
    alike = np.flatnonzero(~np.any(differences, axis=0))
    matrix = parts[0].matrix + sum(
        (part.matrix - parts[0].matrix) * share for part, share in zip(parts, chance, strict=True)
    )
    links = _common_links(blocks)
    upper = mean("upper")
    # A binary of the incoming state varies with the outcome's bound, so the mean of that won't do.
    varying = links.quantity[links.binary >= first.shared]
    upper[varying] = each("upper").max(axis=0)[varying]
    lower, costs = mean("lower"), each("cost")
    if ((lower < 0) & (np.ptp(costs, axis=0) > 0)).any():
        raise ValueError(
            "The mean-value bound needs certain costs on columns that can be negative."
        )
    program = Program(
        costs.min(axis=0), lower, upper, first.program.integer, matrix,
        mean("row_lower"), mean("row_upper"), first.program.ill_scaled,
    )  # fmt: skip
    program = program.part(alike, columns).relaxed()
    groups = first.row_groups.padded(first.program.height)[rows[0][alike]]
    return Block(program, first.shared, first.incoming, first.outgoing, links, row_groups=groups)


def _common_links(blocks: Sequence[Block]) -> Links:
    """The links that hold in every outcome: as declared, or as the quantity is zero there."""
    width = blocks[0].program.width
    codes = [block.links.quantity.astype(np.int64) * width + block.links.binary for block in blocks]
    if all(np.array_equal(codes[0], others) for others in codes):
        return blocks[0].links
    every = np.unique(np.concatenate(codes))
    holds = [
        np.isin(every, own) | (block.program.upper[every // width] == 0)
        for block, own in zip(blocks, codes, strict=True)
    ]
    return Links(*np.divmod(every[np.all(holds, axis=0)], width))
