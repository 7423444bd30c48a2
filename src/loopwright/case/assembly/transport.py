"""What moves on the lanes, and at what cost: modes, loads and freight."""

from dataclasses import replace

import numpy as np

from loopwright.case.expansion.draft import Draft


def add_transport(draft: Draft) -> None:
    draft.add_named_axis("mode", "modes")
    modes = draft.expand("modes", "period", "lane", "mode")
    offered = modes.matched()
    draft.add(modes, *modes.table.schema.values, applies=offered)

    loads = draft.expand("loads", "lane", "mode")
    draft.add(loads, "load_min", "load_max", applies=offered.any(axis=0))
    barred, least = draft.values("load_max") == 0, draft.fields["load_min"]
    if least.is_set:
        draft.fields["load_min"] = replace(least, values=np.where(barred, 0.0, least.values))
    draft.derived["served"] = ("period", "lane", "mode"), offered & ~barred

    draft.add(draft.expand("freight", "period", "lane", "product"), "unit_cost", "flow_max")
