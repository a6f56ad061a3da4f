"""Mesh files for the cases."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import Delaunay

from .figures import Array


def write_gmsh(path: Path, nodes: Array, triangles: NDArray[np.int_]) -> Path:
    """Version 2.2. `triangles` count their nodes from 0."""
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", str(len(nodes))]
    lines += [f"{k} {x!r} {y!r} 0" for k, (x, y) in enumerate(nodes.tolist(), 1)]
    lines += ["$EndNodes", "$Elements", str(len(triangles))]
    lines += [f"{k} 2 0 {a} {b} {c}" for k, (a, b, c) in enumerate((triangles + 1).tolist(), 1)]
    path.write_text("\n".join([*lines, "$EndElements", ""]))
    return path


def irregular(path: Path, extent: tuple[float, float], spacing: float) -> Path:
    """The Delaunay mesh of a square lattice whose nodes are moved at random, by up to 0.3 of their
    spacing each way. Those on the edge stay on it."""
    x, y = (np.linspace(0, side, round(side / spacing) + 1) for side in extent)
    nodes = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    free = (nodes > 0) & (nodes < extent)
    nodes += free * np.random.default_rng(1).uniform(-0.3, 0.3, nodes.shape) * spacing
    return write_gmsh(path, nodes, Delaunay(nodes).simplices)


def crossed(path: Path, extent: tuple[float, float], counts: tuple[int, int]) -> Path:
    """Rectangles, each cut into four by its diagonals."""
    x, y = (np.linspace(0, side, 2 * count + 1) for side, count in zip(extent, counts, strict=True))
    nodes = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    middles = np.arange(len(nodes)).reshape(len(y), len(x))[1::2, 1::2].ravel()
    around = [-len(x) - 1, -len(x) + 1, len(x) + 1, len(x) - 1]
    sides = zip(around, [*around[1:], around[0]], strict=True)
    triangles = np.concatenate(
        [middles[:, None] + np.array([a, b, 0], dtype=int) for a, b in sides]
    )
    return write_gmsh(path, nodes, triangles)
