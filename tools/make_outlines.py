"""Make the country outlines behind the report's maps.

    npm pack world-atlas@2.0.2 && tar xzf world-atlas-2.0.2.tgz
    python tools/make_outlines.py package/countries-50m.json \\
        src/loopwright/report/assets/outlines.npz

The source is Natural Earth's 1:50m countries (public domain), as TopoJSON.
"""

import json
import sys
from pathlib import Path

import numpy as np

GRID = 2  # hundredths of a degree: about 2 km
SOUTHERN_LIMIT = -60  # Antarctica circles the pole, which a flat map cannot fill


def read_rings(path: Path) -> list[np.ndarray]:
    """The outer ring of every polygon, as longitude and latitude."""
    topology = json.loads(path.read_text(encoding="utf-8"))
    scale, shift = topology["transform"]["scale"], topology["transform"]["translate"]
    arcs = [np.cumsum(arc, axis=0) * scale + shift for arc in topology["arcs"]]
    polygons = [
        polygon
        for country in topology["objects"]["countries"]["geometries"]
        for polygon in (country["arcs"] if country["type"] == "MultiPolygon" else [country["arcs"]])
    ]
    return [
        np.vstack([arcs[i] if i >= 0 else arcs[~i][::-1] for i in polygon[0]])
        for polygon in polygons
    ]


def simplify(ring: np.ndarray) -> np.ndarray:
    """Snap to the grid, with no jump at the date line."""
    unbroken = np.column_stack([np.unwrap(ring[:, 0], period=360), ring[:, 1]])
    snapped = (np.round(unbroken * 100 / GRID) * GRID).astype(np.int16)
    return snapped[np.r_[True, np.diff(snapped, axis=0).any(axis=1)]]


def main(source: Path, target: Path) -> None:
    rings = [simplify(ring) for ring in read_rings(source) if ring[:, 1].max() > SOUTHERN_LIMIT]
    rings = [ring for ring in rings if len(ring) > 5]
    steps = np.diff(np.vstack(rings), axis=0, prepend=np.zeros((1, 2), np.int32))
    np.savez_compressed(target, steps=steps.T, lengths=[len(ring) for ring in rings])


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
