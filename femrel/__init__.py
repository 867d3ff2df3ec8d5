"""Shock survival of MEMS devices.

    results = femrel.run(femrel.load_study("study.toml"))

`femrel.reliability` and `femrel.fitting` hold plain functions. Every other module is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from femrel.errors import FemrelError, FitError, InputError, SolveError

if TYPE_CHECKING:
    from femrel.study.load import load_study
    from femrel.study.results import Results
    from femrel.study.run import run
    from femrel.study.study import Study

__all__ = ["FemrelError", "FitError", "InputError", "Results", "SolveError", "Study", "load_study", "run"]

# Imported on first use, so that the command line starts quickly.
_MODULES = {"Results": "results", "Study": "study", "load_study": "load", "run": "run"}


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
