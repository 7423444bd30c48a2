"""The developer's guide and the page on the model, held against the code."""

import ast
import os
import re
import shutil
from collections import Counter

import pytest
from cases import write_case
from commands import ROOT, loopwright, read_json
from random_cases import general_case
from solving import METHODS, PAIR, compiled

PACKAGE = ROOT / "src" / "loopwright"
EDIT = re.compile(r"^`(\S+\.py)`\n\n```(diff|python)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def test_the_worked_constraint_holds_by_both_methods(tmp_path):
    copy = shutil.copytree(PACKAGE, tmp_path / "src" / "loopwright")
    for name, kind, text in EDIT.findall((ROOT / "docs" / "developing.md").read_text("utf-8")):
        if kind == "diff":
            anchor, *added = (line[1:] for line in text.splitlines(keepends=True))
            source = (copy / name).read_text("utf-8")
            assert source.count(anchor) == 1, name
            text = source.replace(anchor, anchor + "".join(added))
        (copy / name).write_text(text, "utf-8")
    tables = PAIR | {
        "entities": "entity,layer,storage_max\ns,supplier,0\nw,warehouse,50\nc,customer,0",
        "lanes": "origin,destination,distance\ns,w,1\nw,c,1",
        "periods": "period\nt1\nt2",
        "prices": "entity,period,purchase_cost\ns,t1,1\ns,t2,5",
        "processing": "entity,stock_max\nw,4",
    }
    case, environment = (
        write_case(tmp_path / "case", **tables),
        os.environ | {"PYTHONPATH": str(copy.parent)},
    )
    for method in METHODS:
        loopwright("solve", case, "--method", method, "--out", tmp_path / method, env=environment)
        # Only 4 of the second period's 10 can be bought early: 20 * 2 + 14 * 1 + 6 * 5
        assert read_json(tmp_path / method / "summary.json")["objective"] == pytest.approx(84)


def test_the_page_on_the_model_names_every_variable_and_row():
    page = (ROOT / "docs" / "explanation" / "model.md").read_text("utf-8")
    names = set()
    for seed in (1, 3, 5, 7):
        model = compiled(*general_case(seed).load())
        names |= {*model.variables, *model.constraints}
    alike = [
        (r"_\d+(_before)?$", "_1"),
        (r"^split_to.*", "split_to_disposal"),
        (r"^rounding.*", "rounding_factory"),
        (r"(?<!open)_next", ""),
    ]
    for pattern, stands_for in alike:
        names = {re.sub(pattern, stands_for, name) for name in names}
    assert len(names) > 30
    assert [name for name in names if f"`{name}`" not in page] == []


def test_no_two_classes_share_a_name():
    trees = (ast.parse(path.read_text("utf-8")) for path in PACKAGE.rglob("*.py"))
    names = Counter(
        node.name for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ClassDef)
    )
    assert [name for name, count in names.items() if count > 1] == []
