"""A relaxation of a case, in which customers' far lanes give way to a few pools.

A pool is a site that passes goods on between a cluster of customers and the sites far from them.
Its two legs together cost no more than the lane that they stand for, so the relaxation's bounds
hold over all lanes. Each of its sites has a lane to each of its customers, with no limit, so any
plan of the relaxation can be spread over real lanes.
"""

from loopwright.model.pooling.pools import Pools, pools_of
from loopwright.model.pooling.relaxation import Relaxation

__all__ = ["Pools", "Relaxation", "pools_of"]
