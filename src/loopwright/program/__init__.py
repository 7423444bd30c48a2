"""A multi-stage stochastic program: how a model declares it, and its compiled form.

Nothing here knows a supply chain.
"""
