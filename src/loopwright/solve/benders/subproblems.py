"""A tree as a graph of subproblems, in which nodes with the same block and cost-to-go are one.

On a tree of independent events each period has one subproblem for each outcome, and all of them
share one cost-to-go. On a tree with no such repeats each node is a subproblem.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from loopwright.program.block import Block
from loopwright.program.extensive_form import ExtensiveForm
from loopwright.program.matrix import Program, grouped
from loopwright.solve.benders.cuts import Cut, cut_rows


@dataclass(eq=False)
class CostToGo:
    """The subproblems that can come next, and what is known of their expected cost."""

    subproblems: list["Subproblem"]
    probability: np.ndarray
    floor: float
    cuts: list[Cut] = field(default_factory=list)


@dataclass(eq=False)
class Subproblem:
    """A node's block, and the cost-to-go that follows it."""

    block: Block
    cost_to_go: CostToGo | None

    @property
    def floor(self) -> float:
        """No cost from here on is lower."""
        return self.block.program.least_cost() + (self.cost_to_go.floor if self.cost_to_go else 0.0)

    @property
    def cuts(self) -> list[Cut]:
        return self.cost_to_go.cuts if self.cost_to_go else []

    def with_cuts(self, cuts: list[Cut]) -> Block:
        """The block, with a last column for the cost-to-go that `cuts` hold up."""
        if self.cost_to_go is None:
            return self.block
        floor = np.array([self.cost_to_go.floor])
        program: Program = self.block.program.with_columns(np.ones(1), floor, floor + np.inf)
        rows, lower = cut_rows(cuts, self.block.state_out, program.width - 1, program.width)
        return replace(self.block, program=program.with_rows(rows, lower, np.inf))


def children_of(parent: np.ndarray) -> list[np.ndarray]:
    """The children of each node; the last entry, at -1, holds the nodes without a parent."""
    first, *rest = grouped(parent, len(parent))
    return [*rest, first]


def subproblem_graph(form: ExtensiveForm) -> tuple[CostToGo, list[Subproblem]]:
    """The cost-to-go of the first stage, and the subproblem of each node."""
    children = children_of(form.parent)
    probability = np.append(form.weight, 1.0)
    of_node: dict[int, Subproblem] = {}
    subproblems: dict[tuple, Subproblem] = {}
    costs_to_go: dict[tuple, CostToGo] = {}

    def cost_to_go_of(node: int) -> CostToGo:
        following = [of_node[child] for child in children[node]]
        chance = probability[children[node]] / (probability[node] or 1.0)
        key = (*following, chance.round(13).tobytes())
        if key not in costs_to_go:
            floor = float(chance @ [subproblem.floor for subproblem in following])
            costs_to_go[key] = CostToGo(following, chance, floor)
        return costs_to_go[key]

    for node in range(len(form.blocks) - 1, -1, -1):
        key = form.blocks[node], cost_to_go_of(node) if len(children[node]) else None
        of_node[node] = subproblems.setdefault(key, Subproblem(*key))
    return cost_to_go_of(-1), [of_node[node] for node in range(len(of_node))]
