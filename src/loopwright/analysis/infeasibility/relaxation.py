"""The smallest changes to the limits that make a few histories feasible, put into words."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from loopwright.analysis.infeasibility.findings import Finding, histories, number, when
from loopwright.analysis.solving import Design, SharedSolver
from loopwright.case.case import Case
from loopwright.tree import model_size
from loopwright.tree.tree import Tree

MARKET = ("demand", "demand_max")
NETWORK = (
    *(
        f"{name}_{end}"
        for name in ("supply", "processing", "storage", "load")
        for end in ("min", "max")
    ),
    "co2_cap",
)
PLACE = ("entity", "origin", "destination", "mode", "product")

# The first option is the smallest of all. These follow if they differ from those before them.
ALTERNATIVES = {
    MARKET: "only demand",
    NETWORK: "only the network's limits",
    ("load_min",): "only minimum loads",
}
# Proving a relaxation smallest can take far longer than finding it, and tells the user little.
FIRST_SECONDS, ALTERNATIVE_SECONDS = 15, 7
# Models up to this size need no such limit, so a busy machine does not change their answer.
TINY_MODEL = 300


@dataclass(frozen=True)
class Options:
    """Changes to the limits. Each option is enough by itself."""

    findings: tuple[Finding, ...]
    scopes: tuple[str, ...]  # what each option was free to change
    proven: bool  # each is the smallest in its scope, within the gap


def relax(case: Case, tree: Tree, design: Design | None, solver: SharedSolver) -> Options | None:
    """None if no change of limits was found that helps."""

    def within(seconds: float) -> SharedSolver:
        tiny = model_size(case, len(tree.nodes)) <= TINY_MODEL
        return solver if tiny else solver.within(seconds)

    brief = within(FIRST_SECONDS)
    smallest = brief.relax(case, tree, design, MARKET + NETWORK)
    if smallest is None and brief.spent:
        smallest = solver.relax(case, tree, design, MARKET + NETWORK)
    if smallest is None or smallest.empty:
        return None
    options = {"any limit": smallest}
    for limits, scope in ALTERNATIVES.items():
        if not any(option["limit"].isin(limits).all() for option in options.values()):
            found = within(ALTERNATIVE_SECONDS).relax(case, tree, design, limits)
            if found is not None and not found.empty:
                options[scope] = found
    findings = [
        finding
        for option, table in enumerate(options.values(), start=1)
        for finding in _findings(table, tree, option)
    ]
    proven = all(table.attrs["proven"] for table in options.values())
    return Options(tuple(findings), tuple(options), proven)


def _findings(table: pd.DataFrame, tree: Tree, option: int) -> Iterator[Finding]:
    nodes = tree.nodes.assign(events=histories(tree)).set_index("node")
    for row in table.sort_values("amount", ascending=False, kind="stable").to_dict("records"):
        fields: dict[str, Any] = {key: "" if pd.isna(row[key]) else row[key] for key in PLACE}
        fields |= {key: row[key] for key in ("limit", "node", "value", "amount")}
        fields |= nodes.loc[row["node"], ["period", "events"]].to_dict()
        yield Finding(**fields, option=option, message=_message(fields))


def _message(row: dict[str, Any]) -> str:
    limit, value, amount = row["limit"], row["value"], row["amount"]
    start, product = f"In {when(row['events'])},", row["product"] and f" of {row['product']}"
    if limit == "demand":
        need = f"{row['entity']} needs {number(value)}{product}"
        return f"{start} {need} and falls {number(amount)} short."
    place = row["entity"] and f" at {row['entity']}"
    if row["origin"]:
        place = f" of {row['mode']} from {row['origin']} to {row['destination']}"
    verb, needed = ("fall", value - amount) if limit.endswith("_min") else ("rise", value + amount)
    needed = needed if needed > 1e-7 * value else 0.0
    change = f"by {number(amount)}, from {number(value)} to {number(needed)}"
    return f"{start} {limit}{product}{place} would have to {verb} {change}."
