"""A tree on disk: nodes.csv, and tree.json for how it was made."""

import json
from pathlib import Path

import pandas as pd

from loopwright.io.files import write_file
from loopwright.tree.tree import Tree


def save_tree(tree: Tree, folder: str | Path) -> None:
    """Write nodes.csv, then tree.json. Each appears whole or not at all."""
    folder = Path(folder)
    description = {**tree.origin, "scenarios": len(tree.paths), "nodes": len(tree.nodes)}
    write_file(folder / "nodes.csv", tree.nodes.to_csv(index=False, lineterminator="\n"))
    write_file(folder / "tree.json", json.dumps(description, indent=2) + "\n")


def load_tree(folder: str | Path) -> Tree:
    """Read what `save_tree` wrote."""
    folder = Path(folder)
    nodes = pd.read_csv(folder / "nodes.csv", dtype=str, keep_default_na=False)
    numbers = ["probability", *nodes.columns[nodes.columns.str.endswith("_multiplier")]]
    origin = json.loads((folder / "tree.json").read_text(encoding="utf-8"))
    del origin["scenarios"], origin["nodes"]
    return Tree(nodes.astype(dict.fromkeys(numbers, float)), origin)
