"""The fixed works, and what a command costs."""

from dataclasses import dataclass
from pathlib import Path

from tests.validation import meshes
from tests.validation.workbench import ROOT, Output, Workbench

CHILE = ROOT / "benches/chile"


@dataclass(frozen=True)
class Cost:
    """Of the whole process, output included."""

    cpu_s: float
    wall_s: float
    peak_bytes: int
    output: Output

    def timing(self, stage: str, name: str) -> float:
        return float(self.output.summary()["timings"][stage][name])


def measure(
    bench: Workbench,
    *arguments: object,
    threads: int = 1,
    repeats: int = 3,
    settings: dict[str, object] | None = None,
) -> Cost:
    """The quickest of some runs, since other work on the machine only ever adds time."""
    costs = []
    for _ in range(repeats):
        out = bench.folder / f"out-{len(list(bench.folder.glob('out-*')))}"
        command = [*arguments, "--threads", threads, "--out", out]
        usage = bench.usage(*command, settings=settings)
        costs.append(Cost(usage.cpu_s, usage.wall_s, usage.peak_bytes, Output(out)))
    return min(costs, key=lambda cost: cost.cpu_s if threads == 1 else cost.wall_s)


def built(bench: Workbench, name: str, spec: str) -> Path:
    """Builds a domain from the text of its domain.toml."""
    return bench.domain(bench.write(f"{name}.toml", spec))


def monai(bench: Workbench) -> Cost:
    return measure(bench, "run", ROOT / "benches/monai.toml")


def monai_with(bench: Workbench, name: str, keys: str, duration_s: float = 25) -> Path:
    """The Monai case with more keys."""
    text = (ROOT / "benches/monai.toml").read_text().replace('model = "shallow-water"\n', "")
    text = text.replace("duration_s = 25", f"duration_s = {duration_s}\n{keys}")
    return bench.write(f"{name}.toml", text)


def monai_on_anugas_mesh(bench: Workbench) -> Path:
    mesh = meshes.crossed(bench.folder / "crossed.msh", (5.488, 3.402), (154, 77))
    return monai_with(bench, "crossed", f'mesh = {{ file = "{mesh.name}" }}')


def chile(
    bench: Workbench,
    spec: str,
    *,
    more: str = "",
    hours: float = 4.5,
    settings: dict[str, object] | None = None,
) -> Cost:
    """`spec` names a file in benches/chile; `more` adds keys to its ocean."""
    domain = built(bench, f"{spec}-{len(more)}", (CHILE / f"{spec}.toml").read_text() + more)
    source = bench.data / "peers/chile2010_uplift.nc"
    flags = ["--domain", domain, "--hours", hours]
    return measure(bench, "forecast", source, *flags, settings=settings)


def tohoku(bench: Workbench, *flags: object, threads: int) -> Cost:
    source = bench.data / "shippable/tohoku_ucsb.txt"
    return measure(bench, "forecast", source, *flags, threads=threads, repeats=1)
