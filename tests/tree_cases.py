"""A supplier, a customer and a disposal site, to hang uncertainty on."""

from cases import make_case

EVENTS = """
    factor,event,probability
    supply,scarce,0.25
    supply,ample,0.75
    demand,low,0.5
    demand,mid,0.3
    demand,high,0.2
"""


def chain(horizon=2, **tables):
    defaults = {
        "entities": "entity,layer\ns,supplier\nc,customer\nd,disposal",
        "lanes": "origin,destination,distance\ns,c,1\nc,d,1",
        "periods": "\n".join(["period", *(f"t{at + 1}" for at in range(horizon))]),
        "events": EVENTS,
        "supply": "entity,event,supply_max\ns,scarce,40\ns,ample,80",
        "demand": "entity,event,demand\nc,low,10\nc,mid,20\nc,high,35",
    }
    return make_case(**defaults | tables)


def continuous(distributions, horizon=1, **tables):
    """No events: supply is 100 and demand 10, times the given multipliers."""
    certain = {
        "events": None,
        "supply": "entity,supply_max\ns,100",
        "demand": "entity,demand\nc,10",
    }
    return chain(horizon, distributions=distributions, **certain | tables)
