"""Madsen-Sorensen on a line."""

import math

import numpy as np

from .. import studies
from ..figures import Figure, at_least, reported
from ..short_waves import MADSEN_SORENSEN, line
from ..studies import GRAVITY, centres, profiles
from ..workbench import Workbench, case

RING_M, HEIGHT_M, CELLS_M = 100, 0.2, [0.2, 0.1, 0.05]


def lap_error(bench: Workbench, weighting: str, scheme: str, cell_m: float) -> float:
    a, x = HEIGHT_M, centres(0, RING_M, cell_m)
    lap_s = RING_M / math.sqrt(GRAVITY * a**2 * (1 / 2 + a / 6) / (a - math.log1p(a)))
    output = studies.run(
        bench,
        f"{weighting}-{scheme}-{len(x)}",
        MADSEN_SORENSEN,
        weighting=weighting,
        scheme=scheme,
        duration_s=lap_s,
        bed=line(bench, "flat", x, -np.ones_like(x)),
        boundary={"west": "periodic", "east": "periodic"},
        solitary={"height_m": a, "x": RING_M / 2},
        snapshot_times_s=[0, lap_s],
    )
    first, last = profiles(output)[1]
    return float(np.linalg.norm(last - first) / np.linalg.norm(first))


@case("Convergence on a line", quick=False)
def line_convergence(bench: Workbench) -> list[Figure]:
    """Madsen-Sorensen's own solitary wave, 0.2 m high in 1 m of water, travels 100 m, as in
    Filippini (2012), here once round a ring. The error is the L2 norm of the change in its surface
    after the exact time of a lap, over that of the surface. The order is the slope of a fit over
    cells of 0.2, 0.1 and 0.05 m, with steps in proportion."""
    axes = bench.plot.add_subplot(xlabel="cell (m)", ylabel="error", xscale="log", yscale="log")
    figures: list[Figure] = []
    for scheme, style in [("crank-nicolson", "o-"), ("bdf3", "s--")]:
        for k, weighting in enumerate(["supg", "galerkin", "central", "upwind"]):
            errors = [lap_error(bench, weighting, scheme, cell_m) for cell_m in CELLS_M]
            axes.plot(CELLS_M, errors, style, color=f"C{k}", label=f"{weighting}, {scheme}")
            order = float(np.polyfit(np.log(CELLS_M), np.log(errors), 1)[0])
            name = f"`{weighting}`, `{scheme}`: order"
            figures.append(reported(name, order) if figures else at_least(name, order, 2))
    axes.set_xticks(CELLS_M, labels=map(str, CELLS_M))
    axes.set_xticks([], minor=True)
    bench.plot.legend(fontsize="small", loc="outside right center")
    return figures
