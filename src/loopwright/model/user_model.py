"""What a user's function sees: the plan's quantities as linopy variables, by period.

They are variables of a model of their own, in which every cell exists. Only the coefficients are
kept, so what the function says holds on any tree, by either method, and can be checked on a plan.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import linopy
import numpy as np
import pandas as pd
from scipy import sparse

from loopwright.case.case import Case
from loopwright.case.extension import QUANTITIES, Extension, Rows
from loopwright.io.errors import InputError, Problem
from loopwright.io.names import listed, quoted, suggestion

Names = str | Iterable[str] | None


def extended(case: Case, extend: Callable[["UserModel"], object]) -> Case:
    """The case with all that the function adds."""
    model = UserModel(case)
    returned = extend(model)
    source = getattr(extend, "__qualname__", type(extend).__name__)
    if hasattr(returned, "coeffs") or not (model._constraints or model._costs):
        remedy = "Call model.add_constraints(...) or model.add_cost(...) in it."
        raise InputError(Problem(f"{source} must add its terms, not return or drop them.", remedy))
    extension = Extension(source, tuple(model._constraints), tuple(model._costs))
    _refuse_endless_stock(case, extension)
    return replace(case, extension=extension)


class UserModel:
    """`flow`, `load`, `batches`, `stock`, `shortage`, `inflow`, `outflow`, `demand` and `open`.

    Each is a linopy variable by `period` and its own dimensions. `data` is the case's.
    """

    def __init__(self, case: Case) -> None:
        self.data, self._groups = case.data, case.groups
        self._model = linopy.Model()
        self._constraints: list[Rows] = []
        self._costs: list[Rows] = []

    def __getattr__(self, name: str) -> linopy.Variable:
        if name not in QUANTITIES:
            raise AttributeError(
                f"The model has no {name!r}. It takes constraints and costs on "
                f"{listed(QUANTITIES)}, and no variables of your own."
            )
        if name not in self._model.variables:
            coords = [self.data.get_index(dim) for dim in ("period", *QUANTITIES[name])]
            self._model.add_variables(coords=coords, name=name)
        return self._model.variables[name]

    def entities(self, names: Names = None) -> list[str]:
        """The entities that these entities, groups or layers stand for."""
        every = self.data.get_index("entity")
        if names is None:
            return list(every)
        layers = [self.data[column].to_numpy() for column in ("layer", "layer_word")]
        chosen = np.zeros(len(every), dtype=bool)
        for name in [names] if isinstance(names, str) else names:
            found = every.isin(self._groups.get(name, [name]))
            found = found if found.any() else (layers[0] == name) | (layers[1] == name)
            if not found.any():
                known = [*every, *self._groups, *np.unique(layers[0])]
                message = f"The case has no entity, group or layer {quoted(name)}."
                raise InputError(Problem(message, suggestion(name, known)))
            chosen |= found
        return list(every[chosen])

    def lanes(self, origin: Names = None, destination: Names = None) -> list[int]:
        """The lanes between entities, groups or layers, for `flow.sel(lane=...)`."""
        starts = self.data["origin"].isin(self.entities(origin))
        ends = self.data["destination"].isin(self.entities(destination))
        if not (chosen := (starts & ends).to_numpy()).any():
            message = f"No lane leads from {origin or 'anywhere'} to {destination or 'anywhere'}."
            raise InputError(Problem(message, "Add it to the table of lanes."))
        return self.data.get_index("lane")[chosen].tolist()

    def add_constraints(self, constraint: linopy.Constraint, name: str) -> None:
        """Each row must hold at every node of its period."""
        if not all(hasattr(constraint, part) for part in ("lhs", "sign", "rhs")):
            raise _refusal(name, "is not a linopy constraint", "Write it as expression <= number.")
        lhs = self._linear(constraint.lhs, name)
        cells = lhs.const
        sign, rhs = (
            part.broadcast_like(cells).transpose(*cells.dims).to_numpy().ravel()
            for part in (constraint.sign, constraint.rhs)
        )
        lower, upper = np.where(sign == "<=", -np.inf, rhs), np.where(sign == ">=", np.inf, rhs)
        is_stated = ~np.isnan(rhs) & ((lower > -np.inf) | (upper < np.inf))
        terms = self._terms(lhs, name)
        terms = terms[is_stated[terms["row"]]]
        periods = terms.groupby("row")["period"].agg(["min", "max"])
        if (periods["min"] < periods["max"]).any():
            remedy = "A row holds at the nodes of one period. State a limit for each period."
            raise _refusal(name, "adds up quantities of different periods", remedy)
        kept = periods.index.to_numpy()
        is_false = (lower > 0) | (upper < 0)
        is_false[kept] = np.isinf(rhs[kept])
        if (is_false & is_stated).any() or (is_stated.any() and not len(kept)):
            remedy = "Check its coefficients and its right-hand side."
            raise _refusal(name, "has a row without a quantity, or one that cannot hold", remedy)
        at = np.unravel_index(kept, cells.shape) if cells.dims else ()
        labels = {dim: cells.get_index(dim)[i] for dim, i in zip(cells.dims, at, strict=True)}
        terms = terms.assign(row=np.searchsorted(kept, terms["row"]))
        sides = lower[kept], upper[kept], pd.DataFrame(labels, index=range(len(kept)))
        self._constraints.append(self._rows(name, periods["min"].to_numpy(), terms, *sides))

    def add_cost(self, cost: linopy.LinearExpression, name: str) -> None:
        """Each term is paid at every node of its period, and discounted as other costs are."""
        cost = self._linear(cost, name)
        if cost.const.fillna(0).any():
            remedy = "Charge it on model.open of a site or a customer."
            raise _refusal(name, "has a constant, which belongs to no period", remedy)
        terms = self._terms(cost, name)
        if (terms["quantity"] == "demand").any():
            raise _refusal(name, "is on demand, which no plan changes", "Charge inflow instead.")
        count = self.data.sizes["period"]
        # A cost is to be low, as is a row with an upper side alone.
        sides = np.full(count, -np.inf), np.zeros(count), pd.DataFrame(index=range(count))
        terms = terms.assign(row=terms["period"])
        self._costs.append(self._rows(name, np.arange(count), terms, *sides))

    def _linear(self, expression: Any, name: str) -> linopy.LinearExpression:
        if isinstance(expression, linopy.Variable):
            expression = expression.to_linexpr()
        if not isinstance(expression, linopy.LinearExpression):
            remedy = "Add up the model's quantities, each times a number."
            raise _refusal(name, "is not a linear expression", remedy)
        if expression.model is not self._model:
            raise _refusal(name, "has variables of another model", f"Use {listed(QUANTITIES)}.")
        return expression

    def _terms(self, expression: linopy.LinearExpression, name: str) -> pd.DataFrame:
        """A line for each term: its row, quantity, period, cell and coefficient."""
        order = (*expression.const.dims, "_term")
        labels, values = (
            p.transpose(*order).to_numpy() for p in (expression.vars, expression.coeffs)
        )
        at = np.flatnonzero((labels >= 0) & (values != 0))
        row, labels, values = at // max(labels.shape[-1], 1), labels.flat[at], values.flat[at]
        if not np.isfinite(values).all():
            raise _refusal(name, "has a coefficient that is no finite number", "Fill it with 0.")
        variables = self._model.variables
        if strangers := set(variables) - set(QUANTITIES):
            fault = f"comes with the variables {listed(sorted(strangers))}, which no plan has"
            raise _refusal(name, fault, f"Use {listed(QUANTITIES)}.")
        sizes = np.array([variables[each].size for each in variables])
        which = np.searchsorted(sizes.cumsum(), labels, side="right")
        offset = labels - (sizes.cumsum() - sizes)[which]
        period, cell = np.divmod(offset, sizes[which] // self.data.sizes["period"])
        quantity = np.array(list(variables))[which]
        columns = {"row": row, "quantity": quantity, "period": period, "cell": cell}
        return pd.DataFrame(columns | {"value": values})

    def _rows(self, name: str, period: np.ndarray, terms: pd.DataFrame, *sides: Any) -> Rows:
        taken = [rows.name for rows in (*self._constraints, *self._costs)]
        if not isinstance(name, str) or not name or name in taken:
            raise _refusal(name, "is blank or used twice", "Give each a name of its own.")
        matrices = {
            str(quantity): sparse.csr_array(
                (own["value"], (own["row"], own["cell"])),
                shape=(len(period), self._model.variables[str(quantity)].labels[0].size),
                dtype=float,
            )
            for quantity, own in terms.groupby("quantity")
        }
        return Rows(name, period, matrices, self.data.get_index("lane"), *sides)


def _refuse_endless_stock(case: Case, extension: Extension) -> None:
    """A supplier's stock is new material that nobody has paid for: only storage_max bounds it."""
    data = case.data
    is_endless = (data["storage_max"] == np.inf) | (data["weight"] == 0)
    is_endless = (is_endless & (data["layer"] == "supplier")).transpose("entity", "product")
    if (wanted := extension.rewards("stock", data) & is_endless.to_numpy()).any():
        name = data.get_index("entity")[wanted.any(axis=1).argmax()]
        message = f"{extension.source} favours stock at {name}, which can stock without limit."
        remedy = "Leave suppliers out of it, or give the supplier a storage_max."
        raise InputError(Problem(message, remedy))


def _refusal(name: object, fault: str, remedy: str) -> InputError:
    return InputError(Problem(f"{quoted(name)} {fault}.", remedy))
