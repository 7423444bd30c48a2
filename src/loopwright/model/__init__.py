"""The supply chain as a declared stochastic program."""
