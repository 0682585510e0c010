"""Times our commands against a script that keeps one stand-alone ngspice loaded, in CPU time on one core.

The script's time is that of ngspice alone, and ours that of the whole command. It fails if results differ.
"""

import csv
import os
import shutil
import statistics
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import yaml
from scipy.optimize import minimize

from loop import (Bench, Changes, Loop, Sweep, Vector, card_changes, cpu_seconds, expression_changes,
                  param_changes)

HERE = Path(__file__).resolve().parent
BUILD = HERE.parents[2] / "build"
ROUNDS = int(os.environ.get("ROUNDS", 3))
SAMPLES = 2000
LARGEST_DIFFERENCE = 1e-3
LOWEST_ERROR, HIGHEST_ERROR = -0.001, 0.003
FULL_SWEEP = Sweep(0.3, 1.6, 0.01)
PSP_SWEEP = Sweep(0.1, 1.2, 0.01)
# The short sweep, in volts on each side of a transistor's nominal peak of gm.
REACH, SHORT_STEP = 0.2, 0.025


def both_sweeps(bench: Bench, full: Sweep, folder: Path) -> dict[str, Sweep | None]:
    loop = Loop(bench, full, folder)
    loop.run(loop.commands(lambda _: [], [bench.sigmas]))
    short = Sweep(-REACH, REACH, SHORT_STEP, bench.peaks(full, loop.take_currents()[0]))
    return {f"{len(sweep.volts())} points": sweep for sweep in (full, short)}


def compare_monte_carlo(name: str, bench: Bench, changes: Changes, sweeps: dict[str, Sweep | None],
                        folder: Path) -> None:
    """The script runs the first tenth of our samples. Its time for all is one load and the rest scaled."""
    ours, launch = [], []
    theirs: dict[str, list[float]] = {label: [] for label in sweeps}
    difference = dict.fromkeys(sweeps, 0.0)
    for _ in range(ROUNDS):
        command = ["pcm-sim", str(bench.path), "--monte-carlo", str(SAMPLES), "-j", "1", "-o", "ours"]
        ours.append(cpu_seconds(command, folder))
        with (folder / "ours/samples.csv").open() as file:
            rows = list(csv.DictReader(file))[:SAMPLES // 10]
        moves = [np.array([float(row[key]) for key in bench.job["parameters"]]) for row in rows]
        values = np.abs([[float(row[key]) for key in bench.job["pcm"]] for row in rows])

        for label, sweep in sweeps.items():
            loop = Loop(bench, sweep, folder)
            loop.evaluate(changes, moves[:1])
            launch.append(loop.seconds)
            difference[label] = float(np.abs(loop.evaluate(changes, moves) / values - 1).max())
            theirs[label].append(launch[-1] + (loop.seconds - launch[-1]) * (SAMPLES - 1) / (len(moves) - 1))

    print(f"{name}, {SAMPLES} samples: {1e3 * statistics.median(ours) / SAMPLES:.3f} ms a sample in pcm-sim")
    for label, seconds in theirs.items():
        print(f"  loop, {label}: {1e3 * statistics.median(seconds) / SAMPLES:.2f} ms, "
              f"{ratio(seconds, ours)}; results differ by {difference[label]:.0e} at most")
    print(f"  a launch for each: {1e3 * statistics.median(launch):.0f} ms, "
          f"{SAMPLES * statistics.median(launch) / statistics.median(ours):.0f} times", flush=True)
    if not max(difference.values()) <= LARGEST_DIFFERENCE:
        raise SystemExit("the results differ")


def ratio(theirs: list[float], ours: list[float]) -> str:
    ratios = np.array(theirs) / ours
    return f"{np.median(ratios):.1f} times ({ratios.min():.1f} to {ratios.max():.1f})"


def solve_corners(bench: Bench, evaluate: Callable[[Sequence[Vector]], Vector]) -> float:
    """SLSQP steps on forward differences, the first shared by all corners. Returns the largest error."""
    def jacobian(moves: Vector, values: Vector) -> Vector:
        return np.array((evaluate(list(moves + 0.1 * np.eye(len(moves)))) - values).T / 0.1)

    origin = np.zeros(len(bench.sigmas))
    nominal = evaluate([origin])[0]
    first_jacobian = jacobian(origin, nominal)
    worst = 0.0
    for case in bench.job["corners"]["cases"].values():
        limits = np.array([(max if (case[device["type"]] == "fast") == (pcm["measure"] == "idsat") else min)(
            abs(pcm["lsl"]), abs(pcm["usl"])) for pcm, device in bench.pcms])
        span = limits - nominal
        moves, values = origin, nominal
        for step in range(10):
            slopes = (jacobian(moves, values) if step > 0 else first_jacobian) / span[:, None]
            moves = linear_step(moves, (values - limits) / span, slopes, bench.job["corners"]["window"] / 2)
            values = evaluate([moves])[0]
            errors = (values - limits) / span
            if errors.min() >= LOWEST_ERROR and errors.max() <= HIGHEST_ERROR:
                break
        worst = max(worst, float(np.abs(errors).max()))
    return worst


def linear_step(start: Vector, errors: Vector, slopes: Vector, bound: float) -> Vector:
    def predicted(moves: Vector) -> Vector:
        return errors + slopes @ (moves - start)

    result = minimize(lambda x: np.sum(predicted(x) ** 2) + 1e-7 * x @ x, start, method="SLSQP",
                      jac=lambda x: 2 * slopes.T @ predicted(x) + 2e-7 * x,
                      bounds=[(-bound, bound)] * len(start),
                      constraints={"type": "ineq", "fun": predicted, "jac": lambda x: slopes},
                      options={"ftol": 1e-12})
    return np.array(result.x)


def compare_corners(bench: Bench, changes: Changes, sweeps: dict[str, Sweep | None], folder: Path) -> None:
    """The iteration finds its points first. What is timed is one ngspice that then simulates them all."""
    print("GF180, four corners")
    for label, sweep in sweeps.items():
        loop = Loop(bench, sweep, folder)
        visited: list[Vector] = []

        def evaluate(moves: Sequence[Vector]) -> Vector:
            visited.extend(row * bench.sigmas for row in moves)
            return loop.evaluate(changes, visited[-len(moves):])

        worst = solve_corners(bench, evaluate)
        ours, theirs = [], []
        for _ in range(ROUNDS):
            ours.append(cpu_seconds(["corner-extract", str(bench.path), "-j", "1", "-o", "ours"], folder))
            loop.evaluate(changes, visited)
            theirs.append(loop.seconds)
        print(f"  loop, {label}: {statistics.median(theirs):.2f} s for {len(visited)} points, errors to "
              f"{100 * worst:.2f}%; corner-extract {statistics.median(ours):.2f} s, {ratio(theirs, ours)}")
        if worst > HIGHEST_ERROR:
            raise SystemExit("the script missed a corner")


def osdi_bench(job: str, module: Path, folder: Path) -> Bench | None:
    """The job on Debian's backport of ngspice, which has OSDI."""
    backport = BUILD / "ngspice-backport/usr"
    if not backport.exists():
        print(f"{job} is skipped: `./build.sh ngspice` unpacks an ngspice that has OSDI")
        return None
    os.environ["SPICE_SCRIPTS"] = str(backport / "share/ngspice/scripts")
    simulator = {"osdi": [str(module)], "library": str(next(backport.glob("lib/*/libngspice.so.0")))}
    (folder / job).write_text((HERE / job).read_text() + yaml.safe_dump({"simulator": simulator}))
    return Bench(folder / job, program=str(backport / "bin/ngspice"))


def compare_psp(module: Path, shared: Path, folder: Path) -> None:
    # A card's type is the name of its module, which differs between builds of PSP.
    name = "pspnqs103va" if b"pspnqs103va" in module.read_bytes().lower() else "psp103va"
    for file in (shared / "data/ihp-models").glob("*.lib"):
        (folder / file.name).write_bytes(file.read_bytes().replace(b"psp103va", name.encode()))
    if bench := osdi_bench("ihp.yaml", module, folder):
        sweeps = both_sweeps(bench, PSP_SWEEP, folder)
        compare_monte_carlo("IHP on PSP", bench, param_changes(bench), sweeps, folder)


def main() -> None:
    shared = Path(sys.argv[1]).resolve()
    parts = sys.argv[2:] or ["gf180", "corners", "sky130", "osdi", "psp"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if "gf180" in parts or "corners" in parts:
            gf180 = Bench(shared / "jobs/gf180-corners.yaml")
            changes, sweeps = card_changes(gf180, folder), both_sweeps(gf180, FULL_SWEEP, folder)
            if "gf180" in parts:
                compare_monte_carlo("GF180", gf180, changes, sweeps, folder)
            if "corners" in parts:
                compare_corners(gf180, changes, sweeps, folder)
        if "sky130" in parts:
            sky130 = Bench(shared / "jobs/sky130-corners.yaml", scale=1e-6)
            sweeps = both_sweeps(sky130, FULL_SWEEP, folder)
            compare_monte_carlo("SKY130", sky130, expression_changes(sky130), sweeps, folder)

        shutil.copy(HERE / "square_law.lib", folder)
        module = BUILD / "tests/bin/square_law.osdi"
        if "osdi" in parts and (bench := osdi_bench("square_law.yaml", module, folder)):
            compare_monte_carlo("Square law by OSDI", bench, param_changes(bench), {"op": None}, folder)
        if "psp" in parts and "PSP_OSDI" in os.environ:
            compare_psp(Path(os.environ["PSP_OSDI"]).resolve(), shared, folder)


if __name__ == "__main__":
    main()
