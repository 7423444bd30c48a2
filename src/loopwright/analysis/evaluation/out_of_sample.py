"""Try a fixed design on the scenarios of a tree, and find out why it fails where it does."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from loopwright.analysis.infeasibility.checks import failing_nodes
from loopwright.analysis.infeasibility.findings import Finding, named_histories, sentences, when
from loopwright.analysis.infeasibility.relaxation import relax
from loopwright.analysis.infeasibility.search import Horizon, conflict, horizons
from loopwright.analysis.solving import FAILED, SERVED, UNDECIDED, Design, SharedSolver, outcome_of
from loopwright.case.case import Case
from loopwright.config.solver import Risk
from loopwright.plan.solution import Solution
from loopwright.plan.verifier import Array
from loopwright.tree.tree import OUTCOME_COLUMNS, Tree

# Relaxations are solved for this many failing histories, the likeliest first.
MOST_EXPLAINED = 50


@dataclass(frozen=True, eq=False)
class Cause:
    """Why some scenarios fail: each by itself, or only when one plan must serve them all."""

    scenarios: Array
    text: str
    findings: tuple[Finding, ...] = ()
    together: bool = False


@dataclass(eq=False)
class OutOfSample:
    """What is known so far about a design on a tree. Each step adds to it."""

    case: Case
    tree: Tree
    design: Design
    solver: SharedSolver
    solution: Solution | None = field(default=None, init=False)
    causes: list[Cause] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        self.probability = self.tree.scenario_probability
        # By scenario: its outcome, and its objective and bound when known in advance.
        self.scenarios = pd.DataFrame(
            {"outcome": UNDECIDED, "objective": np.nan, "bound": np.nan},
            index=range(len(self.probability)),
        )
        self._check()

    def having(self, outcome: str) -> Array:
        return np.flatnonzero(self.scenarios["outcome"] == outcome)

    @property
    def feasible(self) -> bool | None:
        """Whether one plan, which cannot see the future, serves the whole tree."""
        whole = UNDECIDED if self.solution is None else outcome_of(self.solution)
        if whole == FAILED or len(self.having(FAILED)):
            return False
        return True if whole == SERVED else None

    def solve_together(self, risk: Risk | None) -> None:
        if self.feasible is None:
            self.solution = self.solver.solve(self.case, self.tree, self.design, risk)
        if self.feasible:
            self.scenarios["outcome"] = SERVED

    def solve_apart(self) -> None:
        """Solve each undecided scenario as if known in advance; equal ones only once."""
        waiting = self.having(UNDECIDED)
        twin = _first_twin(self.tree)[waiting]
        found = self.solver.wait_and_see(self.case, self.tree, np.unique(twin), self.design)
        self.scenarios.loc[waiting] = found.loc[twin].set_axis(waiting)

    def find_causes(self, *, explain: bool) -> None:
        """Give every failure a cause. `explain` also finds the limits that bind."""
        found = sorted(self._failing_histories(), key=lambda one: -self.probability[one[2]].sum())
        for rank, (horizon, positions, scenarios) in enumerate(found):
            self._add(horizon, positions, scenarios, explain and rank < MOST_EXPLAINED)
        if self.feasible is False and len(self.having(SERVED)) == len(self.scenarios):
            horizon, positions = conflict(self.case, self.tree, self.design, self.solver)
            scenarios = np.flatnonzero(np.isin(horizon.history, positions))
            if explain:
                self._add(horizon, positions, scenarios, explain)
            else:  # one scenario through each history is enough to show the conflict
                _, first = np.unique(horizon.history[scenarios], return_index=True)
                self._add(horizon, positions, scenarios[first], explain)
        self.causes.sort(key=lambda cause: -round(self.probability[cause.scenarios].sum(), 12))

    def _check(self) -> None:
        proof_of, proofs = failing_nodes(self.case, self.tree, self.design)
        along = proof_of[self.tree.paths]
        first = along[np.arange(len(along)), (along >= 0).argmax(axis=1)]
        self.scenarios.loc[first >= 0, "outcome"] = FAILED
        for proof in np.unique(first[first >= 0]):
            findings = proofs[proof]
            self.causes.append(Cause(np.flatnonzero(first == proof), sentences(findings), findings))

    def _failing_histories(self) -> Iterator[tuple[Horizon, Array, Array]]:
        """The shortest failing start of each failure that has no cause yet, and its scenarios."""
        failed = (self.scenarios["outcome"] == FAILED).to_numpy()
        waiting = failed.copy()
        for cause in self.causes:
            waiting[cause.scenarios] = False
        served = self.having(SERVED)
        for horizon in horizons(self.case, self.tree):
            history = _first_twin(horizon.tree)[horizon.history]
            # A history that a served scenario starts with is not to blame.
            suspects = np.setdiff1d(history[waiting], history[served])
            if len(horizon.tree.nodes) < len(self.tree.nodes):
                quick = self.solver.for_any_plan()
                tried = quick.wait_and_see(horizon.case, horizon.tree, suspects, self.design)
                suspects = suspects[tried["outcome"] == FAILED]
            for suspect in suspects:
                yield horizon, np.array([suspect]), np.flatnonzero(waiting & (history == suspect))
            waiting &= ~np.isin(history, suspects)

    def _add(self, horizon: Horizon, positions: Array, scenarios: Array, explain: bool) -> None:
        part, together = horizon.only(positions), len(positions) > 1
        names = named_histories(part)
        relaxation = relax(horizon.case, part, self.design, self.solver) if explain else None
        findings = relaxation.findings if relaxation else ()
        text = sentences(findings)
        if together:
            text = f"No one plan serves all of these: {names}. {text}".strip()
        elif {when(finding.events) for finding in findings} != {names}:
            # The cheapest change can lie in a period before the one that fails.
            text = f"There is no plan for {names}. {text}".strip()
        self.causes.append(Cause(scenarios, text, findings, together))


def _first_twin(tree: Tree) -> Array:
    """For each scenario, the first one with the same events and multipliers."""
    kinds = tree.nodes.groupby(OUTCOME_COLUMNS).ngroup().to_numpy()[tree.paths]
    _, first, group = np.unique(kinds, axis=0, return_index=True, return_inverse=True)
    return first[group.ravel()]
