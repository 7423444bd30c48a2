"""A small case that uses every table but `tree`, and helpers to look at what went wrong."""

import pytest
from cases import make_case

from loopwright.io.errors import InputError

EVERY_TABLE = {
    "entities": """entity,layer,fixed_cost,storage_min,storage_max,status,latitude,longitude
Port Nord,supplier,0,0,0,open,51.922,4.479
Zürich,factory,1250000,10,2500.5,candidate,47.37,8.54
007,distribution_center,48000.75,0,inf,,48.86,2.35
Málaga,customer,,,,,36.72,-4.42
NA,customer,,,,,50.85,4.35
Köln,collection_center,9500,0,1200,,50.94,6.96
Tip,disposal,0,,,open,49.61,6.13
""",
    "products": "product\nCafé maker\n1001\n",
    "periods": "period,discount_factor\n2031,1\n2030,0.925\n",
    "lanes": """origin,destination,distance,detour
supplier,factory,,1.25
Zürich,007,1480.5,
distribution_center,customer,,1.125
customer,collection_center,,
Köln,Zürich,575,
Köln,disposal,,
""",
    "modes": """mode,origin,transport_cost,emission_cost,co2
truck,*,0.12,0.008,0.08
rail,supplier,0.06,0.002,0.02
""",
    "loads": "origin,mode,load_min,load_max\nsupplier,rail,1500,40000\nZürich,truck,0,12500.5\n",
    "events": """factor,event,probability
supply,short,0.125
supply,ample,0.875
demand,low,0.3
demand,high,0.7
returns,few,0.5
returns,many,0.5
""",
    "supply": """entity,event,supply_min,supply_max
Port Nord,short,0,12000
Port Nord,ample,1000,25000
""",
    "demand": """entity,product,period,event,demand,demand_max
customer,*,*,low,1250,
customer,*,*,high,2400.5,inf
Málaga,Café maker,2030,high,3100,3500
""",
    "processing": """entity,processing_min,processing_max,processing_co2
Zürich,100,22000,1.5
collection_center,,9000,
""",
    "prices": """entity,product,purchase_cost,processing_cost,storage_cost,revenue,shortage_cost
supplier,*,1900.5,,,,
Zürich,1001,,180,3.5,330,
customer,*,,,,,13000
""",
    "returns": "entity,event,rate\ncustomer,few,0.25\ncustomer,many,0.7\nKöln,*,0.95\n",
    "splits": "entity,to_layer,share\nKöln,disposal,0.35\ncollection_center,factory,0.5\n",
    "initial_stock": "entity,product,initial_stock\nZürich,Café maker,1100\n007,*,12.5\n",
    "carbon": "period,co2_cap,co2_price\n2030,2500000,0.085\n2031,3000000,0.07\n",
    "distributions": """factor,period,distribution,mean,sd,low,mode,high
demand,*,lognormal,1,0.15,,,
supply,2030,triangular,,,0.5,1,1.25
""",
}

SIMPLE = {
    "entities": "entity,layer\ns,supplier\nf1,factory\nf2,factory\nc1,customer\nc2,customer",
    "lanes": "origin,destination,distance\nsupplier,factory,10\nfactory,customer,20",
    "supply": "entity,supply_max\ns,100",
    "demand": "entity,demand\ncustomer,10",
}


def simple(overrides=(), **tables):
    return make_case(overrides, **(SIMPLE | tables))


def problems_of(load, *args, **kwargs):
    with pytest.raises(InputError) as caught:
        load(*args, **kwargs)
    return caught.value.problems


def places(problems):
    return [(problem.file, problem.line, problem.column) for problem in problems]


def value(case, name, **labels):
    """The one value that a variable has wherever the labels match."""
    values = case.data[name].sel(labels).to_numpy().ravel()
    assert len(set(map(str, values))) == 1, values
    return values[0]
