"""A tree as a graph of stages, in which nodes with the same data and the same future are one.

On a tree of independent events each period has one stage for each outcome, and all of them share
one future. On a tree with no such repeats each node is a stage.
"""

from dataclasses import dataclass, field

import numpy as np

from loopwright.model.blocks import Block, grouped
from loopwright.model.forest import Forest
from loopwright.model.program import Program
from loopwright.solve.cuts import Cut, cut_rows


@dataclass(eq=False)
class Future:
    """The stages that can come next, and what is known of their expected cost."""

    stages: list["Stage"]
    probability: np.ndarray
    floor: float
    cuts: list[Cut] = field(default_factory=list)


@dataclass(eq=False)
class Stage:
    """A node's block, and the future that follows it."""

    block: Block
    future: Future | None

    @property
    def floor(self) -> float:
        """No cost from here on is lower."""
        return self.block.program.least_cost() + (self.future.floor if self.future else 0.0)

    def with_future(self, program: Program, cuts: list[Cut]) -> Program:
        """This stage's program, with a last column for the future cost that `cuts` hold up."""
        if self.future is None:
            return program
        program = program.with_columns(
            np.ones(1), np.array([self.future.floor]), np.array([np.inf])
        )
        rows, lower = cut_rows(cuts, self.block.state_out, program.width - 1, program.width)
        return program.with_rows(rows, lower, np.full(len(cuts), np.inf))


def children_of(parent: np.ndarray) -> list[np.ndarray]:
    """The children of each node; the last entry, at -1, holds the nodes without a parent."""
    first, *rest = grouped(parent, len(parent))
    return [*rest, first]


def stage_graph(forest: Forest) -> tuple[Future, list[Stage]]:
    """The future of the design, and the stage of each node."""
    children = children_of(forest.parent)
    probability = np.append(forest.weight, 1.0)
    stage_of: dict[int, Stage] = {}
    stages: dict[tuple, Stage] = {}
    futures: dict[tuple, Future] = {}

    def future_of(node: int) -> Future:
        following = [stage_of[child] for child in children[node]]
        chance = probability[children[node]] / (probability[node] or 1.0)
        key = (*following, chance.round(13).tobytes())
        if key not in futures:
            floor = float(chance @ [stage.floor for stage in following])
            futures[key] = Future(following, chance, floor)
        return futures[key]

    for node in range(len(forest.blocks) - 1, -1, -1):
        future = future_of(node) if len(children[node]) else None
        block = forest.blocks[node]
        stage_of[node] = stages.setdefault((block, future), Stage(block, future))
    return future_of(-1), [stage_of[node] for node in range(len(stage_of))]
