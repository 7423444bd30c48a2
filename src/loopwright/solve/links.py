"""Rows of the form flow <= most * open, held as bounds on the flows once `open` is given.

They are most of a stage's rows, and the simplex method pays for rows but not for bounds.
"""

import numpy as np

from loopwright.model.program import Program


class Links:
    def __init__(self, program: Program, shared: int) -> None:
        matrix = program.matrix.sorted_indices()
        at_most_zero = np.isneginf(program.row_lower) & (program.row_upper == 0)
        rows = np.flatnonzero(at_most_zero & (np.diff(matrix.indptr) == 2))
        first = matrix.indptr[rows]
        site, column = matrix.indices[first], matrix.indices[first + 1]
        is_link = (site < shared) & (column >= shared) & (matrix.data[first + 1] > 0)

        self._site, self._column = site[is_link], column[is_link]
        self._most = (-matrix.data[first] / matrix.data[first + 1])[is_link]
        self._upper = program.upper
        self.columns = np.unique(self._column)
        others = np.setdiff1d(np.arange(matrix.shape[0]), rows[is_link])
        self.rest = program.part(others, np.arange(program.width))

    def upper(self, state: np.ndarray) -> np.ndarray:
        """The upper bounds of all columns, for a state that begins with the design."""
        upper = self._upper.copy()
        np.minimum.at(upper, self._column, self._most * state[self._site].clip(min=0))
        return upper

    def slope(self, state: np.ndarray, reduced_costs: np.ndarray) -> np.ndarray:
        """What the duals of the rows would have added to a cut's slope."""
        limit = self._most * state[self._site].clip(min=0)
        binding = (reduced_costs[self._column] < 0) & (limit <= self.upper(state)[self._column])
        # Where both ends of a lane bind, either may take the whole of the dual, but only one.
        links = np.flatnonzero(binding)
        links = links[np.unique(self._column[links], return_index=True)[1]]
        gains = reduced_costs[self._column[links]] * self._most[links]
        return np.bincount(self._site[links], gains, minlength=len(state))
