"""Where the supply chain meets the solver: a case goes in, and a plan comes out."""

from loopwright.plan.solving.elastic import least_relaxation
from loopwright.plan.solving.export import export_model
from loopwright.plan.solving.solving import solve, solve_scenarios

__all__ = ["export_model", "least_relaxation", "solve", "solve_scenarios"]
