"""How well a plan serves its customers and recovers their returns, by scenario and by period."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter

import numpy as np
import pandas as pd

from loopwright.analysis import Evaluation
from loopwright.case.case import Case
from loopwright.case.layers import FACTORS, FORWARD_LAYERS, REVERSE_LAYERS
from loopwright.io.errors import InputError
from loopwright.plan import Run
from loopwright.report import words
from loopwright.tree import Tree, realise
from loopwright.tree.labels import event_labels
from loopwright.tree.tree import covers_everything

# Recycling has stopped where the share of returns recovered falls below this part of what it was.
COLLAPSE = 0.25
MOST_EVENTS = 5


@dataclass(frozen=True)
class Shortfall:
    """The share of demand served, on average and in the worst scenario, as far as it is known."""

    expected: float | None
    worst: float | None
    sentence: str


def shortfall_of(run: Run, evaluation: Evaluation | None, case: Case | None) -> Shortfall | None:
    """What must stand beside "holds", which only says that no limit is broken."""
    found = evaluation.summary if evaluation else {}
    if (level := found.get("service_level")) is not None:
        # The evaluation's verdict has put these in words.
        return Shortfall(level, found.get("worst_service_level"), "") if level < 1 else None
    is_whole = covers_everything(run.summary["tree"])
    level = run.summary["indicators"]["service_level"]
    if level is not None and level < 1:
        worst, where = _worst_scenario(run, case)
        scope = "It" if is_whole else "On the scenarios planned for, it"
        served = f"{scope} serves {words.percent(level)} of demand"
        return Shortfall(level, worst, f"{served}{where}.")
    if not is_whole and case is not None and case.may_go_short:
        text = "Demand may go unmet, at its shortage cost, in scenarios that were not planned for."
        return Shortfall(None, None, text)
    return None


def _worst_scenario(run: Run, case: Case | None) -> tuple[float | None, str]:
    tree = Tree(run.nodes)
    if len(tree.paths) == 1:
        return None, ""
    short, demand = (amounts[tree.paths].sum(axis=1) for amounts in _by_node(run, case))
    served = 1 - short / np.where(demand == 0, 1, demand)
    at = int(np.argmax(short) if np.isnan(demand).any() else np.argmin(served))
    where = f"in its worst scenario ({_history(run.nodes, tree.paths[at])})"
    if np.isnan(served[at]):
        return None, f" on average, and is {words.rounded(short[at])} short {where}"
    return float(served[at]), f" on average, and {words.percent(served[at])} {where}"


def _history(nodes: pd.DataFrame, path: np.ndarray) -> str:
    """The events that set a scenario apart if they are quickly told, and otherwise its name."""
    told, periods = [], nodes["period"].iloc[path].tolist()
    for factor in FACTORS:
        labels = event_labels(nodes, [factor])
        varies = labels.groupby(nodes["period"]).transform("nunique") > 1
        steps = zip(labels.where(varies, "").iloc[path], periods, strict=True)
        for label, spell in groupby(steps, itemgetter(0)):
            first, *later = (period for _, period in spell)
            when = f"from {first} to {later[-1]}" if later else f"in {first}"
            told += [f"{label} {when}"] if label else []
    return "; ".join(told) if 0 < len(told) <= MOST_EVENTS else str(nodes["node"].iloc[path[-1]])


def _by_node(run: Run, case: Case | None) -> tuple[np.ndarray, np.ndarray]:
    """The shortage and the demand. Only the case knows the demand at a node."""
    short = run.shortages.groupby("node")["amount"].sum().reindex(run.nodes["node"], fill_value=0)
    demand = np.full(len(short), np.nan)
    if case is not None:
        with suppress(InputError):  # the case may have been edited since the run
            demand = realise(case, Tree(run.nodes))["demand"].sum(["entity", "product"]).to_numpy()
    return short.to_numpy(), demand


def service_by_period(run: Run, case: Case | None) -> pd.DataFrame:
    """The share of demand served: `expected`, and at the `worst` node. NaN without demand."""
    periods = run.nodes["period"].unique()
    totals = run.deliveries.groupby("period")[["shortage", "demand"]].sum().reindex(periods)
    table = (1 - totals["shortage"] / totals["demand"]).to_frame("expected")
    if case is None or run.shortages.empty:
        return table.assign(worst=table["expected"].where(table["expected"] == 1))
    short, demand = map(pd.Series, _by_node(run, case))
    return table.assign(worst=(1 - short / demand).groupby(run.nodes["period"].to_numpy()).min())


def returns_by_period(run: Run, case: Case | None) -> pd.DataFrame:
    """The expected weight `returned` by customers, and `recovered` for the forward chain."""
    weights = case.data["weight"].to_series().to_dict() if case else {}

    def weighed(table: pd.DataFrame, amount: pd.Series, period: pd.Series) -> pd.Series:
        weight = table["product"].map(weights).astype(float).fillna(1)
        return (amount * weight).groupby(period).sum()

    nodes, design = run.nodes.set_index("node"), run.design
    forward = design.loc[design["layer"].isin(FORWARD_LAYERS), "entity"]
    flows = run.flows[run.flows["destination"].isin(forward) & ~run.flows["origin"].isin(forward)]
    chance, period = (flows["node"].map(nodes[key]) for key in ("probability", "period"))
    columns = {
        "returned": weighed(run.deliveries, run.deliveries["returns"], run.deliveries["period"]),
        "recovered": weighed(flows, flows["amount"] * chance, period),
    }
    return pd.DataFrame(columns, dtype=float).reindex(nodes["period"].unique()).fillna(0)


def end_of_horizon(run: Run, case: Case | None) -> str:
    """A warning if recycling collapses in the last periods, whose goods would arrive too late."""
    table = returns_by_period(run, case)
    returned = table["returned"].where(table["returned"] > 0)
    delay = int(case.data["lead_time"].to_numpy().max(initial=1)) if case else 1
    share = table["recovered"] / returned
    if last := _collapse(share, delay):
        before, after = map(words.percent, (share.iloc[-last - 1], share.iloc[-last:].max()))
        what = f"{after} of returns are recovered, after {before} in {share.index[-last - 1]}"
        left = share.iloc[-last:].max()
    else:
        # Returns can go on being sent back while nothing is made of them any more.
        batches = _reverse_batches(run).reindex(table.index).fillna(0)
        ends = {name: _collapse(batches[name] / returned, delay) for name in batches}
        if not (stopped := [name for name, end in ends.items() if end]):
            return ""
        last = min(ends[name] for name in stopped)
        left = batches[stopped].iloc[-last:].to_numpy().max()
        what = f"{'few' if left else 'no'} batches of {words.listing(stopped)} are run"
    is_set = case is not None and bool((case.data["end_value"] != 0).any())
    return (
        f"Recycling {'all but ' * bool(left)}stops in {words.listing(table.index[-last:])}: "
        f"{what}. The plan ends there, so it has no later use for recovered goods. "
        f"{'Check their' if is_set else 'To count their worth, give them an'} end_value "
        "in the prices table."
    )


def _collapse(by_period: pd.Series, most: int) -> int:
    """For how many last periods the values are far below the one before them, if for any."""
    for last in range(min(most, len(by_period) - 1), 0, -1):
        if by_period.iloc[-last:].max() < COLLAPSE * by_period.iloc[-last - 1]:
            return last
    return 0


def _reverse_batches(run: Run) -> pd.DataFrame:
    """Expected batches at the sites of the reverse chain, by period and recipe."""
    reverse = run.design.loc[run.design["layer"].isin(REVERSE_LAYERS), "entity"]
    made = run.production[run.production["entity"].isin(reverse)].merge(run.nodes, on="node")
    expected = made["batches"] * made["probability"]
    return expected.groupby([made["period"], made["recipe"]]).sum().unstack()
