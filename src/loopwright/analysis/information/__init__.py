"""Regret, and the values of the stochastic solution, of perfect information and of waiting."""
