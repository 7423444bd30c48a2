"""A small closed loop and a plan for it, both worked out on paper.

Half of what c receives returns to k, which sends 60% on to the factory f and dumps the rest.
The nodes are t1 (demand 20), then t2 high (30, probability 0.25) and t2 low (10).
"""

import numpy as np
import xarray as xr
from cases import make_case
from plan.by_hand import lane

from loopwright.plan.solution import Solution
from loopwright.tree import build_tree

TABLES = {
    "entities": """
        entity,layer,fixed_cost,storage_min,storage_max
        s,supplier,10,0,0
        f,factory,100,1,50
        g,factory,70,0,50
        c,customer,0,0,0
        k,collection_center,20,0,0
        d,disposal,5,0,0""",
    "periods": "period,discount_factor\nt1,1\nt2,0.5",
    "lanes": "origin,destination,distance\ns,f,1\ns,g,1\nf,c,2\ng,c,2\nc,k,1\nk,f,1\nk,d,3",
    "modes": "mode,origin,transport_cost,emission_cost,co2\ntruck,*,1,0.5,2\nrail,s,0.5,0,0",
    "loads": "mode,load_min,load_max\nrail,5,30",
    "events": "factor,event,period,probability\ndemand,low,t1,1\ndemand,high,t1,0\n"
    "demand,low,t2,0.75\ndemand,high,t2,0.25",
    "supply": "entity,supply_min,supply_max\ns,2,40",
    "demand": "entity,period,event,demand\nc,t1,*,20\nc,t2,low,10\nc,t2,high,30",
    "processing": "entity,processing_min,processing_max,processing_co2\nf,5,40,1\nd,1,10,0",
    "prices": "entity,purchase_cost,processing_cost,storage_cost,revenue\n"
    "s,3,,,\nf,,2,0.5,4\nd,,1,,",
    "returns": "entity,rate\nc,0.5",
    "splits": "entity,to_layer,share\nk,factory,0.6",
    "carbon": "co2_price\n0.1",
}
FLOWS = {
    ("s", "f"): [21, 24, 4],
    ("f", "c"): [20, 30, 10],
    ("c", "k"): [10, 15, 5],
    ("k", "f"): [6, 9, 3],
    ("k", "d"): [4, 6, 2],
}
PARTS = {
    "facility": 135,
    "transport": 107,
    "emissions": 69.25,
    "purchasing": 76.5,
    "processing": 60.5,
    "storage": 0.75,
    "shortage": 0,
    "revenue": 33,
}
OBJECTIVE = 416


def solved(overrides=(), case=None, **tables):
    """The case, its tree and the plan above, whatever the changes do to the case."""
    case = case or make_case(overrides, **{**TABLES, **tables})
    tree = build_tree(case)
    coords = {"node": tree.nodes["node"].to_numpy()} | dict(case.data.indexes)

    def zeros(*dims):
        shape = [len(coords[dim]) for dim in dims]
        return xr.DataArray(np.zeros(shape), {dim: coords[dim] for dim in dims}, dims)

    plan = xr.Dataset(
        {
            "open": zeros("entity") + (case.data.entity != "g"),
            "flow": zeros("node", "lane", "product"),
            "load": zeros("node", "lane", "mode"),
            "stock": zeros("node", "entity", "product"),
            "shortage": zeros("node", "entity", "product"),
        }
    )
    for ends, amounts in FLOWS.items():
        at = lane(case, *ends)
        by_rail = np.array(amounts) * (ends[0] == "s") * (np.array(amounts) >= 5)
        plan["flow"][:, at, 0] = amounts
        plan["load"].loc[:, at, "rail"] = by_rail
        plan["load"].loc[:, at, "truck"] = amounts - by_rail
    plan["stock"].loc[:, "f", :] = 1
    return case, tree, Solution("optimal", OBJECTIVE, 415.9, plan, "extensive")


def change(table, column, value, **where):
    return {"table": table, "column": column, "where": where, "set": value}
