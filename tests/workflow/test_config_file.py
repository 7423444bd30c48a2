"""A config as people save it, and each kind of mistake with its line."""

from types import SimpleNamespace

import pytest
import yaml

from loopwright.workflow.hooks import study_or_exit

START = "case: .\nruns:\n  - name: a\n"


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Reads config.yaml as the Snakefile does, with or without Snakemake having read it first."""
    monkeypatch.chdir(tmp_path)

    def study(text, encoding="utf-8", named=False, **config):
        (tmp_path / "config.yaml").write_bytes(text.encode(encoding))
        config = (yaml.safe_load(text) if named else {}) | config
        files = [tmp_path / "config.yaml"] * named
        return study_or_exit(config, SimpleNamespace(configfiles=files, is_main_process=False))

    return study


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_any_encoding_is_read(read, encoding):
    text = f"{START}    description: Dépôt at Málaga\n".replace("\n", "\r\n")
    assert read(text, encoding).runs["a"].description == "Dépôt at Málaga"


@pytest.mark.parametrize("named", [False, True])
def test_names_stay_as_typed_and_empty_keys_are_left_out(read, named):
    study = read(
        f"{START}    description: 2030-01-31\n    tree:\n    information: yes\n"
        "    solver: {gap: 0.010, threads: null}\n"
        "    overrides:\n"
        "      - {table: t, column: c, where: {entity: [NO, 01067, 1.10]}, set: .inf}\n"
        "solver: {threads: 4}\nsweeps:\n",
        named=named,
    )
    run = study.runs["a"]
    assert (run.description, run.information) == ("2030-01-31", True)
    assert run.tree.is_full_given(lambda factor: True)
    assert (run.solver.gap, run.solver.threads) == (0.01, None)
    assert (run.overrides[0].where, run.overrides[0].set) == (
        {"entity": ["NO", "01067", "1.10"]},
        "inf",
    )


def test_anchors_json_and_the_command_line_work_as_in_snakemake(read):
    text = "case: .\nruns:\n  - &a {name: a, tree: {keep: 2}}\n  - {<<: *a, name: b}\n"
    assert read(text).runs["b"].tree.keep == 2
    assert list(read('{\n\t"case": ".",\n\t"runs": [{"name": "j"}]\n}').runs) == ["j"]
    solver = read(f"{START}solver: {{gap: 0.10, threads: 3}}", solver={"gap": "0.2"}).config.solver
    assert (solver.gap, solver.threads) == (0.2, 3)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (f"{START}    overrides: []\n    overrides: []\n", 5, "also on line 4"),
        (f"{START}    description: Plan B: close Lyon\n", 4, "double quotes"),
        (f"{START}\ttree: {{}}\n", 4, "not tabs"),
        (f"{START}    tree: {{keep: 2\n  - name: b\n", 4, "Close each bracket"),
        (f"{START}   tree: {{}}\n", 4, "Line it up"),
        (f'{START}    design: "C:\\Users\\me.csv"\n', 4, "with /"),
        (f"{START}    description: !python x\n", 4, "not valid YAML"),
        (f"{START}    description: \x07\n", 4, "control character"),
        (f"{START}    solver:\n      threads: 1\n      gap: 2\n", 6, "runs[1].solver.gap"),
        (f"{START}    tre: {{}}\n", 4, "Did you mean 'tree'?"),
        (f"{START}  - description: b\n", 4, "runs[2].name: this key is required"),
        (f"{START}  - name: A\n", 4, "Two runs are named"),
        (f"{START}    design: {{run: b}}\n", 4, "no run is named 'b'"),
        (f"{START}    design: {{name: b}}\n", 4, "runs[1].design.name: unknown key"),
        (f"{START}tables:\n  modes: none.csv\n", 5, "does not exist"),
        (f"{START}sweeps:\n  - {{name: s, base: b, values: [1], setting: x}}\n", 5, "no run is"),
        (f"{START}results: out {{1}}\n", 4, "braces"),
        ("", 1, "no keys"),
    ],
)
def test_a_mistake_is_named_with_its_line(read, capsys, text, line, words):
    with pytest.raises(SystemExit, match="2"):
        read(text)
    message = capsys.readouterr().err
    assert f"config.yaml, line {line}: " in message
    assert words in message


def test_each_override_of_a_swept_run_has_its_line(read):
    change = "{table: t, column: c, scale: 2}"
    study = read(
        f"{START}    overrides: [{change}]\noverrides: [{change}]\n"
        "sweeps:\n  - {name: s, base: a, values: [3], scale: {table: t, column: c}}\n"
    )
    assert [study.places.of(at)[1] for at in study.override_locations("s-3")] == [5, 4, 7]
