"""Short waves in a flume: wave makers, and Green-Naghdi beside Madsen-Sorensen."""

import math

import numpy as np

from .. import short_waves, studies
from ..figures import Figure, at_most, reported, within
from ..short_waves import GREEN_NAGHDI, MADSEN_SORENSEN, THREE_PARAMETER, harmonics, line
from ..studies import GRAVITY, centres, panels, profiles
from ..workbench import Workbench, case

DISPERSIVE = {"green-naghdi": GREEN_NAGHDI, "madsen-sorensen": MADSEN_SORENSEN}
# The keys of each model, and the k d at which its wave maker is tried.
ALL_MODELS = {
    "`linear`": (studies.LINEAR, 0.3),
    "`shallow-water`": ("", 0.3),
    "`shallow-water` on a mesh": ("mesh = {}", 0.3),
    "`green-naghdi`": (GREEN_NAGHDI, 1.5),
    "three-parameter form": (THREE_PARAMETER, 1.5),
    "`madsen-sorensen`": (MADSEN_SORENSEN, 1.5),
}


def score_wave_maker(bench: Workbench, label: str, extra: str, kd: float) -> list[Figure]:
    name, wavelength_m = "".join(filter(str.isalpha, label)), 2 * math.pi / kd
    period_s = 2 * math.pi / math.sqrt(GRAVITY * kd * math.tanh(kd))
    x, places = (
        centres(0, 5 * wavelength_m, wavelength_m / 60),
        np.linspace(1.5, 2.5, 25) * wavelength_m,
    )
    keys = {
        "bed": line(bench, "flat", x, -np.ones_like(x), 2 if "mesh" in extra else 1),
        "sponge": {"east": 2 * wavelength_m},
        "gauge": studies.gauges({str(place): (place, 0) for place in places.tolist()}),
        "gauge_interval_s": period_s / 30,
    }
    maker: dict[str, object] = {"regular": {"amplitude_m": 1e-3, "period_s": period_s}}
    output = studies.run(bench, name, extra, duration_s=25 * period_s, wave_maker=maker, **keys)
    time, eta = output.read("gauges.nc", "time", "eta")
    amplitudes = harmonics(time, eta, period_s, 4)[0]
    maker = {"jonswap": {"significant_height_m": 2e-3, "peak_period_s": 1.5 * period_s}}
    output = studies.run(
        bench, f"{name}-sea", extra, duration_s=300 * period_s, wave_maker=maker, **keys
    )
    height_m = 4 * output.gauge(str(places[0]))[1].std()
    return [
        within(f"{label}: amplitude", 1e3 * amplitudes.mean(), 1, 3, "mm"),
        at_most(f"{label}: reflection", 100 * np.ptp(amplitudes) / (2 * amplitudes.mean()), 3, "%"),
        within(f"{label}: significant height", 1e3 * height_m, 2, 3, "mm"),
    ]


@case("Wave makers and sponges", quick=False)
def wave_makers(bench: Workbench) -> list[Figure]:
    """A flume 1 m deep and five wavelengths long, with 60 cells to each and a sponge over the last
    two. k d is 0.3 for the long-wave models and 1.5 for the others. Reflection is half the range
    of the amplitude along one wavelength, over its mean. The random sea is JONSWAP's, with a peak
    period 1.5 times as long, for 200 of those."""
    rows = (score_wave_maker(bench, label, *keys) for label, keys in ALL_MODELS.items())
    return [figure for row in rows for figure in row]


@case("Standing waves", quick=True)
def standing_waves(bench: Workbench) -> list[Figure]:
    """A wave 1 mm high in 1 m of water, with 64 cells to its length, for five periods. The figure
    is the largest error of the period for k d = 0.5, 1, 1.5, 2 and 2.5, against each model's own
    relation. With x = (k d)^2 / 3, c^2 / (g d) is (1 + 0.159 x) / (1 + 1.159 x) for Green-Naghdi,
    and (1 + x / 5) / (1 + 6 x / 5) for Madsen-Sorensen."""

    def three_parameters(kd: float) -> float:
        x, y = kd**2 / 3, 1.188 * kd**2 / 3
        return (1 + 0.3 * x) / (1 + 0.112 * x) * (1 + 0.024 * y) / (1 + 1.024 * y)

    figures = []
    for name, extra, relation in [
        ("green-naghdi", GREEN_NAGHDI, lambda kd: (3 + 0.159 * kd**2) / (3 + 1.159 * kd**2)),
        ("three-parameter", THREE_PARAMETER, three_parameters),
        ("madsen-sorensen", MADSEN_SORENSEN, lambda kd: (15 + kd**2) / (15 + 6 * kd**2)),
    ]:
        errors = short_waves.standing_period_errors(
            bench, name, extra, relation, [0.5, 1, 1.5, 2, 2.5]
        )
        figures.append(at_most(f"`{name}`", max(map(abs, errors)), 1, "%"))
    return figures


@case("Head-on collision, and fission on a shelf", quick=False)
def solitary_waves(bench: Workbench) -> list[Figure]:
    """Both as in Filippini (2012): each model's own solitary wave, 0.2 m high in 1 m of water, on
    cells of 0.1 m. In the collision it meets its mirror image at a wall 50 m away. For fission it
    climbs a slope of 1:20, from 50 m ahead, onto a shelf 0.5 m deep. The figures are
    Madsen-Sorensen's leading crest against Green-Naghdi's. On the shelf that crest is 0.6 of the
    depth, too high for a weakly nonlinear model: halving the cells, or another weighting or scheme,
    moves it by under 2%."""
    x, crests = centres(0, 200, 0.1), {}
    shelf = np.interp(x, [80, 90], [-1, -0.5])
    collision, fission = panels(bench, 1, 2, "x (m)", "surface (m)")
    for name, extra in DISPERSIVE.items():
        for scene, axes, bed, height_m, end_s in [
            ("collision", collision, -np.ones(800), 0.2, 24),
            ("fission-low", fission, shelf, 0.1, 45),
            ("fission", fission, shelf, 0.2, 45),
        ]:
            output = studies.run(
                bench,
                f"{scene}-{name}",
                extra,
                duration_s=end_s,
                bed=line(bench, scene, x[: len(bed)], bed),
                solitary={"height_m": height_m, "x": 30},
                snapshot_times_s=[end_s],
            )
            place, (eta,) = profiles(output)
            colour = f"C{list(DISPERSIVE).index(name)}"
            axes.plot(place, eta, color=colour, linewidth=1, label=name)
            axes.set_title(f"{scene}, after {end_s} s", fontsize="medium")
            crests[scene, name] = float(eta.max())
            crests[f"{scene} at its highest", name] = float(
                output.read("field.nc", "max_height")[0].max()
            )
    collision.legend(fontsize="small")

    def agreement(name: str, scene: str) -> Figure:
        return within(name, crests[scene, "madsen-sorensen"], crests[scene, "green-naghdi"], 5, "m")

    return [
        agreement("collision, at its highest", "collision at its highest"),
        agreement("collision, afterwards", "collision"),
        agreement("fission", "fission").out_of_reach(0.28, 0.32),
        agreement("fission of a wave half as high", "fission-low").out_of_reach(0.15, 0.17),
    ]


@case("Submerged bar A", quick=False)
def submerged_bar(bench: Workbench) -> list[Figure]:
    """Measured at Delft by Luth and others (1994): T = 2.02 s and an amplitude of 0.01 m, on cells
    of 0.02 m. The figures are the worst gauge's NRMSD, with one shift in time for all. Behind
    the bar the third and fourth harmonics run free, at k d of 3.6 and 6."""
    figures = []
    for name, extra in DISPERSIVE.items():
        errors = short_waves.submerged_bar(bench, name, extra)
        near = max(error for x, error in errors.items() if x <= 15.7)
        figures += [
            at_most(f"`{name}`, up to x = 15.7 m", near, 0.10),
            reported(f"`{name}`, all gauges", max(errors.values())),
        ]
    errors = short_waves.submerged_bar(bench, "three-parameter", THREE_PARAMETER)
    return [*figures, at_most("three-parameter form, all gauges", max(errors.values()), 0.15)]
