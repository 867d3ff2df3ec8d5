"""Whether a MEMS device survives a shock, and which design survives best.

`load_study` reads a study file, `make_study` takes a dictionary in its place, and `run` solves the study.
`load_results` reads what an earlier run stored. `femrel.reliability` and `femrel.fitting` hold functions that
need no study. Every other module is private.

Example:
    An accelerometer of 2 µm polysilicon, under steady shocks out of its plane:

    >>> import femrel
    >>> from pathlib import Path
    >>> _ = Path("study.toml").write_text('''
    ... material = { youngs_modulus_gpa = 170, poisson_ratio = 0.22, density_kg_m3 = 2330 }
    ... strength = { weibull_modulus = 9.71, characteristic_strength_gpa = 1.35, reference_area_um2 = 1000 }
    ... shock = { levels_g = [10000, 30000] }
    ...
    ... [designs.mine]
    ... beam_width_um = 2.0
    ... beam_length_um = 310
    ... mass_width_um = 100
    ... mass_length_um = 132
    ... finger_width_um = 4
    ... finger_length_um = 160
    ... fingers = 12
    ... thickness_um = 2.0
    ... ''')
    >>> results = femrel.run(femrel.load_study("study.toml"))
    >>> for row in results.designs["mine"].shock:
    ...     print(f"{row.g:,.0f} g: {row.max_stress_mpa:.0f} MPa, fails with {row.failure_probability:.0e}")
    10,000 g: 118 MPa, fails with 4e-12
    30,000 g: 243 MPa, fails with 3e-09
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from femrel.errors import FemrelError, FitError, InputError, SolveError

if TYPE_CHECKING:
    from femrel.study.load import load_study, make_study
    from femrel.study.results import Results
    from femrel.study.run import run
    from femrel.study.stored.read import load_results
    from femrel.study.study import Study

__all__ = [
    "FemrelError",
    "FitError",
    "InputError",
    "Results",
    "SolveError",
    "Study",
    "load_results",
    "load_study",
    "make_study",
    "run",
]

# The module of femrel.study that holds each name. It is imported on first use, so that the command line
# starts quickly.
_MODULES = {
    "Results": "results",
    "Study": "study",
    "load_results": "stored.read",
    "load_study": "load",
    "make_study": "load",
    "run": "run",
}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return getattr(import_module(f"femrel.study.{_MODULES[name]}"), name)
    if name in ("fitting", "reliability"):
        return import_module(f"femrel.{name}")
    if name == "__version__":
        return import_module("importlib.metadata").version("femrel")
    raise AttributeError(f"module 'femrel' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__", "fitting", "reliability"]
