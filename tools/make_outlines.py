"""Make the outlines behind the report's maps.

    pip install pyshp
    npm pack world-atlas@2.0.2 && tar xzf world-atlas-2.0.2.tgz
    apt-get download libmagics++-data && dpkg-deb -x libmagics++-data_*.deb magics
    python tools/make_outlines.py package/countries-50m.json \\
        magics/usr/share/magics/10m/ne_10m_admin_1_states_provinces_lines.shp \\
        src/loopwright/report/assets/outlines.npz

Both sources are Natural Earth 4.1.0 (public domain): the 1:50m countries as TopoJSON, and the
1:10m borders of states and provinces as a shapefile.
"""

import json
import sys
from pathlib import Path

import numpy as np
import shapefile

GRID = 2  # hundredths of a degree: about 2 km
SOUTHERN_LIMIT = -60  # Antarctica circles the pole, which a flat map cannot fill
# Natural Earth's zoom level from which a border is shown. Beyond this come counties and districts.
FINEST_ZOOM = 7.7
TOLERANCE = 0.025  # degrees by which a simplified border may stray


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


def read_borders(path: Path) -> list[np.ndarray]:
    """The lines between states or provinces."""
    with shapefile.Reader(path, encodingErrors="replace") as source:
        return [
            line
            for item in source.iterShapeRecords(fields=["min_zoom"])
            if item.record["min_zoom"] <= FINEST_ZOOM
            for line in np.split(np.array(item.shape.points), item.shape.parts[1:])
            if len(line) > 1
        ]


def straighten(line: np.ndarray) -> np.ndarray:
    """Douglas and Peucker's simplification."""
    (dx, dy), offsets = line[-1] - line[0], line - line[0]
    length = np.hypot(dx, dy)
    away = np.abs(offsets @ [dy, -dx]) / length if length else np.hypot(*offsets.T)
    if away.max() <= TOLERANCE:
        return line[[0, -1]]
    corner = away.argmax()
    return np.vstack([straighten(line[: corner + 1])[:-1], straighten(line[corner:])])


def snap(line: np.ndarray) -> np.ndarray:
    """To the grid, with no jump at the date line."""
    unbroken = np.column_stack([np.unwrap(line[:, 0], period=360), line[:, 1]])
    snapped = (np.round(unbroken * 100 / GRID) * GRID).astype(np.int16)
    return snapped[np.r_[True, np.diff(snapped, axis=0).any(axis=1)]]


def main(countries: Path, states: Path, target: Path) -> None:
    rings = [snap(ring) for ring in read_rings(countries) if ring[:, 1].max() > SOUTHERN_LIMIT]
    borders = [snap(straighten(line)) for line in read_borders(states)]
    kinds = {
        "land": [ring for ring in rings if len(ring) > 5],
        "borders": [line for line in borders if len(line) > 1],
    }
    arrays = {}
    for kind, lines in kinds.items():
        steps = np.diff(np.vstack(lines), axis=0, prepend=np.zeros((1, 2), np.int32))
        arrays |= {f"{kind}_steps": steps.T, f"{kind}_lengths": [len(line) for line in lines]}
    np.savez_compressed(target, **arrays)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
