"""Products that change, come back later, are sold, or are left at the horizon."""

from itertools import product

from loopwright.case.layers import FORWARD_LAYERS
from random_cases.generator import INF

# Inputs and outputs. No loop of them gains anything.
MAKING = {
    "mould": ({"ore": 1.2}, {"part": 1}),
    "stamp": ({"ore": 1.5}, {"part": 1, "scrap": 0.4}),
    "assemble": ({"part": 1, "ore": 0.5}, {"A": 1}),
    "cast": ({"ore": 2.5, "part": 0.5}, {"A": 1, "part": 0.5}),
}
UNMAKING = {
    "strip": ({"spent": 1}, {"part": 0.7, "scrap": 0.5}),
    "refurbish": ({"spent": 1, "part": 0.1}, {"A": 0.9}),
    "grind": ({"A": 1}, {"scrap": 1.5}),
    "remelt": ({"scrap": 1}, {"ore": 0.8}),
    "burn": ({"scrap": 1}, {}),
    "gather": ({}, {"scrap": 1}),
}


def _add_product(loop, name):
    if name in loop.products:
        return
    loop.products.append(name)
    loop.add("products", product=name)
    for site in loop.all_but("customer"):
        prices = {"processing_cost": loop.sometimes(0.4, 1, 3)}
        if loop.layer[site] != "disposal":
            prices["storage_cost"] = loop.randint(0, 2)
        if loop.layer[site] in FORWARD_LAYERS:
            prices["revenue"] = loop.sometimes(0.3, 2, 12)
        loop.add("prices", entity=site, product=name, **prices)


def _return_as_spent(loop):
    _add_product(loop, "spent")
    for name in loop.some(0.7, loop.goods):
        loop.row("products", product=name)["returns_as"] = "spent"


def add_lifetimes(loop):
    if loop.chance(0.5):
        _return_as_spent(loop)
    for customer, name in loop.some(0.7, product(loop.sites["customer"], loop.goods)):
        keys = {"entity": customer, "product": name}
        for age in loop.sample([0, 1, 1, 2, 5], 3):
            loop.row("lifetimes", **keys, age=age)["share"] = loop.choice([0.1, 0.3, 0.33])
        for age in loop.sample([1, 2, 3, 4, 5], loop.randint(0, 3)):
            loop.add("past_sales", **keys, age=age, amount=loop.randint(3, 20))
    # A rate of its own shows whose rate counts, the sold product's or the returned one's.
    for row in loop.find("returns", entity="customer1"):
        loop.add("returns", **row | {"product": "A", "rate": loop.randint(1, 9) / 10})


def add_arisings(loop):
    events = ["low", "high"] if "returns" in loop.factors else ["*"]
    for customer, name in loop.some(0.4, product(loop.sites["customer"], loop.products)):
        period = loop.choice(["*", *loop.periods])
        for event in events:
            keys = {"entity": customer, "product": name, "period": period, "event": event}
            loop.add("arisings", **keys, amount=loop.randint(0, 12))


def add_recipes(loop):
    for name in ("ore", "part", "scrap"):
        _add_product(loop, name)
    _return_as_spent(loop)
    for supplier in loop.sites["supplier"]:
        if loop.chance(0.8):
            bought = loop.find("supply", entity=supplier, product="A")
            loop.rows["supply"] = [row for row in loop.rows["supply"] if row not in bought]
        for name in ["ore"] + ["part"] * loop.chance(0.3):
            loop.add("supply", entity=supplier, product=name, supply_max=loop.randint(30, 110))
            loop.row("prices", entity=supplier, product=name)["purchase_cost"] = loop.randint(1, 6)
    sites = loop.all_but("supplier", "customer", "disposal")
    production = [("factory1", "assemble"), ("factory1", loop.choice(["mould", "stamp"]))]
    production += loop.some(0.4, product(loop.sites["factory"], MAKING))
    production += loop.some(0.25, product(sites, UNMAKING))
    for site, recipe in dict.fromkeys(production):
        loop.add(
            "production",
            entity=site,
            recipe=recipe,
            period=loop.choice(["*"] * 9 + loop.periods),
            batch_cost=loop.randint(0, 4),
            batch_co2=loop.randint(0, 1),
            batch_max=loop.sometimes(1 if recipe == "gather" else 0.3, 4, 30, INF),
            capacity_use=loop.sometimes(0.4, 0, 2, None),
        )
        if loop.chance(0.5):
            loop.add_lane(site, "disposal1")
    for recipe in dict.fromkeys(recipe for _, recipe in production):
        for column, amounts in zip(("input", "output"), (MAKING | UNMAKING)[recipe], strict=True):
            for name, amount in amounts.items():
                loop.row("recipes", recipe=recipe, product=name)[column] = amount


def add_sale_prices(loop):
    for customer, name in loop.some(0.7, product(loop.sites["customer"], loop.goods)):
        loop.row("prices", entity=customer, product=name)["sale_price"] = loop.randint(10, 90)


def add_end_values(loop):
    for site, name in loop.some(0.5, product(loop.all_but("disposal"), loop.products)):
        loop.row("prices", entity=site, product=name)["end_value"] = loop.randint(-15, 30)
