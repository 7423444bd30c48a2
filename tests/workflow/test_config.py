import re
from types import SimpleNamespace

import pytest
import yaml
from cases import write_case
from commands import ROOT
from solving import PAIR

from loopwright.case import load_case, write_workbook
from loopwright.config.study import read_study
from loopwright.io.errors import InputError
from loopwright.jobs import graph
from loopwright.jobs.resources import Needs, seconds_to_work
from tools import config_reference

STARTER = str(ROOT / "resources" / "starter")
DEARER = {"table": "modes", "column": "transport_cost", "scale": 2}
DEMAND = {"table": "demand", "column": "demand"}


def study(*runs, **keys):
    return read_study({"case": STARTER, "runs": list(runs) or [{"name": "a"}], **keys}, "c.yaml")


def refusal(*runs, **keys):
    with pytest.raises(InputError) as caught:
        study(*runs, **keys)
    return str(caught.value)


def test_a_run_takes_the_studys_settings_key_by_key():
    own = {**DEMAND, "set": 1}
    found = study(
        {"name": 2030, "solver": {"threads": 1}, "overrides": [own]},
        solver={"gap": "1e-4", "threads": 4},
        overrides=[DEARER],
    ).runs["2030"]
    assert (found.solver.gap, found.solver.threads) == (1e-4, 1)
    assert [override.table for override in found.overrides] == ["modes", "demand"]


def test_every_mistake_is_reported_with_its_place():
    text = refusal(
        {"name": "a", "solver": {"gpa": 1}}, {"name": "../b", "tree": {"reduce": 2}}, sweep=[]
    )
    assert "c.yaml: runs[1].solver.gpa: unknown key. Did you mean 'gap'?" in text
    assert "runs[2].name: '../b' cannot name a folder" in text
    assert "runs[2].tree.reduce" in text
    assert "Did you mean 'sweeps'?" in text


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"base": "b", "scale": DEMAND}, "no run is named 'b'"),
        ({"setting": "risk.cvar_wieght"}, "Did you mean 'risk.cvar_weight'?"),
        ({"setting": "risk.cvar_weight", "values": [2]}, "less than or equal to 1"),
        ({"scale": DEMAND, "set": DEMAND}, "exactly one of"),
        ({"scale": DEMAND, "values": [1, 1.0]}, "Two runs are named 's-1'"),
    ],
)
def test_a_wrong_sweep_is_refused(sweep, message):
    assert message in refusal(sweeps=[{"name": "s", "base": "a", "values": [1], **sweep}])


def test_missing_files_and_repeated_names_are_refused():
    text = refusal({"name": "a", "design": "nowhere.csv"}, {"name": "A"})
    assert "'nowhere.csv' does not exist" in text
    assert "Two runs are named 'A'" in text


def test_a_sweep_copies_its_base_and_changes_one_value():
    found = study(
        {"name": "a", "tree": {"keep": 3}, "overrides": [DEARER], "information": True},
        sweeps=[
            {"name": "d", "base": "a", "values": [0.5], "scale": DEMAND},
            {"name": "k", "base": "a", "values": [5], "setting": "tree.keep"},
        ],
    )
    assert list(found.runs) == ["a", "d-0.5", "k-5"]
    scaled = found.runs["d-0.5"]
    assert [override.scale for override in scaled.overrides] == [2, 0.5]
    assert (scaled.tree.keep, scaled.information, found.runs["k-5"].tree.keep) == (3, False, 5)
    assert [point["base_value"] for point in found.points.values()] == [1, 3]


def test_regret_is_measured_only_against_the_same_problem_on_the_full_tree():
    reduced, risk = {"tree": {"keep": 2}}, {"risk": {"cvar_weight": 0.5}}
    found = study(
        {"name": "fixed", "design": f"{STARTER}/entities.csv"},
        {"name": "full"},
        {"name": "full-risk", **risk},
        {"name": "same", **reduced},
        {"name": "risky", **reduced, **risk},
        {"name": "dearer", **reduced, "overrides": [DEARER]},
    )
    references = [found.reference(found.runs[name]) for name in ("same", "risky", "dearer")]
    assert references == ["full", "full-risk", None]


def test_every_run_that_sees_only_part_of_the_uncertainty_is_evaluated():
    trees = [{"expected": True}, {"reduce": 0.2}, {"sample": True}, {"uncertain": ["demand"]}]
    found = study(
        *({"name": f"r{i}", "tree": tree} for i, tree in enumerate(trees)),
        {"name": "continuous", "tables": {"distributions": f"{STARTER}/events.csv"}},
        {"name": "full"},
        {"name": "declined", "tree": {"keep": 1}, "evaluation": {"enabled": False}},
    )
    assert [n for n, run in found.runs.items() if not found.is_evaluated(run)] == [
        "full",
        "declined",
    ]


@pytest.mark.parametrize("suffix", [".xlsx", ".xlsm"])
def test_a_workbook_in_a_folder_is_an_input_and_its_distributions_are_seen(tmp_path, suffix):
    tables = {"distributions": "factor,distribution,sd\ndemand,normal,0.1", **PAIR}
    workbook = tmp_path / "case" / f"book{suffix}"
    write_workbook(write_case(tmp_path / "tables", **tables), workbook)
    found = study(case=str(workbook.parent))
    assert graph.case_files(graph.run_job(found, "solve", "a")) == [str(workbook)]
    assert found.is_evaluated(found.runs["a"])


def test_swapping_two_values_changes_the_job_and_reordering_keys_does_not():
    def job(**risk):
        return repr(graph.run_job(study({"name": "a", "risk": risk}), "solve", "a"))

    assert job(cvar_level=0.5, cvar_weight=0.9) == job(cvar_weight=0.9, cvar_level=0.5)
    assert job(cvar_level=0.5, cvar_weight=0.9) != job(cvar_level=0.9, cvar_weight=0.5)


def test_resources_grow_with_the_tree_and_with_each_retry(tmp_path):
    needs, run = Needs(study(), "solve"), SimpleNamespace(run="a")

    def sized(variables):
        path = tmp_path / str(variables)
        path.write_text(f'{{"safe": false, "run": {{"subtrees": 9, "variables": {variables}}}}}')
        return SimpleNamespace(sizes=path)

    small, large = sized(100), sized(5_000_000)
    assert (needs.threads(run, small), needs.threads(run, large)) == (1, 9)
    assert needs.runtime(run, small) < needs.runtime(run, large)
    assert needs.mem_mb(run, small, 1, 1) < needs.mem_mb(run, large, 1, 1)
    assert needs.mem_mb(run, large, 1, 2) == 2 * needs.mem_mb(run, large, 1, 1)


@pytest.mark.parametrize("limit", [1, 600, 86_400])
def test_a_time_limit_fits_inside_the_wall_time(limit):
    needs = Needs(study(solver={"time_limit": limit}), "solve")
    minutes = needs.runtime(SimpleNamespace(run="a"), None)
    assert limit <= seconds_to_work(minutes) <= 60 * minutes - 60


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.yaml")), ids=lambda p: p.name)
def test_shipped_studies_are_valid(path, monkeypatch):
    monkeypatch.chdir(ROOT)
    found = read_study(yaml.safe_load(path.read_text(encoding="utf-8")))
    for run in {graph.variant_of(found, run.name): run for run in found.runs.values()}.values():
        assert load_case(found.config.case, run.overrides, tables=run.tables).warnings == ()


def test_the_reference_is_up_to_date():
    assert config_reference.README.read_text(encoding="utf-8") == config_reference.page(), (
        "make config-docs"
    )


def test_the_documented_study_is_valid(monkeypatch):
    monkeypatch.chdir(ROOT)
    blocks = re.findall(r"```yaml\n(.*?)```", config_reference.README.read_text("utf-8"), re.S)
    found = read_study(yaml.safe_load("".join(blocks)))
    for run in found.runs.values():
        load_case(found.config.case, run.overrides, tables=run.tables)
    assert found.points
