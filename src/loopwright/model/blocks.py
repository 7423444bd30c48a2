"""The model cut into one block for each outcome."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from loopwright.case.case import Case
from loopwright.config.solver import Risk
from loopwright.model.bounds import with_bounds, with_loose_bounds
from loopwright.model.build import build_model
from loopwright.model.builder import sole_mode
from loopwright.model.network import DIMENSION_ORDER
from loopwright.model.outcomes import outcome_data
from loopwright.model.program import Program
from loopwright.model.units import Units, tidy
from loopwright.tree.tree import Tree

# A plan in solver units: for each node, the value of each column of its block.
NodeValues = Sequence[np.ndarray]


@dataclass(frozen=True, eq=False)
class Block:
    """One node's program. Its first `shared` columns are the design's, at no cost.

    The node's `received` columns equal its parent's `handed` columns. Each of the `loads` is zero
    or at least its `least_load`, as the matching one of the `switches` says. A block that is joined
    from a chain of nodes has more than one of `periods`.
    """

    program: Program
    shared: int
    received: np.ndarray
    handed: np.ndarray
    switches: np.ndarray
    loads: np.ndarray
    least_load: np.ndarray
    periods: int = 1

    @property
    def state_in(self) -> np.ndarray:
        """The columns that earlier decisions settle."""
        return np.append(np.arange(self.shared), self.received)

    @property
    def state_out(self) -> np.ndarray:
        """The columns that later nodes depend on."""
        return np.append(np.arange(self.shared), self.handed)


class BlockModel:
    """A case on a tree, in solver units.

    `design` is the program of the decisions that come before all events: the open sites, then
    the CVaR threshold if there is one. Tree node n has the block `blocks[outcome[n]]`.
    """

    def __init__(
        self,
        case: Case,
        tree: Tree,
        risk: Risk | None = None,
        design: Mapping[str, bool] | None = None,
        elastic: Collection[str] = (),
    ) -> None:
        data, self.outcome = outcome_data(case, tree, design)
        self.tree, self.units = tree, Units.suited_to(data)
        self.risk = risk if risk and risk.cvar_weight else None
        self.data = (with_loose_bounds if elastic else with_bounds)(self.units.applied_to(data))
        model = build_model(self.data, risk=self.risk, elastic=elastic)
        whole = Program.of(model)

        count = self.data.sizes["node"]
        labels = {name: _in_order(variable.labels) for name, variable in model.variables.items()}
        column_labels = model.variables.label_index.vlabels
        shared, *own = grouped(_nodes_of(labels.values(), column_labels), count)
        row_labels = [_in_order(rows.labels) for _, rows in model.constraints.items()]
        _, *rows = grouped(_nodes_of(row_labels, model.constraints.label_index.clabels), count)

        in_block = np.full(max(int(each.max()) for each in labels.values() if each.size) + 2, -1)
        for columns in own:
            in_block[column_labels[columns]] = len(shared) + np.arange(len(columns))
        self._columns = {name: each.copy(data=in_block[each]) for name, each in labels.items()}

        self.design = whole.part(np.zeros(0, dtype=int), shared)
        cost = whole.cost.copy()
        cost[shared] = 0
        whole = replace(whole, cost=cost)
        self.blocks = [
            self._block(outcome, whole.part(rows[outcome], np.append(shared, own[outcome])))
            for outcome in range(count)
        ]

    def _block(self, outcome: int, program: Program) -> Block:
        def at(name: str) -> np.ndarray:
            return self._columns[name].values[outcome] if self.has(name) else np.full(1, -1)

        def present(*names: str) -> np.ndarray:
            columns = np.concatenate([at(name).ravel() for name in names])
            return columns[columns >= 0]

        stage, none = self.data["stage"].values, np.zeros(0, dtype=int)
        switched = at("used") >= 0
        return Block(
            program,
            self.design.width,
            received=present("carried", "spent_before") if stage[outcome] > 0 else none,
            handed=present("handover", "spent") if stage[outcome] < stage[-1] else none,
            switches=at("used")[switched],
            loads=at("load")[switched],
            least_load=self.data["load_min"].values[switched],
        )

    def block_of(self, node: int) -> Block:
        return self.blocks[self.outcome[node]]

    def has(self, name: str) -> bool:
        return name in self._columns

    def variable(self, name: str, values: NodeValues) -> xr.DataArray:
        """One variable at every node, in solver units."""
        columns = self._columns[name]
        result = np.zeros((len(values), *columns.shape[1:]))
        for at, nodes in zip(columns.values, grouped(self.outcome, len(columns))[1:], strict=True):
            stacked = np.stack([values[node] for node in nodes])
            result[nodes] = np.where(at >= 0, stacked[:, at], 0.0)
        coords = {dim: columns.indexes[dim] for dim in columns.dims[1:]}
        return xr.DataArray(result, {"node": self.tree.nodes["node"].to_numpy(), **coords})

    def objective(self, values: NodeValues) -> float:
        """What a plan costs. Under risk, at the best threshold and not at the one it holds."""
        sites = self.data.sizes["entity"]
        fixed = float(self.design.cost[:sites] @ values[0][:sites])
        if self.risk is None:
            costs = [self.block_of(node).program.cost @ at for node, at in enumerate(values)]
            return fixed + float(self.tree.probability @ costs)
        leaves = self.tree.leaves
        spent, chance = self.variable("spent", values).values[leaves], self.tree.probability[leaves]
        worst_first, tail = np.argsort(-spent), 1 - self.risk.cvar_level
        in_tail = np.diff(np.cumsum(chance[worst_first]).clip(max=tail), prepend=0)
        cvar, weight = in_tail @ spent[worst_first] / tail, self.risk.cvar_weight
        return fixed + float((1 - weight) * (chance @ spent) + weight * cvar)

    def is_open(self, values: NodeValues) -> np.ndarray:
        return values[0][: self.data.sizes["entity"]] > 0.5

    def plan(self, values: NodeValues) -> xr.Dataset:
        """The plan in the user's units."""
        plan = xr.Dataset(
            {name: self.variable(name, values) for name in ("flow", "load", "stock", "shortage")}
        )
        # What is left at this size is the simplex method's rounding.
        plan = plan.where(plan > 1e-9, 0.0)
        sole = sole_mode(self.data).values[self.outcome]
        plan["load"] += sole * plan["flow"].values.sum(axis=-1, keepdims=True)
        plan = plan.map(lambda amount: amount.copy(data=tidy(amount.values * self.units.amount)))
        return plan.assign(open=("entity", self.is_open(values)))


def grouped(owner: np.ndarray, count: int) -> list[np.ndarray]:
    """The positions that hold -1, then those that hold 0, 1, ... count - 1."""
    order = np.argsort(owner, kind="stable")
    return np.split(order, np.searchsorted(owner[order], np.arange(count)))


def in_node_order(groups: Iterable[np.ndarray], values: Iterable[NodeValues]) -> NodeValues:
    """One plan from the values of groups of nodes that together make up a tree."""
    found: dict[int, np.ndarray] = {}
    for nodes, own in zip(groups, values, strict=True):
        found.update(zip(nodes.tolist(), own, strict=True))
    return [found[node] for node in range(len(found))]


def _in_order(labels: xr.DataArray) -> xr.DataArray:
    return labels.transpose(*DIMENSION_ORDER, missing_dims="ignore")


def _nodes_of(families: Collection[xr.DataArray], labels: np.ndarray) -> np.ndarray:
    """The node of each of linopy's labels, or -1 where it has none."""
    node = np.full(sum(family.size for family in families) + 1, -1)
    for family in families:
        if "node" in family.dims:
            node[family.values] = np.indices(family.shape, sparse=True)[0]
    return node[labels]
