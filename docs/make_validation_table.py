"""Rewrites the tables of docs/validation.md from today's solver."""

import json
import math
import re
from pathlib import Path
from typing import Any

import shapely

from femrel.device.accelerometer.geometry import Accelerometer
from femrel.device.geometry import Geometry
from femrel.device.job import ModuleJob
from femrel.device.layout.geometry import Layout
from femrel.device.loading import Direction, Loading, Pulse
from femrel.device.material import FlawPopulation, Fracture, Material
from femrel.device.response import ModuleResponse
from femrel.device.solve import solve_module
from femrel.mesh.meshing import mesh_film

PAGE = Path(__file__).with_name("validation.md")
REFERENCES = PAGE.parents[1] / "tests/validation"
SOLID = json.loads((REFERENCES / "solid.json").read_text())["modules"]
FILLETS = json.loads((REFERENCES / "fillets.json").read_text())
FILLETS |= json.loads((REFERENCES / "more_fillets.json").read_text())
DIRECTIONS: dict[str, Direction] = {"x": "+x", "z": "+z"}
FILLET_HEADER = [
    "Layout",
    "Film, µm",
    "Fillet, µm",
    "Load",
    "Displacement",
    "Frequency",
    "Peak stress",
    "Risk",
]
HEADER = [
    "Module",
    "Beam: width × length × film, µm",
    "Linear Z",
    "Linear X",
    "Large deflection",
    "Half-sine",
    "Frequency X / Z",
]


def solve(module: Geometry, loading: Loading, levels: list[float]) -> ModuleResponse:
    fracture = Fracture((FlawPopulation(9.71, 1350, 1000),))
    return solve_module(ModuleJob(module, Material(170, 0.22, 2330), fracture, loading, tuple(levels)))


def worst(found: list[float], expected: list[float]) -> str:
    error = max((100 * (a / b - 1) for a, b in zip(found, expected, strict=True)), key=abs)
    return f"{round(error, 1) + 0.0:+.1f}"


def errors(module: Accelerometer, loading: Loading, rows: list[dict[str, float]]) -> str:
    levels = solve(module, loading, [row["g"] for row in rows]).levels
    keys = ("anchor_stress_mpa", "displacement_um")
    return " / ".join(
        worst([getattr(one, key) for one in levels], [row[key] for row in rows]) for key in keys
    )


def line(name: str) -> list[str]:
    case, module = SOLID[name], Accelerometer(**SOLID[name]["design"])
    rest, pulse = solve(module, Loading(), []), case.get("half_sine")
    return [
        f"`{name}`",
        f"{module.beam_width_um:g} × {module.beam_length_um:g} × {module.thickness_um:g}",
        errors(module, Loading("-z", "linear"), case["linear"]),
        errors(module, Loading("-x", "linear"), case["linear_x"]),
        errors(module, Loading(), case["nonlinear"]),
        errors(module, Loading(pulse=Pulse("half-sine", pulse["duration_ms"])), [pulse]) if pulse else "",
        " / ".join(worst([getattr(rest, key)], [case[key]]) for key in ("frequency_x_hz", "frequency_z_hz")),
    ]


def fillet_line(name: str, shape: dict[str, Any], axis: str) -> list[str]:
    film, anchor = (
        shapely.union_all([shapely.box(*box) for box in shape[key]]) for key in ("film", "anchor")
    )
    layout = Layout(mesh_film(film - anchor, anchor, shape["fillet_um"]), shape["thickness_um"])
    response = solve(layout, Loading(DIRECTIONS[axis], "linear"), [1000])
    (level,), solid = response.levels, shape[axis]
    found = {
        "displacement_um": level.displacement_um,
        "frequency_hz": getattr(response, f"frequency_{axis}_hz"),
        "max_stress_mpa": level.max_stress_mpa,
    }
    return [
        f"`{name}`",
        f"{shape['thickness_um']:g}",
        f"{shape['fillet_um']:g}",
        axis.upper(),
        *(worst([value], [solid[key]]) for key, value in found.items()),
        f"× {math.exp(level.log_risks[0]) / solid['risk']:.2f}",
    ]


def replace_table(header: list[str], rows: list[list[str]]) -> None:
    table = "".join(f"| {' | '.join(row)} |\n" for row in [header, ["---"] * len(header), *rows])
    text = re.sub(rf"(?m)^\| {header[0]} \|.*\n(\|.*\n)*", table, PAGE.read_text(encoding="utf-8"))
    PAGE.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    replace_table(HEADER, [line(name) for name in SOLID])
    by_thickness = sorted(FILLETS.items(), key=lambda item: item[1]["thickness_um"])
    loads = [(name, shape, axis) for name, shape in by_thickness for axis in DIRECTIONS if axis in shape]
    replace_table(FILLET_HEADER, [fillet_line(*load) for load in loads])
