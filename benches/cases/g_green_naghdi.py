"""Green-Naghdi on a grid."""

from pathlib import Path

import numpy as np

from tests.validation.figures import Figure, at_most, reported
from tests.validation.rasters import write_raster
from tests.validation.short_waves import GREEN_NAGHDI, THREE_PARAMETER
from tests.validation.workbench import Workbench, case

from .. import works


def beach(bench: Workbench, keys: str, cells: int, duration_s: float) -> Path:
    """A square of `cells` by `cells` metres, in which every wet cell moves."""
    x = np.arange(cells, dtype=np.float64)
    bed = np.clip((x / cells - 0.95) * 20, -6, 1) + 0.5 * np.outer(np.sin(x / 17), np.cos(x / 23))
    surface = 0.4 * np.outer(np.cos(x / 7), np.sin(x / 5))
    for name, values in [("bed", bed), ("surface", surface)]:
        write_raster(bench.folder / f"{name}.nc", x, x, values, lon_lat=False)
    text = f'{keys}\nduration_s = {duration_s}\nbed = "bed.nc"\nsurface = "surface.nc"\n'
    return bench.write("beach.toml", text)


@case("Green-Naghdi on a grid", quick=True)
def green_naghdi(bench: Workbench) -> list[Figure]:
    """Crossing waves, with k d = 1.5, run from 6 m of water onto a beach for 15 s, on 250 x 250
    cells of 1 m. The shore makes the operator change in every step. Memory is the growth of the
    peak from 400 x 400 cells to 800 x 800."""

    def cost(keys: str, threads: int = 1) -> works.Cost:
        return works.measure(bench, "run", beach(bench, keys, 250, 15), threads=threads, repeats=2)

    def bytes_per_cell(keys: str) -> float:
        small, large = (
            works.measure(bench, "run", beach(bench, keys, cells, 0.01), repeats=1).peak_bytes
            for cells in (400, 800)
        )
        return (large - small) / (800**2 - 400**2)

    standard, weno = cost(GREEN_NAGHDI), 'reconstruction = "weno5"'
    hydrostatic = cost(f'{GREEN_NAGHDI}\nform = "hydrostatic"')
    return [
        at_most("cost over the hydrostatic form", standard.cpu_s / hydrostatic.cpu_s, 4),
        reported("cost over `shallow-water` with WENO5", standard.cpu_s / cost(weno).cpu_s),
        reported("cost over the usual `shallow-water`", standard.cpu_s / cost("").cpu_s),
        reported("three parameters over one", cost(THREE_PARAMETER).cpu_s / standard.cpu_s),
        reported("speed of two threads over one", standard.wall_s / cost(GREEN_NAGHDI, 2).wall_s),
        at_most("memory per cell", bytes_per_cell(GREEN_NAGHDI), 1000, "B"),
        at_most("the same with three parameters", bytes_per_cell(THREE_PARAMETER), 1000, "B"),
        reported("the same for `shallow-water` with WENO5", bytes_per_cell(weno), "B"),
    ]
