"""Small cases from CSV text, and their run folders."""

from pathlib import Path
from tempfile import TemporaryDirectory
from textwrap import dedent

from loopwright.case import load_case
from loopwright.plan import build_run

RESOURCES = Path(__file__).parents[1] / "resources"
DEFAULTS = {
    "products": "product\np",
    "periods": "period\nt1",
    "modes": "mode,transport_cost\ntruck,1",
}


def _texts(tables):
    """Indented text is fine, and None leaves a table out."""
    given = {**DEFAULTS, **tables}
    return {name: dedent(text).strip() + "\n" for name, text in given.items() if text is not None}


def case_from_tables(texts, overrides=()):
    """A case of exactly these tables, each as CSV text."""
    with TemporaryDirectory() as scratch:
        return load_case(_write(Path(scratch, "case"), texts), overrides)


def make_case(overrides=(), **tables):
    """A case that has product p, period t1 and a truck at cost 1 unless told otherwise."""
    return case_from_tables(_texts(tables), overrides)


def write_case(folder, **tables):
    """The same case as a folder of CSV files."""
    return _write(Path(folder), _texts(tables))


def write_run(folder, case, tree, solution, **details):
    run = build_run(case, tree, solution, **details)
    run.save(folder)
    return run


def _write(folder, texts):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder
