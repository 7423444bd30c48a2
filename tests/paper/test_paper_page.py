"""The comparison page's verdicts, on made-up run folders."""

import json
from pathlib import Path

import pandas as pd
import pytest
import yaml

from loopwright.case import load_case
from loopwright.config.study import read_study
from paper.claims import Claim, design, moves
from paper.page import PARTS, render
from paper.runs import Study

ROOT = Path(__file__).parents[2]


def write_run(folder, name, objective, slack=1, sites=("f2", "f3")):
    (run := folder / "runs" / name).mkdir(parents=True)
    summary = {"status": "optimal", "objective": objective, "bound": objective - slack}
    summary |= {"gap": slack / objective, "scenarios": 1, "nodes": 2, "seconds": 1}
    (run / "summary.json").write_text(json.dumps(summary | {"costs": dict.fromkeys(PARTS, 5)}))
    pd.DataFrame({"entity": sites, "layer": "factory", "open": 1}).to_csv(run / "design.csv")


@pytest.mark.parametrize(
    ("objective", "verdict"),
    [
        (103, "confirmed"),
        (101.5, "not significant"),
        (98.5, "not significant"),
        (97, "not confirmed"),
    ],
)
def test_a_change_within_the_gaps_decides_nothing(tmp_path, objective, verdict):
    write_run(tmp_path, "rp-0.2", 100)
    write_run(tmp_path, "other", objective)
    assert Claim("", "", moves("other", up="objective")).decide(Study(tmp_path))[0] == verdict


def test_the_page_shows_differences_and_missing_runs(tmp_path):
    write_run(tmp_path, "rp-0.2", 2_050_300_427 * 1.1)
    write_run(tmp_path, "full", 3e9, sites=("f1", "f2"))
    study = Study(tmp_path)
    verdict = Claim("", "", design("full", same=True)).decide(study)
    assert verdict == ("not confirmed", "`full` +f1 -f3")
    page = render(study)
    assert "2,050,300,427 / 2,255,330,470 | +10.00%" in page
    assert "| not tested | `alpha-1`: not run |" in page


def test_the_study_has_the_runs_that_the_page_compares(monkeypatch):
    monkeypatch.chdir(ROOT)
    study = read_study(yaml.safe_load(Path("config/paper.yaml").read_text(encoding="utf-8")))
    assert set(study.runs) == set(pd.read_csv("paper/published/sites.csv")["run"])

    sweeps = ["alpha-1", "beta-0.2", "chi-0.5", "delta-0.4", "epsilon-0.3"]
    overrides = [override for name in sweeps for override in study.runs[name].overrides]
    data = load_case("resources/zeballos2014", overrides).data.isel(period=0, returns_event=0)
    assert data["rate"].sel(entity="c1").to_numpy().tolist() == [1, 1, 1]

    def shares(entity, to_layer):
        return data["share"].sel(entity=entity, to_layer=to_layer).to_series().to_dict()

    assert set(shares("cc1", "repair_center").values()) == {0.2}
    assert set(shares("rc", "warehouse").values()) == {0.5}
    assert shares("dm2", "decomposition_center") == {"Frcy": 1, "Prcy": 0.4, "Nrcy": 0}
    assert set(shares("dp1", "supplier").values()) == {0.3}
