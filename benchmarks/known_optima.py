"""Check Loopwright, by both methods, against cases whose optima are known.

python -m benchmarks.known_optima FOLDER, where FOLDER holds a folder for each case, and a table
with the columns case and optimum, as optima.csv or in README.md.
"""

import argparse
import io
import math
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

import loopwright
from benchmarks.baseline import build_baseline
from benchmarks.reference import solve_with_highs
from loopwright.case import load_case
from loopwright.io.errors import InputError
from loopwright.tree import build_tree

METHODS = ("extensive", "decomposition")
GAP = 1e-7
TOLERANCE = 1e-6  # relative, since the listed optima are rounded

Answer = tuple[str, float | None, float | None]  # status, cost and bound


def read_optima(folder: Path) -> pd.Series:
    if (listing := folder / "optima.csv").is_file():
        table = pd.read_csv(listing, dtype=str)
    else:
        lines = (folder / "README.md").read_text(encoding="utf-8").splitlines()
        rows = [line for line in lines if line.startswith("|") and line.strip("|-: ")]
        table = pd.read_csv(
            io.StringIO("\n".join(rows)), sep=r"\s*\|\s*", engine="python", dtype=str
        )
    optima = table.rename(columns=str.lower).set_index("case")["optimum"]
    return optima.str.replace(",", "").astype(float)


def solve(case: Path, method: str, time_limit: float) -> Answer:
    solver = {"method": method, "gap": GAP, "time_limit": time_limit, "threads": 1}
    summary = loopwright.solve_case(case, solver=solver).summary
    return summary["status"], summary["objective"], summary["bound"]


def solve_baseline(case: Path, big_m: float, time_limit: float) -> Answer:
    loaded = load_case(case)
    with tempfile.TemporaryDirectory() as scratch:
        model = Path(scratch, "baseline.mps")
        build_baseline(loaded, build_tree(loaded), big_m=big_m).write(model)
        outcome = solve_with_highs(model, GAP, time_limit)
    return outcome.status, outcome.objective, outcome.bound


def fault(answer: Answer, optimum: float) -> str | None:
    status, *values = answer
    right = (v is not None and math.isclose(v, optimum, rel_tol=TOLERANCE) for v in values)
    if status == "optimal" and all(right):
        return None
    return f"{status}, cost {values[0]}, bound {values[1]}"


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--time-limit", type=float, default=600, help="Seconds for each solve.")
    parser.add_argument(
        "--baseline", type=float, metavar="BIG_M", help="Check the printed formulation instead."
    )
    given = parser.parse_args(arguments)
    try:
        optima = read_optima(given.folder)
    except (OSError, KeyError, ValueError) as error:
        parser.error(f"{given.folder} has no table of case and optimum: {error}")
    faults = []
    for name, optimum in optima.items():
        for method in ["baseline"] if given.baseline else METHODS:
            case, started = given.folder / name, time.monotonic()
            try:
                if given.baseline:
                    answer = solve_baseline(case, given.baseline, given.time_limit)
                else:
                    answer = solve(case, method, given.time_limit)
                faults.append(fault(answer, optimum))
            except InputError as error:
                faults.append(f"refused: {error}")
            seconds, verdict = time.monotonic() - started, faults[-1] or "matched"
            print(f"{name:20}{method:14}{optimum:16.4f}{seconds:7.1f} s  {verdict}", flush=True)
    print(f"{faults.count(None)} of {len(faults)} solves matched.")
    return int(any(faults) or not faults)


if __name__ == "__main__":
    sys.exit(main())
