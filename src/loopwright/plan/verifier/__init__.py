"""A second reading of the rules and costs. It must share no code with `loopwright.model`."""

from loopwright.plan.verifier.costs import Costs, tail_mean
from loopwright.plan.verifier.ledger import Array, Ledger
from loopwright.plan.verifier.verify import VerificationError, verify_plan

__all__ = ["Array", "Costs", "Ledger", "VerificationError", "tail_mean", "verify_plan"]
