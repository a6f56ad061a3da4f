"""Tohoku at Crescent City, with other nests than `domains/pacific` has."""

import numpy as np

from .workbench import ROOT, Output, Workbench

# The flood map at the 1/3" of its data, and the nests that lead to it.
FINE = [
    ("cell_m = 23 ", "cell_arcsec = 0.33333 "),
    ("{ cell_m = 140 },", "{ cell_m = 200 }, { cell_m = 45 },"),
]
# The wave arrives after 9.75 hours.
HOURS = 13.75


def spec(changes: list[tuple[str, str]], site_keys: str = "") -> str:
    """`domains/pacific` with only that site."""
    text = (ROOT / "domains/pacific/domain.toml").read_text()
    for old, new in [('places = "places.csv"', ""), *changes]:
        assert text.count(old) == 1
        text = text.replace(old, new)
    return text.partition('[[site]]\nname = "hilo"')[0] + site_keys + "\n"


def forecast(bench: Workbench, name: str, text: str) -> Output:
    """Cases that give the same name share one forecast."""
    path = bench.common / f"crescent-city-{name}.toml"
    path.write_text(text)
    flags = ["--domain", bench.domain(path), "--hours", HOURS]
    output = bench.forecast(path.stem, bench.data / "shippable/tohoku_ucsb.txt", *flags)
    assert output.summary()["state"] == "complete", output.summary()["sites"]
    return output


def peak_m(output: Output) -> float:
    return float(np.nanmax(output.gauge("crescent-city")[1]))


def flooded_km2(output: Output) -> float:
    return float(output.summary()["sites"][0]["flooded_area_km2"])


def plot(bench: Workbench, outputs: dict[str, Output]) -> None:
    axes = bench.plot.add_subplot(xlabel="hours after origin", ylabel="surface (m)")
    for label, output in outputs.items():
        time, eta = output.gauge("crescent-city")
        axes.plot(time / 3600, eta, linewidth=1, label=label)
    axes.set_xlim(9.5, HOURS)
    axes.legend()
