"""Solving a case on a tree, by either method."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, wait

from loopwright.case.case import Case
from loopwright.config.solver import Risk, SolverSettings
from loopwright.model.blocks import BlockModel
from loopwright.solve.budget import Budget, Stopped
from loopwright.solve.checkpoint import Checkpoint
from loopwright.solve.decomposition import Decomposition
from loopwright.solve.extensive import Extensive
from loopwright.solve.highs import SolverError
from loopwright.solve.scoreboard import Scoreboard
from loopwright.solve.solution import Control, Solution
from loopwright.solve.workers import workers_for
from loopwright.tree.tree import Tree

# A rule of thumb for a model that is too small to be worth decomposing.
FEW_SWITCHES = 100
FEW_COLUMNS = 5000


def solve(
    case: Case,
    tree: Tree,
    settings: SolverSettings | None = None,
    *,
    risk: Risk | None = None,
    design: Mapping[str, bool] | None = None,
    control: Control | None = None,
) -> Solution:
    """The best design and plan, or the best plan for a given `design`, with a proven bound."""
    settings, control = settings or SolverSettings(), control or Control()
    budget = Budget.of(settings, control)
    model = BlockModel(case, tree, risk, design)
    method = _method(model, settings)
    board = Scoreboard(model, control)
    checkpoint = Checkpoint(board, control)
    regions = checkpoint.load()

    def save_if_due() -> None:
        checkpoint.save_if_due(regions)

    with workers_for(settings) as workers, ThreadPoolExecutor(1) as own_thread:
        search: Extensive | Decomposition
        if method == "extensive":
            search = Extensive(board, settings, workers, budget, save_if_due)
        else:
            search = Decomposition(board, settings, workers, budget, regions, save_if_due)
        running = own_thread.submit(search.run)
        try:
            # A wait without a timeout does not hear Ctrl-C once polars has been imported.
            while not wait([running], timeout=0.2).done:
                pass
            running.result()
            finished = True
        except Stopped:
            finished = settings.best_designs == 1 and board.within(settings.gap)
        except KeyboardInterrupt:
            control.stop.set()
            running.exception()
            finished = False
    checkpoint.save(regions)
    if finished and board.values is not None and not board.within(settings.gap + 1e-7):
        raise SolverError("Rounding errors kept the gap open. Ask for a wider gap.")
    ranking = search.ranking() if settings.best_designs > 1 else []
    return board.solution(method, finished, ranking)


def _method(model: BlockModel, settings: SolverSettings) -> str:
    if settings.method != "auto":
        return settings.method
    blocks = [model.blocks[outcome] for outcome in model.outcome]
    switches = sum(len(block.switches) for block in blocks)
    columns = sum(block.program.width for block in blocks)
    is_small = len(blocks) == 1 or (switches <= FEW_SWITCHES and columns <= FEW_COLUMNS)
    return "extensive" if is_small and not settings.scheduler else "decomposition"
