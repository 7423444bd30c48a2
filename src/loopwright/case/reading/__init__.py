"""From a folder, a workbook or DataFrames to typed tables."""
