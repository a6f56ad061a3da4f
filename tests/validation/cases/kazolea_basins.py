"""Green-Naghdi on triangles, in laboratory basins and a real harbour."""

from pathlib import Path

import numpy as np
from scipy.spatial import Delaunay

from .. import crescent_city, meshes, short_waves, studies
from ..figures import Figure, at_least, at_most, reported
from ..rasters import write_raster
from ..short_waves import GREEN_NAGHDI
from ..studies import compare, panels, table
from ..workbench import Workbench, case
from . import basins
from .kazolea import on_mesh


@case("Green-Naghdi on a mesh: Whalin's shoal", quick=False)
def kazolea_whalin(bench: Workbench) -> list[Figure]:
    """As on the grid, for T = 2 s, with triangles of 0.1 m."""
    error = short_waves.whalin(bench, 2, on_mesh(0.1), (0.08, 0.127))
    bench.plot.axes[0].set_subplotspec(bench.plot.add_gridspec(1, 1)[0])
    return [at_most("rms error of the harmonics, over the largest", error, 15, "%")]


@case("Green-Naghdi on a mesh: Berkhoff's shoal", quick=False)
def kazolea_berkhoff(bench: Workbench) -> list[Figure]:
    """As on the grid, with triangles of 0.07 m and `ssp-rk43`. The paper's have 0.05 m."""
    extra = f'scheme = "ssp-rk43"\n{on_mesh(0.07)}'
    error = short_waves.berkhoff(bench, "shoal", extra, (0.065, 0.1))
    return [at_most("rms error of H/H0, over all sections", error, 0.20)]


SHELF_GAUGES = [(7.5, 0), (13, 0), (21, 0), (7.5, 5), (13, 5), (21, 5), (25, 0), (25, 5), (25, 10)]


@case("Green-Naghdi on a mesh: shelf with a cone", quick=False)
def kazolea_shelf(bench: Workbench) -> list[Figure]:
    """NTHMP currents benchmark 5, measured at Oregon State by Swigler and Lynett: a solitary wave
    0.39 m high in 0.78 m of water breaks over a triangular shelf and a cone. Half the basin, with
    triangles of 0.12 m at the shore and up to 0.2 m; Manning 0.014. The clocks meet at gauge 1's
    crest. A first crest is the highest level within 2 s of the measured wave's arrival, when it
    first passes 2 cm. On the shelf the bore comes on time, but is too high. Manning 0.025
    brings no more gauges within the limit."""
    survey = np.loadtxt(bench.data / "lab/shelf_cone/bed_elevation_m.asc", skiprows=6)[::-1]
    half = (survey[260:-1, :900] + survey[261:, :900]) / 2
    x, y = -9 + 0.05 * np.arange(900), 0.025 + 0.05 * np.arange(260)
    output = studies.run(
        bench,
        "shelf",
        on_mesh(0.12, 0.2),
        duration_s=14,
        bed=write_raster(bench.folder / "bed.nc", x, y, half, lon_lat=False).name,
        still_level_m=0.78,
        manning=0.014,
        solitary={"height_m": 0.39, "x": 0},
        gauge=studies.gauges({str(k): (x, y + 1e-3) for k, (x, y) in enumerate(SHELF_GAUGES)}),
    )
    record, figures = table(bench, "shelf_cone/gauges.csv"), []
    clock, (time, eta) = record["t_s"], output.read("gauges.nc", "time", "eta")
    time += 3.62 - time[eta[0].argmax()]
    for k, axes in enumerate(panels(bench, 3, 3, "time (s)", "surface (cm)")):
        model, level, shown = 100 * eta[k], record[f"wg{k + 1}_cm"], clock <= time[-1]
        compare(axes, f"gauge {k + 1}", (time, model), (clock[shown], level[shown]), "measured")
        end_s = clock[np.argmax(level > 2)] + 2
        off = 100 * (model[time < end_s].max() / np.nanmax(level[clock < end_s]) - 1)
        figures.append(reported(f"first crest at gauge {k + 1}, off by", off, "%"))
    near = sum(abs(figure.value) <= 20 for figure in figures)
    return [at_least("gauges within 20%", near, 7).out_of_reach(5, 9), *figures]


def seaside_mesh(path: Path) -> Path:
    """Hexagonal lattices, each twice as fine as the last within its box."""
    (west, east), half = (5.01, 43.5), 4.97
    along, across = np.linspace(west, east, 241), np.linspace(-half, half, 41)[1:-1]
    parts = [np.stack(np.meshgrid(along, [-half, half]), axis=-1).reshape(-1, 2)]
    parts += [np.stack(np.meshgrid([west, east], across), axis=-1).reshape(-1, 2)]
    i, j = (it.ravel() for it in np.meshgrid(np.arange(-80, 1200), np.arange(-144, 145)))
    nodes, kept = 0.04 * np.stack([i + j / 2, j * 3**0.5 / 2], axis=1), np.zeros(i.size, bool)
    for every, low, high in [
        (8, (west + 0.15, -4.85), (east - 0.15, 4.85)),
        (4, (18, -4.88), (east - 0.1, 4.88)),
        (2, (30, -3.5), (39.5, 3)),
        (1, (32.3, -2), (37.5, 1.2)),
    ]:
        kept |= (i % every == 0) & (j % every == 0) & ((nodes > low) & (nodes < high)).all(axis=1)
    nodes = np.concatenate([*parts, nodes[kept]])
    return meshes.write_gmsh(path, nodes, Delaunay(nodes).simplices)


@case("Green-Naghdi on a mesh: Seaside town", quick=False)
def kazolea_seaside(bench: Workbench) -> list[Figure]:
    """As for shallow water, with triangles of 0.04 m around the main street and up to 0.32 m
    offshore. B1 is too shallow, as it is there; on a made mesh of 0.06 to 0.25 m it is 26% low."""
    mesh = seaside_mesh(bench.folder / "town.msh")
    b1, *others = basins.score_seaside(bench, f'{GREEN_NAGHDI}\nmesh = {{ file = "{mesh.name}" }}')
    return [b1.out_of_reach(0.13, 0.27), *others]


@case("Green-Naghdi on a mesh: Tohoku 2011 at Crescent City", quick=False)
def kazolea_crescent_city(bench: Workbench) -> list[Figure]:
    """The UCSB slip model for 13.75 hours, which is four hours of waves in the harbour. The nests
    are those of `domains/pacific`; the last is a mesh of 23 m at the shore, with `shallow-water`
    and then `green-naghdi`."""
    return crescent_city.against_shallow_water(bench, "green-naghdi", on_mesh=True)
