"""No plan is reported before it has passed these checks."""

from collections.abc import Iterable, Mapping

from loopwright.case.case import Case
from loopwright.config.solver import Risk
from loopwright.plan.costs import Costs, plan_costs
from loopwright.plan.ledger import Ledger
from loopwright.plan.rules import Violation, broken_rules
from loopwright.plan.solution import Solution
from loopwright.tree.tree import Tree


class VerificationError(RuntimeError):
    """The solver's plan breaks the case's rules, or does not cost what the solver said."""

    def __init__(self, violations: Iterable[Violation]) -> None:
        self.violations = tuple(violations)
        super().__init__(self.violations)

    def __str__(self) -> str:
        lines = [f"  {violation}" for violation in self.violations]
        return "\n".join(["The plan failed verification:", *lines])


def verify_plan(
    case: Case,
    tree: Tree,
    solution: Solution,
    *,
    risk: Risk | None = None,
    design: Mapping[str, bool] | None = None,
) -> tuple[Ledger, Costs]:
    """Check every rule and the objective; return the plan's amounts and its costs."""
    if solution.plan is None or solution.objective is None:
        raise ValueError("This solution has no plan to verify.")
    ledger = Ledger(case, tree, solution.plan)
    costs = plan_costs(ledger, risk)
    violations = broken_rules(ledger, design)
    violations += compare_cost("objective", solution.objective, costs.objective, costs)
    if solution.bound is not None and solution.bound > costs.objective + costs.negligible:
        detail = f"{solution.bound:.10g} is above the plan's cost of {costs.objective:.10g}"
        violations.append(Violation("bound", detail))
    if violations:
        raise VerificationError(violations)
    return ledger, costs


def compare_cost(name: str, stated: float, actual: float, costs: Costs) -> list[Violation]:
    if abs(stated - actual) <= costs.negligible + 1e-12:
        return []
    return [Violation(name, f"{stated:.10g} is stated, but the plan gives {actual:.10g}")]
