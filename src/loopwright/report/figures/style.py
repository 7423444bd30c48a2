"""What all printed figures share."""

import io
import textwrap
from dataclasses import replace
from typing import Any

from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from noto_cjk_sans_jp_regular import FONT_PATH

from loopwright.report.charts.chart import GREY, INK, PALE

# Matplotlib's own font has no Chinese, Japanese or Korean, and a machine need not have one.
fontManager.addfont(str(FONT_PATH))
# It also stands in for its bold cut, whose lack matplotlib would otherwise report.
fontManager.ttflist.append(replace(fontManager.ttflist[-1], weight=700))

WIDTH = 7.0  # inches: the text width of an A4 or letter page
DPI = 300
STYLE: dict[Any, Any] = {
    "font.family": ["sans-serif", "Noto Sans CJK JP"],
    "font.size": 8,
    "text.parse_math": False,  # a $ in a name is a dollar sign
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": PALE,
    "grid.linewidth": 0.4,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "loopwright",
}


def new_figure(title: str, note: str, height: float) -> Figure:
    """A figure with `height` inches of room between its title and its note."""
    lines = textwrap.wrap(note, 140, break_on_hyphens=False)
    head, foot = 0.3, 0.08 + 0.115 * len(lines)
    total = head + height + foot
    figure = Figure((WIDTH, total))
    figure.set_layout_engine("constrained", rect=(0, foot / total, 1, height / total))
    figure.text(0.01, 1 - 0.08 / total, title, size=10, weight="bold", va="top")
    figure.text(0.01, 0.05 / total, "\n".join(lines), size=6.5, color="#52606d", va="bottom")
    return figure


def as_files(figure: Figure) -> dict[str, bytes]:
    """The content of the PNG and the SVG, by suffix."""
    png, svg = io.BytesIO(), io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None})
    figure.set_layout_engine("none")  # laying out takes as long as drawing: do it once
    figure.savefig(png, format="png", dpi=DPI, pil_kwargs={"compress_level": 3})
    return {"png": png.getvalue(), "svg": svg.getvalue()}
