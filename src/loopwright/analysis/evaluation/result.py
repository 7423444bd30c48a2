"""An evaluation, and its files."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from loopwright.io.folder import publish, recover
from loopwright.plan.files import ResultLayout, csv_text, json_text, read_json

OUTCOMES = ResultLayout.of("scenario =probability events outcome =cost =foresight_cost reason")
_FIRST_COLUMNS = (
    "limit node period events entity origin destination mode product =value =amount #option"
    " message =probability"
)
FAILURES = ResultLayout.of(f"{_FIRST_COLUMNS} name recipe")
SERVICE_KEYS = ("service_level", "worst_service_level")
EVALUATION_FILES = ("outcomes.csv", "failures.csv", "evaluation.json")


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """The content of evaluation.json, outcomes.csv and failures.csv."""

    summary: dict[str, Any]
    outcomes: pd.DataFrame
    failures: pd.DataFrame

    def __repr__(self) -> str:
        return f"Evaluation({self.summary['verdict']!r})"


def evaluation_text(evaluation: Evaluation, most: int = 3) -> str:
    """The verdict and the likeliest reasons, for a terminal."""
    reasons = evaluation.summary["reasons"]
    rest = ["  More reasons are in outcomes.csv."] if len(reasons) > most else []
    return "\n".join([evaluation.summary["verdict"], *(f"  {r}" for r in reasons[:most]), *rest])


def write_evaluation(
    folder: str | Path, evaluation: Evaluation, overrides: Iterable[Any] = ()
) -> None:
    """Write all three files or none. A run in the same folder is left alone."""
    origin = evaluation.summary["provenance"] | {"overrides": list(overrides)}
    texts = (
        csv_text(evaluation.outcomes),
        csv_text(evaluation.failures),
        json_text(evaluation.summary | {"provenance": origin}),
    )
    publish(Path(folder), dict(zip(EVALUATION_FILES, texts, strict=True)))


def load_evaluation(folder: str | Path) -> Evaluation:
    outcomes, failures, summary = (Path(folder) / name for name in EVALUATION_FILES)
    recover(Path(folder))
    content = read_json(summary, "feasible")
    content |= {key: None for key in SERVICE_KEYS if key not in content}
    if "free_sites" in content:
        return Evaluation(content, OUTCOMES.read(outcomes), FAILURES.read(failures))
    # Written before designs had sizes, and limits had names.
    found = FAILURES.conform(
        ResultLayout.of(_FIRST_COLUMNS).read(failures).assign(name="", recipe="")
    )
    content |= {"free_sites": [], "adaptive_sites": []}
    return Evaluation(content, OUTCOMES.read(outcomes), found)
