"""Follow docs/tutorial.md: save its files, run its commands, and hold it to what it says."""

import re
import shlex

import pandas as pd
import pytest
from commands import ROOT, loopwright, read_json

STEP = re.compile(r"(?:^`(\S+)`\n\n)?^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE)
ANSWER = re.compile(r"opens\s\*\*([\w ]+)\*\*,\sat\sa\scost\sof\s\*\*([\d,]+)\*\*")
RUNS = ["certain", "average", "uncertain", "loop", "results/what-if/runs/larger-north"]


def test_the_tutorial_gives_the_answers_it_states(tmp_path):
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    (tmp_path / "pallets").mkdir()
    output, mistyped = "", False
    for file, kind, text in STEP.findall(page):
        if file:
            (tmp_path / file).write_text(text, encoding="utf-8")
            mistyped = "Citty" in text
        elif kind == "sh":
            output = loopwright(*shlex.split(text)[1:], code=2 if mistyped else 0, cwd=tmp_path)
        else:
            assert " ".join(text.split()) in " ".join(output.split())

    for run, (sites, cost) in zip(RUNS, ANSWER.findall(page), strict=True):
        design = pd.read_csv(tmp_path / run / "design.csv")
        chosen = design.query("open == 1 and layer not in ['supplier', 'customer']")
        assert set(chosen["entity"]) == set(sites.split(" and "))
        objective = read_json(tmp_path / run / "summary.json")["objective"]
        assert objective == pytest.approx(float(cost.replace(",", "")), rel=1e-3)
    failure = read_json(tmp_path / "trial" / "evaluation.json")["failure_probability"]
    assert f"fails with probability **{failure:.0%}**" in page
    assert (tmp_path / "loop" / "report.html").is_file()
    assert (tmp_path / "results" / "what-if" / "report.html").is_file()
