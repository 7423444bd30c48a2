"""Plans written out by hand, and the rules that the verifier finds broken in them."""

import numpy as np
import xarray as xr

from loopwright.plan import VerificationError, verify_plan

DIMS = {
    "size": ("node", "entity"),
    "flow": ("node", "lane", "product"),
    "load": ("node", "lane", "mode"),
    "stock": ("node", "entity", "product"),
    "shortage": ("node", "entity", "product"),
    "batches": ("node", "entity", "recipe"),
}


def lane(case, origin, destination):
    ends = zip(case.data.origin.values, case.data.destination.values, strict=True)
    return list(ends).index((origin, destination))


def plan_of(case, tree, flows, mode="truck", **amounts):
    """Each amount is given by node, under its other labels. Sites not given a size are open."""
    coords = {"node": tree.nodes["node"].to_numpy()} | dict(case.data.indexes)
    plan = xr.Dataset()
    for name, dims in DIMS.items():
        zeros = np.zeros([len(coords[dim]) for dim in dims], int if name == "size" else float)
        plan[name] = xr.DataArray(zeros, {dim: coords[dim] for dim in dims}, dims)
        for labels, values in amounts.get(name, {}).items():
            plan[name].loc[:, *np.atleast_1d(labels)] = values
    for (origin, destination, product), values in flows.items():
        plan["flow"].loc[:, lane(case, origin, destination), product] = values
    plan["load"].loc[:, :, mode] = plan["flow"].values @ case.data["weight"].values
    return plan.assign(open=(plan["size"] >= 0).any("node").astype(float))


def broken(case, tree, solution, **options):
    """The rules, apart from what the solution says of its cost."""
    try:
        verify_plan(case, tree, solution, **options)
    except VerificationError as error:
        return {violation.rule for violation in error.violations} - {"objective", "bound"}
    return set()
