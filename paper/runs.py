"""The study's runs, and what their proven bounds allow us to say about two of them."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

BASE = "rp-0.2"


class NoPlanError(LookupError):
    """A run is missing, or ended without a plan."""


@dataclass(frozen=True)
class Result:
    name: str
    summary: dict[str, Any]
    sites: tuple[str, ...]
    evaluation: dict[str, Any] | None

    def __getitem__(self, part: str) -> float:
        """The objective, or a cost part."""
        return self.summary["objective"] if part == "objective" else self.summary["costs"][part]

    @property
    def slack(self) -> float:
        """How far the optimum may lie below the plan's cost."""
        bound = self.summary["bound"]
        return float("inf") if bound is None else max(self["objective"] - bound, 0.0)


@dataclass(frozen=True)
class Change:
    """One part of one run against the same part of another."""

    amount: float
    percent: float
    significant: bool

    def __str__(self) -> str:
        return f"{self.percent:+.2f}%" + ("" if self.significant else " (n.s.)")


class Study:
    """The folder that the workflow wrote for config/paper.yaml."""

    def __init__(self, folder: Path) -> None:
        self.statuses: dict[str, str] = {}
        self.results: dict[str, Result] = {}
        for path in sorted(folder.glob("runs/*/summary.json")):
            name, summary = path.parent.name, json.loads(path.read_bytes())
            self.statuses[name] = summary["status"]
            if summary["objective"] is None:
                continue
            design = pd.read_csv(path.with_name("design.csv")).query("open == 1")
            sites = tuple(design.loc[design["layer"] != "customer", "entity"])
            trial = folder / "evaluations" / name / "evaluation.json"
            evaluation = json.loads(trial.read_bytes()) if trial.exists() else None
            self.results[name] = Result(name, summary, sites, evaluation)

    def __getitem__(self, name: str) -> Result:
        if name not in self.results:
            raise NoPlanError(f"`{name}`: {self.status(name)}")
        return self.results[name]

    def status(self, name: str) -> str:
        return self.statuses.get(name, "not run")

    def change(self, name: str, part: str = "objective", base: str = BASE) -> Change:
        """A change is significant when it is larger than the two runs' gaps together."""
        run, other = self[name], self[base]
        amount = run[part] - other[part]
        percent = 100 * amount / abs(other[part]) if other[part] else float("nan")
        return Change(amount, percent, abs(amount) > run.slack + other.slack)
