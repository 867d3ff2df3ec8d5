"""Rewrites the tables of the scikit-fem solvers in docs/validation.md. It takes a few minutes.

It exits with an error if a solver misses a reference by more than femrel promises.
"""

import json
import re
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from femrel.cli.study import prepare_study
from femrel.device.accelerometer.geometry import Accelerometer
from femrel.device.job import ModuleJob, SolverModel
from femrel.device.loading import Loading
from femrel.device.material import FlawPopulation, Fracture, Material
from femrel.device.solve import solve_module
from femrel.study.verify import verify

PAGE = Path(__file__).with_name("validation.md")
sys.path.insert(0, str(PAGE.parents[1] / "tests"))
from fillet_cases import FILLET_CASES, FILLETS, write_fillet_study  # noqa: E402

MODULES = json.loads((PAGE.parents[1] / "tests/validation/solid.json").read_text())["modules"]
MATERIAL = Material(170, 0.22, 2330)
FRACTURE = Fracture((FlawPopulation(9.71, 1350, 1000),))
LOADINGS = {"linear": Loading("-z", "linear"), "linear_x": Loading("-x", "linear"), "nonlinear": Loading()}
LIMITS_PER_CENT = {"anchor_stress_mpa": 2, "displacement_um": 3, "frequency_x_hz": 2, "frequency_z_hz": 2}
SOLID_LIMITS_PER_CENT = {"displacement_um": 1, "frequency_hz": 1, "max_stress_mpa": 6}
SOLID_RISK_FACTOR = 1.25

missed: list[str] = []


def worst_errors(results: list[object], references: list[dict[str, float]], keys: list[str]) -> str:
    cells = []
    for key in keys:
        pairs = zip(results, references, strict=True)
        error = max((100 * (getattr(found, key) / known[key] - 1) for found, known in pairs), key=abs)
        if abs(error) > LIMITS_PER_CENT[key]:
            missed.append(key)
        cells.append(f"{round(error, 1) + 0.0:+.1f}")
    return " / ".join(cells)


def module_cells(name: str, model: SolverModel, kinds: list[str]) -> list[str]:
    case = MODULES[name]
    cells = []
    for kind in kinds:
        levels_g = tuple(row["g"] for row in case[kind])
        module = Accelerometer(**case["design"])
        job = ModuleJob(module, MATERIAL, FRACTURE, LOADINGS[kind], levels_g, solver_model=model)
        response = solve_module(job)
        cells.append(worst_errors(response.levels, case[kind], ["anchor_stress_mpa", "displacement_um"]))
    return [*cells, worst_errors([response], [case], ["frequency_x_hz", "frequency_z_hz"])]


def solid_cells(name: str, axis: str) -> list[str]:
    with TemporaryDirectory() as folder:
        prepared = prepare_study(write_fillet_study(Path(folder), name, axis), None)
        solid = verify(prepared, None, lambda *_: None).designs["part"].solid
    reference = FILLETS[name][axis]
    cells = []
    for key, limit in SOLID_LIMITS_PER_CENT.items():
        error = 100 * (getattr(solid, key) / reference[key] - 1)
        if abs(error) > limit:
            missed.append(f"{name} {key}")
        cells.append(f"{round(error, 1) + 0.0:+.1f}")
    ratio = solid.risk / reference["risk"]
    if not 1 / SOLID_RISK_FACTOR < ratio < SOLID_RISK_FACTOR:
        missed.append(f"{name} risk")
    return [*cells, f"x {ratio:.2f}"]


def replace_table(header: list[str], rows: list[list[str]]) -> None:
    table = "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])
    text = re.sub(rf"(?m)^\| {header[0]} \|.*\n(\|.*\n)*", table, PAGE.read_text(encoding="utf-8"))
    PAGE.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    replace_table(
        ["Module, as a plate", "Linear Z", "Linear X", "Large deflection", "Frequency X / Z"],
        [[f"`{name}`", *module_cells(name, "skfem-plate", list(LOADINGS))] for name in MODULES],
    )
    replace_table(
        ["Layout, as a solid", "Load", "Displacement", "Frequency", "Peak stress", "Risk"],
        [[f"`{name}`", axis.upper(), *solid_cells(name, axis)] for name, axis in FILLET_CASES],
    )
    sys.exit(f"Outside the limits: {', '.join(missed)}. See {PAGE.name}." if missed else 0)
