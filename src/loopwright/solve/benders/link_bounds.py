"""A block's links as bounds on columns, once the incoming state is given.

They would be most of a subproblem's rows, and the simplex method pays for rows but not for bounds.
"""

from functools import reduce

import numpy as np

from loopwright.program.block import Block


class LinkBounds:
    def __init__(self, block: Block) -> None:
        links, in_state = block.links, np.zeros(block.program.width, dtype=np.intp)
        in_state[block.state_in] = np.arange(len(block.state_in))
        order = np.argsort(links.quantity, kind="stable")
        self.columns, first, count = np.unique(
            links.quantity[order], return_index=True, return_counts=True
        )
        # A column with fewer links than others repeats its last.
        ranks = np.arange(count.max(initial=1))[:, None]
        self._binaries = in_state[links.binary[order]][first + np.minimum(ranks, count - 1)]
        self.in_state = np.flatnonzero(np.bincount(in_state[links.binary]))
        self._most = block.program.upper[self.columns]

    def upper(self, state: np.ndarray) -> np.ndarray:
        return self._most * reduce(np.minimum, state.clip(0, 1)[self._binaries])

    def slope(self, state: np.ndarray, reduced_costs: np.ndarray) -> np.ndarray:
        """What the duals of the rows would have added to a cut's slope."""
        gaining = np.flatnonzero(reduced_costs[self.columns] < 0)
        # Where two links of a column bind, either may take the whole of the dual, but only one.
        binaries = self._binaries[:, gaining]
        tightest = binaries[state[binaries].argmin(axis=0), np.arange(len(gaining))]
        gains = reduced_costs[self.columns[gaining]] * self._most[gaining]
        return np.bincount(tightest, gains, minlength=len(state))
