"""Small random cases from a seed."""

import os

from random_cases.general import GENERAL_FEATURES, GeneralLoop
from random_cases.loops import Loop

# For each optional feature of a random_case, seeds whose cases have a plan.
FEATURES = {
    "returns": (2, 6, 8),
    "own tree": (2, 6, 7),
    "distributions": (2, 5, 7),
    "long horizon": (2, 5, 8, 35),
    "chains": (3, 4, 8),
    "risk": (3, 5, 6),
    "carbon": (1, 3, 6),
}


def seeds(default=(0, 1, 2, 4, 5, 10, 18, 22)):
    """Few seeds that between them reach every feature, or a range from RANDOM_SEEDS=100:400."""
    asked = os.environ.get("RANDOM_SEEDS")
    return range(*map(int, asked.split(":"))) if asked else default


def random_case(seed, feature=None):
    """A case that is sure to have `feature`, one of FEATURES, and has any other by chance."""
    return Loop(seed, feature).generate()


def general_case(seed):
    """Even seeds take GENERAL_FEATURES one at a time, in turn. Odd seeds mix them."""
    alone = GENERAL_FEATURES[seed // 2 % len(GENERAL_FEATURES)]
    return GeneralLoop(seed, None if seed % 2 else alone).generate()
