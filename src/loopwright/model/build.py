"""The model, family by family."""

import threading
from collections.abc import Collection

import linopy
import xarray as xr

from loopwright.config.solver import Risk
from loopwright.model import balances, costs, markets, sites, transport
from loopwright.model.builder import Builder
from loopwright.tree.tree import Tree

# linopy's options are global, so two threads must not enter and leave them at once.
_LINOPY_OPTIONS = threading.Lock()


def build_model(
    data: xr.Dataset,
    tree: Tree | None = None,
    risk: Risk | None = None,
    elastic: Collection[str] = (),
) -> linopy.Model:
    """The model over the nodes of `data`, which must hold the derived bounds.

    Without a `tree` the nodes are not tied to parents and each has weight 1: the solver cuts
    that model into blocks and joins them as it needs. With `elastic` limits, the objective is
    the amount by which they are broken.
    """
    with _LINOPY_OPTIONS, linopy.options as options:
        options(semantics="v1", warn_on_densify=False)
        builder = Builder(data, elastic)
        markets.add_demand(builder)
        markets.add_supply(builder)
        balances.add_balance(builder)
        balances.add_split(builder)
        handover = balances.add_handover(builder)
        sites.add_open(builder)
        sites.add_storage(builder)
        sites.add_processing(builder)
        transport.add_load(builder)
        costs.add_co2_cap(builder)
        if tree is not None:
            balances.inherit(builder, "carried", builder.carried, handover, tree.parent)

        if elastic:
            breaches = (breach.sum() for breach in builder.breaches.values())
            builder.model.add_objective(sum(breaches, start=(0 * builder.open).sum()))
            return builder.model

        design_cost = (builder.open * data["fixed_cost"]).sum()
        node_cost = costs.operating_cost(builder)
        if risk is not None and risk.cvar_weight > 0:
            tail = costs.Tail(builder, node_cost, risk)
            design_cost, node_cost = design_cost + tail.design_cost, tail.node_cost
            if tree is not None:
                balances.inherit(
                    builder, "spent_before", tail.spent_before, tail.spent, tree.parent
                )
        if tree is not None:
            node_cost = node_cost * data["node"].copy(data=tree.probability)
        builder.model.add_objective(design_cost + node_cost.sum())
        return builder.model
