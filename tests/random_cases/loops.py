"""Small random closed loops of the paper's model, with carbon, risk and richer trees by chance.

Every flow has a finite bound that follows from the data, so no case may be refused.
"""

from itertools import pairwise, product

from loopwright.case.layers import FORWARD_LAYERS, LAYERS, REVERSE_LAYERS
from loopwright.config.solver import Risk
from loopwright.tree import TreeSettings
from random_cases.generator import INF, Generator

MOST_LOADS = 240  # over all nodes, unless a single uncertain factor passes it


class Loop(Generator):
    def __init__(self, seed, feature):
        super().__init__(seed)
        self.feature = feature
        lengths = {"long horizon": [4, 6, 10], "chains": [5, 6]}.get(feature, [1, 2, 2, 2, 3])
        self.periods = [f"t{at + 1}" for at in range(self.choice(lengths))]
        self.products = ["A", "B"][: self.randint(1, 2)]
        self.modes = ["van", "truck"][: self.randint(1, 2)]
        self.unlimited_supply = self.chance(0.15)
        closed_loop = self.chance(0.8)
        likelihood = dict.fromkeys(FORWARD_LAYERS, 0.4) | {"supplier": 1, "customer": 1}
        likelihood |= dict.fromkeys(REVERSE_LAYERS, 0.4 * closed_loop)
        likelihood["disposal"] = 1 if feature == "returns" else 0.9 * closed_loop
        layers = [layer for layer in LAYERS if self.chance(likelihood[layer])]
        self.name_sites({layer: 1 + self.chance(2.5 / len(layers)) for layer in layers})

    def generate(self):
        self.add_entities()
        self.add_lanes()
        self.add_modes()
        events, settings = self.add_uncertainty()
        self.add_supply_and_demand(events)
        self.add_returns(events["returns"])
        self.add_prices_and_processing()
        if self.has("carbon", 0.25):
            for period in self.periods:
                cap = self.choice([INF, self.randint(60, 500)])
                self.add("carbon", period=period, co2_cap=cap, co2_price=self.randint(0, 4))
        level, weight = self.choice([0, 0.5, 0.8, 0.95]), self.choice([0.3, 0.7, 1])
        risk = Risk(cvar_level=level, cvar_weight=weight) if self.has("risk", 0.25) else None
        return self.finish(settings, risk)

    def has(self, feature, probability):
        return self.chance(probability) or feature == self.feature

    def add_entities(self):
        for name in self.products:
            self.add("products", product=name)
        for at, period in enumerate(self.periods):
            self.add("periods", period=period, discount_factor=self.choice([1, 0.9**at]))
        for site, layer in self.layer.items():
            row = {"entity": site, "layer": layer}
            if layer != "customer":
                status = self.choices(["candidate", "open", "closed"], [30, 3, 1])[0]
                row |= {"fixed_cost": self.sometimes(0.9, 20, 400), "status": status}
            if layer not in ("customer", "disposal") and self.chance(0.65):
                unlimited = self.chance(0.2) and not self.unlimited_supply
                row["storage_max"] = INF if unlimited else self.randint(6, 50)
                row["storage_min"] = self.sometimes(0.2, 1, 4)
                if self.chance(0.25):
                    name, stock = self.choice(self.products), self.randint(1, 8)
                    self.add("initial_stock", entity=site, product=name, initial_stock=stock)
            self.add("entities", **row)

    def add_lanes(self):
        layers = list(self.sites)
        forward = [layer for layer in layers if layer in FORWARD_LAYERS]
        links = [(*pair, 0.92) for pair in pairwise(layers)]
        links += [(layer, "customer", 0.2) for layer in forward]
        for layer in layers[len(forward) :]:
            if layer != "disposal":
                links.append((layer, self.choice(forward), 0.3 if layer == "customer" else 0.8))
                links += [(layer, "disposal", 0.8)] * ("disposal" in layers)
        lanes = {
            lane: False
            for start, end, density in links
            for lane in product(self.sites[start], self.sites[end])
            if self.chance(density)
        }
        lanes[self.sites["supplier"][0], self.sites[layers[1]][0]] = False
        # Lanes against the stream or within a layer make cycles, which only a load limit bounds.
        for _ in range(self.choice([0, 0, 2, 4])):
            start, end = self.sample(list(self.layer), 2)
            into_customer = self.layer[end] == "customer" and self.layer[start] not in forward
            if self.layer[start] != "disposal" and not into_customer:
                lanes.setdefault((start, end), True)
        # Solving time grows with the number of minimum loads, so large cases get fewer.
        room = 40 / (len(lanes) * len(self.modes) * len(self.periods) ** 2)
        minimum_loads = min(self.choice([0, 0.4, 0.8, 0.8]), room)
        if self.feature == "chains":
            minimum_loads = 3 * room
        for (start, end), odd in lanes.items():
            self.lanes.append((start, end))
            self.add("lanes", origin=start, destination=end, distance=self.randint(1, 9))
            for size, mode in enumerate(self.modes, start=1):
                least = self.sometimes(minimum_loads, 1, 5 * size)
                most = least + self.sometimes(1 if odd else 0.5, 12, 60, INF)
                if size > 1 and self.chance(0.1):
                    least = most = 0
                row = {"origin": start, "destination": end, "mode": mode}
                self.add("loads", **row, load_min=least, load_max=most)

    def add_modes(self):
        for (size, mode), period in product(enumerate(self.modes, start=1), self.periods):
            if size == 1 or period == self.periods[0] or self.chance(0.85):
                costs = {
                    "transport_cost": self.randint(6, 12) / (5 + 5 * size),
                    "emission_cost": self.sometimes(0.5, 1, 3) / 10,
                    "co2": self.randint(1, 5) / 10,
                }
                self.add("modes", mode=mode, period=period, **costs)

    def add_uncertainty(self):
        """Events by factor ("*" if certain), few enough to solve at once, and tree settings."""
        factors = ["supply", "demand"]
        self.shuffle(factors)
        if self.has("returns", 0.35) and "disposal" in self.sites:
            factors.insert(self.randint(0, 1) * (self.feature != "returns"), "returns")
        events = dict.fromkeys(["supply", "demand", "returns"], ("*",))
        loads, stages = len(self.lanes) * len(self.modes), range(1, len(self.periods) + 1)
        nodes = {count: sum(2 ** (count * stage) for stage in stages) for count in (1, 2, 3)}
        room = max([1] + [count for count in nodes if nodes[count] * loads <= MOST_LOADS])
        settings = TreeSettings()
        if self.feature == "long horizon":
            room, settings = 2, TreeSettings(keep=self.randint(3, 5), seed=self.randrange(99))
        elif self.feature == "chains":
            self.add_own_tree(factors[:1], "", 1.0, 0)
            return events | {factors[0]: ("low", "high")}, settings
        elif self.has("distributions", 0.15) and self.feature not in ("returns", "own tree"):
            room -= 1
            self.add_distribution(self.choice(factors))
            settings = TreeSettings(branching=2, sample=self.chance(0.5), seed=self.randrange(99))
        uncertain = factors[: room - (self.chance(0.1) and not self.feature)] if room else []
        for factor in uncertain:
            events[factor] = ("low", "high")
            low = self.choice([0.1, 0.25, 0.5, 0.7])
            self.add("events", factor=factor, event="low", probability=low)
            self.add("events", factor=factor, event="high", probability=round(1 - low, 2))
        if uncertain and settings == TreeSettings() and self.has("own tree", 0.25):
            self.add_own_tree(uncertain, "", 1.0, 0)
        return events, settings

    def add_own_tree(self, factors, parent, reach, stage):
        if stage == len(self.periods):
            return
        splits = [[1], [0.5, 0.5], [0.25, 0.75], [0.5, 0.25, 0.25]]
        if self.feature == "chains":
            splits = [[1], [1], [0.25, 0.75]]
        for at, share in enumerate(self.choice(splits)):
            node = f"{parent or 'node'}_{at}"
            events = {f"{factor}_event": self.choice(["low", "high"]) for factor in factors}
            row = {"node": node, "parent": parent, "period": self.periods[stage]}
            self.add("tree", **row, probability=reach * share, **events)
            self.add_own_tree(factors, node, reach * share, stage + 1)

    def add_supply_and_demand(self, events):
        minimum_supply = self.choice([0, 0, 0.5])
        for site, name, event in product(self.sites["supplier"], self.products, events["supply"]):
            least, most = self.sometimes(minimum_supply, 1, 8), self.randint(22, 70)
            most = INF if self.unlimited_supply and self.chance(0.5) else most
            row = {"entity": site, "product": name, "event": event}
            self.add("supply", **row, supply_min=least, supply_max=most)
        slack = self.choice([0, 6] if self.unlimited_supply else [0, 6, INF, INF])
        keys = product(self.sites["customer"], self.products, self.periods, events["demand"])
        for site, name, period, event in keys:
            demand = self.sometimes(0.95, 4, 18)
            row = {"entity": site, "product": name, "period": period, "event": event}
            self.add("demand", **row, demand=demand, demand_max=demand + slack)

    def add_returns(self, events):
        for site, layer in self.layer.items():
            onward = sorted({self.layer[end] for start, end in self.lanes if start == site})
            if layer == "customer" and (onward or len(events) > 1):
                for event in events:
                    self.add("returns", entity=site, event=event, rate=self.randint(1, 9) / 10)
            elif layer in REVERSE_LAYERS[:-1] and self.chance(0.3):
                self.add("returns", entity=site, event="*", rate=self.randint(5, 9) / 10)
            if layer != "supplier" and len(onward) > 1 and self.chance(0.35):
                to_layer, share = self.choice(onward), self.choice([0, 0.3, 0.5, 0.7, 1])
                name = self.choice([*self.products, "*"])
                self.add("splits", entity=site, to_layer=to_layer, product=name, share=share)

    def add_prices_and_processing(self):
        shortage = self.choice([0, 0, 0.6, 1])
        for (site, layer), name in product(self.layer.items(), self.products):
            row = {"entity": site, "product": name}
            if layer == "customer":
                self.add("prices", **row, shortage_cost=self.sometimes(shortage, 20, 120, None))
                continue
            prices = {"processing_cost": self.sometimes(0.4, 1, 4)}
            if layer != "disposal":
                prices["storage_cost"] = self.randint(0, 3)
            if layer == "supplier":
                prices["purchase_cost"] = self.randint(1, 8)
            if layer in FORWARD_LAYERS:
                prices["revenue"] = self.sometimes(0.8, 2, 60)
            self.add("prices", **row, **prices)
            if self.chance(0.4):
                limits = {
                    "processing_min": self.sometimes(0.3, 1, 5),
                    "processing_max": self.sometimes(0.7, 14, 50, INF),
                    "processing_co2": self.randint(0, 2),
                }
                self.add("processing", **row, **limits)
