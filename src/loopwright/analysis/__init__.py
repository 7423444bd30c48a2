"""Whether a design can be trusted, what information is worth, and why a case is infeasible."""

from loopwright.analysis.evaluation.evaluate import evaluate_design, needs_samples
from loopwright.analysis.evaluation.result import (
    EVALUATION_FILES,
    Evaluation,
    evaluation_text,
    load_evaluation,
    write_evaluation,
)
from loopwright.analysis.evaluation.safe_reduction import SafeResult, solve_safely
from loopwright.analysis.evaluation.verdict import sampled_cost
from loopwright.analysis.infeasibility.diagnosis import diagnose, diagnosis_text, quick_checks
from loopwright.analysis.information.regret import regret
from loopwright.analysis.information.values import (
    load_information,
    value_of_information,
    write_information,
)

__all__ = [
    "EVALUATION_FILES",
    "Evaluation",
    "SafeResult",
    "diagnose",
    "diagnosis_text",
    "evaluate_design",
    "evaluation_text",
    "load_evaluation",
    "load_information",
    "needs_samples",
    "quick_checks",
    "regret",
    "sampled_cost",
    "solve_safely",
    "value_of_information",
    "write_evaluation",
    "write_information",
]
