"""From the user's tables to a validated case."""

from loopwright.case.case import Case
from loopwright.case.description import describe
from loopwright.case.reading.loading import load_case, write_workbook

__all__ = ["Case", "describe", "load_case", "write_workbook"]
