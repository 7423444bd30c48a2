"""A case in a few lines of text."""

import math

import numpy as np

from loopwright.case.case import Case
from loopwright.case.layers import FACTORS, LAYERS
from loopwright.io.names import listed


def describe(case: Case) -> str:
    """The size of the network and of its uncertainty. Warnings are left to the caller."""
    data = case.data
    layers, status = data["layer"].to_numpy(), data["status"].to_numpy()
    counts = [f"{count} {layer}" for layer in LAYERS if (count := (layers == layer).sum())]
    sites = [
        f"{count} {word}"
        for word in ("candidate", "open", "closed")
        if (count := ((status == word) & (layers != "customer")).sum())
    ]
    rows = {
        "Entities": f"{len(layers):,}: {', '.join(counts)}",
        "Sites": ", ".join(sites) or "none",
        "Lanes": f"{data.sizes['lane']:,}, of which {int(data['recovery'].sum()):,} for recovery",
        "Products": _labels(case, "product"),
        "Modes": _labels(case, "mode"),
        "Periods": _labels(case, "period"),
        **{factor.capitalize(): _uncertainty(case, factor) for factor in FACTORS},
        "Scenarios": _scenarios(case),
    }
    carbon = [
        word
        for word, used in (("a cap", np.isfinite(data["co2_cap"])), ("a price", data["co2_price"]))
        if used.any()
    ]
    if carbon:
        rows["CO2"] = " and ".join(carbon)
    return "\n".join([f"Case {case.name}", *(f"  {key:<10} {text}" for key, text in rows.items())])


def _labels(case: Case, dim: str) -> str:
    labels = case.data[dim].to_numpy()
    return f"{len(labels):,}: {listed(labels)}"


def _uncertainty(case: Case, factor: str) -> str:
    parts = []
    if case.data[f"{factor}_event"].to_numpy()[0] != "":
        parts.append(f"events {listed(case.data[f'{factor}_event'].to_numpy())}")
    if case.own_tree is not None and (case.own_tree[f"{factor}_multiplier"] != 1).any():
        parts.append("multipliers in the tree")
    if case.distributions is not None:
        rows = case.distributions[case.distributions["factor"] == factor]
        parts += [f"a {kind} multiplier" for kind in rows["distribution"].unique()]
    return "; ".join(parts) or "certain"


def _scenarios(case: Case) -> str:
    if case.own_tree is not None:
        leaves = (case.own_tree["period"] == case.data["period"].to_numpy()[-1]).sum()
        return f"{leaves:,}, in the case's own tree of {len(case.own_tree):,} nodes"
    if case.distributions is not None:
        return "as many as the tree settings draw from the distributions"
    count = math.prod(_histories(case, factor) for factor in FACTORS)
    return f"{count:,}" if count < 10**15 else f"about 10^{math.log10(count):.0f}"


def _histories(case: Case, factor: str) -> int:
    """How many sequences of a factor's events can occur."""
    ending_in = (case.data[f"{factor}_probability"].to_numpy()[0] > 0).astype(int).astype(object)
    for chances in case.data[f"{factor}_transition"].to_numpy()[1:]:
        ending_in = ending_in @ (chances > 0)
    return int(ending_in.sum())
