"""The scenario tree, with the paths that a run kept and the moves that answer events."""

from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from loopwright.io.errors import InputError
from loopwright.report import words
from loopwright.report.charts import chart as c
from loopwright.report.charts.branches import LINE, branch_names, decisions, wrapped
from loopwright.report.policy import moves_of
from loopwright.report.results import RunResult
from loopwright.tree import Tree, TreeSettings, source_tree
from loopwright.tree.labels import event_labels

MOST_PATHS = 1000
TALLEST = 900
# A branch turns level after this share of its period, so that it can be written on.
ELBOW = 0.12


def tree_chart(result: RunResult) -> c.Chart:
    own = Tree(result.plan.nodes)
    whole = _before_reduction(result) or own
    if len(whole.paths) > MOST_PATHS:
        likeliest = np.argsort(-own.scenario_probability, kind="stable")[:MOST_PATHS]
        whole = Tree(own.nodes.iloc[np.unique(own.paths[likeliest])].reset_index(drop=True))
    position = pd.Index(own.nodes["node"]).get_indexer(pd.Index(whole.nodes["node"]))
    kept = position >= 0
    x, y = whole.stage.astype(np.float64) + 1, _heights(whole)
    crowded, dropped = kept.sum() > 120, not kept.all()
    points = [
        c.Points(name, *_branches(whole, x, y, chosen), colour, None, line="solid", width=width)
        for name, chosen, colour, width in [
            ("Dropped", ~kept, c.PALE, 0.7),
            ("Kept" if dropped else "", kept, c.BLUE, 0.6 if crowded else 1.5),
        ]
        if chosen.any()
    ]
    x, y, position = x[kept], y[kept], position[kept]
    decided = decisions(own, moves_of(result.plan))
    names = ["\n".join(wrapped(name, own)) for name in branch_names(whole)[kept]]
    moves = [decided[node].label if node in decided else "" for node in position]
    lines = np.array(
        [len(f"{a}\n{b}".strip().splitlines()) for a, b in zip(names, moves, strict=True)]
    )
    # Labels are written in the periods where they all have room.
    needed = pd.Series(LINE * (lines + 0.7) * len(whole.paths) / _room(x, y)).groupby(x).max()
    fits = needed[needed <= TALLEST].index.to_numpy()
    height = max(min(60 + 22 * len(whole.paths), 520), needed[fits].to_numpy().max(initial=0))
    has_room = np.isin(x, fits)

    def written(labels: list[str], colour: str, place: Literal["above", "below"]) -> c.Points:
        at = np.flatnonzero(has_room & np.array(list(map(bool, labels))))
        places = (x[at] - 1 + ELBOW).tolist(), y[at].tolist()
        return c.Points("", *places, colour, None, labels=[labels[i] for i in at], place=place)

    events = node_events(own.nodes)[position]
    chances = [words.percent(p) for p in own.probability[position]]
    hover = [
        f"{name}: {event}\nProbability {chance}"
        + (f"\n{decided[at].hover}" if at in decided else "")
        for at, name, event, chance in zip(
            position, whole.nodes.loc[kept, "node"], events, chances, strict=True
        )
    ]
    labels = np.where(has_room & (x == x.max()), chances, "").tolist()
    points += [
        written(names, c.INK, "above"),
        c.Points(
            "", x.tolist(), y.tolist(), c.BLUE, size=2 if crowded else 5, labels=labels, hover=hover
        ),
    ]
    if len(at := np.flatnonzero(np.isin(position, list(decided)))):
        name, tips = "Moves for the next period, decided on this news", [hover[i] for i in at]
        marks = c.Points(name, x[at].tolist(), y[at].tolist(), c.RED, "diamond", hover=tips)
        points += [written(moves, c.RED, "below"), marks]
    return c.Chart(
        f"tree_{result.name}",
        "The scenarios, and the moves that answer them" if decided else "The scenarios planned for",
        _caption(result) + " Moves that are made in every scenario are left out." * bool(decided),
        [result.name],
        c.Axis(ticks=["Design", *own.nodes["period"].unique()]),
        c.Axis(hidden=True),
        points=points,
        plot_height=int(height),
        wide=True,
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


def _room(x: NDArray[np.float64], y: NDArray[np.float64]) -> NDArray[np.float64]:
    """The height from each node to the nearest other one of its period."""
    ordered = pd.Series(y).sort_values()
    columns = ordered.groupby(x[ordered.index])
    gaps = np.fmin(columns.diff(), -columns.diff(-1))
    return pd.Series(gaps).sort_index().fillna(np.inf).to_numpy()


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
    xs = np.column_stack([x[chosen] - 1, x[chosen] - 1 + ELBOW, x[chosen], gap])
    ys = np.column_stack([np.where(parent < 0, root, y[parent]), y[chosen], y[chosen], gap])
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
