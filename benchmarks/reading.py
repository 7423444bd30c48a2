"""Show that reading grows linearly: python -m benchmarks.reading

Each size is that many copies of the europe case side by side, with every lane on its own row.
"""

import argparse
import tempfile
import time
import tracemalloc
from pathlib import Path

import pandas as pd

from benchmarks.cases import RESOURCES
from loopwright.case import load_case, write_workbook

EUROPE = RESOURCES / "europe"


def write_copies(folder: Path, copies: int) -> int:
    """Write the enlarged case, and return its number of rows."""
    tables = {
        path.stem: pd.read_csv(path, dtype=str, keep_default_na=False)
        for path in EUROPE.glob("*.csv")
    }
    lanes = load_case(EUROPE).data[["origin", "destination", "distance"]]
    tables["lanes"] = lanes.to_dataframe().round(1)
    for name in ("entities", "lanes", "supply", "demand"):
        table = tables[name]
        keys = table.columns.intersection(["entity", "origin", "destination"])
        tables[name] = pd.concat(
            table.assign(**{key: table[key] + f" {copy}" for key in keys}) for copy in range(copies)
        )
    folder.mkdir()
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return sum(map(len, tables.values()))


def cpu_seconds(path: Path, repeats: int) -> float:
    times = []
    for _ in range(repeats):
        started = time.process_time()
        load_case(path)
        times.append(time.process_time() - started)
    return min(times)


def peak_megabytes(path: Path) -> float:
    tracemalloc.start()
    load_case(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("copies", nargs="*", type=int, default=[1, 10, 100])
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    print("| Copies of europe | Rows | CSV, s | Workbook, s | CSV, peak MB | CSV, ratio to first |")
    print("|---:|---:|---:|---:|---:|---:|")
    first = None
    with tempfile.TemporaryDirectory() as scratch:
        for copies in options.copies:
            folder, workbook = Path(scratch, str(copies)), Path(scratch, f"{copies}.xlsx")
            rows = write_copies(folder, copies)
            write_workbook(folder, workbook)
            text, sheets = (cpu_seconds(path, options.repeats) for path in (folder, workbook))
            first = first or text
            figures = (
                f"{text:.2f} | {sheets:.2f} | {peak_megabytes(folder):.0f} | {text / first:.1f}"
            )
            print(f"| {copies} | {rows:,} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
