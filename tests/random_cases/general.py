"""Random loops with materials, investment, limits and all five uncertain factors.

Most demand may go short at a high price and returns can always be dumped, so that most cases have
a plan, and the plan moves goods.
"""

import math

from loopwright.case.layers import LAYERS
from loopwright.tree import TreeSettings
from random_cases import investment, limits, materials, transport
from random_cases.loops import Loop

# In order: a later one also reaches the products, lanes and prices that an earlier one added.
STEPS = {
    "second hand": transport.add_second_hand_lanes,
    "lifetimes": materials.add_lifetimes,
    "recipes": materials.add_recipes,
    "arisings": materials.add_arisings,
    "sale prices": materials.add_sale_prices,
    "end values": materials.add_end_values,
    "freight": transport.add_freight,
    "weights": transport.add_weights,
    "use costs": transport.add_use_costs,
    "lead times": transport.add_lead_times,
    "groups": limits.add_groups,
    "sizes": investment.add_sizes,
    "planned": investment.add_planned_sites,
    "adaptive": investment.add_adaptive_sites,
    "single source": limits.add_single_sources,
    "site limits": limits.add_site_limits,
    "flow limits": limits.add_flow_limits,
    "unlimited": limits.lift_supply_and_storage,
}
GENERAL_FEATURES = (*STEPS, "after", "prices", "availability")
MOST_NODES = 14


class GeneralLoop(Loop):
    def __init__(self, seed, alone=None):
        super().__init__(f"general {seed}", None)
        density = self.choice([0.2, 0.4, 0.7])
        self.features = [alone] if alone else self.some(density, GENERAL_FEATURES)
        self.periods = [f"t{at + 1}" for at in range(self.choice([1, 2, 2, 3, 3, 3, 4]))]
        if len(self.periods) == 1 and alone in ("planned", "adaptive", "after", "lead times"):
            self.periods += ["t2", "t3"]
        self.goods, self.groups, self.unlimited_supply = list(self.products), [], False
        counts = dict.fromkeys(["supplier", "factory", "customer", "collection_center"], 1)
        for layer in self.sample(list(counts), self.randint(2, 3)):
            counts[layer] = 2
        counts |= {"disposal": 1, self.choice(["disposal", "warehouse", "dismantler"]): 1}
        self.name_sites({layer: counts[layer] for layer in LAYERS if layer in counts})

    def add_lanes(self):
        super().add_lanes()
        for customer in self.sites["customer"]:
            self.add_lane(customer, "disposal1")

    def add_lane(self, start, end):
        if (start, end) not in self.lanes:
            self.lanes.append((start, end))
            self.add("lanes", origin=start, destination=end, distance=self.randint(3, 12))

    def add_uncertainty(self):
        asked = [factor for factor in ("prices", "availability") if factor in self.features]
        others = self.sample(["demand", self.choice(["supply", "returns", "demand"])], 1)
        self.factors = asked + others * (not asked or self.chance(0.4))
        events = dict.fromkeys(["supply", "demand", "returns"], ("*",))
        events |= dict.fromkeys(self.factors, ("low", "high"))
        persists = "after" in self.features or ("adaptive" in self.features and self.chance(0.7))
        for factor in self.factors:
            self.add_events(factor, persists)
        settings = TreeSettings()
        if not persists and len(self.periods) < 4 and self.chance(0.15):
            self.add_own_tree(self.factors, "", 1.0, 0)
        elif self.chance(0.1):
            self.add_distribution(self.choice([*self.factors, "demand"]))
            settings = TreeSettings(keep=self.randint(2, 4), seed=self.randrange(99))
        elif 2 ** (len(self.factors) * len(self.periods)) > MOST_NODES * 0.6:
            settings = TreeSettings(keep=self.randint(2, 5))
        return events, settings

    def add_events(self, factor, persists):
        low = self.choice([0.1, 0.25, 0.5, 0.7])
        chances = {"*": low}
        if persists:
            stay = self.choice([1, 0.9, 0.8])
            chances |= dict(self.some(0.8, [("low", stay), ("high", 1 - stay)]))
        for after, low in chances.items():
            for event, probability in (("low", low), ("high", 1 - low)):
                row = {"factor": factor, "event": event, "after": after}
                self.add("events", **row, probability=round(probability, 2))

    def finish(self, settings, risk):
        must_serve = self.choice([0, 0, 0, 0.5])
        for row in self.rows["prices"]:
            if "shortage_cost" in row:
                row["shortage_cost"] = self.sometimes(1 - must_serve, 80, 300, None)
        for row in self.rows["demand"]:
            # Sales and returns can pay, and would then grow to BIG_M where goods circle.
            if math.isinf(row["demand_max"]) and self.chance(0.7):
                row["demand_max"] = row["demand"] + 25
            if row["event"] == "high":
                row["demand"], row["demand_max"] = row["demand"] + 9, row["demand_max"] + 9
        for name, step in STEPS.items():
            if name in self.features:
                step(self)
        if "prices" in self.features:
            self.add_price_events()
        if "availability" in self.features:
            self.add_availability()
        return super().finish(settings, risk)

    def add_price_events(self):
        for row in list(self.rows["prices"]):
            keys = {key: cell for key, cell in row.items() if isinstance(cell, str)}
            prices = {name: cell for name, cell in row.items() if name not in keys and cell}
            moved = {name: cell * self.choice([0.5, 1, 1.5]) for name, cell in prices.items()}
            self.add("prices", **keys, event="high", **moved)

    def add_availability(self):
        for site in self.some(0.4, self.all_but("customer")):
            period = self.choice(["*", "*", *self.periods])
            share = self.choice([0, 0, 0.3, 0.6] if self.layer[site] != "disposal" else [0.5])
            self.add("availability", entity=site, period=period, event="low", availability=share)
