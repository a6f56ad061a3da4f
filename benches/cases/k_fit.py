"""What a fit to the buoys costs."""

from tests.validation.cases import fitted
from tests.validation.figures import Figure, at_most, reported
from tests.validation.workbench import Workbench, case

from ..works import measure


@case("A fit to the buoys", quick=False)
def fit(bench: Workbench) -> list[Figure]:
    """Tohoku from its hypocentre and two buoys on `domains/pacific`, on one thread. The hour of
    ocean is a day's CPU time over 24, for the fitted source."""
    records = fitted.raw_records(bench, "tohoku2011", fitted.NEAR_TOHOKU)
    command: list[object] = [
        "forecast",
        fitted.hypocentre(bench, "tohoku2011"),
        "--records",
        records,
    ]
    command += ["--until", 80, "--domain", bench.domain("pacific"), "--sites", "none"]
    first = measure(bench, *command, "--hours", 0.1, repeats=1)
    cached = measure(bench, *command, "--hours", 24, repeats=1)
    fit_s, hour_s = (
        cached.timing("fit", "solver_cpu_s"),
        cached.timing("ocean", "solver_cpu_s") / 24,
    )
    return [
        at_most("with the responses cached, in hours of ocean", fit_s / hour_s, 1),
        reported("its CPU time", fit_s, "s"),
        reported("the first time, in hours of ocean", first.timing("fit", "solver_cpu_s") / hour_s),
    ]
