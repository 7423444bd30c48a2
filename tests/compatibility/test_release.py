"""What users made with release 0.1 (commit 57caaf3) still works. Never regenerate its folder.

That release wrote `run/` and `program.out`, and `results.json` records its rules, outputs, options
and optima for `config.yaml`. Each line of `commands.txt` is an exit code and a command.
"""

import re
import runpy
import shutil
import time
from pathlib import Path

import pytest
from commands import loopwright, read_json
from typer.main import get_command

from loopwright import solve_case
from loopwright.cli import app, call
from loopwright.config.file import ConfigFile
from loopwright.config.study import read_study

RELEASE = Path(__file__).with_name("release-0.1")
THEN = read_json(RELEASE / "results.json")
COMMANDS = (RELEASE / "commands.txt").read_text().splitlines()

pytestmark = pytest.mark.filterwarnings("ignore:The design was chosen")


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "copy"))


def test_the_program_prints_the_same(capsys):
    runpy.run_path("program.py")
    assert capsys.readouterr().out == Path("program.out").read_text()


@pytest.mark.parametrize("line", COMMANDS)
def test_each_command_ends_with_the_same_code(line):
    code, *arguments = line.split()
    assert call(arguments, time.monotonic()) == int(code)


@pytest.mark.parametrize(("name", "options"), THEN["options"].items())
def test_every_option_remains(name, options):
    now = {option for param in get_command(app).commands[name].params for option in param.opts}
    assert set(options) <= now
    assert set(options) <= set(" ".join(COMMANDS).split())


@pytest.mark.parametrize(("name", "objective"), THEN["objectives"].items())
def test_each_run_of_the_study_has_the_same_optimum(name, objective):
    run = read_study(ConfigFile(Path("config.yaml")).values).runs[name]
    keys = {"tree", "solver", "risk", "overrides", "tables", "design"}
    found = solve_case("case", **run.model_dump(include=keys, exclude_unset=True))
    assert found.summary["objective"] == pytest.approx(objective)


def test_the_study_has_the_same_rules_and_outputs():
    jobs = loopwright("run", ".", "--dry-run")
    assert set(THEN["rules"]) <= set(re.findall(r"^(?:local)?rule (\w+):", jobs, re.M))
    outputs = ", ".join(re.findall(r"^ +output: (.*)", jobs, re.M)).split(", ")
    assert set(THEN["outputs"]) <= set(outputs)
