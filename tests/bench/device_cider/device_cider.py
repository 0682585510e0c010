"""A MOSFET's I-V in device-sens and in CIDER, the device simulator in ngspice, at equal error from the mesh.

The two discretise the mobility differently, so each is judged by its own converged currents. CIDER has no
automatic mesh: it gets a graded one, and the same with each cell halved. It solves for electrons alone
(onec), as a careful user would have it; device-sens always solves for both carriers.
"""
import csv
import resource
import subprocess
import tempfile
from pathlib import Path
from typing import Sequence

JOB = """version: 1
temperature: 26.85
structure:
  kind: general
  material: silicon
  width: 10u
  regions:
    body: {{x: [0, 1.5u], y: [0, 0.8u], acceptors: 2e17}}
    oxide: {{x: [0.5u, 1u], y: [-10n, 0], insulator: 3.9}}
  doping:
    - {{donors: 5e19, x: [0, 0.5u], y: 0, sigma_x: 15n, sigma_y: 35n}}
    - {{donors: 5e19, x: [1u, 1.5u], y: 0, sigma_x: 15n, sigma_y: 35n}}
  contacts:
    gate: {{type: schottky, barrier_height: 0, x: [0.5u, 1u], y: -10n}}
    drain: {{x: [1.25u, 1.5u], y: 0}}
    source: {{x: [0, 0.25u], y: 0}}
    bulk: {{x: [0, 1.5u], y: 0.8u}}
mesh: {{refinement: {refinement}}}
bias: {{vgs: 1, vds: 0.25}}
curves: {{bias: {{vgs: [1, 2, 3], vds: {{from: 0.25, to: 3, step: 0.25}}}}}}
"""

# CIDER's char.len is sqrt(2) sigma, and its electron affinity is 4.05 eV. Each `+` line is a card.
DECK = """the same MOSFET
vd d 0 0
vg g 0 0
m1 d g 0 0 nmos w=10u
.model nmos numos
{mesh}
+ domain num=1 material=1 y.l=0
+ domain num=2 material=2 y.h=0 x.l=0.5 x.h=1
+ material num=1 silicon nc=2.86e19 nv=3.1e19 eg=1.12452 tn=1e-6 tp=1e-6
+ material num=2 oxide
+ mobility material=1 concmod=ct fieldmod=ct
+ mobility material=1 elec major mumax=1360 mumin=92 ntref=1.3e17 ntexp=0.91 vsat=1.07e7
+ mobility material=1 elec minor mumax=1360 mumin=92 ntref=1.3e17 ntexp=0.91 vsat=1.07e7
+ mobility material=1 hole major mumax=495 mumin=47.7 ntref=6.3e16 ntexp=0.76 vsat=8.37e6
+ mobility material=1 hole minor mumax=495 mumin=47.7 ntref=6.3e16 ntexp=0.76 vsat=8.37e6
+ electrode num=1 x.l=1.25 x.h=1.5 y.l=0 y.h=0
+ electrode num=2 x.l=0.5 x.h=1 iy.l=1 iy.h=1
+ electrode num=3 x.l=0 x.h=0.25 y.l=0 y.h=0
+ electrode num=4 x.l=0 x.h=1.5 y.l=0.8 y.h=0.8
+ contact num=2 workf=4.05
+ doping uniform p.type conc=2e17 domain=1
+ doping gauss n.type conc=5e19 domain=1 y.axis x.l=0 x.h=0.5 y.l=0 y.h=0 \
char.l=0.049497 lat.rotate ratio=0.428571
+ doping gauss n.type conc=5e19 domain=1 y.axis x.l=1 x.h=1.5 y.l=0 y.h=0 \
char.l=0.049497 lat.rotate ratio=0.428571
+ models concmob fieldmob srh
+ method onec
.option temp=26.85 tnom=26.85
.control
dc vd 0 3 0.25 vg 1 3 1
wrdata id.txt -i(vd)
.endc
.end
"""

# Each interval as (end in um, cells at density 1, size of its last cell over that of its first).
X_START, X_INTERVALS = 0.0, [(0.25, 1, 1), (0.5, 2, 0.3), (0.58, 4, 1), (0.75, 3, 2), (0.92, 4, 0.4),
                             (1, 4, 1), (1.25, 2, 3), (1.5, 1, 1)]
Y_START, Y_INTERVALS = -0.01, [(0, 1, 1), (0.03, 6, 30), (0.15, 5, 2), (0.3, 3, 2), (0.8, 2, 3)]
DENSITIES = [1, 2]
LARGEST_DIFFERENCE = 0.03


def mesh_lines(start: float, intervals: Sequence[tuple[float, int, float]], density: float) -> list[float]:
    lines = [start]
    for end, cells, growth in intervals:
        begin, count = lines[-1], round(cells * density)
        for i in range(1, count + 1):
            share = i / count if growth == 1 else (growth ** (i / count) - 1) / (growth - 1)
            lines.append(begin + share * (end - begin))
    return lines


def cpu_seconds(command: list[str], folder: Path) -> float:
    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = used()
    subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=False)
    return used() - before


def run_ours(folder: Path, refinement: int) -> tuple[float, list[float]]:
    (folder / "job.yaml").write_text(JOB.format(refinement=refinement))
    seconds = cpu_seconds(["device-sens", "job.yaml", "-j", "1", "-o", f"out{refinement}"], folder)
    with open(folder / f"out{refinement}" / "iv.csv") as table:
        return seconds, [float(row["id"]) for row in csv.DictReader(table)]


def run_cider(folder: Path, density: float) -> tuple[float, list[float], int]:
    axes = {"x": mesh_lines(X_START, X_INTERVALS, density), "y": mesh_lines(Y_START, Y_INTERVALS, density)}
    cards = [f"+ {axis}.mesh loc={at:.7f} n={n}"
             for axis, lines in axes.items() for n, at in enumerate(lines, 1)]
    (folder / "mos.cir").write_text(DECK.format(mesh="\n".join(cards)))
    (folder / "id.txt").unlink(missing_ok=True)
    seconds = cpu_seconds(["ngspice", "-b", "mos.cir"], folder)
    rows = [[float(word) for word in line.split()] for line in (folder / "id.txt").read_text().splitlines()]
    return seconds, [current for vds, current in rows if vds > 0], len(axes["x"]) * len(axes["y"])


def extrapolated(coarse: list[float], fine: list[float], ratio: float) -> list[float]:
    """The limit of errors that go as the square of the spacing."""
    return [f + (f - c) / (ratio**2 - 1) for c, f in zip(coarse, fine, strict=True)]


def worst_error(currents: list[float], reference: list[float]) -> float:
    return max(abs(current / true - 1) for current, true in zip(currents, reference, strict=True))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        our_seconds, ours = run_ours(Path(name), 1)
        our_limit = extrapolated(ours, run_ours(Path(name), 2)[1], 2)
        runs = [run_cider(Path(name), density) for density in DENSITIES]
    cider_limit = extrapolated(runs[0][1], runs[-1][1], DENSITIES[-1] / DENSITIES[0])

    our_error = worst_error(ours, our_limit)
    print(f"device-sens, with its mesh adaptation: {our_seconds:.1f} CPU s, worst error {our_error:.2%}")
    for seconds, currents, nodes in runs:
        print(f"CIDER, {nodes} nodes: {seconds:.1f} CPU s, worst error "
              f"{worst_error(currents, cider_limit):.2%}, {seconds / our_seconds:.2f} times our time")
    difference = worst_error(our_limit, cider_limit)
    print(f"The converged currents differ by at most {difference:.1%}")
    if difference > LARGEST_DIFFERENCE:
        raise SystemExit("the two programs do not simulate the same device")


if __name__ == "__main__":
    main()
