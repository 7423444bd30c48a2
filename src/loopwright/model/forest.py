"""Blocks joined into the program of a tree, or of any part of one."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from loopwright.model.blocks import Block, BlockModel
from loopwright.model.program import Program


@dataclass(frozen=True, eq=False)
class Forest:
    """Some nodes of a tree, parents first; `parent` is a position among them, or -1."""

    design: Program
    blocks: Sequence[Block]
    parent: np.ndarray
    weight: np.ndarray

    @property
    def starts(self) -> np.ndarray:
        """Where each node's own columns start in the joined program, and where the last end."""
        widths = [block.program.width - block.shared for block in self.blocks]
        return np.cumsum([self.design.width, *widths])

    def joined(self) -> Program:
        """One program: the design's columns, then each node's own."""
        shared, starts = self.design.width, self.starts
        shifts, width = starts[:-1] - shared, int(starts[-1])
        parts = [block.program for block in self.blocks]

        def moved(matrix: sparse.csr_array, shift: int) -> sparse.csr_array:
            indices = matrix.indices + (matrix.indices >= shared) * np.int32(shift)
            return sparse.csr_array((matrix.data, indices, matrix.indptr), (matrix.shape[0], width))

        def columns(name: str) -> np.ndarray:
            own = (getattr(part, name)[shared:] for part in parts)
            return np.concatenate([getattr(self.design, name), *own])

        def rows(name: str) -> np.ndarray:
            return np.concatenate([getattr(part, name) for part in [self.design, *parts]])

        matrices = [moved(self.design.matrix, 0), *map(moved, (p.matrix for p in parts), shifts)]
        program = Program(
            columns("cost") * np.repeat([1.0, *self.weight], np.diff(starts, prepend=0)),
            columns("lower"),
            columns("upper"),
            columns("integer"),
            sparse.vstack(matrices, format="csr"),
            rows("row_lower"),
            rows("row_upper"),
        )
        children = np.flatnonzero(self.parent >= 0).tolist()
        if not children:
            return program
        received = np.concatenate([self.blocks[n].received + shifts[n] for n in children])
        handed = np.concatenate([self.blocks[n].handed + shifts[n] for n in self.parent[children]])
        identity = sparse.eye_array(width, format="csr")
        zeros = np.zeros(len(received))
        return program.with_rows(identity[received] - identity[handed], zeros, zeros)

    def split(self, values: np.ndarray) -> list[np.ndarray]:
        """Each node's block values, from those of the joined program."""
        design, *own = np.split(values, self.starts[:-1])
        return [np.append(design, part) for part in own]

    def merge(self, values: Sequence[np.ndarray]) -> np.ndarray:
        """The reverse of `split`."""
        shared = self.design.width
        return np.concatenate([values[0][:shared], *(part[shared:] for part in values)])


def forest_of(model: BlockModel) -> Forest:
    """The whole tree, with each node weighted by its probability."""
    blocks = [model.blocks[outcome] for outcome in model.outcome]
    return Forest(model.design, blocks, model.tree.parent, model.tree.probability)


def path_of(model: BlockModel, outcomes: Iterable[int]) -> Forest:
    """One node for each of these outcomes, each the only child of the one before."""
    blocks = [model.blocks[outcome] for outcome in outcomes]
    return Forest(model.design, blocks, np.arange(len(blocks)) - 1, np.ones(len(blocks)))


def as_block(path: Forest) -> Block:
    """A path as one node, which receives what its first does and hands over what its last does."""
    first, last = path.blocks[0], path.blocks[-1]
    if len(path.blocks) == 1:
        return first
    shifts = path.starts[:-1] - first.shared

    def moved(name: str) -> np.ndarray:
        pairs = zip(path.blocks, shifts, strict=True)
        return np.concatenate([getattr(block, name) + shift for block, shift in pairs])

    unpriced = replace(path.design, cost=np.zeros(first.shared))
    return Block(
        replace(path, design=unpriced).joined(),
        first.shared,
        received=first.received,
        handed=last.handed + shifts[-1],
        switches=moved("switches"),
        loads=moved("loads"),
        least_load=np.concatenate([block.least_load for block in path.blocks]),
        periods=len(path.blocks),
    )
