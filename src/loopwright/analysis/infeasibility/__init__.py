"""Proofs of infeasibility that need no solver, and the limits that are to blame."""
