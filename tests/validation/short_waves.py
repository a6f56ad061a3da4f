"""What the cases of the dispersive models share. `extra` names the model, and any mesh."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import curve_fit

from . import studies
from .figures import Array, nrmsd
from .rasters import write_raster
from .studies import GRAVITY, centres, compare, panels, table
from .workbench import Output, Workbench

GREEN_NAGHDI = 'model = "green-naghdi"'
THREE_PARAMETER = f'{GREEN_NAGHDI}\nform = "three-parameter"'
MADSEN_SORENSEN = 'model = "madsen-sorensen"'


def line(bench: Workbench, name: str, x: Array, values: Array, rows: int = 1) -> str:
    """Writes a raster of square cells, one row wide unless stated, and returns its file's name."""
    cell = float(x[1] - x[0])
    header = f"ncols {len(x)}\nnrows {rows}\nxllcorner {float(x[0]) - cell / 2!r}\n"
    header += f"yllcorner {-rows * cell / 2!r}\ncellsize {cell!r}\n"
    return bench.write(f"{name}.asc", header + (" ".join(map(str, values)) + "\n") * rows).name


def standing_period_errors(
    bench: Workbench,
    name: str,
    extra: str,
    speed_squared: Callable[[float], float],
    kds: list[float],
    rows: int = 1,
) -> list[float]:
    """In percent, for a wave 1 mm high in 1 m of water, with 64 cells to its length, over five
    periods. `speed_squared` gives the model's c^2 / (g d) for a k d."""
    errors = []
    for kd in kds:
        x, omega = centres(0, math.pi / kd, math.pi / kd / 32), kd * math.sqrt(GRAVITY)
        omega *= math.sqrt(speed_squared(kd))
        output = studies.run(
            bench,
            f"{name}-{kd}",
            extra,
            duration_s=5 * 2 * math.pi / omega,
            bed=line(bench, "flat", x, -np.ones_like(x), rows),
            surface=line(bench, "standing", x, 1e-3 * np.cos(kd * x), rows),
            gauge=studies.gauges({"wall": (float(x[1]), 0)}),
        )
        time, eta = output.gauge("wall")
        fit = curve_fit(lambda t, a, w, b: a * np.cos(w * t - b), time, eta, [1e-3, omega, 0])[0]
        errors.append(float(100 * (omega / fit[1] - 1)))
    return errors


def harmonics(time: Array, eta: Array, period_s: float, periods: int, count: int = 3) -> Array:
    """The amplitudes of the first harmonics over the last `periods`. `eta` has time last."""
    late = time > time[-1] - periods * period_s
    angles = 2 * np.pi / period_s * np.outer(time[late], np.arange(1, count + 1))
    basis = np.hstack([np.cos(angles), np.sin(angles), np.ones((late.sum(), 1))])
    fit = np.linalg.lstsq(basis, eta[..., late].T, rcond=None)[0]
    return np.asarray(np.hypot(fit[:count], fit[count:-1]))


def submerged_bar(bench: Workbench, name: str, extra: str) -> dict[float, float]:
    """The NRMSD at each gauge's x, with one shift in time for all. The first call draws the
    measurements, and each adds its curves."""
    record, period_s, x = table(bench, "submerged_bar/luth_A.csv"), 2.02, centres(-4, 30, 0.02)
    places = sorted(set(record["x_m"].tolist()))
    output = studies.run(
        bench,
        name,
        extra,
        duration_s=42,
        bed=line(bench, "bar", x, np.interp(x, [6, 12, 14, 17], [-0.4, -0.1, -0.1, -0.4])),
        wave_maker={"regular": {"amplitude_m": 0.01, "period_s": period_s}},
        sponge={"east": 7},
        gauge=studies.gauges({str(place): (place, 0) for place in places}),
        gauge_interval_s=0.01,
    )
    measured = [
        (record["t_s"][record["x_m"] == p], record["eta_m"][record["x_m"] == p]) for p in places
    ]
    series = [output.gauge(str(place)) for place in places]

    def errors(shift_s: float) -> list[float]:
        pairs = zip(series, measured, strict=True)
        return [nrmsd(np.interp(t + shift_s, *model), eta) for model, (t, eta) in pairs]

    shift_s = min(np.arange(35, 35 + period_s, 0.005).tolist(), key=lambda s: sum(errors(s)))
    is_first = not bench.plot.axes
    axes = panels(bench, 3, 4, "time (s)", "surface (cm)") if is_first else bench.plot.axes
    for place, (time, eta), (t, level), panel in zip(places, series, measured, axes, strict=False):
        if is_first:
            panel.plot(t, 100 * level, "k.", markersize=2.5, label="measured")
            panel.set_title(f"x = {place:g} m", fontsize="medium")
        shown = (time - shift_s >= t.min()) & (time - shift_s <= t.max())
        panel.plot(time[shown] - shift_s, 100 * eta[shown], linewidth=1, label=name)
    for spare in axes[len(places) :]:
        spare.axis("off")
    axes[-1].legend(*axes[0].get_legend_handles_labels(), fontsize="small")
    return dict(zip(places, errors(shift_s), strict=True))


WHALIN_AMPLITUDES_M = {1: 0.0195, 2: 0.0075, 3: 0.0068}


def whalin(bench: Workbench, period_s: int, extra: str, cells_m: tuple[float, float]) -> float:
    """Half the tank, with a wall on its centre line. Returns the rms error of all harmonics there,
    in percent of the largest measured one, and adds a panel to a row of three."""
    wavelength_m, middle = {1: 1.5, 2: 3.9, 3: 6.2}[period_s], 3.048
    x, y = centres(-wavelength_m, 24 + wavelength_m, cells_m[0]), centres(0, middle, cells_m[1])
    depth = np.clip(
        0.4572 + (10.67 - np.sqrt(y * (2 * middle - y))[:, None] - x) / 25, 0.1524, 0.4572
    )
    places = np.arange(4, 23, 0.25)
    output = studies.run(
        bench,
        f"T{period_s}",
        extra,
        duration_s={1: 40, 2: 38, 3: 39}[period_s],
        bed=write_raster(bench.folder / "bed.nc", x, y, -depth, lon_lat=False).name,
        wave_maker={
            "regular": {"amplitude_m": WHALIN_AMPLITUDES_M[period_s], "period_s": period_s}
        },
        sponge={"east": wavelength_m + 1},
        gauge=studies.gauges({str(place): (place, middle - 1e-3) for place in places.tolist()}),
        gauge_interval_s=0.02,
    )
    time, eta = output.read("gauges.nc", "time", "eta")
    model, record = (
        harmonics(time, eta, period_s, 3),
        table(bench, f"whalin_shoal/harmonics_T{period_s}.csv"),
    )
    axes, errors = bench.plot.add_subplot(1, 3, period_s, xlabel="x (m)"), []
    for number in sorted(set(record["harmonic"].tolist())):
        own = record["harmonic"] == number
        reference, curve = (
            (record["x_m"][own], 100 * record["amplitude_m"][own]),
            100 * model[int(number) - 1],
        )
        errors += list(np.interp(reference[0], places, curve) - reference[1])
        axes.plot(*reference, "k.", markersize=2.5)
        axes.plot(places, curve, linewidth=1.2)
    axes.set_title(f"T = {period_s} s: harmonics (cm)", fontsize="medium")
    return float(np.sqrt(np.mean(np.square(errors))) / record["amplitude_m"].max())


def wave_heights(output: Output, periods: int, period_s: float) -> Array:
    """At each gauge, the mean from crest to trough over the last `periods`."""
    time, eta = output.read("gauges.nc", "time", "eta")
    ends = time[-1] - period_s * np.arange(periods)
    ranges = [np.ptp(eta[:, (time > end - period_s) & (time <= end)], axis=1) for end in ends]
    return np.asarray(np.mean(ranges, axis=0))


def berkhoff(bench: Workbench, name: str, extra: str, cells_m: tuple[float, float]) -> float:
    """The rms error of H/H0 over all eight sections, from the last four of 34 periods. The depth is
    at least 0.07 m. The point of section 7 that seems to be a misprint is left out."""
    x, y = centres(-11.5, 13.5, cells_m[0]), centres(-10, 10, cells_m[1])
    cos, sin = math.cos(math.radians(20)), math.sin(math.radians(20))
    along, across = x * cos - y[:, None] * sin, x * sin + y[:, None] * cos
    dome = 0.5 * np.sqrt(np.maximum(1 - (along / 3.75) ** 2 - (across / 5) ** 2, 0)) - 0.3
    depth = 0.45 - np.maximum(5.82 + along, 0) / 50
    depth -= np.where((along / 3) ** 2 + (across / 4) ** 2 < 1, dome, 0)
    record = table(bench, "berkhoff_shoal/sections.csv")
    kept = ~((record["section"] == 7) & (record["x_m"] == 3.5))
    record = {key: column[kept] for key, column in record.items()}
    places = zip(record["x_m"].tolist(), record["y_m"].tolist(), strict=True)
    output = studies.run(
        bench,
        name,
        extra,
        duration_s=34,
        bed=write_raster(
            bench.folder / "bed.nc", x, y, -np.maximum(depth, 0.07), lon_lat=False
        ).name,
        wave_maker={"regular": {"amplitude_m": 0.0232, "period_s": 1}},
        sponge={"east": 2},
        gauge=studies.gauges({str(k): place for k, place in enumerate(places)}),
        gauge_interval_s=0.02,
    )
    model = wave_heights(output, 4, 1) / 0.0464
    for section, axes in enumerate(panels(bench, 2, 4, "y or x (m)", "H/H0"), 1):
        own = record["section"] == section
        place = record["y_m" if section <= 5 else "x_m"][own]
        reference = place, record["H_over_H0"][own]
        compare(axes, f"section {section}", (place, model[own]), reference, "measured")
    return float(np.sqrt(np.mean((model - record["H_over_H0"]) ** 2)))
