"""Solving a stochastic program with HiGHS. Nothing here knows a supply chain."""
