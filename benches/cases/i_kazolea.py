"""Green-Naghdi on triangles."""

from tests.validation.figures import Figure, at_most, reported
from tests.validation.short_waves import GREEN_NAGHDI
from tests.validation.workbench import Workbench, case

from .. import works
from .f_meshes import bytes_per_triangle
from .g_green_naghdi import beach


@case("Green-Naghdi on a mesh", quick=True)
def kazolea(bench: Workbench) -> list[Figure]:
    """The beach of Green-Naghdi on a grid, 150 m square, with triangles of 1 m for 20 s. Every wet
    cell moves, and the water is up to six triangles deep. Memory is measured as for shallow water
    on a mesh."""

    def cost(keys: str, threads: int = 1) -> works.Cost:
        file = beach(bench, f"{keys}\nmesh = {{}}", 150, 20)
        return works.measure(bench, "run", file, threads=threads, repeats=2)

    usual, one, two = cost(""), cost(GREEN_NAGHDI), cost(GREEN_NAGHDI, 2)
    triangles = one.output.read("field.nc", "face_nodes")[0].shape[0]
    return [
        at_most("cost over `shallow-water` on the same mesh", one.cpu_s / usual.cpu_s, 10),
        reported("time per triangle and simulated second", 1e6 * one.cpu_s / triangles / 20, "µs"),
        reported("speed of two threads over one", one.wall_s / two.wall_s),
        at_most("memory per triangle", bytes_per_triangle(bench, GREEN_NAGHDI), 2000, "B"),
    ]
