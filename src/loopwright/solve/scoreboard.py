"""The best plan and bound so far, told to the caller as they change."""

import math
import time
from dataclasses import dataclass

from loopwright.model.blocks import BlockModel, NodeValues
from loopwright.solve.solution import Control, Progress, RankedDesign, Solution, Status

# Costs closer than this, relatively, are equal as far as the solver can tell.
PRECISION = 1e-9
SECONDS_BETWEEN_REPORTS = 0.25


def allowance(cost: float, gap: float) -> float:
    """How far below a cost its bound may stay, in solver units."""
    return max(gap * abs(cost) * (1 - 1e-6), PRECISION * abs(cost), 1e-6)


@dataclass(frozen=True, eq=False)
class Ranked:
    """A design's plan, and a bound on it and on all designs not ranked above it."""

    values: NodeValues
    cost: float
    bound: float


class Scoreboard:
    """Costs are in solver units here, and in the user's in all that leaves."""

    def __init__(self, model: BlockModel, control: Control) -> None:
        self.model, self._control = model, control
        self.values: NodeValues | None = None
        self.cost, self.bound = math.inf, -math.inf
        self._progress: list[Progress] = []
        self._reported = -math.inf

    def offer(self, values: NodeValues) -> float:
        """Keep a plan if it is the best so far, and return its cost."""
        cost = self.model.objective(values)
        if cost < self.cost:
            self.values, self.cost = values, cost
            self._report()
        return cost

    def prove(self, bound: float) -> None:
        self.bound = max(self.bound, bound)
        if time.monotonic() - self._reported > SECONDS_BETWEEN_REPORTS:
            self._report()

    def within(self, gap: float) -> bool:
        return self.values is not None and self.cost - self.bound <= allowance(self.cost, gap)

    def solution(self, method: str, finished: bool, ranking: list[Ranked]) -> Solution:
        self._report()
        last, names = self._progress[-1], self.model.data["entity"].values
        return Solution(
            self._status(finished),
            last.objective,
            last.bound,
            None if self.values is None else self.model.plan(self.values),
            method,
            tuple(self._progress),
            tuple(
                RankedDesign(
                    tuple(names[self.model.is_open(each.values)].tolist()),
                    each.cost * self.model.units.money,
                    self._in_money(_capped(each.bound, each.cost)),
                )
                for each in ranking
            ),
        )

    def _status(self, finished: bool) -> Status:
        if finished:
            return "infeasible" if self.values is None else "optimal"
        if self.values is None:
            return "no_solution"
        return "interrupted" if self._control.stop.is_set() else "time_limit"

    def _report(self) -> None:
        self._reported = time.monotonic()
        now = Progress(
            self._reported - self._control.started,
            self._in_money(self.cost),
            self._in_money(_capped(self.bound, self.cost)),
        )
        before = self._progress[-1] if self._progress else None
        if before is None or (before.objective, before.bound) != (now.objective, now.bound):
            self._progress.append(now)
        self._control.on_progress(now)

    def _in_money(self, value: float) -> float | None:
        return value * self.model.units.money if math.isfinite(value) else None


def _capped(bound: float, cost: float) -> float:
    return cost if math.isfinite(cost) and cost - bound <= allowance(cost, 0.0) else bound
