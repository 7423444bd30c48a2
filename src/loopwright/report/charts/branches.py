"""The words on a drawn tree: each branch's events, and the moves that follow them."""

import textwrap
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from loopwright.case.layers import FACTORS
from loopwright.report.policy import Move
from loopwright.tree import Tree
from loopwright.tree.labels import event_labels

# What fits on one line across the whole tree, and under one branch.
CHARACTERS, MOST_LINES = 150, 4
# The height of a line of text, in pixels.
LINE = 13


@dataclass(frozen=True)
class Decision:
    """What is done in the next period, once the events up to a node are known."""

    label: str
    hover: str


def branch_names(tree: Tree) -> NDArray[np.str_]:
    """By node: the events that set it apart from its siblings, or that differ from its parent's."""
    text = pd.Series("", index=tree.nodes.index, dtype=str)
    for factor in FACTORS:
        outcome = event_labels(tree.nodes, [factor])
        codes = pd.factorize(outcome)[0]
        forks = outcome.groupby(tree.parent).transform("nunique") > 1
        changes = (tree.parent >= 0) & (codes != codes[tree.parent])
        text += (", " + outcome).where((forks | changes) & (outcome != ""), "")
    return text.str.removeprefix(", ").to_numpy(dtype=str)


def decisions(tree: Tree, moves: list[Move]) -> dict[int, Decision]:
    """By the position of the node at which they are decided: the moves that depend on events."""
    taken: dict[int, list[Move]] = {}
    for move in moves:
        for parent in np.unique(tree.parent[list(move.nodes)]) if move.condition else ():
            taken.setdefault(int(parent), []).append(move)
    found = {}
    for node, own in taken.items():
        actions = [move.action(move.entity) for move in own]
        lines = [line for action in actions for line in wrapped(action, tree)]
        if len(lines) > MOST_LINES:
            lines[MOST_LINES - 1 :] = [f"... {len(actions)} moves in all"]
        when = f"Then in {own[0].period}:"
        found[node] = Decision("\n".join([when, *lines]), "\n".join([when, *actions]))
    return found


def wrapped(text: str, tree: Tree) -> list[str]:
    width = max(CHARACTERS // tree.paths.shape[1], 14)
    return textwrap.wrap(text, width, max_lines=2, placeholder="...")
