"""Compiling places every variable and row, or raises."""

import numpy as np
import pytest
import xarray as xr

from loopwright.program.compile import compile_program
from loopwright.program.declaration import DeclarationError, declaring
from loopwright.program.hints import ColumnSets
from loopwright.solve.solver import solve_program


def compiled(add):
    """Two periods, with a binary and an amount at each node, and whatever `add` declares."""
    with declaring(np.arange(2)) as model:
        binary = model.first_stage("binary", xr.DataArray(1.0), binary=True)
        amount = model.recourse("amount", model.period * 0 + 5.0)
        add(model, binary, amount)
        return compile_program(model, np.arange(2), np.array([-1, 0]), np.ones(2))


def recourse_link(model, binary, amount):
    model.link(amount, model.recourse("own", model.period * 0 + 1.0, integer=True), amount >= 0)


def endless_link(model, binary, amount):
    model.link(model.recourse("endless", model.period + np.inf), binary, amount >= 0)


def amount_as_sum(model, binary, amount):
    one = np.ones(1, dtype=int)
    model.hint("sums", ColumnSets(0 * one, amount.values[:1], one, one))


MISPLACED = {
    "Not declared: stray": lambda m, b, a: m.model.add_variables(name="stray", binary=True),
    "Not declared: rule": lambda m, b, a: m.model.add_constraints(m.terms(a) <= 1, name="rule"),
    "row of total uses": lambda m, b, a: m.require("total", m.terms(a).sum(), "<=", 3),
    "row of ramp uses": lambda m, b, a: m.require(
        "ramp", m.terms(a) - m.terms(a.shift(node=1, fill_value=-1)), "<="
    ),
    "A cost must be": lambda m, b, a: m.charge(m.terms(a) + m.terms(b)),
    "has a constant": lambda m, b, a: m.charge(m.terms(a) + 1),
    "binary if integer": lambda m, b, a: m.first_stage("count", xr.DataArray(3.0), binary=True),
    "A link must tie": recourse_link,
    "finite upper bound": endless_link,
    "sure to be whole": amount_as_sum,
}


@pytest.mark.parametrize("message", MISPLACED)
def test_what_has_no_place_is_refused(message):
    with pytest.raises(DeclarationError, match=message):
        compiled(MISPLACED[message])


@pytest.mark.parametrize("size", [1e-12, 1.0, 1e12])
def test_a_false_row_without_variables_is_not_lost(size):
    def add(model, binary, amount):
        model.require("impossible", model.terms(amount * 0 - 1), ">=", size)

    assert solve_program(compiled(add).program).status == "infeasible"
