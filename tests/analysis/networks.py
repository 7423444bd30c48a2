"""Tiny networks whose answers can be worked out on paper. Every lane costs 1 a unit."""

from cases import make_case

from loopwright.case.design import Design


def using(*sites):
    return Design(dict.fromkeys(sites, True))


SMALL = Design({"s": True, "small": True, "big": False})
BIG = Design({"s": True, "small": False, "big": True})


def one_plant(**tables):
    """The supplier s has 100 for the factory f, whose customer c needs 10."""
    base = {
        "entities": "entity,layer\ns,supplier\nf,factory\nc,customer",
        "lanes": "origin,destination,distance\ns,f,1\nf,c,1",
        "supply": "entity,supply_max\ns,100",
        "demand": "entity,demand\nc,10",
    }
    return make_case(**base | tables)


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


STORE = using("s", "w")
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


def trend(timing, **tables):
    """Demand is 10 in t1 and t2. t2 shows the trend for t3: 10 if slow, 30 if fast (0.25).

    The plant f is small (10 units, 100 to build) or large (30 units, 180). Transport is free.
    """
    base = {
        "entities": f"entity,layer,timing\ns,supplier,\nf,factory,{timing}\nc,customer,",
        "modes": "mode,transport_cost\ntruck,0",
        "periods": "period\nt1\nt2\nt3",
        "sizes": "entity,size,capacity,opening_cost\nf,small,10,100\nf,large,30,180",
        "events": "factor,event,period,after,probability\ndemand,slow,t1,*,1\n"
        "demand,slow,t2,*,0.75\ndemand,fast,t2,*,0.25\n"
        "demand,slow,t3,slow,1\ndemand,fast,t3,fast,1",
        "demand": "entity,period,event,demand\nc,*,*,10\nc,t3,fast,30",
    }
    return one_plant(**base | tables)


def schedule(*sizes):
    """A design of `trend` that holds f at these sizes, from t1 on."""
    held = {("f", f"t{at + 1}"): size for at, size in enumerate(sizes)}
    return Design({"s": True, "f": True}, held)
