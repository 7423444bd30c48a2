"""A case with recipes, lags and sizes, and a plan for it, both worked out on paper.

The factory f makes boxes of ore that s sent a period earlier. Over the next two periods half of
them come back as junk, which k melts into ore. Demand turns high (0.25) or low in t2, and stays so.
Amounts are listed for the nodes t1, t2 high, t2 low, t3 high and t3 low.
"""

from cases import make_case
from plan.by_hand import plan_of

from loopwright.plan.solution import Solution
from loopwright.tree import build_tree

TABLES = {
    "entities": """
        entity,layer,fixed_cost,storage_max,timing,existing,earliest
        s,supplier,0,0,,,
        f,factory,100,16,adaptive,small,
        w,warehouse,9,0,planned,yes,
        c,customer,0,0,,,
        k,collection_center,30,0,planned,,t2
        d,disposal,0,0,,,""",
    "products": "product,weight,returns_as\nore,2,\nbox,1,junk\njunk,3,\ncode,0,",
    "periods": "period,discount_factor\nt1,1\nt2,0.5\nt3,0.25",
    "lanes": """
        origin,destination,distance,lead_time
        s,f,1,1
        f,c,2,
        s,c,5,
        f,w,1,
        w,c,1,
        c,k,1,
        c,d,1,
        k,f,1,""",
    "modes": """
        mode,origin,transport_cost,load_cost,use_cost
        truck,*,1,,
        truck,f,,0.5,2
        rail,s,1,,""",
    "freight": "origin,destination,product,unit_cost\nf,c,box,1\ns,c,code,7",
    "events": """
        factor,event,period,after,probability
        demand,low,t1,*,1
        demand,low,t2,*,0.75
        demand,high,t2,*,0.25
        demand,low,t3,low,1
        demand,high,t3,high,1""",
    "supply": "entity,product,supply_max\ns,ore,35\ns,code,1",
    "demand": """
        entity,product,period,event,demand
        c,box,t1,*,10
        c,box,t2,high,10
        c,box,t3,high,20
        c,box,t2,low,6
        c,box,t3,low,6
        c,code,*,*,1""",
    "initial_stock": "entity,product,initial_stock\nf,ore,20",
    "recipes": """
        recipe,product,input,output
        make,ore,2,
        make,box,,1
        melt,junk,1,
        melt,ore,,1""",
    "production": """
        entity,recipe,batch_cost,batch_co2,batch_max,capacity_use
        f,make,3,1,25,1
        k,melt,,,,""",
    "sizes": """
        entity,size,capacity,opening_cost,running_cost,closing_cost
        f,small,10,50,10,5
        f,large,40,90,20,8
        k,*,15,12,0,0
        w,*,inf,0,1,4""",
    "returns": "entity,product,rate\nc,box,0.5",
    "lifetimes": "entity,product,age,share\nc,box,1,0.5\nc,box,2,0.5",
    "past_sales": "entity,product,age,amount\nc,box,1,8",
    "arisings": "entity,product,period,amount\nc,junk,t2,0.5",
    "prices": """
        entity,product,purchase_cost,sale_price,end_value
        s,ore,1,,
        c,box,,10,
        f,ore,,,2""",
    "carbon": "co2_price\n1",
}
BOXES, JUNK = [10, 10, 6, 20, 6], [0, 5, 5, 5, 4]
FLOWS = {
    ("s", "f", "ore"): [20, 35, 0, 0, 0],
    ("s", "c", "code"): 1,
    ("f", "c", "box"): BOXES,
    ("c", "d", "junk"): [2, 0, 0, 0, 0],
    ("c", "k", "junk"): JUNK,
    ("k", "f", "ore"): JUNK,
}
AMOUNTS = {
    "size": {"f": [0, 0, 0, 1, 0], "k": [-1, 0, 0, 0, 0], "w": -1},
    "batches": {("f", "make"): BOXES, ("k", "melt"): JUNK},
    "stock": {("f", "ore"): [0, 0, 8, 0, 1]},
}
PARTS = {
    "facility": 160.625,
    "transport": 143.875,
    "emissions": 15.875,
    "purchasing": 24.375,
    "processing": 47.625,
    "storage": 0,
    "shortage": 0,
    "revenue": 161.25,
}
OBJECTIVE = 231.125


def solved(overrides=(), sizes_by_node=(), **tables):
    """The case, its tree and the plan above, whatever the changes do to the case."""
    case = make_case(overrides, **{**TABLES, **tables})
    tree = build_tree(case)
    assert list(tree.probability) == [1, 0.25, 0.75, 0.25, 0.75]
    amounts = AMOUNTS | {"size": AMOUNTS["size"] | dict(sizes_by_node)}
    plan = plan_of(case, tree, FLOWS, **amounts)
    return case, tree, Solution("optimal", OBJECTIVE, 231, plan, "extensive")
