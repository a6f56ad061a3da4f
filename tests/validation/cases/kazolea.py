"""Green-Naghdi on triangles, against exact solutions."""

import math
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.spatial import Delaunay

from .. import meshes, short_waves, studies
from ..figures import Array, Figure, at_least, at_most, reported
from ..rasters import write_raster
from ..short_waves import GREEN_NAGHDI
from ..studies import GRAVITY, centres, panels
from ..workbench import Output, Workbench, case
from . import flumes

Field = Callable[[Array, Array], Array]


def on_mesh(size_m: float, largest_m: float | None = None) -> str:
    return f"{GREEN_NAGHDI}\nmesh = {{ size_m = {size_m}, largest_m = {largest_m or size_m} }}"


def rasters(bench: Workbench, x: Array, y: Array, **fields: Field) -> dict[str, str]:
    """The keys of a case that starts from these fields."""
    return {
        key: write_raster(
            bench.folder / f"{key}.nc", x, y, field(*np.meshgrid(x, y)), lon_lat=False
        ).name
        for key, field in fields.items()
    }


def surface_error(output: Output, exact: Field) -> float:
    """The L2 error of the last snapshot against the exact means over the dual cells, as a share of
    their own L2 norm. Each of a cell's pieces has a rule that is exact for cubics."""
    x, y, triangles = output.read("field.nc", "node_x", "node_y", "face_nodes")
    nodes, corners = np.stack([x, y]), (triangles - triangles.min()).astype(int).T
    sums, areas = np.zeros_like(x), np.zeros_like(x)
    for own, other in [(a, b) for a in range(3) for b in range(3) if a != b]:
        a, c = nodes[:, corners[own]], nodes[:, corners].mean(axis=1)
        b = (a + nodes[:, corners[other]]) / 2
        area = abs((b - a)[0] * (c - a)[1] - (b - a)[1] * (c - a)[0]) / 2
        rule = [(27, (a + b + c) / 3), (3, a), (3, b), (3, c)]
        rule += [(8, (a + b) / 2), (8, (b + c) / 2), (8, (c + a) / 2)]
        np.add.at(sums, corners[own], area * sum(w / 60 * exact(*at) for w, at in rule))
        np.add.at(areas, corners[own], area)
    means, eta = sums / areas, output.read("snapshots.nc", "eta")[0][-1]
    return math.sqrt(np.sum(areas * (eta - means) ** 2) / np.sum(areas * means**2))


def order(spacings: list[float], errors: list[float]) -> float:
    return float(np.polyfit(np.log(spacings), np.log(errors), 1)[0])


@case("Green-Naghdi on a mesh: travelling vortex", quick=False)
def kazolea_vortex(bench: Workbench) -> list[Figure]:
    """Dispersion is off. A vortex of radius R = 0.25 m turns at 15 cos^4(pi r / 2 R) rad/s in 1 m
    of water, its surface dipping to balance that, and a current of 1 m/s carries it for 0.1 s. The
    meshes are Delaunay's, of lattices of 40 to 160 nodes a metre, each node moved at random by up
    to 0.3 of their spacing. The order is the slope of the surface's L2 error against its exact
    means over the dual cells, with the limiter on."""

    def spin(radius: Array) -> Array:
        return np.asarray(15 * np.cos(2 * np.pi * np.minimum(radius, 0.25)) ** 4)

    radii = np.linspace(0, 0.25, 20_001)
    level = cumulative_trapezoid(radii * spin(radii) ** 2 / GRAVITY, radii, initial=0)

    def surface(time_s: float) -> Field:
        return lambda x, y: np.interp(
            np.hypot(x - 0.35 - time_s, y - 0.4), radii, level - level[-1]
        )

    x = centres(-0.002, 0.802, 0.0004)
    keys = rasters(
        bench,
        x,
        x,
        surface=surface(0),
        velocity_x=lambda x, y: 1 - (y - 0.4) * spin(np.hypot(x - 0.35, y - 0.4)),
        velocity_y=lambda x, y: (x - 0.35) * spin(np.hypot(x - 0.35, y - 0.4)),
    )
    x = centres(0, 0.8, 0.01)
    keys |= rasters(bench, x, x, bed=lambda x, _: np.full_like(x, -1))
    spacings, errors = [1 / 40, 1 / 80, 1 / 160], []
    for spacing in spacings:
        mesh = meshes.irregular(bench.folder / f"{spacing}.msh", (0.8, 0.8), spacing)
        output = studies.run(
            bench,
            str(spacing),
            GREEN_NAGHDI,
            form="hydrostatic",
            mesh={"file": mesh.name},
            duration_s=0.1,
            snapshot_times_s=[0.1],
            boundary={"west": "open", "east": "open"},
            **keys,
        )
        errors.append(surface_error(output, surface(0.1)))
    axes = bench.plot.add_subplot(xlabel="spacing (m)", ylabel="relative error")
    axes.loglog(spacings, errors, "o-")
    return [
        at_least("order", order(spacings, errors), 2.7),
        reported("error on the finest mesh", errors[-1]),
    ]


@case("Green-Naghdi on a mesh: solitary wave", quick=False)
def kazolea_solitary(bench: Workbench) -> list[Figure]:
    """Serre's wave, 0.2 m high in 1 m of water, is exact for the classic form. It runs for 3 s in a
    channel of 60 x 4 m, on irregular meshes like the vortex's, with spacings of 0.4 to 0.1 m. The
    error is measured in the same way."""
    k, speed = math.sqrt(0.75 * 0.2 / 1.2), math.sqrt(1.2 * GRAVITY)
    x, y = centres(0, 60, 0.04), centres(0, 4, 0.04)
    keys = rasters(bench, x, y, bed=lambda x, _: np.full_like(x, -1))
    spacings, errors = [0.4, 0.2, 0.1], dict[str, list[float]]()
    axes = bench.plot.add_subplot(xlabel="spacing (m)", ylabel="relative error")
    for kind in ("third-order", "muscl"):
        errors[kind] = []
        for spacing in spacings:
            mesh = meshes.irregular(bench.folder / f"{spacing}.msh", (60, 4), spacing)
            output = studies.run(
                bench,
                f"{kind}-{spacing}",
                GREEN_NAGHDI,
                form="classic",
                reconstruction=kind,
                mesh={"file": mesh.name},
                solitary={"height_m": 0.2, "x": 25},
                duration_s=3,
                snapshot_times_s=[3],
                **keys,
            )
            errors[kind].append(
                surface_error(output, lambda x, _: 0.2 / np.cosh(k * (x - 25 - 3 * speed)) ** 2)
            )
        axes.loglog(spacings, errors[kind], "o-", label=kind)
    axes.legend()
    third, second = errors.values()
    return [
        at_least("order of `third-order`", order(spacings, third), 1.9),
        reported("order of `muscl`", order(spacings, second)),
        at_most("error over `muscl`'s, on the worst mesh", max(np.divide(third, second)), 0.5),
        reported("error on the finest mesh", third[-1]),
    ]


@case("Green-Naghdi on a mesh: standing waves, wave maker and sponge", quick=False)
def kazolea_linear_waves(bench: Workbench) -> list[Figure]:
    """As on the grid, with triangles as large as its cells. The standing waves have k d = 0.5, 1,
    1.5 and 2, in a basin eight cells wide."""
    extra = f"{GREEN_NAGHDI}\nmesh = {{}}"
    errors = short_waves.standing_period_errors(
        bench,
        "standing",
        extra,
        lambda kd: (3 + 0.159 * kd**2) / (3 + 1.159 * kd**2),
        [0.5, 1, 1.5, 2],
        rows=8,
    )
    return [
        at_most("largest error of the period", max(map(abs, errors)), 2, "%"),
        *flumes.score_wave_maker(bench, "wave maker", extra, 1.5),
    ]


def around_cylinder(path: Path, size_m: float) -> Path:
    """The flume of 11 x 0.55 m, with rings of nodes around a hole. Sides are half of `size_m` on
    the cylinder. All nodes are moved a little, so that the mesh has no symmetry of its own."""
    x, y = (np.linspace(0, side, round(side / size_m) + 1) for side in (11, 0.55))
    lattice = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    free = (lattice > 0) & (lattice < (11, 0.55))
    lattice += free * np.random.default_rng(1).uniform(-0.1, 0.1, lattice.shape) * size_m
    count, radius, rings = round(2 * math.pi * 0.08 / (size_m / 2)), 0.08, list[Array]()
    while radius < 0.16:
        angles = 2 * np.pi * (np.arange(count) + len(rings) / 2 + 0.2) / count
        rings.append(radius * np.stack([np.cos(angles), np.sin(angles)], axis=1) + (8.5, 0.275))
        outermost, radius = radius, radius * (1 + 5.4 / count)
    clear = np.hypot(*(lattice - (8.5, 0.275)).T) > outermost + 0.6 * size_m
    nodes = np.concatenate([*rings, lattice[clear]])
    triangles = Delaunay(nodes).simplices
    return meshes.write_gmsh(path, nodes, triangles[triangles.max(axis=1) >= count])


@case("Green-Naghdi on a mesh: solitary wave on a cylinder", quick=False)
def kazolea_cylinder(bench: Workbench) -> list[Figure]:
    """As in Kazolea, Filippini and Ricchiuto (2021): a wave 0.0375 m high in 0.15 m of water meets
    a cylinder 0.16 m across, in a flume 0.55 m wide. It starts 2 m before it, and runs for 2.8 s.
    No measurements are at hand. The mesh is a Gmsh file with a hole, with sides of 0.04 m and half
    that on the cylinder; the finer mesh halves both. Differences are the largest at any time and at
    any of the paper's six gauges, over that gauge's crest. Symmetry compares the two gauges beside
    the cylinder with their mirror images. The meshes differ most in the short scattered waves;
    halving both again leaves 8.4%."""
    places = [(8.4, 0.275), (8.5, 0.17), (8.5, 0.045), (8.6, 0.275), (8.975, 0.275), (9.375, 0.275)]
    places += [(8.5, 0.38), (8.5, 0.505)]
    x, y = centres(0, 11, 0.01), centres(0, 0.55, 0.01)
    keys = rasters(bench, x, y, bed=lambda x, _: np.full_like(x, -0.15))
    outputs = [
        studies.run(
            bench,
            str(size_m),
            GREEN_NAGHDI,
            mesh={"file": around_cylinder(bench.folder / f"{size_m}.msh", size_m).name},
            solitary={"height_m": 0.0375, "x": 6.5},
            duration_s=2.8,
            gauge=studies.gauges({str(k): place for k, place in enumerate(places)}),
            **keys,
        )
        for size_m in (0.04, 0.02)
    ]
    (time, eta), (_, finer) = (output.read("gauges.nc", "time", "eta") for output in outputs)
    for k, axes in enumerate(panels(bench, 2, 3, "time (s)", "surface (cm)")):
        axes.plot(time, 100 * finer[k], "k:", time, 100 * eta[k], linewidth=1.2)
        axes.set_title(f"gauge {k + 1}", fontsize="medium")
    bench.plot.axes[0].legend(["finer mesh", "mesh"], fontsize="small")

    def percent(ours: Array, theirs: Array) -> float:
        return float(100 * np.max(abs(ours - theirs).max(axis=1) / theirs.max(axis=1)))

    apart = percent(eta[:6], finer[:6])
    (volume,) = outputs[0].read("totals.nc", "volume")
    return [
        at_most("difference between the two sides", percent(eta[6:], eta[1:3]), 2, "%"),
        at_most("change of volume", np.max(abs(volume / volume[0] - 1)), 1e-5),
        at_most("difference from the finer mesh", apart, 5, "%").out_of_reach(0, 13),
    ]
