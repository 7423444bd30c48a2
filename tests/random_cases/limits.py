"""Groups and business rules, and limits that stand for no limit."""

from itertools import product

from loopwright.case.layers import FORWARD_LAYERS
from random_cases.generator import INF


def add_groups(loop):
    """Two groups without a common member, used in a price, in a lane and later in limits."""
    sites = loop.sample(loop.all_but("customer", "supplier", "disposal"), 2)
    loop.groups = ["east", "west"]
    for group, member in zip(["east", "west", "west"], [*sites, "supplier"], strict=True):
        loop.add("groups", group=group, entity=member)
    loop.add("processing", entity="east", processing_co2=1)
    loop.add("freight", origin="west", unit_cost=loop.randint(1, 5))
    for row in loop.some(0.2, loop.rows["lanes"]):
        if row["destination"] != "disposal1":
            row["distance_max"] = row["distance"] - loop.randint(0, 1)


def add_single_sources(loop):
    for customer in loop.sites["customer"]:
        loop.add_lane(loop.choice(loop.sites["supplier"] + loop.sites["factory"]), customer)
    ends = [end for _, end in loop.lanes]
    for site in loop.some(0.6, [site for site in loop.layer if ends.count(site) > 1])[:3]:
        if site != "disposal1" or loop.chance(0.3):
            loop.row("entities", entity=site)["single_source"] = "yes"
            for start, _ in loop.some(0.5, [lane for lane in loop.lanes if lane[1] == site]):
                # A narrow lane makes one source a real restriction.
                for mode in loop.modes:
                    row = loop.row("loads", origin=start, destination=site, mode=mode)
                    row["load_max"] = min(row.get("load_max", INF), row.get("load_min", 0) + 9)


def add_site_limits(loop):
    layers = [layer for layer in loop.sites if layer not in ("customer", "disposal")]
    for number in range(loop.randint(1, 3)):
        members = loop.choice(["*", "*", *layers, *loop.groups])
        count = len(loop.all_but("customer") if members == "*" else loop.sites.get(members, "x"))
        limit = loop.choice(
            [
                {"sites_min": loop.randint(max(1, count - 2), count)},
                {"sites_max": loop.randint(max(1, count - 3), max(1, count - 1))},
                {"investment_max": loop.randint(70, 220) * count},
            ]
        )
        period = loop.choice(["*", "*", *loop.periods])
        loop.add("site_limits", limit=f"sites {number}", entity=members, period=period, **limit)
    if len(loop.periods) > 1 and loop.chance(0.6):
        period, budget = loop.choice(loop.periods[1:]), loop.randint(0, 200)
        loop.add("site_limits", limit="later", period=period, investment_max=budget)


def add_flow_limits(loop):
    for number in range(loop.randint(1, 4)):
        start, end = loop.choice([lane for lane in loop.lanes if lane[1] != "disposal1"])
        basis, low = loop.choice(["weight", "inflow", "outflow"]), loop.chance(0.4)
        amount = loop.randint(1, 7) / 10
        if basis == "weight":
            amount = loop.randint(1, 4) if low else loop.randint(4, 25)
        loop.add(
            "flow_limits",
            limit=f"flows {number}",
            period=loop.choice(["*", "*", *loop.periods]),
            origin=loop.choice([start, start, loop.layer[start], "*", *loop.groups[:1]]),
            destination=loop.choice([end, end, loop.layer[end], "*"]),
            product=loop.choice(["*", loop.choice(loop.goods), loop.choice(loop.products)]),
            mode=loop.choice(["*", loop.choice(loop.modes)]),
            within=loop.sometimes(0.3, 4, 9, INF),
            basis=basis,
            **{"limit_min" if low else "limit_max": amount},
        )


def lift_supply_and_storage(loop):
    """Both become `inf` or 1e9. What would then pay without end is limited, or pays no more."""
    unlimited = loop.choice([INF, 1e9])
    for row in loop.some(0.7, loop.rows["supply"]):
        row["supply_max"] = unlimited
    forward = [site for site, layer in loop.layer.items() if layer in FORWARD_LAYERS]
    for site in loop.some(0.6, forward):
        loop.row("entities", entity=site)["storage_max"] = unlimited
    for row in loop.rows["demand"]:
        row["demand_max"] = min(row["demand_max"], row["demand"] + 25)
    for row in loop.find("freight"):
        if row.get("unit_cost", 0) < 0:
            row["flow_max"] = min(row["flow_max"], 30)
    for site, name in product(loop.layer, loop.products):
        for row in loop.find("prices", entity=site, product=name):
            if "end_value" in row:
                row["end_value"] = min(row["end_value"], 0.1)
