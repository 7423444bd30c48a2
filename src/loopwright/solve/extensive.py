"""The whole tree as one MILP."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import sparse

from loopwright.config.solver import SolverSettings
from loopwright.model.forest import forest_of
from loopwright.model.program import Program
from loopwright.solve.budget import Budget, Stopped
from loopwright.solve.highs import Result, made_whole, solve_milp
from loopwright.solve.scoreboard import Ranked, Scoreboard
from loopwright.solve.workers import Workers


class Extensive:
    def __init__(
        self,
        board: Scoreboard,
        settings: SolverSettings,
        workers: Workers,
        budget: Budget,
        on_change: Callable[[], None] = lambda: None,
    ) -> None:
        self._board, self._settings, self._budget = board, settings, budget
        self._local = Workers(workers.threads, workers.threads)
        self._on_change = on_change
        self._forest = forest_of(board.model)
        self._found: list[Ranked] = []
        self._bound_on_rest = -math.inf

    def run(self) -> None:
        """Solve, then solve again without each design found. Raises Stopped if the budget ends."""
        program = self._forest.joined()
        for _ in range(self._settings.best_designs):
            result = self._solve(program)
            self._bound_on_rest = max(self._bound_on_rest, result.bound)
            if result.values is not None:
                values = self._forest.split(result.values)
                self._found.append(Ranked(values, self._board.offer(values), self._bound_on_rest))
            self._board.prove(self._found[0].bound if self._found else result.bound)
            if not result.finished:
                raise Stopped
            if result.values is None:
                return
            program = self._without(program, result.values)

    def ranking(self) -> list[Ranked]:
        # Within the gap, a later solve may find a cheaper design than an earlier one.
        found = sorted(self._found, key=lambda each: each.cost)
        return [
            Ranked(each.values, each.cost, min(later.bound for later in found[rank:]))
            for rank, each in enumerate(found)
        ]

    def _solve(self, program: Program) -> Result:
        board, is_first = self._board, not self._found
        known = board.values if is_first else None
        if known is not None and board.within(self._settings.gap):
            return Result(board.cost, board.bound, self._forest.merge(known), finished=True)
        seen: list[Result] = []

        def take_in() -> None:
            news = [seen.pop(0) for _ in range(len(seen))]
            points = [each for each in news if each.values is not None]
            if points and (values := made_whole(program, points[-1]).values) is not None:
                board.offer(self._forest.split(values))
            bounds = [each.bound for each in news if math.isfinite(each.bound)]
            board.prove(max(bounds, default=-math.inf))
            self._on_change()

        task = partial(
            solve_milp,
            program,
            relative_gap=self._settings.gap * (1 - 1e-6),
            start=None if known is None else self._forest.merge(known),
            watch=seen.append if is_first else None,
        )
        try:
            return next(self._local.in_order([task], self._budget, take_in))
        except Stopped:
            take_in()
            raise

    def _without(self, program: Program, values: np.ndarray) -> Program:
        """At least one site must differ from this design."""
        sites = np.flatnonzero(self._forest.design.integer)
        is_open = values[sites] > 0.5
        row = sparse.csr_array(
            (np.where(is_open, -1.0, 1.0), sites, [0, len(sites)]), shape=(1, program.width)
        )
        return program.with_rows(row, np.array([1.0 - is_open.sum()]), np.array([np.inf]))
