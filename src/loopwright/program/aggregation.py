"""A block with each group of rows summed into one: a smaller relaxation (row aggregation).

Whatever meets some rows meets their sum at positive weights, so any grouping is valid. Columns
that the summing makes multiples of each other are merged, which loses nothing more.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from loopwright.program.block import Block, Links, RowGroups
from loopwright.program.matrix import Program

# Coefficients that agree to this share are the same but for rounding.
ALIKE = 1e-11
# Columns are merged at the least of their costs, if those agree to this many binary digits.
COST_DIGITS = 14


def aggregated(block: Block) -> Block:
    """`block` is a linear program with no state but the first stage's."""
    groups = block.row_groups.padded(block.program.height)
    return _summed(block, groups, is_relaxation=True)


def clustered(block: Block) -> Block:
    """A far smaller estimate of a block, and no bound on it: merged columns cost their mean."""
    groups = block.row_groups.padded(block.program.height)
    return _summed(block, replace(groups, group=groups.cluster), is_relaxation=False)


def _summed(block: Block, groups: RowGroups, is_relaxation: bool) -> Block:
    program, (summing, groups) = block.program, _summing(groups)
    matrix = summing @ program.matrix
    size = (summing @ abs(program.matrix)).max(axis=0).toarray()
    size[(size == 0) | (np.arange(program.width) < block.shared)] = 1
    matrix, cost = (matrix @ sparse.diags_array(1 / size)).tocsc(), program.cost / size
    links = block.links
    linked = sparse.csc_array(
        (np.ones(len(links)), (links.binary, links.quantity)), (block.shared, program.width)
    )
    # The least of several costs is no bound on what a negative amount costs.
    is_apart = (np.arange(program.width) < block.shared) | (program.lower < 0)
    columns = sparse.vstack([matrix, linked], format="csc")
    is_averaged = not is_relaxation and abs(program.matrix).T @ (summing.sum(axis=0) < 1) > 0
    leader = _leaders(columns, np.where(is_averaged, 0.0, cost), is_apart)
    kept, merged = np.unique(leader, return_inverse=True)
    if is_relaxation:
        merged_cost = np.full(len(kept), np.inf)
        np.minimum.at(merged_cost, merged, cost)
    else:
        share = (size * program.upper).clip(1e-30, 1e30)
        merged_cost = np.bincount(merged, share * cost) / np.bincount(merged, share)
    program = Program(
        merged_cost,
        np.bincount(merged, size * program.lower),
        np.bincount(merged, size * program.upper),
        program.integer[kept],
        matrix[:, kept].tocsr(),
        summing @ program.row_lower,
        summing @ program.row_upper,
        program.ill_scaled,
    )
    links = links[leader[links.quantity] == links.quantity]
    links = Links(merged[links.quantity], links.binary)
    return Block(program, block.shared, links=links, periods=block.periods, row_groups=groups)


def _summing(groups: RowGroups) -> tuple[sparse.csr_array, RowGroups]:
    """The matrix that takes each group's weighted mean, and the clusters of those means."""
    rows = np.arange(len(groups.group))
    group = pd.factorize(np.where(groups.group < 0, -1 - rows, groups.group))[0]
    total, first = np.bincount(group, groups.weight), np.unique(group, return_index=True)[1]
    entries = groups.weight / total[group], (group.astype(np.int32), rows.astype(np.int32))
    return sparse.csr_array(entries), RowGroups(group[first], groups.cluster[first], total)


def _leaders(columns: sparse.csc_array, cost: np.ndarray, is_apart: np.ndarray) -> np.ndarray:
    """For each column, the first that is the same and costs much the same."""
    own = np.arange(len(cost))
    digest = np.random.default_rng(0).uniform(1, 2, columns.shape[0]) @ columns
    digest[is_apart] = np.inf
    # Single precision evens out the rounding. Columns that only look alike are parted below.
    mantissa, exponent = np.frexp(cost)
    price = np.ldexp(np.round(mantissa * 2**COST_DIGITS), exponent)
    key = pd.factorize(digest.astype(np.float32) + 1j * price)[0]
    leader = np.unique(key, return_index=True)[1][key]
    excess = abs(columns - columns[:, leader]) - ALIKE * abs(columns)
    differs = np.repeat(own, np.diff(excess.indptr))[excess.data > 0]
    leader[differs] = differs
    return np.where(is_apart, own, leader)
