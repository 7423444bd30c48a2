"""Each cost, traced along the goods to the delivery that caused it.

The goods make a graph. A vertex on the way to a customer hands its cost on, in proportion to the
goods that go on. Any other (returns, scrap, recovered goods) hands it back, in proportion to where
its goods came from. Returns come from a delivery, so all ends there or at NOBODY. What passes
through each vertex is the solution of one sparse linear system, which settles cycles too.
"""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components
from scipy.sparse.linalg import splu

from loopwright.plan.tables.goods_graph import NOBODY, GoodsGraph
from loopwright.plan.tables.periods import expected, period_rows
from loopwright.plan.verifier import Array, Ledger
from loopwright.plan.verifier.costs import charges


def cost_to_serve(ledger: Ledger) -> pd.DataFrame:
    graph, probability = GoodsGraph(ledger), ledger.tree.probability
    own = np.zeros(graph.count)
    parts = {name: np.zeros(ledger.inflow.shape) for name in ("sale_price", "shortage_cost")}
    for charge in charges(ledger):
        vertex, cost = graph.bearers(charge.on, charge.cost)
        weighted = cost * probability.reshape(-1, *[1] * (cost.ndim - 1))
        own += np.bincount(vertex.ravel(), weighted.ravel(), graph.count)
        if charge.item in parts and charge.part in ("revenue", "shortage"):
            parts[charge.item] = charge.cost
    total = _passed_on(graph, own)

    stage = ledger.period == np.arange(ledger.data.sizes["period"])[:, None]
    columns = {
        "amount": expected(ledger, ledger.inflow),
        "cost": np.tensordot(stage, total[graph.delivered], 1),
        "sales": expected(ledger, parts["sale_price"]),
        "shortage": expected(ledger, parts["shortage_cost"]),
    }
    shown = ledger.in_layer("customer")[:, None] & (
        (columns["amount"] > 0) | (columns["cost"] != 0)
    )
    table = period_rows(ledger, columns, shown).sort_values(["entity", "product"], kind="stable")
    rest = pd.DataFrame([dict.fromkeys(columns, 0.0) | {"cost": total[NOBODY]}])
    return pd.concat([table, rest]) if total[NOBODY] else table


def _passed_on(graph: GoodsGraph, own: Array) -> Array:
    """The cost that passes through each vertex. Where it ends, that is what the vertex bears."""
    source, target, weight = _shares(graph)
    is_end = graph.is_end
    # What circles for ever, or has nowhere to go, reaches no customer.
    stuck = ~_reaches(source, target, is_end)
    kept = ~stuck[source]
    lost = np.flatnonzero(stuck & ((own != 0) | (np.bincount(target, minlength=len(own)) > 0)))
    source, target = np.append(source[kept], lost), np.append(target[kept], lost * 0 + NOBODY)
    weight = np.append(weight[kept], np.ones(len(lost)))
    share = weight / np.bincount(source, weight)[source]

    active, at = np.unique(np.append(target, source), return_inverse=True)
    total = own.copy()
    if len(active):
        passing = sparse.csr_array((share, tuple(at.reshape(2, -1))), shape=(len(active),) * 2)
        # In the order of its strong components the matrix is triangular but for the cycles.
        order = np.argsort(connected_components(passing, connection="strong")[1], kind="stable")
        system = (sparse.eye_array(len(active)) - passing)[order][:, order].tocsc()
        solver = splu(system, permc_spec="NATURAL", diag_pivot_thresh=0, panel_size=1, relax=1)
        total[active[order]] = solver.solve(own[active[order]])
    return total


def _shares(graph: GoodsGraph) -> tuple[Array, Array, Array]:
    """Who hands cost to whom, and with what weight among its fellows."""
    start, end, onward, back = graph.edges()
    may_go_on = graph.is_forward[start] & graph.is_forward[end] & (onward > 0)
    serves = _reaches(start[may_go_on], end[may_go_on], graph.is_end)
    # A site's own costs go to what it handles, whichever way they go from there.
    on = (may_go_on & serves[end] & ~graph.is_end[start]) | (graph.is_site[start] & (onward > 0))
    backwards = ~serves[end] & (back > 0)
    return (
        np.append(start[on], end[backwards]),
        np.append(end[on], start[backwards]),
        np.append(onward[on], back[backwards]),
    )


def _reaches(source: Array, target: Array, is_end: Array) -> Array:
    """The vertices from which these edges lead to an end, and the ends."""
    count, ends = len(is_end), np.unique(target[is_end[target]])
    at = np.append(target, np.full(len(ends), count)), np.append(source, ends)
    backwards = sparse.csr_array((np.ones(len(at[0])), at), shape=(count + 1, count + 1))
    found = np.append(is_end, False)
    found[breadth_first_order(backwards, count, return_predecessors=False)] = True
    return found[:-1]
