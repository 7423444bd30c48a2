"""Confidence intervals from independent samples."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from loopwright.analysis.solving import FAILED, SERVED

CONFIDENCE = 0.95
TAIL = (1 - CONFIDENCE) / 2


def failure_interval(failed: int, undecided: int, count: int) -> list[float]:
    """Clopper and Pearson's exact interval, widened so that undecided samples may go either way."""
    most = failed + undecided
    low = special.betaincinv(failed, count - failed + 1, TAIL) if failed else 0.0
    high = special.betaincinv(most + 1, count - most, 1 - TAIL) if most < count else 1.0
    return [float(low), float(high)]


def mean_interval(bounds: np.ndarray, costs: np.ndarray) -> list[float] | None:
    """Student's interval for the mean of optima that each lie between a bound and a cost."""
    count = len(costs)
    if count < 2 or not np.isfinite(bounds).all():
        return None
    width = special.stdtrit(count - 1, 1 - TAIL) / np.sqrt(count)
    low, high = bounds.mean() - width * bounds.std(ddof=1), costs.mean() + width * costs.std(ddof=1)
    return [float(low), float(high)]


def sample_statistics(samples: pd.DataFrame, seed: int) -> dict[str, Any]:
    """From each sample's outcome, objective and bound."""
    served = samples[samples["outcome"] == SERVED]
    failed = int((samples["outcome"] == FAILED).sum())
    undecided = len(samples) - len(served) - failed
    # The samples that were solved in time need not be typical of the rest.
    known = len(served) > 0 and not undecided
    bounds, costs = served["bound"].to_numpy(), served["objective"].to_numpy()
    return {
        "count": len(samples),
        "seed": seed,
        "confidence": CONFIDENCE,
        "failure_interval": failure_interval(failed, undecided, len(samples)),
        "foresight_cost": float(costs.mean()) if known else None,
        "foresight_cost_interval": mean_interval(bounds, costs) if known else None,
    }
