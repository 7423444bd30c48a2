"""Laying the rows of a table over the axes of a case: wildcards, defaults and overrides."""
