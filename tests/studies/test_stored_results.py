"""The shipped studies against stored results. `make refresh-results` stores them anew."""

import csv
import json
from pathlib import Path

import pytest
from commands import ROOT, loopwright, read_json

STORED = Path(__file__).with_name("stored.json")
# Stands for the paper's study: a reduction, one factor at its mean, and both kinds of sweep.
PAPER_SUBSET = ("rp-1", "supply-only", "alpha-0.4", "revenue-0.4")
GAP = 0.001

# Proven by a separate implementation of the model, so no refresh changes them.
KNOWN_OPTIMA = {
    "expected": (1_793_864_827, 1_794_034_572),
    "full": (2_127_273_206, 2_127_509_925),
}
KNOWN_FACTORIES = {"expected": ["f1", "f3"], "rp-0.2": ["f2", "f3"], "full": ["f1", "f2"]}


@pytest.fixture(scope="module", autouse=True)
def only_when_asked(request):
    if not request.config.getoption("--studies"):
        pytest.skip("solves for minutes: run `make check-results`")


@pytest.fixture(scope="module")
def default():
    loopwright("run", ROOT)
    return ROOT / "results" / "default"


@pytest.fixture(scope="module")
def paper_subset():
    targets = [f"results/paper-subset/runs/{run}/summary.json" for run in PAPER_SUBSET]
    settings = ["name=paper-subset", f"solver={{gap: {GAP}, threads: 1}}"]
    config = ROOT / "config" / "paper.yaml"
    loopwright("run", ROOT, *targets, "--configfile", config, "--config", *settings)
    return ROOT / "results" / "paper-subset"


def outcome(study, run):
    summary = read_json(study / "runs" / run / "summary.json")
    assert summary["status"] == "optimal"
    assert summary["gap"] <= GAP
    return {key: summary[key] for key in ("scenarios", "nodes", "bound", "objective")}


def overlap(found, low, high):
    """Both ranges hold the optimum, up to rounding."""
    slack = 1e-8 * abs(high)
    return found["bound"] <= high + slack and low <= found["objective"] + slack


@pytest.mark.parametrize(
    ("study", "run"),
    [("default", run) for run in KNOWN_FACTORIES] + [("paper_subset", r) for r in PAPER_SUBSET],
)
def test_run_agrees_with_its_stored_result(request, study, run):
    found = outcome(request.getfixturevalue(study), run)
    everything = read_json(STORED)
    if request.config.getoption("--refresh"):
        everything.setdefault(study, {})[run] = found
        STORED.write_text(json.dumps(everything, indent=2) + "\n")
    stored = everything[study][run]
    assert (found["scenarios"], found["nodes"]) == (stored["scenarios"], stored["nodes"])
    assert overlap(found, stored["bound"], stored["objective"]), (found, stored)


@pytest.mark.parametrize("run", KNOWN_OPTIMA)
def test_default_study_brackets_the_known_optima(default, run):
    assert overlap(outcome(default, run), *KNOWN_OPTIMA[run])


@pytest.mark.parametrize("run", KNOWN_FACTORIES)
def test_default_study_opens_the_factories_that_the_data_dictates(default, run):
    with (default / "runs" / run / "design.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["layer"] == "factory"]
    assert [row["entity"] for row in rows if row["open"] == "1"] == KNOWN_FACTORIES[run]


def test_the_design_from_the_reduced_tree_is_shown_to_fail(default):
    evaluation = read_json(default / "evaluations" / "rp-0.2" / "evaluation.json")
    assert evaluation["feasible"] is False
    assert evaluation["failure_probability"] == pytest.approx(0.2)
