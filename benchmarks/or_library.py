"""Check `loopwright solve` against OR-Library's capacitated warehouse location optima.

python -m benchmarks.or_library FOLDER, where FOLDER holds cap41.txt and the others, and
optima.csv with the columns instance and optimum.
"""

import argparse
import contextlib
import io
import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from loopwright import cli

TOLERANCE = 2e-3  # the optima are published to three decimals


def write_instance(source: Path, folder: Path, capacity_given: float = 0) -> Path:
    """Warehouses become suppliers, and a distance is the cost of serving one unit of demand.

    The large instances have the word "capacity" where the one that is given goes.
    """
    text = source.read_text(encoding="ascii").replace("capacity", str(capacity_given))
    numbers = np.array(text.split(), dtype=float)
    sites, customers = numbers[:2].astype(int)
    capacity, fixed_cost = numbers[2 : 2 + 2 * sites].reshape(sites, 2).T
    by_customer = numbers[2 + 2 * sites :].reshape(customers, 1 + sites)
    demand, cost = by_customer[:, 0], by_customer[:, 1:]
    site = [f"w{at + 1}" for at in range(sites)]
    customer = [f"c{at + 1}" for at in range(customers)]
    tables = {
        "entities": {
            "entity": site + customer,
            "layer": ["supplier"] * sites + ["customer"] * customers,
            "fixed_cost": [*fixed_cost, *np.zeros(customers)],
        },
        "products": {"product": ["goods"]},
        "periods": {"period": ["now"]},
        "modes": {"mode": ["any"], "transport_cost": [1]},
        "lanes": {
            "origin": np.tile(site, customers),
            "destination": np.repeat(customer, sites),
            "distance": (cost / demand[:, None]).ravel(),
        },
        "supply": {"entity": site, "supply_max": capacity},
        "demand": {"entity": customer, "demand": demand},
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)
    return folder


def check_instance(source: Path, optimum: float, options: list[str]) -> str | None:
    """What is wrong with the answer, if anything. The command runs in this interpreter."""
    with tempfile.TemporaryDirectory() as scratch:
        case, out = Path(scratch) / "case", Path(scratch) / "run"
        write_instance(source, case)
        code, output = _command(["solve", str(case), "--out", str(out), "--gap", "0", *options])
        if code:
            return f"exit code {code}: {output}"
        summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    status, objective, bound = (summary[key] for key in ("status", "objective", "bound"))
    if status != "optimal" or max(abs(objective - optimum), bound - optimum) > TOLERANCE:
        return f"{status}, cost {objective}, bound {bound}"
    return None


def _command(arguments: list[str]) -> tuple[int, str]:
    output = io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(output):
        code = cli.call(arguments, time.monotonic())
    return code, output.getvalue()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options go to `solve`.")
    parser.add_argument("folder", type=Path)
    given, options = parser.parse_known_args()
    if not (listing := given.folder / "optima.csv").is_file():
        parser.error(f"{listing} is missing")
    optima = pd.read_csv(listing).set_index("instance")["optimum"]
    matched = 0
    for name, optimum in optima.items():
        fault = check_instance(given.folder / f"{name}.txt", optimum, options)
        print(f"{name:8}{optimum:14.3f}  {fault or 'matched'}", flush=True)
        matched += fault is None
    print(f"{matched} of {len(optima)} optima matched.")
    sys.exit(0 if 0 < matched == len(optima) else 1)


if __name__ == "__main__":
    main()
