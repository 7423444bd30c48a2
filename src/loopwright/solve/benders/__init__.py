"""Branch and bound on the first stage, over a nested Benders decomposition."""
