"""Reasons for infeasibility, in the case's own names."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from loopwright.case.layers import FACTORS
from loopwright.io.names import listed
from loopwright.tree.labels import event_labels
from loopwright.tree.tree import Tree


@dataclass(frozen=True)
class Finding:
    """A limit, whose `value` misses by `amount`. The findings of one `option` go together."""

    limit: str
    node: str
    period: str
    events: str
    entity: str = ""
    origin: str = ""
    destination: str = ""
    mode: str = ""
    product: str = ""
    recipe: str = ""
    name: str = ""
    value: float = 0.0
    amount: float = 0.0
    option: int = 1
    message: str = ""


def number(value: float) -> str:
    """Six significant digits hide the solver's tolerance; whole units are never rounded away."""
    return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.6g}"


def percent(share: float, digits: int = 3) -> str:
    return f"{100 * share:.{digits}g}%"


def node_events(nodes: pd.DataFrame, factors: Sequence[str] = FACTORS) -> pd.Series:
    """Each node as "t1: supply low, demand high", or as its period where nothing is uncertain."""
    events = event_labels(nodes, factors)
    return nodes["period"] + (": " + events).where(events != "", "")


def histories(tree: Tree) -> np.ndarray:
    """For each node, the events up to and including its own."""
    text = node_events(tree.nodes).to_numpy(dtype=object, copy=True)
    for stage in range(1, tree.stage[-1] + 1):
        here = tree.stage == stage
        text[here] = text[tree.parent[here]] + "; " + text[here]
    return text


def named_histories(tree: Tree) -> str:
    """The first few of a tree's scenarios, in words."""
    return listed(map(when, histories(tree)[tree.leaves]), 4, "; ")


def when(events: str) -> str:
    """From "t1: demand high; t2: demand low" to "t2 (demand low) after t1 (demand high)"."""
    steps = [
        step.replace(": ", " (", 1) + ")" if ": " in step else step for step in events.split("; ")
    ]
    earlier = [step for step in steps[:-1] if step.endswith(")")]
    return steps[-1] + (f" after {', '.join(earlier)}" if earlier else "")


def split_message(finding: Mapping[str, Any]) -> tuple[str, str]:
    """When a finding applies, as "In t1 (demand high)", and the rest of its message."""
    opening = f"In {when(finding['events'])}"
    if not finding["message"].startswith(f"{opening}, "):
        opening = f"In {finding['period']}"
    return opening, finding["message"].removeprefix(f"{opening}, ")


def sentences(findings: Sequence[Finding], most: int = 4) -> str:
    """The findings as one line of text, which says when only where that changes."""
    parts, before = [], ""
    for _, option in groupby(findings, lambda finding: finding.option):
        members, clauses = list(option), []
        for finding in members[:most]:
            opening, clause = split_message(asdict(finding))
            clauses.append((clause if opening == before else finding.message).removesuffix("."))
            before = opening
        rest = [f"and {len(members) - most} more"] if len(members) > most else []
        parts.append("; ".join(clauses + rest).replace("; In ", "; in ") + ".")
    return " Or: ".join(parts)
