"""Weights, freight rates, costs of modes, lead times and second-hand markets."""

from itertools import product

from loopwright.case.layers import LAYERS, REVERSE_LAYERS
from random_cases.generator import INF


def add_second_hand_lanes(loop):
    sources = [site for site, layer in loop.layer.items() if layer in REVERSE_LAYERS[:-1]]
    for start, end in loop.some(0.5, product(sources, loop.sites["customer"])):
        loop.add_lane(start, end)


def add_freight(loop):
    for (start, end), name in loop.some(0.35, product(loop.lanes, loop.products)):
        loop.add(
            "freight",
            origin=start,
            destination=end,
            product=name,
            period=loop.choice(["*", "*", *loop.periods]),
            unit_cost=loop.randint(-14, 10),
            flow_max=loop.choice([INF, INF, INF, 0, loop.randint(3, 25)]),
        )


def add_weights(loop):
    for row in loop.rows["products"]:
        row["weight"] = loop.choice([0, 0.25, 0.5, 0.5, 1, 1.5, 2, 2])
    # Load limits end the circles of other goods, but not of weightless ones.
    for weightless, (start, end) in product(loop.find("products", weight=0), loop.lanes):
        layers = [LAYERS.index(loop.layer[site]) for site in (start, end)]
        if layers[0] >= layers[1] or layers[0] < LAYERS.index("customer") < layers[1]:
            keys = {"origin": start, "destination": end, "product": weightless["product"]}
            loop.row("freight", **keys, period="*")
            for row in loop.find("freight", **keys):
                row["flow_max"] = min(row.get("flow_max", INF), 40)


def add_use_costs(loop):
    # Each use cost is a binary at every node, so only a few lanes get one.
    for row in loop.rows["modes"]:
        row["load_cost"] = loop.sometimes(0.5, 1, 3)
    for row in list(loop.rows["modes"]):
        for start, end in loop.sample(loop.lanes, 3):
            keys = {"mode": row["mode"], "period": row["period"], "origin": start}
            loop.add("modes", **keys, destination=end, use_cost=loop.randint(5, 90))


def add_lead_times(loop):
    for row in loop.some(0.4, loop.rows["lanes"]):
        if loop.layer[row["destination"]] != "disposal":
            backward = LAYERS.index(loop.layer[row["origin"]]) >= LAYERS.index("customer")
            choices = [0, 0, 1, 2] if backward else [0, 1, 1, 1]
            row["lead_time"] = loop.choice([*choices, len(loop.periods) + loop.randint(0, 1)])
