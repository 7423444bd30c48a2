"""From the user's tables to a validated case."""

from loopwright.case.case import Case
from loopwright.case.description import describe
from loopwright.case.loading import case_files, case_from_tables, load_case, write_workbook

__all__ = ["Case", "case_files", "case_from_tables", "describe", "load_case", "write_workbook"]
