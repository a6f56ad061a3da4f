"""The solver on a line."""

import numpy as np

from tests.validation import short_waves, studies
from tests.validation.figures import Figure, at_most, reported
from tests.validation.workbench import Workbench, case

from .. import works

CELL_M, NODE_STEPS = 0.1, 8_000_000


def seconds_per_node_and_step(bench: Workbench, nodes: int) -> float:
    """From two lengths of run, so that reading and writing drop out."""
    x = studies.centres(0, nodes * CELL_M, CELL_M)
    bed = short_waves.line(bench, "flat", x, -np.ones_like(x))
    surface = short_waves.line(bench, "waves", x, 0.02 * np.cos(np.pi * x / 5))
    keys = f'{short_waves.MADSEN_SORENSEN}\nbed = "{bed}"\nsurface = "{surface}"\n'
    costs = []
    for steps in (1, 1 + NODE_STEPS / nodes):
        duration_s = steps * 0.5 * CELL_M / np.sqrt(studies.GRAVITY)
        text = f"{keys}duration_s = {duration_s}\ntotals_interval_s = {duration_s}\n"
        costs.append(works.measure(bench, "run", bench.write("line.toml", text)).cpu_s)
    return (costs[1] - costs[0]) / NODE_STEPS


@case("Madsen-Sorensen on a line", quick=False)
def line_cost(bench: Workbench) -> list[Figure]:
    """Standing waves 10 m long fill a flume 1 m deep, on cells of 0.1 m, under SUPG with
    Crank-Nicolson. Each flume runs for 8 million nodes times steps. A node takes about 450 bytes,
    so only the shortest fits in a core's own cache."""
    short, long, longest = (seconds_per_node_and_step(bench, n) for n in (2_000, 20_000, 200_000))
    return [
        reported("a step, per node of 2,000", 1e9 * short, "ns"),
        at_most("the same of 20,000, over that", long / short, 1.3),
        at_most("the same of 200,000, over that of 20,000", longest / long, 1.3),
    ]
