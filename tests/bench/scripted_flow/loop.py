"""A job's PCMs as a script gets them from one stand-alone ngspice, which stays loaded.

ngspice runs with one thread, saves only the drain currents, and writes them in binary. All PCMs come from one
analysis, which bypasses the models whose voltages stay the same. Whatever can be worked out beforehand or
afterwards is done here, and not in ngspice.
"""

import math
import re
import resource
import subprocess
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import numpy.typing as npt
import yaml

Vector = npt.NDArray[np.float64]
# From a job's parameters, as samples.csv gives them, to the commands that make them.
Changes = Callable[[Vector], list[str]]

SUFFIXES = {"n": 1e-9, "u": 1e-6, "m": 1e-3, "%": 1e-2}
DEFAULT_LINEAR_VDS = 0.05
# No DC current depends on these, so neither the script nor pcm-sim changes them.
OVERLAP_CAPACITANCES = {"cgso", "cgdo", "cgsl", "cgdl"}
SETTINGS = [f"set {name}" for name in ("num_threads=1", "norefvalue", "no_mem_check", "appendwrite")]


def number(value: Any) -> float:
    text = str(value)
    return float(text[:-1]) * SUFFIXES[text[-1]] if text[-1] in SUFFIXES else float(text)


def cpu_seconds(words: list[str], folder: Path, log: TextIO | int = subprocess.DEVNULL) -> float:
    """Of a command and its workers."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(words, cwd=folder, check=True, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


@dataclass(frozen=True)
class Sweep:
    """Gate voltages. With `centres`, one for each PCM, they are offsets from those."""

    first: float
    last: float
    step: float
    centres: Sequence[float] = ()

    def volts(self) -> Vector:
        return self.first + self.step * np.arange(round((self.last - self.first) / self.step) + 1)


def peak_and_intercept(gate: Vector, current: Vector) -> tuple[float, float]:
    """Where gm peaks and where its tangent meets zero, from the polynomial through the six nearest points."""
    k = int(np.clip(np.argmax(np.diff(current)), 2, len(gate) - 4))
    curve = np.polyfit(np.arange(-2, 4), current[k - 2:k + 4], 5)
    places = np.linspace(-2, 3, 501)
    slopes = np.polyval(np.polyder(curve), places)
    place, step = places[np.argmax(slopes)], gate[1] - gate[0]
    return gate[k] + step * place, gate[k] + step * (place - np.polyval(curve, place) / slopes.max())


class Bench:
    """One transistor for each of a job's vth_gm, idsat and idlin PCMs, on the unchanged library."""

    def __init__(self, path: Path, scale: float = 1, program: str = "ngspice") -> None:
        self.path, self.scale, self.program = path, scale, program
        self.job = yaml.safe_load(path.read_text())
        self.pcms = [(pcm, self.job["devices"][pcm["device"]]) for pcm in self.job["pcm"].values()]
        self.parameters = list(self.job["parameters"].values())
        self.sigmas = np.array([number(parameter["sigma"]) for parameter in self.parameters])

    def netlist(self, sweep: Sweep | None) -> str:
        lines = ["bench"]
        for entry in self.job["models"]:
            file = self.path.parent / entry["file"]
            lines.append(f".lib {file} {entry['section']}" if "section" in entry else f".include {file}")
        lines += [f".param {name}={value}" for name, value in self.job.get("set", {}).items()]
        lines += [f".temp {self.job.get('temperature', 27)}", ".option reltol=1e-6 bypass=1"]
        lines += ["vg gn 0 0", "egp gp 0 gn 0 -1"] if sweep else []

        for k, (pcm, device) in enumerate(self.pcms):
            sign = -1 if device["type"] == "pmos" else 1
            gate = f"d{k}" if pcm["measure"] == "idsat" else "gp" if sign < 0 else "gn"
            if pcm["measure"] == "idlin":
                gate = f"g{k}"
                lines.append(f"vg{k} {gate} 0 {sign * number(device['vdd'])}")
            elif pcm["measure"] == "vth_gm" and sweep and sweep.centres:
                lines.append(f"vg{k} g{k} {gate} {sign * sweep.centres[k]}")
                gate = f"g{k}"
            vds = device["vdd"] if pcm["measure"] == "idsat" else pcm.get("vds", DEFAULT_LINEAR_VDS)
            size = f"w={number(device['w']) / self.scale:.9g} l={number(device['l']) / self.scale:.9g}"
            lines += [f"vd{k} d{k} 0 {sign * number(vds)}", f"x{k} d{k} {gate} 0 0 {device['model']} {size}"]
        lines.append(".save " + " ".join(f"i(vd{k})" for k in range(len(self.pcms))))
        return "\n".join(lines) + "\n.end\n"

    def peaks(self, sweep: Sweep, currents: Vector) -> list[float]:
        return [peak_and_intercept(sweep.volts(), currents[:, k])[0] if pcm["measure"] == "vth_gm" else 0
                for k, (pcm, _) in enumerate(self.pcms)]

    def values(self, sweep: Sweep | None, currents: Vector) -> Vector:
        """The PCMs, as magnitudes."""
        values = []
        for k, (pcm, device) in enumerate(self.pcms):
            if sweep and pcm["measure"] == "vth_gm":
                gate = sweep.volts() + (sweep.centres[k] if sweep.centres else 0)
                vds = number(pcm.get("vds", DEFAULT_LINEAR_VDS))
                values.append(peak_and_intercept(gate, currents[:, k])[1] - vds / 2)
            else:
                values.append(currents[0, k] * (1e3 if pcm["unit"] == "mA" else 1 / number(device["w"])))
        return np.array(values)


class Loop:
    """Each run is one ngspice process with the bench loaded. `seconds` is the CPU time of the last."""

    def __init__(self, bench: Bench, sweep: Sweep | None, folder: Path) -> None:
        self.bench, self.sweep, self.folder = bench, sweep, folder
        self.seconds = 0.0
        (folder / "bench.cir").write_text(bench.netlist(sweep))
        modules = bench.job.get("simulator", {}).get("osdi", [])
        self.start = [*SETTINGS, *(f"osdi {module}" for module in modules), "source bench.cir"]

    def run(self, commands: list[str]) -> str:
        """Loads the bench and runs the commands. Returns what they print."""
        lines = ["*ng_script", ".control", *self.start, *commands, "quit", ".endc"]
        (self.folder / "loop.sp").write_text("\n".join(lines) + "\n")
        with (self.folder / "log").open("w") as log:
            self.seconds = cpu_seconds([self.bench.program, "-n", "-b", "loop.sp"], self.folder, log)
        return (self.folder / "log").read_text()

    def commands(self, changes: Changes, moves: Sequence[Vector]) -> list[str]:
        """For each row of moves. A command that would change nothing is left out."""
        sweep = self.sweep
        # The end lies beyond the last point, which rounding could otherwise drop.
        analysis = f"dc vg {sweep.first} {sweep.last + sweep.step / 2} {sweep.step}" if sweep else "op"
        commands: list[str] = []
        last: set[str] = set()
        for row in moves:
            wanted = changes(row)
            commands += [command for command in wanted if command not in last or command == "reset"]
            commands += [analysis, "write currents.raw", "destroy all"]
            last = set(wanted)
        return commands

    def take_currents(self) -> list[Vector]:
        """For each analysis since the last call, a column of magnitudes for each PCM."""
        file = self.folder / "currents.raw"
        data, tables, start = file.read_bytes(), [], 0
        file.unlink()
        while start < len(data):
            body = data.index(b"Binary:\n", start) + len(b"Binary:\n")
            header = data[start:body].decode()
            names = re.findall(r"^\t\d+\t(\S+)", header, re.MULTILINE)
            rows = int(header.split("No. Points:")[1].split()[0])
            table = np.frombuffer(data, count=rows * len(names), offset=body).reshape(rows, -1)
            tables.append(np.abs(table[:, [names.index(f"i(vd{k})") for k in range(len(self.bench.pcms))]]))
            start = body + table.nbytes
        return tables

    def evaluate(self, changes: Changes, moves: Sequence[Vector]) -> Vector:
        self.run(self.commands(changes, moves))
        return np.array([self.bench.values(self.sweep, table) for table in self.take_currents()])


def altermod(element: str, key: str, value: float) -> str:
    """In brackets the number bypasses ngspice's expression parser."""
    return f"altermod {element} {key} = [ {value:.12g} ]"


def card_changes(bench: Bench, folder: Path) -> Changes:
    """For parameters that shift or scale a number on the cards of GF180, whose transistors are named m0."""
    slots = []
    for j, parameter in enumerate(bench.parameters):
        models = parameter["model"] if isinstance(parameter["model"], list) else [parameter["model"]]
        # The cards stand outside the subcircuits, so one instance of each device leads to its card.
        firsts = {pcm["device"]: k for k, (pcm, device) in enumerate(bench.pcms) if device["model"] in models}
        slots += [(j, f"m.x{k}.m0", parameter.get("shift", parameter.get("scale"))) for k in firsts.values()]
    questions = [f"showmod {element} : {key}" for _, element, key in slots]
    text = Loop(bench, Sweep(0, 0, 1), folder).run(questions)
    cards = [float(value) for value in re.findall(r"^\s+(?!model)\w+\s+([-+.\de]+)\s*$", text, re.MULTILINE)]

    return lambda moves: [
        altermod(element, key, card + moves[j] if "shift" in bench.parameters[j] else card * (1 + moves[j]))
        for (j, element, key), card in zip(slots, cards, strict=True)]


def expression_changes(bench: Bench) -> Changes:
    """For SKY130, whose process parameters reach the cards through expressions. They are evaluated here."""
    top = bench.path.parent / bench.job["models"][0]["file"]
    text = top.read_text()
    text += "".join((top.parent / name).read_text() for name in re.findall(r'\.include "(.*)"', text))
    lines = re.sub(r"\n\+", " ", re.sub(r"^\*.*\n", "", text.lower(), flags=re.MULTILINE)).splitlines()

    def assignments(line: str) -> dict[str, str]:
        return {key: value.strip("{}'") for key, value in re.findall(r"(\w+)\s*=\s*({.*?}|'.*?'|\S+)", line)}

    params = assignments(" ".join(line for line in lines if line.startswith(".param")))
    cards = [(line.split()[1], assignments(line)) for line in lines if line.startswith(".model")]
    names = [parameter["param"] for parameter in bench.parameters]

    def formula(expression: str, width: float, length: float) -> Callable[[Vector], float]:
        @cache
        def expand(name: str) -> str:
            own = {"w": width / bench.scale, "l": length / bench.scale, "sqrt": "sqrt"}
            if name in names:
                return f"x[{names.index(name)}]"
            return str(own[name]) if name in own else f"({substitute(params[name])})"

        def substitute(source: str) -> str:
            return re.sub(r"(?<![\w.])[a-z_]\w*", lambda word: expand(word[0]), source)

        function: Callable[[Vector], float] = eval(f"lambda x: {substitute(expression)}", {"sqrt": math.sqrt})
        return function

    slots = []
    for k, (_, device) in enumerate(bench.pcms):
        width, length = number(device["w"]), number(device["l"])
        card = next(card for name, card in cards if name.startswith(device["model"] + "__model.") and all(
            float(card[f"{side}min"]) - 1e-9 < size < float(card[f"{side}max"]) + 1e-9
            for side, size in (("w", width), ("l", length))))
        for key, expression in card.items():
            if key in OVERLAP_CAPACITANCES:
                continue
            value = formula(expression, width, length) if re.search("[a-z]_", expression) else None
            if value and value(np.zeros(len(names))) != value(np.sqrt(np.linspace(2, 3, len(names)))):
                slots.append((f"m.x{k}.m{device['model']}", key, value))
    return lambda moves: [altermod(element, key, value(moves)) for element, key, value in slots]


def param_changes(bench: Bench) -> Changes:
    """For parameters that are the library's own, which ngspice evaluates again on `reset`."""
    return lambda values: [*(f"alterparam {parameter['param']} = {value:.12g}"
                             for parameter, value in zip(bench.parameters, values)), "reset"]
