"""Solving the model with HiGHS."""

from loopwright.solve.elastic import least_relaxation
from loopwright.solve.export import export_model
from loopwright.solve.foresight import solve_scenarios
from loopwright.solve.solver import solve

__all__ = ["export_model", "least_relaxation", "solve", "solve_scenarios"]
