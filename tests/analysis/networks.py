"""Tiny networks whose answers can be worked out on paper. Every lane costs 1 a unit."""

from cases import make_case

SMALL = {"s": True, "small": True, "big": False}
BIG = {"s": True, "small": False, "big": True}


def two_plants(**tables):
    """Demand is 5, or 20 with probability 0.2. The small plant makes 10 and the big one 30."""
    base = {
        "entities": "entity,layer,fixed_cost\ns,supplier,0\nsmall,factory,10\nbig,factory,100\n"
        "c,customer,0",
        "lanes": "origin,destination,distance\ns,factory,1\nfactory,c,1",
        "events": "factor,event,probability\ndemand,low,0.8\ndemand,high,0.2",
        "supply": "entity,supply_max\ns,100",
        "demand": "entity,event,demand\nc,low,5\nc,high,20",
        "processing": "entity,processing_max\nsmall,10\nbig,30",
    }
    return make_case(**base | tables)


STORE = {"s": True, "w": True}
_STORE = {
    "entities": "entity,layer,storage_max\ns,supplier,0\nw,warehouse,15\nc,customer,0",
    "lanes": "origin,destination,distance\ns,w,1\nw,c,1",
}


def glut_or_drought():
    """A drought in t2 needs a stock of 10 from t1; a glut leaves room for only 5."""
    return make_case(
        **_STORE,
        periods="period\nt1\nt2",
        events="factor,event,probability\nsupply,glut,0.5\nsupply,drought,0.5",
        supply="entity,period,event,supply_min,supply_max\n"
        "s,t1,*,0,50\ns,t2,glut,20,20\ns,t2,drought,0,0",
        demand="entity,period,demand\nc,t2,10",
    )


def thin_stock():
    """10 come each period. Demand is 8, then 5 or 20 (probability 0.25), then 1 or 2."""
    return make_case(
        **_STORE,
        periods="period\nt1\nt2\nt3",
        events="factor,event,probability\ndemand,low,0.75\ndemand,high,0.25",
        supply="entity,supply_max\ns,10",
        demand="entity,period,event,demand\n"
        "c,t1,*,8\nc,t2,low,5\nc,t2,high,20\nc,t3,low,1\nc,t3,high,2",
    )
