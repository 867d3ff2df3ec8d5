"""What every kind of design answers: which keys it takes, and how they become a Geometry."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from femrel.device.geometry import Feature, Geometry
from femrel.notices import Notice
from femrel.schema.design_keys import DesignKeys

if TYPE_CHECKING:
    from femrel.mesh.film.bodies import Bodies

DEVICE_KEYS = ("modules", "spares", "stress_concentration")


class FileContents(NamedTuple):
    """What was read from a design's file."""

    data: Any
    warnings: tuple[Notice, ...] = ()
    tables_read: tuple[str, ...] = ()


class GeometrySource(ABC):
    """The keys of one kind of design, and how they become a Geometry."""

    name: ClassVar[str]
    noun: ClassVar[str]  # for messages
    geometry_class: ClassVar[type[Geometry]]

    # The key that names its file, by which a design chooses this source, and those that say how to read it.
    file_key: ClassVar[str | None] = None
    reading_keys: ClassVar[tuple[str, ...]] = ()

    shape_keys: ClassVar[tuple[str, ...]]  # the rest of its own keys
    required_keys: ClassVar[tuple[str, ...]]
    variable_keys: ClassVar[tuple[str, ...]]  # those that a sweep or a search may vary
    keys_without_solve: ClassVar[tuple[str, ...]] = ("modules", "spares")  # they leave a module as it is
    outline_varies: ClassVar[bool] = False  # whether a search can change what it looks like from above

    @property
    def keys(self) -> tuple[str, ...]:
        """All the keys that such a design may have."""
        file_keys = (self.file_key, *self.reading_keys) if self.file_key else ()
        stoppers = ("stoppers",) if Feature.MECHANICS in self.geometry_class.features else ()
        return ("like", *DEVICE_KEYS, *self.shape_keys, *file_keys, *stoppers)

    def check(self, design: DesignKeys) -> None:
        """Raise KeyProblem if a key is missing."""
        for key in self.required_keys:
            design.require(key, f"{self.noun} needs it")

    def file(self, design: DesignKeys) -> Path | None:
        return getattr(design, self.file_key) if self.file_key else None

    def reading(self, design: DesignKeys) -> Hashable:
        """Return what identifies the file's contents, so that designs which share a file read it once."""
        return self.name, self.file(design), *(getattr(design, key) for key in self.reading_keys)

    def read(self, design: DesignKeys) -> FileContents:
        """Read the design's file. Raises InputError."""
        return FileContents(None)

    @abstractmethod
    def geometry(self, design: DesignKeys, data: Any) -> Geometry:
        """Build the geometry, given the data that `read` found. Raises GeometryError."""

    def derived_keys(self, baseline: DesignKeys, varied: Mapping[str, Any]) -> dict[str, int | float]:
        """Return the keys that follow from those that a sweep or a search varies."""
        return {}

    def keys_that_vary(self, design: DesignKeys) -> tuple[str, ...]:
        """Return those of `variable_keys` that have an effect on this design."""
        return self.variable_keys

    # The rest concerns drawn films. `data` is what `read` found.

    def inventory(self, design: DesignKeys, data: Any) -> list[str]:
        """Return lines on what its file holds, for `femrel check`."""
        return []

    def bodies(self, design: DesignKeys, data: Any) -> Bodies | None:
        """Return all the film that was drawn, with that which is not analysed."""
        return None

    def check_parameters(self, design: DesignKeys, data: Any, names: Iterable[str]) -> None:  # noqa: B027
        """Raise InputError unless its function also takes these parameters."""

    def code_identity(self, data: Any) -> str | None:
        """Return what changes with the code that draws it. One geometry does not show all of that."""
        return None
