"""The solvers on triangles."""

from tests.validation.figures import Figure, at_most, reported
from tests.validation.workbench import Workbench, case

from .. import works


def bytes_per_triangle(bench: Workbench, keys: str) -> float:
    """From the first steps of Monai on two meshes, so that what is fixed drops out."""
    peaks, counts = [], []
    for size_m in (0.014, 0.007):
        mesh = f"{keys}\nmesh = {{ size_m = {size_m} }}"
        cost = works.measure(bench, "run", works.monai_with(bench, "memory", mesh, 0.02), repeats=1)
        peaks.append(cost.peak_bytes)
        counts.append(cost.output.read("field.nc", "face_nodes")[0].shape[0])
    return float((peaks[1] - peaks[0]) / (counts[1] - counts[0]))


@case("Shallow water on a mesh", quick=True)
def mesh(bench: Workbench) -> list[Figure]:
    """Monai on 47,432 triangles. Memory is the growth of the peak from 220,000 triangles to
    880,000, with the meshing and the output."""
    file = works.monai_on_anugas_mesh(bench)
    one, two = (works.measure(bench, "run", file, threads=n, repeats=2) for n in (1, 2))
    return [
        reported("one thread", one.cpu_s, "s"),
        reported("speed of two threads over one", one.wall_s / two.wall_s),
        at_most("memory per triangle", bytes_per_triangle(bench, ""), 400, "B"),
    ]
