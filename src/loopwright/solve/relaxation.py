"""Nested Benders decomposition of the tree without minimum loads.

Its cuts hold for every design, so what is learnt on one design serves all the others.
"""

import math
from collections import defaultdict
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from loopwright.solve.budget import Budget
from loopwright.solve.cuts import Cut, mean_cut, most_broken
from loopwright.solve.stage_lp import Response, StageLp
from loopwright.solve.stages import Future, Stage

# A warm program takes a megabyte or so a period. Stages beyond this many start cold every time.
MOST_WARM_PERIODS = 1500
# A cut that has bound nothing for this many sweeps only slows the programs down.
CUT_LIFETIME = 15
FEW_TRIALS = 2


@dataclass(frozen=True, eq=False)
class Trial:
    """A state at which a future is tried, with its probability and the cost now believed."""

    future: Future
    state: np.ndarray
    probability: float
    believed: float


class Relaxation:
    def __init__(self, root: Future, threads: Executor, budget: Budget) -> None:
        self.root, self._threads, self._budget = root, threads, budget
        self._warm: dict[Stage, StageLp] = {}
        self._warm_periods = 0
        self._random = np.random.default_rng(0)
        self._last_binding: dict[Cut, int] = {}
        self.sweeps = 0

    def sweep(self, design: np.ndarray, thorough: bool = True) -> tuple[list[Cut], float]:
        """Go down the tree and back up, adding cuts.

        Returns a cut for each first-period stage, and by how much the futures were underestimated.
        Unless `thorough`, a future that many stages share is tried at only a few of their states.
        """
        self.sweeps += 1
        levels = [[Trial(self.root, design, 1.0, 0.0)]]
        answers = self._answers(levels[0])
        while deeper := self._next_trials(levels[-1], answers, thorough):
            levels.append(deeper)
            answers = self._answers(deeper)
        error = 0.0
        while len(levels) > 1:
            trials = levels.pop()
            error += sum(map(self._learn, trials, answers))
            for future in dict.fromkeys(trial.future for trial in trials):
                self._forget(future)
            answers = self._answers(levels[-1])
        return [response.cut for response in answers[0]], error

    def _answers(self, trials: list[Trial]) -> list[list[Response]]:
        """Each next stage's response to each trial. A stage takes its states in a fixed order."""
        asked: dict[Stage, list[np.ndarray]] = defaultdict(list)
        for trial in trials:
            for stage in trial.future.stages:
                asked[stage].append(trial.state)
        for stage in asked:
            if stage not in self._warm and self._warm_periods < MOST_WARM_PERIODS:
                self._warm[stage] = StageLp(stage)
                self._warm_periods += stage.block.periods
        responses = dict(zip(asked, self._threads.map(self._respond, asked.items()), strict=True))
        for response in (response for some in responses.values() for response in some):
            self._last_binding.update(dict.fromkeys(response.binding, self.sweeps))
        return [[responses[stage].pop(0) for stage in trial.future.stages] for trial in trials]

    def _respond(self, task: tuple[Stage, list[np.ndarray]]) -> list[Response]:
        stage, states = task
        self._budget.check()
        lp = self._warm.get(stage) or StageLp(stage)
        return [lp.respond(state, stage.future.cuts if stage.future else []) for state in states]

    def _next_trials(
        self, trials: list[Trial], answers: list[list[Response]], thorough: bool
    ) -> list[Trial]:
        """A random few of the states handed to each future, standing for them all."""
        reached: dict[Future, dict[Stage, list[Trial]]] = defaultdict(lambda: defaultdict(list))
        for trial, responses in zip(trials, answers, strict=True):
            chances = trial.probability * trial.future.probability
            for stage, chance, answer in zip(trial.future.stages, chances, responses, strict=True):
                if stage.future and answer.state_out is not None:
                    next_trial = Trial(stage.future, answer.state_out, chance, answer.future_cost)
                    reached[stage.future][stage].append(next_trial)
        drawn = []
        for by_stage in reached.values():
            groups = list(by_stage.values())
            if not thorough and len(groups) > FEW_TRIALS:
                groups = [list(chain(*groups[k::FEW_TRIALS])) for k in range(FEW_TRIALS)]
            for group in groups:
                one = group[self._random.integers(len(group))]
                drawn.append(replace(one, probability=sum(each.probability for each in group)))
        return drawn

    def _learn(self, trial: Trial, responses: list[Response]) -> float:
        cut, error = lesson(trial.future, trial.state, trial.believed, responses)
        if error > 1e-9 * (1 + abs(trial.believed)):
            trial.future.cuts.append(cut)
            self._last_binding[cut] = self.sweeps
        return trial.probability * error

    def _forget(self, future: Future) -> None:
        oldest = self.sweeps - CUT_LIFETIME
        idle = {
            cut
            for cut in future.cuts
            if not cut.feasibility and self._last_binding.setdefault(cut, self.sweeps) < oldest
        }
        future.cuts = [cut for cut in future.cuts if cut not in idle]
        for cut in idle:
            del self._last_binding[cut]


def lesson(
    future: Future, state: np.ndarray, believed: float, responses: list[Response]
) -> tuple[Cut, float]:
    """The cut that the next stages' responses add up to, and how far it lifts the belief."""
    cuts = [response.cut for response in responses]
    if wall := most_broken(cuts, state):
        return wall, math.inf
    cut = mean_cut(cuts, future.probability)
    return cut, max(cut.at(state) - believed, 0.0)
