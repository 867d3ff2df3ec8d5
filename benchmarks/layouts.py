"""A user's layout, solved linearly: femrel against CalculiX on the exported deck, and growth with size.

The layout is a perforated square plate clamped on two sides. A compact plate fills in a sparse factor
faster than springs and fingers do, so it is the hard case. Every solve has one thread and a process of its
own. femrel's time covers reading the mesh, the solve, frequencies and risk; CalculiX's is one static step.
"""

import argparse
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import femrel
from femrel.files.gmsh.writing import write_mesh
from femrel.mesh.cells import cell_count, compact
from femrel.mesh.plane_mesh import CellBlock, PlaneMesh
from femrel.study.export import export_design

CELL_UM = 5.0
STUDY = """
[material]
youngs_modulus_gpa = 170
poisson_ratio = 0.22
density_kg_m3 = 2330

[strength]
weibull_modulus = 9.71
characteristic_strength_gpa = 1.35
reference_area_um2 = 1000

[designs.plate]
mesh = "plate.msh"
thickness_um = 2

[shock]
levels_g = [1000]
kinematics = "linear"
"""


def perforated_plate(cells: int, triangles: bool) -> PlaneMesh:
    """At least this many cells, with one square in 25 etched out."""
    side = int(np.ceil(np.sqrt(cells / (2 if triangles else 1) / 0.96)))
    x, y = np.indices((side + 1, side + 1))
    number = np.arange(x.size).reshape(x.shape)
    kept = ~((x % 5 == 2) & (y % 5 == 2) & (x < side - 1) & (y < side - 1))[:-1, :-1]
    nodes = np.stack([number[:-1, :-1], number[1:, :-1], number[1:, 1:], number[:-1, 1:]], -1)[kept]
    if triangles:
        nodes = np.concatenate([nodes[:, :3], nodes[:, [0, 2, 3]]])
    anchors = np.stack([number[[0, -1], :-1], number[[0, -1], 1:]], -1).reshape(-1, 2)
    points = CELL_UM * np.column_stack([x.ravel(), y.ravel()])
    return compact(PlaneMesh(points, (CellBlock(nodes, np.zeros(len(nodes), int)),), anchors, ("plate",)))


def solve(study: Path) -> tuple[float, float, float]:
    """Seconds with the solver's imports, peak memory in GB, and the displacement in µm."""
    start = time.perf_counter()
    (row,) = femrel.run(femrel.load_study(study)).designs["plate"].shock
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return seconds, peak / 1e9, row.displacement_um


def calculix(study: Path) -> tuple[float, float]:
    """Seconds, and the displacement in µm."""
    export_design(femrel.load_study(study), None, "inp", study.with_suffix(".inp"))
    start = time.perf_counter()
    subprocess.run(["ccx", study.stem], cwd=study.parent, check=True, capture_output=True)
    seconds = time.perf_counter() - start
    block = study.with_suffix(".dat").read_text().split("displacements")[1].split("\n\n")[1]
    return seconds, float(np.linalg.norm(np.loadtxt(block.splitlines())[:, 1:], axis=1).max())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="small meshes, to see that it runs")
    parser.add_argument("--triangles", action="store_true", help="in place of quadrilaterals")
    options = parser.parse_args()
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    counts, times = [], []
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder, "study.toml")
        study.write_text(STUDY)
        for cells in (500, 1000) if options.quick else (2000, 6300, 20000):
            mesh = perforated_plate(cells, options.triangles)
            write_mesh(mesh, study.with_name("plate.msh"))
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
                seconds, memory_gb, sag = fresh.submit(solve, study).result()
            print(f"{cell_count(mesh):6,} cells: femrel {seconds:6.2f} s, {memory_gb:.2f} GB, {sag:.5g} µm")
            if not counts and shutil.which("ccx"):
                other, sag = calculix(study)
                print(
                    f"            CalculiX {other:6.2f} s, {other / seconds:.2f} times as long, {sag:.5g} µm"
                )
            elif not counts:
                print("CalculiX is not installed (Debian: calculix-ccx), so there is no comparison.")
            counts.append(cell_count(mesh))
            times.append(seconds)
    exponents = np.diff(np.log(times)) / np.diff(np.log(counts))
    print("Time grows as size to the power", " and then ".join(f"{value:.2f}" for value in exponents))


if __name__ == "__main__":
    main()
