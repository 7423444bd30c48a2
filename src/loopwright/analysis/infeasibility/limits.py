"""The limits that a relaxation may change, in the order in which a user would change them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from loopwright.case.case import Case

NAMED = ("sites_min", "sites_max", "investment_max", "limit_min", "limit_max")
# What a business sets for itself, and can therefore lift.
RULES = (*NAMED, "co2_cap", "single_source")
NETWORK = (
    *("supply_min", "supply_max", "processing_min", "processing_max"),
    *("storage_min", "storage_max", "load_min", "load_max"),
    *("capacity", "batch_max", "flow_max"),
)
MARKET = ("demand", "demand_max")


class BusinessRule(NamedTuple):
    """The site and flow limits of one name, the carbon cap, or single sourcing."""

    limits: tuple[str, ...]
    name: str = ""

    def __str__(self) -> str:
        if self.limits != NAMED:
            return self.limits[0]
        return f'"{self.name}"' if self.name else "the limits without a name"


def rules_of(case: Case) -> list[BusinessRule]:
    data = case.data
    names = [*data["flow_limit_name"].to_numpy(), *data["site_limit_name"].to_numpy()]
    is_set = {"co2_cap": data["co2_cap"] < np.inf, "single_source": data["single_source"]}
    return [
        *(BusinessRule(NAMED, str(name)) for name in dict.fromkeys(names)),
        *(BusinessRule((limit,)) for limit, where in is_set.items() if where.any()),
    ]


def broken_by(relaxation: pd.DataFrame, rules: list[BusinessRule]) -> list[BusinessRule]:
    broken = set(zip(relaxation["limit"], relaxation["name"].fillna(""), strict=True))
    return [rule for rule in rules if any((limit, rule.name) in broken for limit in rule.limits)]
