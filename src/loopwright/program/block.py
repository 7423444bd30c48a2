"""The subproblem of one outcome."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from loopwright.program.hints import ColumnSets
from loopwright.program.matrix import NONE, Program, rows_of

Renumbering = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Links:
    """Variable upper bounds: each `quantity` column is at most its upper bound times a binary."""

    quantity: np.ndarray = field(default_factory=NONE.copy)
    binary: np.ndarray = field(default_factory=NONE.copy)

    def __len__(self) -> int:
        return len(self.quantity)

    def __getitem__(self, which: np.ndarray) -> Self:
        return type(self)(*(getattr(self, each.name)[which] for each in fields(self)))

    def moved(self, renumber: Renumbering) -> Self:
        return replace(self, quantity=renumber(self.quantity), binary=renumber(self.binary))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        parts = [cls(), *parts]
        return cls(
            *(np.concatenate([getattr(p, each.name) for p in parts]) for each in fields(cls))
        )

    def added_to(self, program: Program) -> Program:
        most = program.upper[self.quantity]
        rows = rows_of(program.width, (self.quantity, 1.0), (self.binary, -most))
        return program.with_rows(rows, -np.inf, 0.0)


@dataclass(frozen=True, eq=False)
class Indicators(Links):
    """Links to binaries that are chosen at the node. With its binary on, a quantity is at least
    `least`. At most one binary of a `group` is on; a group is named by one of its binaries'
    columns, and -1 is none.
    """

    least: np.ndarray = field(default_factory=lambda: np.zeros(0))
    group: np.ndarray = field(default_factory=NONE.copy)

    def moved(self, renumber: Renumbering) -> Self:
        group = np.where(self.group < 0, -1, renumber(self.group))
        return replace(super().moved(renumber), group=group)

    def added_to(self, program: Program) -> Program:
        """Add the upper bounds, then the minimums, then a row for each group."""
        least, members = self[self.least > 0], self[self.group >= 0]
        minimums = rows_of(program.width, (least.quantity, 1.0), (least.binary, -least.least))
        binaries, first = np.unique(members.binary, return_index=True)
        groups, row = np.unique(members.group[first], return_inverse=True)
        at = row.astype(np.int32), binaries.astype(np.int32)
        choices = sparse.csr_array((np.ones(len(row)), at), shape=(len(groups), program.width))
        program = super().added_to(program).with_rows(minimums, 0.0, np.inf)
        return program.with_rows(choices, -np.inf, 1.0)


@dataclass(frozen=True, eq=False)
class RowGroups:
    """A `group`, a `cluster` and a positive `weight` for a program's first rows; -1 is none.

    Little should be lost if a group's rows, in all periods, give way to their weighted sum. The
    sum of a cluster's rows need only be good enough to compare designs.
    """

    group: np.ndarray = field(default_factory=NONE.copy)
    cluster: np.ndarray = field(default_factory=NONE.copy)
    weight: np.ndarray = field(default_factory=lambda: np.zeros(0))

    def __getitem__(self, rows: np.ndarray) -> "RowGroups":
        return RowGroups(self.group[rows], self.cluster[rows], self.weight[rows])

    @classmethod
    def apart(cls, count: int) -> "RowGroups":
        return cls(np.arange(count), np.arange(count), np.ones(count))

    def padded(self, height: int) -> "RowGroups":
        more = (0, max(height - len(self.group), 0))
        return RowGroups(
            np.pad(self.group, more, constant_values=-1),
            np.pad(self.cluster, more, constant_values=-1),
            np.pad(self.weight, more, constant_values=1.0),
        )

    @classmethod
    def joined(cls, parts: Sequence["RowGroups"]) -> "RowGroups":
        return cls(
            *(np.concatenate([getattr(p, each.name) for p in parts]) for each in fields(cls))
        )


@dataclass(frozen=True, eq=False)
class Tightening:
    """Rows `matrix @ x <= upper` that tighten the relaxation where first-stage binaries are
    fractional. Any point meets them once some columns that no other row has are set.
    """

    matrix: sparse.csr_array
    upper: np.ndarray

    def moved(self, renumber: Renumbering, width: int) -> "Tightening":
        old = self.matrix
        entries = old.data, renumber(old.indices), old.indptr
        return replace(self, matrix=sparse.csr_array(entries, (len(self.upper), width)))


@dataclass(frozen=True, eq=False)
class Block:
    """One node's program. Its first `shared` columns are the first stage's, at no cost.

    The node's `incoming` columns equal its parent's `outgoing` ones. The rows of `links`, whose
    binaries are settled before the node, and of `indicators` are kept out of `program`, since a
    linear relaxation needs few of them. A block that joins a chain has several `periods`. `sums`
    are its `Hints.sums`. `row_groups` go by the program's rows and then by those of `tightening`.
    """

    program: Program
    shared: int
    incoming: np.ndarray = field(default_factory=NONE.copy)
    outgoing: np.ndarray = field(default_factory=NONE.copy)
    links: Links = field(default_factory=Links)
    indicators: Indicators = field(default_factory=Indicators)
    periods: int = 1
    sums: ColumnSets = field(default_factory=ColumnSets)
    tightening: Tightening | None = None
    row_groups: RowGroups = field(default_factory=RowGroups)

    @cached_property
    def state_in(self) -> np.ndarray:
        """The columns that earlier decisions settle."""
        return np.append(np.arange(self.shared), self.incoming)

    @cached_property
    def state_out(self) -> np.ndarray:
        """The columns that later nodes depend on."""
        return np.append(np.arange(self.shared), self.outgoing)

    @cached_property
    def integer_recourse(self) -> np.ndarray:
        """The integer columns that are chosen at the node."""
        return np.setdiff1d(np.flatnonzero(self.program.integer), self.state_in)

    @cached_property
    def is_costless(self) -> np.ndarray:
        """The indicators whose binary has no cost and is in no other row, nor has a fellow that is.

        Leaving those out altogether is a relaxation, and loses next to nothing against the LP.
        """
        program, indicators = self.program, self.indicators
        in_rows = np.bincount(program.matrix.indices, minlength=program.width) > 0
        matters = (in_rows | (program.cost != 0))[indicators.binary]
        in_group = np.isin(indicators.group, indicators.group[matters & (indicators.group >= 0)])
        return ~matters & ~in_group

    def milp(self, first_stage: Program) -> Program:
        """The program with all of its rows, within the bounds of a first stage."""
        shared = np.arange(self.shared)
        return self._completed(
            self.program.bounding(shared, first_stage.lower[shared], first_stage.upper[shared])
        )

    def milp_at(self, state: np.ndarray) -> Program:
        return self._completed(self.program.fixing(self.state_in, state))

    def _completed(self, program: Program) -> Program:
        """A link to a binary that is fixed needs no row."""
        links, upper = self.links, program.upper.copy()
        upper[links.quantity[upper[links.binary] == 0]] = 0
        free = links[(program.lower < program.upper)[links.binary]]
        return self.indicators.added_to(free.added_to(replace(program, upper=upper)))

    def tightened(self) -> "Block":
        if (rows := self.tightening) is None:
            return self
        program = self.program.with_rows(rows.matrix, -np.inf, rows.upper)
        return replace(self, program=program, tightening=None)

    def linear_relaxation(self) -> Program:
        """The relaxation, but for the links, which its user keeps as bounds or rows."""
        dropped = self.indicators.binary[self.is_costless]
        program = self.indicators[~self.is_costless].added_to(self.program)
        return program.fixing(dropped, np.zeros(len(dropped))).relaxed()

    def moved(self, renumber: Renumbering, program: Program, shared: int) -> "Block":
        """The same declarations, in a `program` whose columns are numbered otherwise."""
        return Block(
            program,
            shared,
            renumber(self.incoming),
            renumber(self.outgoing),
            self.links.moved(renumber),
            self.indicators.moved(renumber),
            self.periods,
            self.sums.moved(renumber),
            self.tightening and self.tightening.moved(renumber, program.width),
        )
