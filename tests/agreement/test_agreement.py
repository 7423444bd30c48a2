"""Both methods against SCIP, on our exported model and on the formulation as printed.

RANDOM_SEEDS=100:400 tries other seeds.
"""

import random

import pytest
from random_cases import BIG_M, FEATURES, random_case, seeds

from benchmarks.baseline import build_baseline
from loopwright.config.solver import SolverSettings
from loopwright.plan import build_run
from loopwright.plan.solving import export_model, solve

pytest.importorskip("pyscipopt")

from benchmarks.reference import solve_with_scip

SEEDS = seeds()
METHODS = ("extensive", "decomposition")
GAP = 1e-5
# The default tolerance would let BIG_M carry a little through a closed site; cuts only cost time.
SCIP = {"numerics/feastol": 1e-8, "separating/maxroundsroot": 3, "separating/maxrounds": 0}


def optimum(path):
    """SCIP's optimum, or None if it proves that there is no plan."""
    outcome = solve_with_scip(path, 1e-7, 300, SCIP)
    assert outcome.status in ("optimal", "infeasible")
    return outcome.objective


def printed_optimum(folder, case, tree, risk, design=None):
    build_baseline(case, tree, risk, design, BIG_M).write(folder / "printed.mps")
    return optimum(folder / "printed.mps")


def check_method(method, best, case, tree, risk, design=None, gap=GAP):
    settings = SolverSettings(method=method, gap=gap, threads=1)
    solution = solve(case, tree, settings, risk=risk, design=design)
    assert solution.status == ("infeasible" if best is None else "optimal"), method
    if best is None:
        return
    rounding = 1e-6 * max(abs(best), 100)
    assert best - rounding <= solution.objective, method
    assert solution.objective - solution.bound <= gap * abs(solution.objective) + rounding, method
    for moment in (*solution.progress, solution):
        assert moment.bound is None or moment.bound <= best + rounding, method
    build_run(case, tree, solution, seconds=0, risk=risk, design=design)  # verifies the plan


@pytest.mark.parametrize("seed", SEEDS)
def test_four_readings_of_a_random_case_agree(seed, tmp_path):
    generated = random_case(seed)
    (case, tree), risk = generated.load(), generated.risk
    best = printed_optimum(tmp_path, case, tree, risk)
    exported = tmp_path / ("exported.lp" if seed % 2 else "exported.mps")
    export_model(case, tree, exported, risk=risk)
    same = None if best is None else pytest.approx(best, rel=1e-6, abs=1e-4)
    assert optimum(exported) == same
    for method in METHODS:
        check_method(method, best, case, tree, risk)


@pytest.mark.parametrize(
    ("feature", "seed"), [(name, seed) for name, some in FEATURES.items() for seed in seeds(some)]
)
def test_the_methods_agree_on_each_optional_feature(feature, seed, tmp_path):
    generated = random_case(f"{feature} {seed}", feature)
    (case, tree), risk = generated.load(), generated.risk
    best = printed_optimum(tmp_path, case, tree, risk)
    for method in METHODS:
        check_method(method, best, case, tree, risk)


@pytest.mark.parametrize("seed", SEEDS[1::4])
def test_a_fixed_design_costs_the_same(seed, tmp_path):
    generated, coin = random_case(seed), random.Random(seed)
    (case, tree), risk = generated.load(), generated.risk
    design = {
        entity: status == "open" or (status == "candidate" and coin.random() < 0.9)
        for entity, status in case.data["status"].to_series().items()
    }
    best = printed_optimum(tmp_path, case, tree, risk, design)
    check_method(METHODS[seed // 4 % 2], best, case, tree, risk, design)


@pytest.mark.parametrize("seed", SEEDS[2::4])
def test_a_search_that_stops_early_has_a_true_bound(seed, tmp_path):
    generated = random_case(seed)
    (case, tree), risk = generated.load(), generated.risk
    best = printed_optimum(tmp_path, case, tree, risk)
    check_method("decomposition", best, case, tree, risk, gap=0.1)
