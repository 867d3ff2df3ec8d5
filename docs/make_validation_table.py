"""Rewrites the table of docs/validation.md from today's solver."""

import json
import re
from pathlib import Path

from femrel.device.accelerometer.geometry import Accelerometer
from femrel.device.job import ModuleJob
from femrel.device.loading import Loading, Pulse
from femrel.device.material import FlawPopulation, Fracture, Material
from femrel.device.response import ModuleResponse
from femrel.device.solve import solve_module

PAGE = Path(__file__).with_name("validation.md")
SOLID = json.loads((PAGE.parents[1] / "tests/validation/solid.json").read_text())["modules"]
HEADER = [
    "Module",
    "Beam: width × length × film, µm",
    "Linear Z",
    "Linear X",
    "Large deflection",
    "Half-sine",
    "Frequency X / Z",
]


def solve(module: Accelerometer, loading: Loading, levels: list[float]) -> ModuleResponse:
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


if __name__ == "__main__":
    rows = [HEADER, ["---"] * len(HEADER), *map(line, SOLID)]
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    text = re.sub(r"(?m)^\| Module \|.*\n(\|.*\n)*", table, PAGE.read_text(encoding="utf-8"))
    PAGE.write_text(text, encoding="utf-8")
