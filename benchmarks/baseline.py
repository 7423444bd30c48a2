"""The formulation as printed: flows by lane, mode and product, and e <= y at both ends.

It is the yardstick of the benchmark and the oracle of the agreement tests, so it shares no code
with loopwright.model, derives no bounds, and is written in plain loops that read like the paper.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from benchmarks.program import Program, Terms, times, total
from loopwright.case.case import Case
from loopwright.case.layers import FORWARD_LAYERS, LAYERS
from loopwright.config.solver import Risk
from loopwright.tree import Tree, realise


def build_baseline(
    case: Case,
    tree: Tree,
    risk: Risk | None = None,
    design: Mapping[str, bool] | None = None,
    big_m: float | None = None,
) -> Program:
    """`big_m` stands for an infinite load or storage limit; it must exceed any such amount."""
    return _Baseline(case, tree, big_m).build(risk or Risk(), design or {})


def _lists() -> defaultdict:
    return defaultdict(list)


@dataclass
class _Node:
    """A node's columns by (entity, product), and its operating cost and CO2."""

    position: int
    period: int
    inflow: defaultdict = field(default_factory=_lists)
    recovered: defaultdict = field(default_factory=_lists)
    outflow: defaultdict = field(default_factory=_lists)
    to_layer: defaultdict = field(default_factory=_lists)  # by (entity, product, layer)
    stock: defaultdict = field(default_factory=_lists)
    cost: Terms = field(default_factory=list)
    co2: Terms = field(default_factory=list)


class _Baseline:
    def __init__(self, case: Case, tree: Tree, big_m: float | None) -> None:
        self.tree, self.big_m, self.program = tree, big_m, Program()
        self.data = {name: array.to_numpy() for name, array in case.data.data_vars.items()}
        self.random = {name: array.to_numpy() for name, array in realise(case, tree).items()}
        self.entities = case.data.indexes["entity"]
        self.products = range(case.data.sizes["product"])
        self.layer = self.data["layer"]
        self.origin = self.entities.get_indexer(self.data["origin"])
        self.destination = self.entities.get_indexer(self.data["destination"])
        self.open: list[int] = []

    def build(self, risk: Risk, design: Mapping[str, bool]) -> Program:
        for entity, status in zip(self.entities, self.data["status"], strict=True):
            held = design.get(entity, {"open": True, "closed": False}.get(status))
            lower, upper = (0.0, 1.0) if held is None else (float(held), float(held))
            self.open.append(self.program.column(lower, upper, integer=True))
        nodes: list[_Node] = []
        for position, parent in enumerate(self.tree.parent):
            node = _Node(position, self.tree.stage[position])
            self.add_lanes(node)
            for entity in range(len(self.entities)):
                self.add_storage(node, entity)
                for product in self.products:
                    self.add_limits(node, entity, product)
                    self.add_balance(node, nodes[parent] if parent >= 0 else None, entity, product)
            self.add_carbon(node)
            nodes.append(node)
        self.add_objective(nodes, risk)
        return self.program

    def add_lanes(self, node: _Node) -> None:
        """Equations 10 to 15."""
        data, program = self.data, self.program
        for lane, mode in np.argwhere(data["served"][node.period]):
            start, end = self.origin[lane], self.destination[lane]
            recovery = self.layer[start] not in FORWARD_LAYERS and self.layer[end] in FORWARD_LAYERS
            flows = [program.column() for _ in self.products]
            used = program.column(upper=1, integer=True)
            program.row([(used, 1), (self.open[start], -1)], upper=0)
            program.row([(used, 1), (self.open[end], -1)], upper=0)
            most = self.finite(data["load_max"][lane, mode])
            self.between(data["load_min"][lane, mode], total(flows), most, used)

            at, distance = (node.period, lane, mode), data["distance"][lane]
            rate = data["transport_cost"][at] + data["emission_cost"][at]
            node.cost += total(flows, distance * rate)
            node.co2 += total(flows, distance * data["co2"][at])
            for product, flow in enumerate(flows):
                node.outflow[start, product].append(flow)
                node.to_layer[start, product, self.layer[end]].append(flow)
                (node.recovered if recovery else node.inflow)[end, product].append(flow)
                if recovery:
                    node.cost.append((flow, -data["revenue"][node.period, end, product]))

    def add_storage(self, node: _Node, entity: int) -> None:
        """Equations 16 and 17."""
        if self.layer[entity] == "disposal":
            return
        stocks = [self.program.column() for _ in self.products]
        for product, stock in enumerate(stocks):
            node.stock[entity, product].append(stock)
            node.cost.append((stock, self.data["storage_cost"][node.period, entity, product]))
        most = self.finite(self.data["storage_max"][entity])
        self.between(self.data["storage_min"][entity], total(stocks), most, self.open[entity])

    def add_limits(self, node: _Node, entity: int, product: int) -> None:
        """Equations 2 to 4, 18 and 19."""
        data, random, layer = self.data, self.random, self.layer[entity]
        at, drawn = (node.period, entity, product), (node.position, entity, product)
        inflow, outflow = total(node.inflow[entity, product]), total(node.outflow[entity, product])
        is_open = self.open[entity]
        if layer == "customer":
            short = []
            if not math.isnan(data["shortage_cost"][at]):
                short = total([self.program.column()])
                node.cost += times(data["shortage_cost"][at], short)
            self.program.row(inflow + short, random["demand"][drawn], random["demand_max"][drawn])
        if layer == "supplier":
            self.between(random["supply_min"][drawn], outflow, random["supply_max"][drawn], is_open)
            node.cost += times(data["purchase_cost"][at], outflow)
        processed = inflow if layer == "disposal" else outflow
        self.between(data["processing_min"][at], processed, data["processing_max"][at], is_open)
        node.cost += times(data["processing_cost"][at], processed)
        node.co2 += times(data["processing_co2"][at], processed)

    def add_balance(self, node: _Node, parent: _Node | None, entity: int, product: int) -> None:
        """Equations 5 to 9."""
        layer, key = self.layer[entity], (entity, product)
        if layer == "disposal":
            return
        if parent is None:
            carried = [(self.open[entity], self.data["initial_stock"][key])]
        else:
            carried = total(parent.stock[key] + parent.recovered[key])
        rate = 1 if layer in FORWARD_LAYERS else self.random["rate"][node.position, entity, product]
        arrived = total(node.inflow[key], rate)
        left = total(node.outflow[key] + node.stock[key], -1)
        self.program.row(carried + arrived + left, -math.inf if layer == "supplier" else 0, 0)
        shares = self.data["share"][node.period, entity, :, product]
        for to_layer, share in zip(LAYERS, shares, strict=True):
            if not math.isnan(share):
                sent = total(node.to_layer[entity, product, to_layer])
                self.program.row(sent + times(-share, arrived), 0, 0)

    def add_carbon(self, node: _Node) -> None:
        if math.isfinite(cap := self.data["co2_cap"][node.period]):
            self.program.row(node.co2, upper=cap)
        node.cost += times(self.data["co2_price"][node.period], node.co2)

    def add_objective(self, nodes: list[_Node], risk: Risk) -> None:
        """Equation 1, with CVaR in the form of Rockafellar and Uryasev."""
        program, tree, weight = self.program, self.tree, risk.cvar_weight
        costs = [times(self.data["discount_factor"][node.period], node.cost) for node in nodes]
        program.objective += zip(self.open, self.data["fixed_cost"], strict=True)
        for probability, cost in zip(tree.probability, costs, strict=True):
            program.objective += times((1 - weight) * probability, cost)
        if not weight:
            return
        threshold = program.column(lower=-math.inf)
        program.objective.append((threshold, weight))
        for path in tree.paths:
            excess = program.column()
            tail_share = tree.probability[path[-1]] / (1 - risk.cvar_level)
            program.objective.append((excess, weight * tail_share))
            cost = [term for position in path for term in costs[position]]
            program.row(cost + total([threshold, excess], -1), upper=0)

    def between(self, least: float, terms: Terms, most: float, switch: int) -> None:
        """least * switch <= terms <= most * switch"""
        if least > 0:
            self.program.row([*terms, (switch, -least)], lower=0)
        if math.isfinite(most):
            self.program.row([*terms, (switch, -most)], upper=0)

    def finite(self, limit: float) -> float:
        if math.isfinite(limit):
            return limit
        if self.big_m is None:
            raise ValueError("The printed formulation needs finite load and storage limits.")
        return self.big_m
