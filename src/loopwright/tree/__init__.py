"""Scenario trees: building, sampling, reducing and storing them."""

from loopwright.config.tree import TreeSettings
from loopwright.tree.build import build_tree, source_tree
from loopwright.tree.files import load_tree, save_tree
from loopwright.tree.reduce import keep_scenarios, scenario_path
from loopwright.tree.sample import sample_paths
from loopwright.tree.size import model_size, tree_fits, tree_size
from loopwright.tree.tree import Tree
from loopwright.tree.values import realise

__all__ = [
    "Tree",
    "TreeSettings",
    "build_tree",
    "keep_scenarios",
    "load_tree",
    "model_size",
    "realise",
    "sample_paths",
    "save_tree",
    "scenario_path",
    "source_tree",
    "tree_fits",
    "tree_size",
]
