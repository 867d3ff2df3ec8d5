"""What studies and results need from `report` in order to show themselves.

`report` is built on them, so they do not import it. They know only the protocol below, and its one
implementation is loaded by name on first use, as pandas loads its plotting backend.
"""

from __future__ import annotations

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Plot: TypeAlias = "Figure"


class Presenter(Protocol):
    """The first three do the work of the methods of `Results` that have the same names."""

    def write(self, results: Any, folder: Path) -> Path: ...
    def table(self, results: Any, name: str) -> list[dict[str, Any]]: ...
    def plot(self, results: Any, name: str) -> Plot: ...
    def html(self, shown: object) -> str: ...


def presenter() -> Presenter:
    loaded: Presenter = import_module("femrel.report.presenter").PRESENTER
    return loaded


class ShownInNotebook:
    """A base of the classes that Jupyter shows as a table or a picture."""

    def _repr_html_(self) -> str:
        return presenter().html(self)
