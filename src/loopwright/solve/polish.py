"""Iterative refinement of the final point.

HiGHS meets rows to an absolute tolerance. A point that misses one by more than a trace of the
row's own terms is moved as little as mends it, by a linear program on the magnified errors.
"""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy import sparse

from loopwright.program.block import Block
from loopwright.program.extensive_form import ExtensiveForm
from loopwright.program.matrix import Program, grouped
from loopwright.program.stochastic import Point, StochasticProgram
from loopwright.solve.budget import Budget
from loopwright.solve.highs.milp import solve_milp

TRACE = 3e-9
MAGNIFIED = 1e5


def polished(program: StochasticProgram, point: Point) -> Point:
    """The point with the same integers. If it cannot be mended, it is returned as it is."""
    if _holds(program, point):
        return point
    binaries = np.flatnonzero(program.first_stage.integer)
    first_stage = program.first_stage.fixing(binaries, point.first_stage[binaries])
    point = program.cleaned(_node_by_node(program, first_stage, point))
    if _holds(program, point):
        return point
    # What is zero stays zero if it can, lest traces appear on idle lanes.
    for keeps_zeros in (True, False):
        form, kept = _restricted(program, first_stage, point, keeps_zeros)
        own = [values[kept[at]] for at, values in zip(program.outcome, point.nodes, strict=True)]
        values = form.merge(Point(point.first_stage, own))
        whole = form.joined(lambda block: block.program)
        movable = values != 0 if keeps_zeros else whole.upper > whole.lower
        if _mend(whole, values, np.flatnonzero(movable & ~whole.integer)):
            mended = form.split(values)
            nodes = [
                np.bincount(kept[at], values, program.blocks[at].program.width)
                for at, values in zip(program.outcome, mended.nodes, strict=True)
            ]
            return program.cleaned(Point(mended.first_stage, nodes))
    return point


def _node_by_node(program: StochasticProgram, first_stage: Program, point: Point) -> Point:
    """Mend each node that can be, from what its parent leaves. That is quick, and mostly enough."""
    with_all_rows, nodes = cache(lambda block: block.milp(first_stage)), []
    for outcome, parent, given in zip(program.outcome, program.parent, point.nodes, strict=True):
        block, values = program.blocks[outcome], given.copy()
        if parent >= 0:
            values[block.incoming] = nodes[parent][program.blocks[program.outcome[parent]].outgoing]
        own = with_all_rows(block)
        movable = (values != 0) & ~own.integer
        movable[block.state_in] = False
        is_mended = _meets_rows(own, values[None]) or _mend(own, values, np.flatnonzero(movable))
        nodes.append(values if is_mended else given)
    return Point(point.first_stage, nodes)


def _restricted(
    program: StochasticProgram, first_stage: Program, point: Point, keeps_zeros: bool
) -> tuple[ExtensiveForm, list[np.ndarray]]:
    """The extensive form on the columns that could matter, and which those are in each block."""
    blocks, kept = [], []
    for block, nodes in zip(
        program.blocks, grouped(program.outcome, len(program.blocks))[1:], strict=True
    ):
        own = block.milp(first_stage)
        matters = np.full(own.width, not keeps_zeros) & (own.upper > own.lower)
        matters[block.state_in] = matters[block.state_out] = True
        for node in nodes:
            matters |= point.nodes[node] != 0
        kept.append(np.flatnonzero(matters))
        incoming, outgoing = map(kept[-1].searchsorted, (block.incoming, block.outgoing))
        own = own.part(np.arange(own.height), kept[-1])
        blocks.append(Block(own, block.shared, incoming, outgoing))
    return ExtensiveForm.of(replace(program, blocks=blocks)), kept


def _mend(whole: Program, values: np.ndarray, columns: np.ndarray) -> bool:
    """Move the values of these columns, in place, so that all rows hold."""
    values[columns] = values[columns].clip(whole.lower[columns], whole.upper[columns])
    room = np.append(whole.upper[columns] - values[columns], values[columns] - whole.lower[columns])
    matrix, activity = whole.matrix[:, columns], whole.matrix @ values
    change = Program(
        np.ones(len(room)),
        np.zeros(len(room)),
        MAGNIFIED * room.clip(0, 1),
        np.zeros(len(room), dtype=bool),
        sparse.hstack([matrix, -matrix], format="csr"),
        MAGNIFIED * (whole.row_lower - activity),
        MAGNIFIED * (whole.row_upper - activity),
    )
    if not len(columns) or (moves := solve_milp(change, Budget()).values) is None:
        return False
    values[columns] += np.subtract(*np.split(moves, 2)) / MAGNIFIED
    return True


def _meets_rows(own: Program, values: np.ndarray) -> bool:
    """Whether all these points do, each row to a trace of its own terms."""
    activity, size = (own.matrix @ values.T).T, (abs(own.matrix) @ np.abs(values).T).T
    return not (np.maximum(own.row_lower - activity, activity - own.row_upper) > TRACE * size).any()


def _holds(program: StochasticProgram, point: Point) -> bool:
    for block, nodes in zip(
        program.blocks, grouped(program.outcome, len(program.blocks))[1:], strict=True
    ):
        if not len(nodes):
            continue
        values = np.stack([point.nodes[node] for node in nodes])
        amounts = values[:, block.indicators.quantity]
        is_short = (amounts > 0) & (amounts < block.indicators.least * (1 - TRACE))
        if (
            not _meets_rows(block.program, values)
            or is_short.any()
            or values[:, block.links.quantity][values[:, block.links.binary] == 0].any()
        ):
            return False
        parents = program.parent[nodes]
        if parents[0] >= 0:
            left = [point.nodes[at][program.blocks[program.outcome[at]].outgoing] for at in parents]
            if not np.allclose(values[:, block.incoming], left, rtol=TRACE, atol=0):
                return False
    return True
