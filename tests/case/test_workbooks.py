import csv

import openpyxl
import pytest
import xlsxwriter
from case_samples import EVERY_TABLE, SIMPLE, places, problems_of, value
from cases import DEFAULTS, write_case

from loopwright.case import load_case, write_workbook
from loopwright.io import limits


def workbook(path, fill_demand):
    """The simple case with sheets named as people do, and a demand sheet filled by the test."""
    with xlsxwriter.Workbook(path) as book:
        for name, text in (DEFAULTS | SIMPLE).items():
            sheet = book.add_worksheet(f"{name.title()} ")
            if name == "demand":
                fill_demand(sheet)
                continue
            for row, cells in enumerate(csv.reader(text.splitlines())):
                sheet.write_row(row, 0, [2030 if cell == "t1" else cell for cell in cells])
    return path


def demand_of(*cells):
    def fill(sheet):
        sheet.write_row(0, 0, ["entity", "demand", "demand_max"])
        sheet.write_row(1, 0, ["c1", 5])
        sheet.write_formula(1, 2, *cells)

    return fill


def test_a_written_workbook_is_the_same_case_and_names_stay_text(tmp_path):
    tables = {name: text.replace("Tip", "=1+1") for name, text in EVERY_TABLE.items()}
    folder = write_case(tmp_path / "csv", **tables)
    write_workbook(folder, tmp_path / "one" / "case.xlsx")
    assert load_case(tmp_path / "one" / "case.xlsx").data.identical(load_case(folder).data)
    assert "=1+1" in load_case(tmp_path / "one").data.entity


def test_titles_offsets_formulas_merged_keys_and_years_as_numbers(tmp_path):
    def fill(sheet):
        sheet.merge_range("B1:D1", "Forecast")
        sheet.write_row("B3", ["Period", "Entity", "Demand", "Note"])
        sheet.merge_range("B4:B5", 2030)
        sheet.write_row("C4", ["c1", 1.25])
        sheet.write("C5", "c2")
        sheet.write_formula("D5", "=D4*2", None, 2.5)
        sheet.write_formula("E5", "=1/0", None, "#DIV/0!")

    case = load_case(workbook(tmp_path / "case.xlsx", fill))
    assert [value(case, "demand", period="2030", entity=e) for e in ("c1", "c2")] == [1.25, 2.5]


@pytest.mark.parametrize(
    ("cells", "words"),
    [(("=1/0", None, "#DIV/0!"), "the error #DIV/0!"), (("=B2*2",), "no stored result")],
)
def test_a_broken_formula_is_not_read_as_blank_or_zero(tmp_path, cells, words):
    problems = problems_of(load_case, workbook(tmp_path / "case.xlsx", demand_of(*cells)))
    assert places(problems) == [("case.xlsx, sheet Demand", 2, "demand_max")]
    assert words in problems[0].message


def test_a_formula_saved_without_its_result_is_refused(tmp_path):
    path = workbook(tmp_path / "case.xlsx", demand_of("=B2*2", None, 10))
    assert value(load_case(path), "demand_max", entity="c1") == 10
    openpyxl.load_workbook(path).save(path)
    assert "no stored result" in problems_of(load_case, path)[0].message


def test_a_stray_far_cell_is_refused_before_the_sheet_is_loaded(tmp_path):
    path = workbook(
        tmp_path / "case.xlsx", lambda s: (s.write("A1", "entity"), s.write("XFD900000", 1))
    )
    (problem,) = problems_of(load_case, path)
    assert "14,745,600,000 cells" in problem.message


def test_the_unpacked_size_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_WORKBOOK_BYTES", 1000)
    path = workbook(tmp_path / "case.xlsx", demand_of("=9", None, 9))
    assert "unpacks to" in problems_of(load_case, path)[0].message


def test_a_damaged_workbook_is_refused(tmp_path):
    path = workbook(tmp_path / "case.xlsx", demand_of("=9", None, 9))
    path.write_bytes(path.read_bytes()[:2000])
    assert "save it as .xlsx" in problems_of(load_case, path)[0].remedy
