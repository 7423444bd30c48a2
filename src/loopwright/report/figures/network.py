"""Drawing the network with its expected flows, for print."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path

from loopwright.case.layers import FORWARD_LAYERS
from loopwright.report import words
from loopwright.report.charts.chart import GREY, INK, PALE
from loopwright.report.figures import style
from loopwright.report.network import layout as plan
from loopwright.report.network.flows import flows_of, weights_of
from loopwright.report.results import RunResult

TITLE = "The network and its expected flows"
WIDEST = 6.0
TALLEST = 9.0
LABEL_SIZE = 6
BACKING = {"fc": "white", "alpha": 0.7, "lw": 0, "pad": 0.4}
SIDES = [(1, 0), (-1, 0), (0, -1), (0, 1), (0.9, -0.8), (0.9, 0.8), (-0.9, -0.8), (-0.9, 0.8)]


def draw_network(result: RunResult) -> Figure:
    layout, flows = plan.layout_of(result), flows_of(result.plan)
    weight = flows.keys["product"].map(weights_of(result)).to_numpy(dtype=float)
    streams = flows.keys.assign(amount=flows.expected_by_period.sum(axis=0) * weight)
    lanes = streams.groupby(["origin", "destination"], as_index=False)[["amount"]].sum()
    caption = "Hollow sites are closed throughout."
    if len(lanes):
        largest = words.number(lanes["amount"].max())
        what = "amount" if (weight == 1).all() else "weight"
        caption += f" Width shows the expected {what} over all periods; the widest is {largest}."
    if layout.is_map:
        caption += " Sites in one town are drawn apart. Outlines: Natural Earth."
    height = min(style.WIDTH * layout.height / plan.WIDTH, TALLEST)
    figure = style.new_figure(TITLE, f"{caption} {words.source([result.name])}", height + 0.4)
    axes = figure.add_subplot(xlim=(0, plan.WIDTH), ylim=(layout.height, 0), xticks=[], yticks=[])
    axes.spines[:].set_visible(False)
    if layout.is_map:
        axes.set(aspect="equal", anchor="N", facecolor="#e9f1f7")
        axes.add_collection(PolyCollection(layout.land, fc="#fcfcfa", ec=PALE, lw=0.4))
    for text, x, y in layout.headings:
        axes.text(x, y, text, ha="center", va="center", size=6.5, weight="bold", bbox=BACKING)
    _draw_lanes(axes, layout.sites, lanes)
    handles = _draw_sites(axes, layout)
    _label_sites(axes, layout, layout.height / height / 72)
    for name, colour in [("Forward", plan.FORWARD_COLOUR), ("Reverse", plan.REVERSE_COLOUR)]:
        dashes = "-" if name == "Forward" else (0, (3, 0.8))
        handles.append(Line2D([], [], color=colour, lw=2, ls=dashes, label=f"{name} flow"))
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0)}
    axes.legend(handles=handles, ncols=6, fontsize=6, columnspacing=1, handletextpad=0.4, **place)
    return figure


def _draw_lanes(axes: Axes, sites: pd.DataFrame, lanes: pd.DataFrame) -> None:
    if lanes.empty:
        return
    start, end = (sites.loc[lanes[key], ["x", "y"]].to_numpy() for key in ("origin", "destination"))
    along = end - start
    bend = (start + end) / 2 + plan.BOW * along[:, ::-1] * [-1, 1]
    curve = [Path.MOVETO, Path.CURVE3, Path.CURVE3]
    paths = [Path(points, curve) for points in np.stack([start, bend, end], axis=1)]
    forward = sites.loc[lanes["origin"], "layer"].isin(FORWARD_LAYERS).to_numpy()
    colours = np.where(forward, plan.FORWARD_COLOUR, plan.REVERSE_COLOUR).tolist()
    widths = np.maximum(WIDEST * lanes["amount"].to_numpy() / (lanes["amount"].max() or 1), 0.45)
    dashes = ["-" if is_forward else (0, (4, 0.8)) for is_forward in forward]
    axes.add_collection(
        PathCollection(paths, fc="none", ec=colours, lw=widths, ls=dashes, alpha=0.6)
    )

    length = np.maximum(np.hypot(*along.T), 1e-9)[:, None]
    ahead = along / length * (3.5 + 1.1 * widths[:, None])
    middle, aside = (start + 2 * bend + end) / 4, 0.75 * ahead[:, ::-1] * [-1, 1]
    heads = np.stack([middle + ahead, middle - ahead + aside, middle - ahead - aside], axis=1)
    heads[length[:, 0] < 35] = np.nan
    axes.add_collection(PolyCollection(list(heads), fc=colours, lw=0))


def _draw_sites(axes: Axes, layout: plan.Layout) -> list[Line2D]:
    handles = []
    for layer, marker in plan.MARKERS.items():
        sites = layout.sites[layout.sites["layer"] == layer]
        if sites.empty:
            continue
        colour, is_open = plan.layer_colour(layer), sites["open"] == 1
        size = {"o": 16, "*": 95, "D": 32}.get(marker, 48) * (1 if layout.is_map else 1.7)
        fill, edge = np.where(is_open, colour, "white"), np.where(is_open, "white", GREY)
        axes.scatter(sites["x"], sites["y"], size, fill, marker=marker, ec=edge, lw=0.6, zorder=3)
        name = words.LAYER_NAMES[layer]
        handles.append(Line2D([], [], color=colour, marker=marker, ls="", ms=4.5, label=name))
    return handles


def _label_sites(axes: Axes, layout: plan.Layout, units_per_point: float) -> None:
    """Open sites first, each at the nearest free place. A name with no room is left out."""
    sites = layout.sites.assign(is_customer=layout.sites["layer"] == "customer")
    sites = sites.sort_values(["open", "is_customer"], ascending=[False, True], kind="stable")
    centres = sites[["x", "y"]].to_numpy()
    taken = np.hstack([centres - 5, centres + 5])
    letter = LABEL_SIZE * np.array([0.3 * plan.WIDTH / style.WIDTH / 72, 0.62 * units_per_point])
    for name, centre, is_open, is_customer in zip(
        sites.index, centres, sites["open"], sites["is_customer"], strict=True
    ):
        if layout.is_map and not is_open:
            continue
        is_minor = not is_open or (is_customer and layout.is_map)
        half, gap = letter * [len(name), 1], 8 if layout.is_map else 11
        sides = SIDES if layout.is_map or is_customer else [(0, 1), *SIDES]
        for reach, side in product([0] if is_minor else [0, 14, 28], sides):
            at = centre + (half + gap + reach) * side
            low, high = at - half, at + half
            is_inside = low[0] > 0 and high[0] < plan.WIDTH
            if is_inside and not ((low < taken[:, 2:]) & (high > taken[:, :2])).all(axis=1).any():
                taken = np.vstack([taken, [*low, *high]])
                text = axes.text(
                    at[0], at[1], name, size=LABEL_SIZE, ha="center", va="center", bbox=BACKING
                )
                text.set(color="#52606d" if is_minor else INK, zorder=4, in_layout=False)
                if reach:
                    axes.plot(*np.column_stack([centre, centre.clip(low, high)]), c=INK, lw=0.4)
                break
