"""Write the benchmark's cases to a folder: python -m benchmarks.cases FOLDER"""

import argparse
import shutil
from pathlib import Path

import numpy as np
import pandas as pd

RESOURCES = Path(__file__).resolve().parents[1] / "resources"
PAPER_CASE = RESOURCES / "zeballos2014"
VARIANT_SEEDS = (1, 2, 3)
SQUARE_KM, EXTRA_KM = 260, 20


def write_cases(folder: Path) -> dict[str, Path]:
    """Write every case, and return their folders by name."""
    cases = {name: _copy(RESOURCES / name, folder / name) for name in ("zeballos2014", "europe")}
    for seed in VARIANT_SEEDS:
        cases[f"variant-{seed}"] = write_variant(folder / f"variant-{seed}", seed)
    for periods in (3, 4, 5, 10):
        cases[f"periods-{periods}"] = write_longer(folder / f"periods-{periods}", periods)
    return cases


def write_variant(folder: Path, seed: int) -> Path:
    """The paper's case with its assumed data drawn afresh.

    Sites are random points in a square, as in the original. Each transport cost moves by up to
    10% and each purchase cost by up to 20%. The published data stays as it is.
    """
    _copy(PAPER_CASE, folder)
    generator = np.random.default_rng(seed)
    entities = pd.Index(_read(folder, "entities")["entity"])
    points = generator.uniform(0, SQUARE_KM, (len(entities), 2))
    lanes = _read(folder, "lanes")
    start, end = (points[entities.get_indexer(lanes[key])] for key in ("origin", "destination"))
    lanes["distance"] = np.round(np.linalg.norm(start - end, axis=1) + EXTRA_KM).astype(int)
    _write(folder, "lanes", lanes)
    for name, column, spread in [
        ("modes", "transport_cost", 0.1),
        ("prices", "purchase_cost", 0.2),
    ]:
        table = _read(folder, name)
        factor = generator.uniform(1 - spread, 1 + spread, len(table))
        table[column] = (pd.to_numeric(table[column]) * factor).round(2)
        _write(folder, name, table)
    return folder


def write_longer(folder: Path, periods: int) -> Path:
    """The paper's case with its two periods repeated in turn: the third is like the first."""
    _copy(PAPER_CASE, folder)
    given = _read(folder, "periods")["period"].tolist()
    like = {f"t{at + 1}": given[at % len(given)] for at in range(periods)}
    for path in folder.glob("*.csv"):
        table = _read(folder, path.stem)
        if "period" in table:
            rows = [table[table["period"] == old].assign(period=new) for new, old in like.items()]
            _write(folder, path.stem, pd.concat([table[table["period"] == "*"], *rows]))
    return folder


def _copy(source: Path, folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    for path in source.glob("*.csv"):
        shutil.copyfile(path, folder / path.name)
    return folder


def _read(folder: Path, name: str) -> pd.DataFrame:
    return pd.read_csv(folder / f"{name}.csv", dtype=str, keep_default_na=False)


def _write(folder: Path, name: str, table: pd.DataFrame) -> None:
    table.to_csv(folder / f"{name}.csv", index=False)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    print(*write_cases(parser.parse_args().folder).values(), sep="\n")
