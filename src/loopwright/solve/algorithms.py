"""Which algorithm a program gets. docs/explanation/method.md says why."""

from loopwright.config.solver import SolverSettings
from loopwright.program.stochastic import StochasticProgram
from loopwright.solve.benders.search import MANY_BINARIES, Search
from loopwright.solve.branch_and_bound import BranchAndBound
from loopwright.solve.extensive import Extensive

# Up to these, one call to HiGHS is quickest.
FEW_INDICATORS, FEW_COLUMNS = 100, 5000
# Up to this, the extensive form's relaxation is solved again in well under a second.
MOST_COLUMNS_TO_BRANCH = 120_000
# From this many links in one block, a relaxation with a row for each is slow.
MANY_LINKS = 20_000


def algorithm_for(
    program: StochasticProgram, settings: SolverSettings
) -> type[Search | Extensive | BranchAndBound]:
    if settings.method == "decomposition" or (settings.method == "auto" and settings.scheduler):
        return Search
    blocks, first_stage = (
        [program.blocks[outcome] for outcome in program.outcome],
        program.first_stage,
    )
    columns = sum(block.program.width - block.shared for block in blocks)
    indicators = sum(len(block.indicators) for block in blocks)
    binaries = (first_stage.integer & (first_stage.lower < first_stage.upper)).sum()
    binaries += sum(len(block.integer_recourse) for block in blocks)
    has_many_links = max(len(block.links) for block in blocks) >= MANY_LINKS
    # Sizes and schedules tie binaries together in rows, and there branching on sums pays.
    is_tied = first_stage.height > 0 or program.has_integer_recourse
    if (
        is_tied and binaries >= MANY_BINARIES and not indicators and not has_many_links
        and FEW_COLUMNS < columns <= MOST_COLUMNS_TO_BRANCH and settings.best_designs == 1
    ):  # fmt: skip
        return BranchAndBound
    is_small = indicators <= FEW_INDICATORS and columns <= FEW_COLUMNS
    is_single = len(blocks) == 1 and not has_many_links
    return Extensive if settings.method == "extensive" or is_small or is_single else Search
