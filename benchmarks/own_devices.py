"""The speed of layouts, shapes and slow pulses, beside OpenSeesPy and the first release, in one run.

python benchmarks/own_devices.py [--release FOLDER] [--rotor FOLDER] [--profile] [JOB ...]

Every job has one thread and a process of its own, so nothing is known of its geometry beforehand. Times are
processor seconds for the whole study: reading, meshing, frequencies, modes, stress and risk, but no imports.

--release is a checkout of femrel 0.1.0. --rotor holds a_02_gca.gds from the PisterLab aureo-pdk, and
a_02_rotor.msh, a Gmsh mesh of its rotor for that release.
"""

import argparse
import json
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import opensees_peer
from speed import FILM, LEVELS, MODULE

import femrel
from femrel.study.export import export_design

STARTERS = Path(femrel.__file__).with_name("starters")
POLYSILICON = """
[material]
youngs_modulus_gpa = 170
poisson_ratio = 0.22
density_kg_m3 = 2330

[strength]
weibull_modulus = 9.71
characteristic_strength_gpa = 1.35
reference_area_um2 = 1000
"""
HALF_SINE = 'pulse = "half-sine"\nduration_ms = 0.2'


class Cost(NamedTuple):
    seconds: float
    gigabytes: float
    displacement_um: float  # at the last level
    stress_mpa: float

    def __str__(self) -> str:
        return "{:.2f} s, {:.2f} GB ({:.4g} µm, {:.4g} MPa)".format(*self)


class Bench:
    """Writes studies into one folder, and times them."""

    def __init__(self, folder: Path, options: argparse.Namespace) -> None:
        self.folder = folder
        self.options = options

    def study(self, design: str, shock: str) -> Path:
        path = self.folder / "study.toml"
        path.write_text(f"{POLYSILICON}\n[designs.device]\n{design}\n\n[shock]\n{shock}\n", encoding="utf-8")
        return path

    def cost(self, study: Path, release: Path | None = None) -> Cost:
        command = [sys.executable, Path(__file__).with_name("timed_study.py"), study]
        command += ["--profile"] if self.options.profile and not release else []
        environment = os.environ | {"PYTHONPATH": str(release or STARTERS.parents[1])}
        done = subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE)
        return Cost(*json.loads(done.stdout))

    def beside_release(self, title: str, design: str, released_design: str, shock: str) -> None:
        now = self.cost(self.study(design, shock))
        print(f"{title}: {now}")
        if self.options.release:
            before = self.cost(self.study(released_design, shock), self.options.release)
            print(f"  the release: {before}, {before.seconds / now.seconds:.1f} times as long")


def opensees_table_s() -> float:
    """The undivided module's 30 levels, on the mesh that one would draw without searching."""
    times = []
    for _ in range(5):
        start = time.process_time()
        opensees_peer.table(MODULE, FILM, opensees_peer.USUAL_MESH, LEVELS)
        times.append(time.process_time() - start)
    return statistics.median(times)


def module(bench: Bench) -> None:
    shock = f"levels_g = {LEVELS}"
    drawn = bench.study(f"shape = '{STARTERS / 'paper_module.py'}:make'\nthickness_um = 2", shock)
    export_design(femrel.load_study(drawn), None, "gds", bench.folder / "module.gds")
    design = 'layout = "module.gds"\nfilm_layers = ["1/0"]\nanchor_layers = ["2/0"]\nthickness_um = 2'
    cost = bench.cost(bench.study(design, shock))
    peer_s = opensees_table_s()
    print(f"The undivided module from GDS, 30 levels: {cost}")
    print(f"  OpenSees: {peer_s:.2f} s, {peer_s / cost.seconds:.2f} times as long")


def rotor(bench: Bench) -> None:
    folder = bench.options.rotor
    if not folder:
        print("The rotor is left out, since --rotor is not given.")
        return
    layers = 'film_layers = ["9"]\nanchor_layers = ["13"]\nbody_at_um = [-2991, 7055]'
    layout = f"layout = '{folder.resolve() / 'a_02_gca.gds'}'\n{layers}\nthickness_um = 40"
    mesh = f"mesh = '{folder.resolve() / 'a_02_rotor.msh'}'\nthickness_um = 40"
    levels = "levels_g = { from = 1000, to = 10000, count = 10 }"
    bench.beside_release("The rotor, ten levels along Y", layout, mesh, f'direction = "+y"\n{levels}')
    pulse = f'direction = "+y"\nlevels_g = [10000]\n{HALF_SINE}'
    bench.beside_release("The rotor, one half-sine along Y", layout, mesh, pulse)


def search(bench: Bench) -> None:
    trials = 200
    study = (STARTERS / "soi_comb.toml").read_text(encoding="utf-8")
    study = re.sub(r"(?m)^trials = \d+", f"trials = {trials}", study)
    (bench.folder / "soi_comb.toml").write_text(study, encoding="utf-8")
    shutil.copy(STARTERS / "soi_comb.py", bench.folder)
    cost = bench.cost(bench.folder / "soi_comb.toml")
    print(f"{trials} trials of the SOI comb: {cost}")
    print(f"  {cost.seconds / trials / opensees_table_s():.2f} OpenSees tables a trial")


def folded(bench: Bench) -> None:
    design = """
        beam_width_um = 3.2
        beam_length_um = 310
        mass_width_um = 100
        mass_length_um = 534
        finger_width_um = 4
        finger_length_um = 160
        fingers = 48
        thickness_um = 2
        suspension = "folded"
        fold_gap_um = 6
    """
    shock = f"levels_g = {{ from = 0, to = 100000, count = 31 }}\n{HALF_SINE}"
    bench.beside_release("The folded module, 30 levels of a half-sine", design, design, shock)


def growth(bench: Bench) -> None:
    costs = []
    for length_um in (500, 5000):
        design = f"""
            shape = '{STARTERS / "soi_comb.py"}:make'
            parameters = {{ mass_length_um = {length_um} }}
            body_at_um = [0, 20]
            thickness_um = 25
            fillet_um = 1.5
        """
        costs.append(bench.cost(bench.study(design, 'direction = "+x"\nlevels_g = [100, 200, 500]')))
        print(f"The SOI comb with a mass {length_um} µm long: {costs[-1]}")
    small, large = costs
    time_ratio, memory_ratio = large.seconds / small.seconds, large.gigabytes / small.gigabytes
    print(f"  {time_ratio:.1f} times the time and {memory_ratio:.1f} times the memory")


JOBS = {job.__name__: job for job in (module, rotor, search, folded, growth)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("jobs", nargs="*", help=f"of {', '.join(JOBS)}; by default all")
    parser.add_argument("--release", type=Path)
    parser.add_argument("--rotor", type=Path)
    parser.add_argument("--profile", action="store_true", help="print where the time goes, which slows it")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for name in options.jobs or JOBS:
            JOBS[name](Bench(Path(folder), options))


if __name__ == "__main__":
    main()
