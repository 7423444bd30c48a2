"""Iterative refinement of the final point.

HiGHS meets rows to an absolute tolerance. A point that misses one by more than a trace of the
row's own terms is moved as little as mends it, by a linear program on the magnified errors.
"""

import numpy as np
from scipy import sparse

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
    form = ExtensiveForm.of(program)
    values, binaries = form.merge(point), np.flatnonzero(program.first_stage.integer)
    first_stage = program.first_stage.fixing(binaries, point.first_stage[binaries])
    whole = form.joined(lambda block: block.milp(first_stage))
    activity = whole.matrix @ values
    # What is zero stays zero if it can, lest traces appear on idle lanes.
    for movable in (values != 0, whole.upper > whole.lower):
        columns = np.flatnonzero(movable & ~whole.integer)
        room = np.append(
            whole.upper[columns] - values[columns], values[columns] - whole.lower[columns]
        )
        matrix = whole.matrix[:, columns]
        change = Program(
            np.ones(len(room)),
            np.zeros(len(room)),
            MAGNIFIED * room.clip(0, 1),
            np.zeros(len(room), dtype=bool),
            sparse.hstack([matrix, -matrix], format="csr"),
            MAGNIFIED * (whole.row_lower - activity),
            MAGNIFIED * (whole.row_upper - activity),
        )
        if len(columns) and (moves := solve_milp(change, Budget()).values) is not None:
            values[columns] += np.subtract(*np.split(moves, 2)) / MAGNIFIED
            return program.cleaned(form.split(values))
    return point


def _holds(program: StochasticProgram, point: Point) -> bool:
    for block, nodes in zip(
        program.blocks, grouped(program.outcome, len(program.blocks))[1:], strict=True
    ):
        if not len(nodes):
            continue
        own, values = block.program, np.stack([point.nodes[node] for node in nodes])
        activity, size = (own.matrix @ values.T).T, (abs(own.matrix) @ np.abs(values).T).T
        error = np.maximum(own.row_lower - activity, activity - own.row_upper)
        amounts = values[:, block.indicators.quantity]
        is_short = (amounts > 0) & (amounts < block.indicators.least * (1 - TRACE))
        if (
            (error > TRACE * size).any()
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
