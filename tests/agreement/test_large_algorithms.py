"""The algorithms for large cases, on small ones that SCIP can check."""

import pytest
from random_cases.checks import METHODS
from random_cases.trials import TRIALS
from solving import as_if_large

from loopwright.solve.benders.start import Start
from loopwright.solve.branch_and_bound import BranchAndBound
from loopwright.solve.highs.working_set import WorkingSet

pytest.importorskip("pyscipopt")


@pytest.mark.parametrize("seed", [0, 7])
def test_sums_moves_and_priced_lanes_find_the_optimum(seed, monkeypatch):
    as_if_large(monkeypatch)
    called = set()

    def noting(method):
        return lambda self, *arguments: called.add(type(self)) or method(self, *arguments)

    for owner, name in [(BranchAndBound, "run"), (Start, "from_all_on"), (WorkingSet, "add")]:
        monkeypatch.setattr(owner, name, noting(getattr(owner, name)))
    trial = TRIALS["no-indicators"](seed)
    assert trial.best is not None
    trial.check(*METHODS)
    assert called == {BranchAndBound, Start, WorkingSet}
