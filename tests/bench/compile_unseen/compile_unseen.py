"""IHP's two NMOS with each third of their sizes held out. Exits 1 if a target is missed.

Beside each error stands the floor that mismatch sets: the RMS error that the fitted model would have on
devices that differ from it in nothing but a random threshold, with the sigma of IHP's own mismatch model.
"""
import csv
import json
import math
import os
import re
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

EXAMPLES = Path(__file__).resolve().parents[3] / "examples/ihp"
# The job, its target for the RMS error, and the threshold's sigma times sqrt(W L), in V m. The last is
# `delvto_mm` of sg13g2_moslv_mismatch.lib and sg13g2_moshv_mismatch.lib.
DEVICES = [("nmos.yaml", 0.04, 3.9e-9), ("nmos-hv.yaml", 0.06, 7e-9)]
GDS_TARGET = 0.2
FLOOR_PER_SQUARE = 1e-6
FLOOR_STRIDE = 11  # The floor takes every n-th point, where n is in step with no sweep.
EVERY_THIRD = "{every: 3}"

Size = tuple[float, float]
Row = dict[str, float]


def rms(errors: list[float]) -> float:
    return math.sqrt(statistics.fmean(error * error for error in errors))


def compile_job(job: str, folder: Path) -> tuple[dict[str, float], dict[Size, list[Row]], set[Size]]:
    """The held-out figures, the held-out points by size, and the fitted sizes."""
    (folder / "job.yaml").write_text(job)
    subprocess.run(["model-compile", "job.yaml", "-q", "-j", "1", "-o", "out"], cwd=folder, check=True,
                   capture_output=True)
    held: dict[Size, list[Row]] = defaultdict(list)
    fitted = set()
    with open(folder / "out/curves.csv", encoding="utf-8") as file:
        for cells in csv.DictReader(file):
            row = {name: float(cell) for name, cell in cells.items()}
            if row["held_out"]:
                held[row["w"], row["l"]].append(row)
            else:
                fitted.add((row["w"], row["l"]))
    return json.loads((folder / "out/result.json").read_text())["holdout"], held, fitted


def mismatch_errors(size: Size, rows: list[Row], sigma: float, folder: Path) -> list[float]:
    """What one sigma of threshold does to the error of each point, in the stand-alone ngspice."""
    width, length = size
    rows = rows[::FLOOR_STRIDE]
    lines = ["mismatch", ".lib out/models.lib tt"]
    for k, row in enumerate(rows):
        lines += [f"vg{k} g{k} 0 {row['vgs']}", f"vb{k} b{k} 0 {row['vbs']}"]
        for side, shift in (("low", -sigma / 2), ("high", sigma / 2)):
            lines += [f"v{side}{k} {side}{k} 0 {row['vds']}",
                      f"m{side}{k} {side}{k} g{k} 0 b{k} nch w={width} l={length} delvto={shift}"]
    deck = "\n".join([*lines, ".control", "op", "print all", ".endc", ".end", ""])
    run = subprocess.run(["ngspice", "-b"], input=deck, cwd=folder, capture_output=True, text=True,
                         check=False)
    current = {name: float(value) for name, value in re.findall(r"^v(\w+)#branch = (\S+)", run.stdout, re.M)}
    floor = FLOOR_PER_SQUARE * width / length
    return [(current[f"low{k}"] - current[f"high{k}"]) / max(abs(row["id_model"]), floor)
            for k, row in enumerate(rows)]


def is_within(size: Size, fitted: set[Size]) -> bool:
    """Whether it lies in the convex hull in log W and log L: the fitted sizes then surround it."""
    angles = sorted(math.atan2(math.log(width / size[0]), math.log(length / size[1]))
                    for width, length in fitted)
    gaps = [after - before for before, after in zip(angles, [*angles[1:], angles[0] + math.tau], strict=True)]
    return max(gaps) < math.pi + 1e-9


def meets_targets(name: str, target: float, mismatch: float, folder: Path) -> bool:
    job = (EXAMPLES / name).read_text()
    runs = {}
    sizes: list[Size] = []
    print(f"\n{name}, target {target:.0%}\nthird    RMS  between sizes  mismatch  median gds  worst size")
    # The job as it stands holds out the last third, and tells the sizes for the other two.
    for third in (2, 0, 1):
        listed = ", ".join(f"{{w: {width}, l: {length}}}" for width, length in sizes[third::3])
        figures, held, fitted = compile_job(job.replace(EVERY_THIRD, f"[{listed}]") if sizes else job, folder)
        sizes = sorted({*held, *fitted})
        runs[third] = figures
        errors = {size: [row["error"] for row in rows] for size, rows in held.items()}
        within = [error for size in held if is_within(size, fitted) for error in errors[size]]
        floor = [error for size, rows in held.items()
                 for error in mismatch_errors(size, rows, mismatch / math.sqrt(size[0] * size[1]), folder)]
        worst, (width, length) = max((rms(own), size) for size, own in errors.items())
        print(f"{third + 1:5} {figures['rms']:6.1%} {rms(within):14.1%} {rms(floor):9.1%}",
              f"{figures['gds_error']:11.0%}  {worst:.0%} at {width * 1e6:g}/{length * 1e6:g} um", flush=True)
    return all(figures["rms"] < target and figures["gds_error"] < GDS_TARGET for figures in runs.values())


def main() -> int:
    if "CORNERKIT_SHARED" not in os.environ:
        print("skipped: CORNERKIT_SHARED is not set")
        return 0
    with tempfile.TemporaryDirectory() as folder:
        missed = [device[0] for device in DEVICES if not meets_targets(*device, Path(folder))]
    print(f"FAIL: {' and '.join(missed)} missed a target" if missed else "PASS")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
