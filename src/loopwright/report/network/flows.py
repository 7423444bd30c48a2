"""A run's flows as arrays."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from loopwright.plan import Run
from loopwright.report.network.outlines import Array

KEYS = ["origin", "destination", "mode", "product"]


@dataclass(frozen=True, eq=False)
class Flows:
    """`streams` lists each lane, mode and product in use; both arrays have a column for each."""

    streams: pd.DataFrame
    periods: list[str]
    by_node: sparse.csr_array
    expected_by_period: Array


def flows_of(run: Run) -> Flows:
    flows = run.flows[run.flows["amount"] > 0]
    groups = flows.groupby(KEYS)
    streams = groups.size().reset_index()[KEYS]
    node = pd.Index(run.nodes["node"]).get_indexer(pd.Index(flows["node"]))
    cells = flows["amount"].to_numpy(), (node, groups.ngroup().to_numpy())
    by_node = sparse.csr_array(cells, shape=(len(run.nodes), len(streams)))
    stage, periods = pd.factorize(run.nodes["period"])
    weights = (stage == np.arange(len(periods))[:, None]) * run.nodes["probability"].to_numpy()
    return Flows(streams, list(periods), by_node, weights @ by_node)
