"""femrel beside OpenSeesPy and CalculiX on the same jobs, on one thread, in one run.

Each peer gets the cheapest of its meshes that keeps the anchor stress within 2 % of the 3-D reference, and
only that run is timed. Each femrel time is the median over modules that it has not solved before, from
dimensions to results, with default settings. Imports are left out, except where a whole process is timed.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import argparse
import json
import shutil
import statistics
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from whole_process import run_python

from femrel.device.accelerometer.geometry import Accelerometer
from femrel.device.job import ModuleJob
from femrel.device.loading import Loading, Pulse, Record
from femrel.device.material import FlawPopulation, Fracture, Material
from femrel.device.model import film
from femrel.device.solve import solve_module
from femrel.execution.allocator import keep_freed_memory

ROOT = Path(__file__).parents[1]
REFERENCE = json.loads((ROOT / "tests/validation/solid.json").read_text())["modules"]["non_bisr"]
MODULE, MATERIAL = Accelerometer(**REFERENCE["design"]), Material(170, 0.22, 2330)
FILM, FRACTURE = film(MATERIAL, MODULE.thickness_um), Fracture((FlawPopulation(9.71, 1350, 1000),))
STRESSES = {float(row["g"]): row["anchor_stress_mpa"] for row in REFERENCE["nonlinear"]}
LEVELS = sorted({*STRESSES, *np.geomspace(200, 90_000, 24).round().tolist()})
PULSE = REFERENCE["half_sine"]
STEPS_A_PULSE = 250  # femrel takes about 300 of its own accord
UNSEEN = np.random.default_rng(0)


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def table_error(stresses: Iterable[float]) -> float:
    found = dict(zip(LEVELS, stresses, strict=True))
    return max(abs(found[level] / stress - 1) for level, stress in STRESSES.items())


def pulse_error(stress: float) -> float:
    return abs(stress / PULSE["anchor_stress_mpa"] - 1)


def own(loading: Loading, levels: list[float]) -> tuple[float, list[float]]:
    """Seconds, and the reference module's anchor stresses."""
    job = ModuleJob(MODULE, MATERIAL, FRACTURE, loading, tuple(levels))
    stresses, times = [row.anchor_stress_mpa for row in solve_module(job).levels], []
    for _ in range(9):
        width, length = UNSEEN.uniform(0.97, 1.03, 2) * (MODULE.beam_width_um, MODULE.beam_length_um)
        unseen = replace(job, geometry=replace(MODULE, beam_width_um=width, beam_length_um=length))
        times.append(timed(partial(solve_module, unseen))[0])
    return statistics.median(times), stresses


def peers() -> dict[str, ModuleType]:
    found = {}
    try:
        found["OpenSees"] = import_module("opensees_peer")
    except (ImportError, RuntimeError):
        print("OpenSeesPy is missing (pip install '.[benchmark]'), so it is left out.")
    if shutil.which("ccx"):
        found["CalculiX"] = import_module("calculix_peer")
    else:
        print("CalculiX is missing (Debian: calculix-ccx), so it is left out.")
    return found


def race(title: str, seconds: float, error: float, attempts: dict[str, Any]) -> dict[str, float]:
    """Each peer has its meshes, and a function from one of them to its error. Gives each one's time."""
    print(f"\n{title}\n  {'femrel':18}{seconds:8.3f} s, error {error:.1%}")
    chosen = {}
    for name, (meshes, attempt) in attempts.items():
        for mesh in meshes:
            try:
                other, error = timed(partial(attempt, mesh))
            except RuntimeError:
                continue
            if error <= 0.02:
                if other < 5:  # short runs are noisy
                    other = statistics.median(timed(partial(attempt, mesh))[0] for _ in range(5))
                ratio = f"{other / seconds:.1f} times as long"
                print(f"  {name:18}{other:8.3f} s, error {error:.1%}, mesh {mesh}: {ratio}")
                chosen[name] = other
                break
        else:
            print(f"  {name} did not reach 2 % on any of its meshes")
    return chosen


def tables(found: dict[str, ModuleType]) -> float | None:
    """Gives CalculiX's seconds."""

    def attempt(peer: ModuleType, mesh: Any) -> float:
        return table_error(peer.table(MODULE, FILM, mesh, LEVELS))

    seconds, stresses = own(Loading(), LEVELS)
    attempts = {name: (peer.MESHES, partial(attempt, peer)) for name, peer in found.items()}
    title = "30 large-deflection levels; femrel adds sensitivity, frequencies and the fracture integral"
    if peer := found.get("OpenSees"):
        attempts = {"OpenSees, untuned": ([peer.USUAL_MESH], partial(attempt, peer)), **attempts}
    return race(title, seconds, table_error(stresses), attempts).get("CalculiX")


def pulses(found: dict[str, ModuleType]) -> None:
    def attempt(peer: ModuleType, mesh: Any) -> float:
        return pulse_error(
            peer.half_sine(MODULE, FILM, mesh, PULSE["g"], PULSE["duration_ms"] / 1000, STEPS_A_PULSE)
        )

    seconds, (stress,) = own(Loading(pulse=Pulse("half-sine", PULSE["duration_ms"])), [PULSE["g"]])
    attempts = {name: (peer.MESHES, partial(attempt, peer)) for name, peer in found.items()}
    race(f"A {PULSE['g']:,} g, {PULSE['duration_ms']} ms half-sine", seconds, pulse_error(stress), attempts)


def records() -> None:
    print("\nA record of 5,000 g half-sines, one each millisecond, at a quality factor of 20")
    for milliseconds in (2, 20):
        times = np.linspace(0, milliseconds, 200 * milliseconds + 1)
        record = Record(times / 1000, np.sin(np.pi * np.minimum(times % 1 / 0.3, 1)))
        job = ModuleJob(MODULE, MATERIAL, FRACTURE, Loading(pulse=record, quality_factor=20), (5000.0,))
        seconds, _ = timed(partial(solve_module, job))
        tracemalloc.start()
        solve_module(job)
        _, peak = tracemalloc.get_traced_memory()
        print(f"  {milliseconds:2} ms: {seconds:.2f} s, {peak / 1e6:.0f} MB of arrays")
        tracemalloc.stop()


def processes(calculix_seconds: float | None) -> None:
    study = str(ROOT / "studies/main.toml")
    with tempfile.TemporaryDirectory() as folder:
        seconds, megabytes = run_python("-m", "femrel", "run", study, "--out", folder)
    ratio = f", {seconds / calculix_seconds:.2f} of CalculiX's time for one table" if calculix_seconds else ""
    print(f"\nThe main study as a whole process\n  {seconds:.1f} s{ratio}, {megabytes:.0f} MB")
    commands = {"NumPy": ("-c", "import numpy"), "--help": ("-m", "femrel", "--help")}
    for path in sorted(ROOT.glob("studies/*.toml")):
        commands[f"check {path.name}"] = ("-m", "femrel", "check", path)
    rounds = [[run_python(*command).seconds for command in commands.values()] for _ in range(7)]
    (_, numpy), *others = zip(commands, np.median(rounds, axis=0), strict=True)
    print(f"\nStart-up, over the {numpy:.3f} s of importing NumPy")
    for name, seconds in others:
        print(f"  {name:28}{seconds / numpy:4.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--quick", action="store_true", help="leave out CalculiX's pulse, which takes minutes"
    )
    keep_freed_memory()  # as the femrel command and its workers do
    quick, found = parser.parse_args().quick, peers()
    processes(tables(found))
    pulses({name: peer for name, peer in found.items() if not (quick and name == "CalculiX")})
    records()


if __name__ == "__main__":
    main()
