"""What only shows once the tables are expanded and set side by side."""

from loopwright.case.checks.errors import check_across_tables
from loopwright.case.checks.input_warnings import warn_of_slips

__all__ = ["check_across_tables", "warn_of_slips"]
