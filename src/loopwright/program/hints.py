"""What a model tells the search. A poor hint costs time, and can never make an answer wrong."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from loopwright.program.matrix import NONE


@dataclass(frozen=True, eq=False)
class ColumnSets:
    """Sets of integer columns, each column with a whole coefficient, and each set with a weight.

    Entry k puts `column[k]` in the set `owner[k]`.
    """

    owner: np.ndarray = field(default_factory=NONE.copy)
    column: np.ndarray = field(default_factory=NONE.copy)
    coefficient: np.ndarray = field(default_factory=NONE.copy)
    weight: np.ndarray = field(default_factory=lambda: np.zeros(0))

    def __len__(self) -> int:
        return len(self.weight)

    def moved(self, renumber: Callable[[np.ndarray], np.ndarray]) -> "ColumnSets":
        return replace(self, column=renumber(self.column))

    def keeping(self, entries: np.ndarray) -> "ColumnSets":
        """These entries only, and the sets that still have any."""
        sets, owner = np.unique(self.owner[entries], return_inverse=True)
        return ColumnSets(owner, self.column[entries], self.coefficient[entries], self.weight[sets])

    def matrix(self, width: int) -> sparse.csr_array:
        at = self.owner.astype(np.int32), self.column.astype(np.int32)
        return sparse.csr_array((self.coefficient.astype(float), at), shape=(len(self), width))

    @classmethod
    def joined(cls, parts: Sequence["ColumnSets"]) -> "ColumnSets":
        parts = [cls(), *parts]
        starts = np.cumsum([0, *map(len, parts)])
        owner = np.concatenate([part.owner + at for part, at in zip(parts, starts, strict=False)])
        rest = ("column", "coefficient", "weight")
        return cls(owner, *(np.concatenate([getattr(p, name) for p in parts]) for name in rest))


@dataclass(frozen=True, eq=False)
class Hints:
    """`sums` of integer columns are whole, so a search may branch on them. Their weight is about
    what one more costs, and a single column is a sum too.

    The others are moves for a local search over first-stage binaries. Each of the `settings` gives
    its columns the values of its coefficients. Each of the `exchanges` swaps the values of its
    columns that have the same coefficient, and those of least weight are tried first.
    """

    sums: ColumnSets = field(default_factory=ColumnSets)
    settings: ColumnSets = field(default_factory=ColumnSets)
    exchanges: ColumnSets = field(default_factory=ColumnSets)

    def changed(self, change: Callable[[ColumnSets], ColumnSets]) -> "Hints":
        return Hints(change(self.sums), change(self.settings), change(self.exchanges))
