"""The unit of money, and costs that dwarf the others.

Beside a penalty of 1e9, real costs fall under a solver's tolerances. So a program is solved with
such costs brought down to `moderated` ones. That is a relaxation, and exact if its solution pays no
penalty. Otherwise the least that the `excess` can cost is found on its own: the two bounds add up.
"""

from dataclasses import replace

import numpy as np

from loopwright.program.hints import ColumnSets
from loopwright.program.matrix import Program
from loopwright.program.scaling import TRACE, power_below, row_extremes, tidy
from loopwright.program.stochastic import StochasticProgram

# Costs dwarf the others where the next cheaper is this many times lower.
DWARFS = 1e4
# A binary stands for about this many units of a continuous column.
LUMP = 100
DEAREST = 1e8


def typical_price(program: StochasticProgram) -> float:
    """The median over the rows of their cheapest priced column.

    Most columns may be barred by a huge cost, but most rows keep one that can really be used.
    """
    cheapest = []
    for part in program.programs:
        prices = np.where(part.integer | _is_negligible(part), 0.0, np.abs(part.cost))
        least = row_extremes(part.matrix, prices[part.matrix.indices])[0]
        cheapest.append(least[np.isfinite(least)])
    found = np.concatenate(cheapest)
    found = found if len(found) else _prices(program)
    return float(np.median(found)) if len(found) else 1.0


def money_unit(program: StochasticProgram) -> float:
    dearest = _prices(program).max(initial=0)
    return float(power_below(max(typical_price(program), dearest / DEAREST)))


def in_money(program: StochasticProgram, unit: float) -> StochasticProgram:
    return program.repriced(lambda part: tidy(part.cost / unit))


def split_costs(
    program: StochasticProgram, ratio: float, rewards_too: bool
) -> tuple[StochasticProgram, StochasticProgram | None]:
    """The program with its penalties only `ratio` times the real costs, and that of the excess.

    A huge reward is moderated only if `rewards_too`, as that alone gives no relaxation.
    """
    prices = np.unique(_prices(program))
    jumps = prices[1:] / prices[:-1]
    steps = np.flatnonzero(jumps >= DWARFS)
    if not len(steps):
        return program, None
    # Whatever lies below the dearest cost that is surely real needs no protection.
    steps = steps[prices[steps + 1] > DWARFS / 100 * _cheap_price(program)]
    kept = np.where(np.arange(len(steps)) == 0, ratio, min(ratio, max(ratio / 100, 3)))
    factors = np.append(1.0, np.cumprod(np.minimum(kept / jumps[steps], 1.0)))
    if factors[-1] == 1:
        return program, None

    def moderated(part: Program) -> np.ndarray:
        factor = factors[np.searchsorted(prices[steps + 1], _price(part), side="right")]
        factor[part.lower == part.upper] = 1
        return part.cost * np.where(
            rewards_too | ((part.cost > 0) & (part.lower >= 0)), factor, 1.0
        )

    return program.repriced(moderated), program.repriced(lambda part: part.cost - moderated(part))


def without_penalties(program: StochasticProgram, excess: StochasticProgram) -> StochasticProgram:
    """The restriction in which no penalty may be paid."""

    def barred(part: Program, penalties: Program) -> Program:
        return replace(part, upper=np.where(penalties.cost > 0, part.lower, part.upper))

    first_stage, *parts = map(barred, program.programs, excess.programs)
    blocks = [
        replace(block, program=part) for block, part in zip(program.blocks, parts, strict=True)
    ]
    is_free = first_stage.lower < first_stage.upper
    hints = program.hints.changed(lambda sets: sets.keeping(is_free[sets.column]))
    # An exchange needs both of its sides.
    hints = (
        hints
        if len(hints.exchanges.column) == len(program.hints.exchanges.column)
        else replace(hints, exchanges=ColumnSets())
    )
    return replace(program, first_stage=first_stage, blocks=blocks, hints=hints)


def _cheap_price(program: StochasticProgram) -> float:
    """A price at the low end of the real ones, though not a mere tie-breaker among them."""
    prices = _prices(program)
    return min(typical_price(program), float(np.quantile(prices, 0.1)))


def _price(program: Program) -> np.ndarray:
    return np.abs(program.cost) / np.where(program.integer, LUMP, 1)


def _is_negligible(program: Program) -> np.ndarray:
    """The price of a column that can hardly move says nothing of what the real costs are."""
    return program.upper - program.lower < TRACE


def _prices(program: StochasticProgram) -> np.ndarray:
    prices = np.concatenate([_price(part)[~_is_negligible(part)] for part in program.programs])
    return prices[prices > 0]
