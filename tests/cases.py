"""Small cases from CSV text, for tests."""

from pathlib import Path
from textwrap import dedent

from loopwright.case import case_from_tables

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


def make_case(overrides=(), **tables):
    """A case that has product p, period t1 and a truck at cost 1 unless told otherwise."""
    return case_from_tables(_texts(tables), overrides)


def write_case(folder, **tables):
    """The same case as a folder of CSV files."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in _texts(tables).items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder
