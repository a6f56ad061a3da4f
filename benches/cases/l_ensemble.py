"""What an ensemble costs."""

from tests.validation.figures import Figure, at_most, reported
from tests.validation.workbench import Workbench, case

from .. import works

MEMBERS = 32


@case("An ensemble of 32 members", quick=True)
def ensemble_cost(bench: Workbench) -> list[Figure]:
    """Tohoku from its hypocentre, for 3 hours on `domains/pacific` with its sites, which the wave
    does not reach by then. The run with members includes the forecast that they follow."""
    source = bench.data / "field/sources/tohoku2011/usgs_event.geojson"
    flags = ["forecast", source, "--domain", bench.domain("pacific"), "--hours", 3]
    one = works.measure(bench, *flags)
    many = works.measure(bench, *flags, "--members", MEMBERS, repeats=1)
    return [
        reported("one forecast", one.cpu_s, "s"),
        at_most("time, in forecasts", many.cpu_s / one.cpu_s, MEMBERS),
        at_most("peak memory, in forecasts", many.peak_bytes / one.peak_bytes, 2),
    ]
