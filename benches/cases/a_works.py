"""The fixed works and the whole forecast."""

import numpy as np

from tests.validation.crescent_city import FINE, HOURS, spec
from tests.validation.figures import Figure, at_least, at_most, reported
from tests.validation.workbench import Workbench, case

from .. import works


@case("The two fixed works", quick=True)
def fixed_works(bench: Workbench) -> list[Figure]:
    """`benches/monai.toml` and `benches/chile/` on one thread, in CPU seconds."""
    figures = [reported("Monai", works.monai(bench).cpu_s, "s")]
    for name, file in [("linear", "domain"), ("shallow-water", "shallow-water")]:
        cost = works.chile(bench, file)
        crest = float(np.max(cost.output.gauge("32412")[1]))
        figures.append(reported(f"Chile, {name}", cost.cpu_s, "s"))
        figures.append(reported(f"Chile, {name}: crest at the buoy", crest, "m"))
    return figures


@case("The whole Tohoku forecast", quick=True)
def whole_forecast(bench: Workbench) -> list[Figure]:
    """24 hours on `domains/pacific` with its three sites, on one thread and on two."""
    flags = ["--domain", bench.domain("pacific")]
    one, two = (works.tohoku(bench, *flags, threads=threads) for threads in (1, 2))
    timings = two.output.summary()["timings"]
    published = sorted((timing["published_s"], stage) for stage, timing in timings.items())
    return [
        *(reported(f"two threads: {stage} published after", s, "s") for s, stage in published),
        reported("two threads: peak memory", two.peak_bytes / 1e6, "MB"),
        at_least("speed of two threads over one", one.wall_s / two.wall_s, 1.7),
    ]


@case("Crescent City at 10 m", quick=True)
def crescent_city(bench: Workbench) -> list[Figure]:
    """Tohoku on `domains/pacific`, with Crescent City's map at the 1/3" of its data, on two
    threads. The wave arrives after 9.75 hours, and the forecast covers four more."""
    flags = ["--domain", works.built(bench, "fine", spec(FINE)), "--hours", HOURS]
    cost = works.tohoku(bench, *flags, "--sites", "crescent-city", threads=2)
    monai = works.monai(bench)
    return [
        reported("wall time", cost.wall_s, "s"),
        at_most("in one-thread Monai runs", cost.wall_s / monai.wall_s, 15),
    ]
