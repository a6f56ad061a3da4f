"""What the laboratory and analytic cases share.

Their case files hold no table header and name no model, so `extra` lines may add either.
"""

import json
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from .figures import Array
from .rasters import write_raster
from .workbench import Output, Workbench

GRAVITY = 9.81
LINEAR = 'model = "linear"'


def table(bench: Workbench, name: str) -> dict[str, Array]:
    """The columns of a CSV file under lab/."""
    with (bench.data / "lab" / name).open() as file:
        names = file.readline().strip().split(",")
        return dict(zip(names, np.loadtxt(file, delimiter=",", ndmin=2).T, strict=True))


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value)


def run(bench: Workbench, name: str, extra: str, **keys: object) -> Output:
    lines = [f"{key} = {_toml(value)}" for key, value in keys.items()]
    return bench.run(name, "\n".join([*lines, extra, ""]))


def gauges(places: Mapping[str, tuple[float, float]]) -> list[dict[str, object]]:
    return [{"name": name, "x": x, "y": y} for name, (x, y) in places.items()]


def centres(low: float, high: float, cell: float) -> Array:
    """Of the cells, about `cell` wide, that fill low..high."""
    count = round((high - low) / cell)
    return np.asarray(np.linspace(low, high, 2 * count + 1)[1::2], dtype=np.float64)


def across(x: Array) -> Array:
    """The rows of a flume: two square cells, either side of y = 0."""
    half = float(x[1] - x[0]) / 2
    return np.array([-half, half])


def flume(bench: Workbench, name: str, x: Array, values: Array) -> str:
    """Writes a raster that varies only along x, and returns its file's name."""
    path = bench.folder / f"{name}.nc"
    return write_raster(path, x, across(x), np.tile(values, (2, 1)), lon_lat=False).name


def profiles(output: Output, quantity: str = "eta") -> tuple[Array, Array]:
    """x, and a flume's values at each snapshot: on a mesh, in every triangle.
    Where it is dry, `eta` is the bed."""
    x, values = output.read("snapshots.nc", "x", quantity)
    if values.ndim == 3:
        return x, values.mean(axis=1)
    return np.sort(x), values[:, np.argsort(x)]


def flooded_heights(output: Output, still_level_m: float = 0) -> tuple[Array, Array, Array]:
    """x, y and the highest surface, for each cell of land that was flooded."""
    x, y, height, ground = output.read("field.nc", "x", "y", "max_height", "elevation")
    if height.ndim == 2:
        x, y = np.meshgrid(x, y)
    flooded = (ground >= still_level_m) & np.isfinite(height)
    return x[flooded], y[flooded], height[flooded]


def runup_m(output: Output) -> float:
    return float(flooded_heights(output)[2].max())


def panels(bench: Workbench, rows: int, columns: int, xlabel: str, ylabel: str) -> list[Axes]:
    bench.plot.set_size_inches(9, 0.8 + 2.1 * rows)
    bench.plot.supxlabel(xlabel, fontsize="medium")
    bench.plot.supylabel(ylabel, fontsize="medium")
    return [bench.plot.add_subplot(rows, columns, k + 1) for k in range(rows * columns)]


def compare(
    axes: Axes, title: str, model: tuple[Array, Array], reference: tuple[Array, Array], kind: str
) -> None:
    """Draws both over the reference's extent. The first panel has the legend."""
    axes.plot(*reference, "k.", markersize=2.5, label=kind)
    shown = (model[0] >= reference[0].min()) & (model[0] <= reference[0].max())
    axes.plot(model[0][shown], model[1][shown], linewidth=1.2, label="Foreshore")
    axes.set_title(title, fontsize="medium")
    if axes is axes.figure.axes[0]:
        axes.legend(fontsize="small")
