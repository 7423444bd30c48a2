"""What to build, when, and after which events."""

from loopwright.report.policy.moves import Move, has_policy, moves_of, policy_lines

__all__ = ["Move", "has_policy", "moves_of", "policy_lines"]
