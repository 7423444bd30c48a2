"""A solve's plan and bounds on disk, as plain arrays, so that it can go on after a kill."""

import hashlib
import math
import os
import tempfile
import time
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from loopwright.model.blocks import BlockModel, NodeValues
from loopwright.solve.regions import Part, Region
from loopwright.solve.scoreboard import Scoreboard
from loopwright.solve.solution import Control

SECONDS_BETWEEN_SAVES = 3.0
UNREADABLE = (OSError, ValueError, KeyError, IndexError, EOFError, zipfile.BadZipFile, zlib.error,
              NotImplementedError, RuntimeError)  # fmt: skip


class Checkpoint:
    def __init__(self, board: Scoreboard, control: Control) -> None:
        self._board, self._path, self._tell = board, control.checkpoint, control.on_message
        self._fingerprint = _fingerprint(board.model) if self._path else ""
        self._due = time.monotonic() + SECONDS_BETWEEN_SAVES

    def load(self) -> list[Region]:
        """Put the stored plan and bound on the board, and return the stored regions."""
        if self._path is None or not self._path.exists():
            return []
        try:
            with self._path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                arrays = dict(stored)
            if str(arrays["fingerprint"]) != self._fingerprint:
                return self._set_aside(self._path, "is from other inputs or another version")
            plan = _unpacked(arrays, "plan")
            bound, regions = float(arrays["bound"]), _regions_from(arrays)
        except UNREADABLE:
            return self._set_aside(self._path, "is damaged")
        self._tell(f"Going on from the checkpoint {self._path}.")
        self._board.bound = bound
        if plan is not None:
            self._board.offer(plan)
        return regions

    def save_if_due(self, regions: list[Region]) -> None:
        if time.monotonic() >= self._due:
            self.save(regions)

    def save(self, regions: list[Region]) -> None:
        if self._path is None or self._board.bound == math.inf:
            return
        began = time.monotonic()
        arrays = {
            "fingerprint": np.array(self._fingerprint),
            "bound": np.array(self._board.bound),
            **_packed("plan", self._board.values),
            **_arrays_of(regions),
        }
        try:
            _write(self._path, arrays)
        except OSError as error:
            self._tell(f"The solve goes on without a checkpoint: {error}")
            self._path = None
        # Large plans are saved less often, so that saving stays a small share of the time.
        self._due = time.monotonic() + max(SECONDS_BETWEEN_SAVES, 30 * (time.monotonic() - began))

    def _set_aside(self, path: Path, reason: str) -> list[Region]:
        aside = path.with_name(path.name + ".set-aside")
        path.replace(aside)
        self._tell(f"The checkpoint {path} {reason}. It is set aside as {aside.name}.")
        return []


def _write(path: Path, arrays: Mapping[str, np.ndarray]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    for left_by_a_kill in path.parent.glob(".checkpoint-*.partial"):
        if time.time() - left_by_a_kill.stat().st_mtime > 3600:
            left_by_a_kill.unlink(missing_ok=True)
    handle, name = tempfile.mkstemp(".partial", ".checkpoint-", path.parent)
    try:
        with os.fdopen(handle, "wb") as file:
            np.savez(file, allow_pickle=False, **arrays)
        Path(name).replace(path)
    finally:
        Path(name).unlink(missing_ok=True)


def _fingerprint(model: BlockModel) -> str:
    """A digest of the mathematics, and of the solver, whose bounds no other version inherits."""
    digest = hashlib.sha256(repr((model.units, model.risk)).encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    arrays = [model.outcome, model.tree.parent, model.tree.probability]
    for program in [model.design, *(block.program for block in model.blocks)]:
        matrix = program.matrix
        arrays += [program.cost, program.lower, program.upper, program.row_lower, program.row_upper]
        arrays += [matrix.data, matrix.indices, matrix.indptr]
    for array in arrays:
        digest.update(array.tobytes())
    return digest.hexdigest()


def _packed(key: str, values: NodeValues | None) -> dict[str, np.ndarray]:
    if values is None:
        return {}
    return {key: np.concatenate(values), f"{key}.ends": np.cumsum(list(map(len, values)))}


def _unpacked(arrays: Mapping[str, np.ndarray], key: str) -> NodeValues | None:
    return np.split(arrays[key], arrays[f"{key}.ends"][:-1]) if key in arrays else None


def _arrays_of(regions: list[Region]) -> dict[str, np.ndarray]:
    arrays = {
        "lower": np.array([region.lower for region in regions]),
        "upper": np.array([region.upper for region in regions]),
        "figures": np.array([[r.bound, r.cost, r.offset, len(r.parts)] for r in regions]),
    }
    for r, region in enumerate(regions):
        if region.design is not None:
            arrays[f"{r}.design"] = region.design
        for p, part in enumerate(region.parts):
            arrays[f"{r}.{p}.nodes"], arrays[f"{r}.{p}.prices"] = part.nodes, part.prices
            arrays[f"{r}.{p}.figures"] = np.array([part.probability, part.bound, part.cost])
            arrays[f"{r}.{p}.taken"] = np.array(sorted(part.taken), dtype=int)
            arrays |= _packed(f"{r}.{p}.values", part.values)
    return arrays


def _regions_from(arrays: Mapping[str, np.ndarray]) -> list[Region]:
    def part(key: str) -> Part:
        nodes, prices = arrays[f"{key}.nodes"], arrays[f"{key}.prices"]
        taken = frozenset(arrays[f"{key}.taken"].tolist())
        probability, bound, cost = arrays[f"{key}.figures"].tolist()
        values = _unpacked(arrays, f"{key}.values")
        return Part(nodes, probability, prices, bound, taken, cost, values)

    return [
        Region(
            arrays["lower"][r], arrays["upper"][r], bound, cost, arrays.get(f"{r}.design"), offset,
            [part(f"{r}.{p}") for p in range(int(parts))],
        )
        for r, (bound, cost, offset, parts) in enumerate(arrays["figures"].tolist())
    ]  # fmt: skip
