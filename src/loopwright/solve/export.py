"""The model as a file that any solver reads."""

import re
import tempfile
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from loopwright.case.case import Case
from loopwright.config.solver import Risk
from loopwright.io.errors import InputError, Problem
from loopwright.model.bounds import with_bounds
from loopwright.model.build import build_model
from loopwright.model.network import DIMENSION_ORDER
from loopwright.model.outcomes import outcome_data
from loopwright.model.program import Program
from loopwright.solve.highs import write_program
from loopwright.tree.tree import Tree

LONGEST_NAME = 40


def export_model(
    case: Case,
    tree: Tree,
    path: str | Path,
    risk: Risk | None = None,
    design: Mapping[str, bool] | None = None,
) -> None:
    """Write the extensive form in the user's units, with names like flow(n1,s1,f1,steel)."""
    path = Path(path)
    if path.suffix not in (".mps", ".lp"):
        raise InputError(Problem(f"Cannot export to {path.name}.", "End the name in .mps or .lp."))
    data, outcome = outcome_data(case, tree, design)
    data = with_bounds(data).isel(node=outcome).assign_coords(node=np.arange(len(outcome)))
    model = build_model(data, tree, risk)

    words = {dim: _plain(data[dim].values) for dim in ("entity", "mode", "product")}
    words["node"] = _plain(tree.nodes["node"])
    words["lane"] = words["entity"][data["origin"]] + "," + words["entity"][data["destination"]]
    columns = _names({name: each.labels for name, each in model.variables.items()}, words)
    rows = _names({name: each.labels for name, each in model.constraints.items()}, words)

    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        partial = Path(folder) / path.name
        write_program(
            Program.of(model),
            columns[model.variables.label_index.vlabels].tolist(),
            rows[model.constraints.label_index.clabels].tolist(),
            str(partial),
        )
        partial.replace(path)


def _plain(names: Iterable[str]) -> np.ndarray:
    """Names in the letters that both formats allow, numbered where that makes two alike."""
    unaccented = (unicodedata.normalize("NFKD", name).encode("ascii", "ignore") for name in names)
    plain = pd.Series([re.sub(r"\W", "_", name.decode())[:LONGEST_NAME] for name in unaccented])
    numbered = plain + "#" + (plain.groupby(plain).cumcount() + 1).astype(str)
    return numbered.where(plain.duplicated(keep=False), plain).to_numpy(dtype=object)


def _names(families: Mapping[str, xr.DataArray], words: Mapping[str, np.ndarray]) -> np.ndarray:
    """The name of each of linopy's labels."""
    names = np.empty(sum(labels.size for labels in families.values()), dtype=object)
    for family, labels in families.items():
        if not labels.dims:
            names[labels.item()] = family
            continue
        labels = labels.transpose(*DIMENSION_ORDER, missing_dims="ignore")
        at = np.nonzero(labels.values >= 0)
        first, *rest = (words[str(dim)][i] for dim, i in zip(labels.dims, at, strict=True))
        names[labels.values[at]] = f"{family}(" + sum(("," + each for each in rest), first) + ")"
    return names
