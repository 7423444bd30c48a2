"""How two designs differ, in words."""

import json
from collections.abc import Mapping
from typing import Any

from loopwright.report import words


def design_change(before: Mapping[str, Any], after: Mapping[str, Any]) -> str:
    """'opens a; closes b', for designs that give each open site's sizes and periods."""
    moves = {
        "opens": after.keys() - before.keys(),
        "closes": before.keys() - after.keys(),
        "changes the size or dates of": [s for s in after if before.get(s, after[s]) != after[s]],
    }
    return "; ".join(f"{verb} {words.listing(sorted(s))}" for verb, s in moves.items() if s)


def ranked_change(best: Mapping[Any, Any], other: Mapping[Any, Any]) -> str:
    """The same for two rows of designs.csv."""
    before, after = (
        dict.fromkeys(json.loads(row["open_sites"])) | json.loads(row["schedule"])
        for row in (best, other)
    )
    return design_change(before, after) or "differs only in the moves that answer events"
