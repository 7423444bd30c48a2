"""The scenario tree, with the paths that a run kept."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from loopwright.io.errors import InputError
from loopwright.report import words
from loopwright.report.charts import chart as c
from loopwright.report.results import RunResult
from loopwright.tree import Tree, TreeSettings, source_tree
from loopwright.tree.labels import event_labels

MOST_PATHS = 1000
LABELS_IN_A_COLUMN = 45


def tree_chart(result: RunResult) -> c.Chart:
    own = Tree(result.plan.nodes)
    whole = _before_reduction(result) or own
    if len(whole.paths) > MOST_PATHS:
        likeliest = np.argsort(-own.scenario_probability, kind="stable")[:MOST_PATHS]
        whole = Tree(own.nodes.iloc[np.unique(own.paths[likeliest])].reset_index(drop=True))
    position = pd.Index(own.nodes["node"]).get_indexer(pd.Index(whole.nodes["node"]))
    kept = position >= 0
    x, y = whole.stage.astype(np.float64) + 1, _heights(whole)
    crowded = kept.sum() > 120

    events = node_events(own.nodes)[position[kept]]
    chances = [words.percent(p) for p in own.probability[position[kept]]]
    names = whole.nodes.loc[kept, "node"]
    hover = [f"{n}: {e}\nProbability {p}" for n, e, p in zip(names, events, chances, strict=True)]
    is_leaf = x[kept] == x.max()
    has_room = _apart(y[kept][is_leaf], len(whole.paths))
    labels = np.where(is_leaf, chances, "").tolist() if has_room else []
    dropped = not kept.all()
    points = [
        c.Points(name, *_branches(whole, x, y, chosen), colour, None, line="solid", width=width)
        for name, chosen, colour, width in [
            ("Dropped", ~kept, c.PALE, 0.7),
            ("Kept" if dropped else "", kept, c.BLUE, 0.6 if crowded else 1.5),
        ]
        if chosen.any()
    ]
    nodes = x[kept].tolist(), y[kept].tolist()
    points.append(
        c.Points("", *nodes, c.BLUE, size=2 if crowded else 5, labels=labels, hover=hover)
    )
    return c.Chart(
        f"tree_{result.name}",
        "The scenarios planned for",
        _caption(result),
        [result.name],
        c.Axis(ticks=["Design", *own.nodes["period"].unique()]),
        c.Axis(hidden=True),
        points=points,
        plot_height=min(60 + 22 * len(whole.paths), 520),
    )


def node_events(nodes: pd.DataFrame) -> NDArray[np.str_]:
    """What happens at each node: 'supply tight, demand fast'."""
    return event_labels(nodes).replace("", "certain").to_numpy(dtype=str)


def _before_reduction(result: RunResult) -> Tree | None:
    origin, case = result.summary["tree"], result.entry.case
    if case is None or "pool" in origin or origin.get("source_scenarios", np.inf) > MOST_PATHS:
        return None
    settings = {key: origin[key] for key in ("uncertain", "branching", "seed") if key in origin}
    try:
        tree = source_tree(case, TreeSettings(sample="seed" in origin, **settings))
    except InputError:
        return None
    return tree if result.plan.nodes["node"].isin(tree.nodes["node"]).all() else None


def _apart(heights: NDArray[np.float64], paths: int) -> bool:
    """Whether labels at these heights stay clear of each other."""
    return bool((np.diff(np.sort(heights)) >= paths / LABELS_IN_A_COLUMN).all())


def _heights(tree: Tree) -> NDArray[np.float64]:
    """Leaves evenly from the top, siblings together; any other node amid its leaves."""
    paths = tree.paths[np.lexsort(tree.paths.T[::-1])]
    ranks = np.repeat(np.arange(len(paths)), paths.shape[1])
    return -np.bincount(paths.ravel(), ranks) / np.bincount(paths.ravel())


def _branches(
    tree: Tree, x: NDArray[np.float64], y: NDArray[np.float64], chosen: NDArray[np.bool_]
) -> tuple[c.Values, c.Values]:
    parent = tree.parent[chosen]
    root = -(len(tree.paths) - 1) / 2
    gap = np.full(len(parent), None)
    xs = np.column_stack([x[chosen] - 1, x[chosen], gap])
    ys = np.column_stack([np.where(parent < 0, root, y[parent]), y[chosen], gap])
    return xs.ravel().tolist(), ys.ravel().tolist()


def _caption(result: RunResult) -> str:
    origin, scenarios = result.summary["tree"], result.summary["scenarios"]
    if origin.get("kind") == "expected":
        return "One path, on which every uncertain value is at its mean."
    text = f"{words.count(scenarios, 'scenario')} ({words.tree_name(origin)})."
    if "source_scenarios" in origin:
        source = "sampled scenarios" if "seed" in origin else "scenarios"
        text = (
            f"{scenarios:,} of {origin['source_scenarios']:,} {source} are kept, at a relative "
            f"distance of {origin['relative_distance']:.3g}. Each takes over the probability of "
            "the dropped ones nearest to it."
        )
    return text + (f" The {MOST_PATHS:,} likeliest are drawn." if scenarios > MOST_PATHS else "")
