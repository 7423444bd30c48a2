"""Arithmetic that proves a node infeasible without a solver. Silence proves nothing.

Each check compares an amount that must move with an upper bound on what can, assuming that
every site that may be open is, and that stock and recovered goods are as plentiful as they can be.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from loopwright.analysis.infeasibility.findings import Finding, number
from loopwright.analysis.infeasibility.network import PeriodNetwork
from loopwright.case.case import Case
from loopwright.case.layers import FORWARD_LAYERS, LAYERS
from loopwright.io.names import listed
from loopwright.plan.ledger import TOLERANCE, Array
from loopwright.tree.tree import OUTCOME_COLUMNS, Tree

Found = Iterator[tuple[int, Finding]]


def failing_nodes(
    case: Case, tree: Tree, design: Mapping[str, bool] | None = None
) -> tuple[Array, list[tuple[Finding, ...]]]:
    """Each node's position in a list of proofs, or -1 where there is none, and that list."""
    keys = ["period", *OUTCOME_COLUMNS]
    kind = tree.nodes.groupby(keys, sort=False).ngroup().to_numpy()
    distinct = tree.nodes.drop_duplicates(keys)
    proof_of = np.full(len(distinct), -1)
    proofs: dict[tuple[str, ...], tuple[int, tuple[Finding, ...]]] = {}
    for period in distinct["period"].unique():
        rows = np.flatnonzero(distinct["period"] == period)
        network = PeriodNetwork(case, distinct.iloc[rows], design)
        found: dict[int, list[Finding]] = {}
        for check in (_demand_out_of_reach, _lanes_too_small, _returns_stuck, _split_without_lane):
            for row, finding in check(network):
                found.setdefault(row, []).append(finding)
        for row, findings in sorted(found.items()):
            text = tuple(finding.message for finding in findings)
            proof_of[rows[row]] = proofs.setdefault(text, (len(proofs), tuple(findings)))[0]
    return proof_of[kind], [findings for _, findings in proofs.values()]


@dataclass(frozen=True)
class _Cut:
    """A layer that deliveries must pass, unless they come from a supplier or stock beyond it."""

    sites: Array  # [group, entity]: where goods enter
    passes: Array  # [node, group, product]


def _cut(period: PeriodNetwork, layer: str) -> _Cut:
    """The groups are each customer, and then all of them together."""
    edge = np.isin(period.layer, (layer, "supplier"))
    reach = period.reach(period.forward[period.origin] & ~edge[period.destination], upstream=True)
    reach = np.vstack([reach, reach.any(axis=0)]) & period.forward & period.open
    carried = period["initial_stock"]
    if not period.is_first:
        carried = np.where(period.recovers, np.inf, period["storage_max"])[:, None]
    supply = np.where((period.layer == "supplier")[:, None], period["supply_max"], np.inf)
    gives = np.minimum(period["processing_max"], np.where(edge[:, None], supply, carried))
    unlimited = np.isinf(gives)
    passes = reach.astype(float) @ np.where(unlimited, 0, gives)
    passes[reach.astype(float) @ unlimited.astype(float) > 0] = np.inf
    return _Cut(reach & edge, passes)


def _demand_out_of_reach(period: PeriodNetwork) -> Found:
    if not len(period.customers):
        return
    due = period.due[:, period.customers]
    due = np.concatenate([due, due.sum(axis=1, keepdims=True)], axis=1)
    cuts = [_cut(period, layer) for layer in FORWARD_LAYERS]
    passes = np.stack([cut.passes for cut in cuts])
    short = np.where(_exceeds(due, passes.min(axis=0)), due - passes.min(axis=0), 0)
    # Name single customers only where they account for the whole shortfall.
    together = _exceeds(short[:, -1], short[:, :-1].sum(axis=1))
    short[:, -1] *= together
    short[:, :-1] *= ~together[:, None]
    names = [*period.entities[period.customers], ""]
    for row, group, product in np.argwhere(short > 0):
        cut = cuts[passes[:, row, group, product].argmin()]
        sites, most = np.flatnonzero(cut.sites[group]), cut.passes[row, group, product]
        needs = f"{names[group]} needs" if names[group] else "customers need"
        text = f"{needs} {number(due[row, group, product])} of {period.products[product]}, but "
        supplier = period.layer[sites] == "supplier"
        at = (sites, product)
        by_supply = supplier & (period["supply_max"][row][at] <= period["processing_max"][at])
        binding = {"supply_max": sites[by_supply], "processing_max": sites[~by_supply]}
        binding = {limit: where for limit, where in binding.items() if len(where)}
        if binding:
            text += " and ".join(
                f"{limit} at {listed(period.entities[where], 6)}"
                for limit, where in binding.items()
            )
            text += f" {'let' if len(binding) > 1 else 'lets'} at most {number(most)} through"
        else:
            text += "no usable lanes lead there from a supplier"
            text += f", and stock covers at most {number(most)}" if most else ""
        amount = float(short[row, group, product])
        yield (
            row,
            period.finding(
                row,
                ("supply", "demand") if supplier.any() else ("demand",),
                f"{text}: {number(amount)} short",
                limit=next(iter(binding), "demand"),
                entity=", ".join(period.entities[sites]) or names[group],
                product=period.products[product],
                value=float(most if binding else due[row, group, product]),
                amount=amount,
            ),
        )


def _lanes_too_small(period: PeriodNetwork) -> Found:
    room = np.bincount(period.destination, period.room, len(period.layer))
    due = period.due.sum(axis=2)
    for row, customer in np.argwhere(_exceeds(due, room) & (room > 0)):
        name, amount = period.entities[customer], float(due[row, customer] - room[customer])
        text = (
            f"{name} needs {number(due[row, customer])} in all, but load_max lets the lanes to it "
            f"carry at most {number(room[customer])}: {number(amount)} short"
        )
        fields = {"destination": name, "value": float(room[customer]), "amount": amount}
        yield row, period.finding(row, ("demand",), text, limit="load_max", **fields)


def _returns_stuck(period: PeriodNetwork) -> Found:
    """Returns that reach no disposal, no forward site and no loss in yield must be stored."""
    if not len(period.customers):
        return
    reach = period.reach(~period.forward[period.origin], upstream=False)
    loses = (period["rate"] < 1).any(axis=2) & (period.layer != "customer")
    outlet = loses | period.forward | (period.layer == "disposal")
    has_outlet = outlet.astype(float) @ reach.T > 0
    room = np.where(reach, period["storage_max"], 0).sum(axis=1)
    returned = (period["rate"] * period.due).sum(axis=2)[:, period.customers]
    for row, at in np.argwhere(_exceeds(returned, room) & ~has_outlet):
        name, amount = period.entities[period.customers[at]], float(returned[row, at] - room[at])
        text = (
            f"{name} returns {number(returned[row, at])}, but no usable lanes lead from it to "
            f"disposal or recovery, and storage_max holds {number(room[at])}: "
            f"{number(amount)} has nowhere to go"
        )
        fields = {"entity": name, "value": float(room[at]), "amount": amount}
        yield row, period.finding(row, ("demand", "returns"), text, limit="storage_max", **fields)


def _split_without_lane(period: PeriodNetwork) -> Found:
    joined = np.zeros((len(period.layer), len(LAYERS)), bool)
    joined[period.origin, pd.Index(LAYERS).get_indexer(period.layer[period.destination])] = True
    stranded = (period["share"] > 0) & ~joined[:, :, None] & (period.due.sum(axis=0) > 0)[:, None]
    for entity, layer, product in np.argwhere(stranded):
        name, share = period.entities[entity], float(period["share"][entity, layer, product])
        owed = share * (period["rate"] * period.due)[:, entity, product]
        for row in np.flatnonzero(owed > 0).tolist():
            text = (
                f"{name} must send {number(owed[row])} of {period.products[product]} to the layer "
                f"{LAYERS[layer]}, but has no usable lane to it"
            )
            fields = {"entity": name, "product": period.products[product], "value": share}
            fields |= {"limit": "share", "amount": float(owed[row])}
            yield row, period.finding(row, ("demand", "returns"), text, **fields)


def _exceeds(amount: Array, limit: Array) -> Array:
    return amount > limit * (1 + 10 * TOLERANCE)
