"""Two problems with no supply chain in them, through program/ and solve/."""

import numpy as np
import pytest
import xarray as xr
from solving import METHODS

from loopwright.config.solver import Risk, SolverSettings
from loopwright.program.compile import compile_program
from loopwright.program.declaration import declaring
from loopwright.solve.solver import solve_program


def by_crop(*values):
    return xr.DataArray(np.array(values, dtype=float), {"crop": ["wheat", "corn", "beets"]})


@pytest.mark.parametrize("method", METHODS)
def test_the_farmer_of_birge_and_louveaux(method):
    with declaring(np.zeros(3, dtype=int)) as farm:
        weather = farm.period.copy(data=[1.2, 1.0, 0.8])
        acres = farm.first_stage("acres", by_crop(500, 500, 500))
        farm.require("land", farm.terms(acres).sum("crop"), "<=", 500)
        farm.charge(farm.terms(acres) * by_crop(150, 230, 260))
        left = farm.terms(acres) * (weather * by_crop(2.5, 3, 20))
        for name, sign, most, price in [
            ("bought", 1, by_crop(np.inf, np.inf, 0), by_crop(238, 210, 0)),
            ("sold", -1, by_crop(1500, 1800, 6000), by_crop(170, 150, 36)),
            ("dumped", -1, by_crop(0, 0, 12000), by_crop(0, 0, 10)),
        ]:
            tonnes = farm.terms(farm.recourse(name, most.broadcast_like(weather)))
            farm.charge(tonnes * (sign * price))
            left = left + tonnes * sign
        farm.require("feed", left, ">=", by_crop(200, 240, 0))
        compiled = compile_program(farm, np.arange(3), np.full(3, -1), np.full(3, 1 / 3))
    answer = solve_program(compiled.program, SolverSettings(gap=0, method=method))
    assert (answer.cost, answer.bound) == pytest.approx((-108_390, -108_390))
    assert compiled.values(acres, answer.point).values == pytest.approx([170, 80, 250])


# A brewery buys at most two of three kettles. Each period it brews whole batches, which are ready
# two periods later, and it buys in what it lacks.
KETTLE_COST, KETTLE_BATCHES = [31.0, 12.0, 17.0], [4.0, 1.0, 2.0]
PERIOD, THIRST = np.array([0, 0, 1, 1, 2, 2]), [3.0, 5.0, 2.0, 6.0, 11.0, 38.0]
BATCH, BATCH_COST, BUYING = 7.0, [9.0, 13.0, 8.0, 8.0, 8.0, 8.0], 6.0
OUTCOME = np.array([0, 1, *[2, 3] * 2, *[4, 5] * 4])
PARENT = np.array([-1, -1, *np.repeat(np.arange(6), 2)])
CHANCE = np.concatenate(
    [[0.4, 0.6], np.repeat([0.2, 0.3], 2), np.kron([0.2, 0.2, 0.3, 0.3], [0.3, 0.7])]
)


def brewery():
    with declaring(PERIOD) as model:
        kettle, at_nodes = xr.DataArray(np.ones(3), {"kettle": range(3)}), model.period * 0 + 1.0
        owned = model.terms(model.first_stage("owned", kettle, binary=True))
        model.require("floor_space", owned.sum("kettle"), "<=", 2)
        model.charge(owned * kettle.copy(data=KETTLE_COST))
        batches = model.terms(model.recourse("batches", 7 * at_nodes, integer=True))
        model.require(
            "kettles", batches - (owned * kettle.copy(data=KETTLE_BATCHES)).sum("kettle"), "<="
        )
        model.charge(batches * at_nodes.copy(data=BATCH_COST))
        ripening = batches * BATCH
        for age in ("young", "ripe"):
            outgoing, incoming = model.state(age, f"{age}_before", 49 * at_nodes)
            model.require(age, model.terms(outgoing) - ripening, "=", where=outgoing >= 0)
            ripening = model.terms(incoming)
        bought = model.terms(model.recourse("bought", np.inf * at_nodes))
        model.require("thirst", ripening + bought, ">=", at_nodes.copy(data=THIRST))
        model.charge(bought * BUYING)
        return compile_program(model, OUTCOME, PARENT, CHANCE)


def brewery_in_scip(risk):
    pyscipopt = pytest.importorskip("pyscipopt")
    scip, total = pyscipopt.Model(), pyscipopt.quicksum
    scip.hideOutput()
    owned = [scip.addVar(vtype="B") for _ in KETTLE_COST]
    scip.addCons(total(owned) <= 2)
    threshold, batches, spent, objective = scip.addVar(lb=None), [], [], 0
    for node, (outcome, parent) in enumerate(zip(OUTCOME, PARENT, strict=True)):
        batches.append(scip.addVar(vtype="I"))
        bought = scip.addVar()
        scip.addCons(
            batches[node] <= total(n * y for n, y in zip(KETTLE_BATCHES, owned, strict=True))
        )
        is_last = PERIOD[outcome] == 2
        scip.addCons(
            bought + (BATCH * batches[PARENT[parent]] if is_last else 0) >= THIRST[outcome]
        )
        spent.append(
            BATCH_COST[outcome] * batches[node]
            + BUYING * bought
            + (spent[parent] if parent >= 0 else 0)
        )
        if is_last:
            excess = scip.addVar()
            scip.addCons(excess >= spent[node] - threshold)
            tail = threshold + excess / (1 - risk.cvar_level)
            objective += CHANCE[node] * (
                (1 - risk.cvar_weight) * spent[node] + risk.cvar_weight * tail
            )
    scip.setObjective(objective + total(c * y for c, y in zip(KETTLE_COST, owned, strict=True)))
    scip.optimize()
    return scip.getObjVal(), [round(scip.getVal(y)) for y in owned]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("risk", [Risk(), Risk(cvar_level=0.7, cvar_weight=0.6)])
def test_three_stages_with_integer_recourse_and_a_lag_of_two(method, risk):
    optimum, owned = brewery_in_scip(risk)
    compiled = brewery()
    answer = solve_program(compiled.program, SolverSettings(gap=0, method=method), risk)
    assert (answer.cost, answer.bound) == pytest.approx((optimum, optimum))
    assert any(owned)
    assert compiled.values(compiled.variables["owned"], answer.point).values.tolist() == owned
