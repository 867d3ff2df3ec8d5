"""The two sources whose film is drawn as polygons: a layout file, and a function that draws a shape."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from femrel.device.layout.drawn import DrawnFilm
from femrel.errors import InputError
from femrel.schema.base import KeyProblem
from femrel.schema.design_keys import DesignKeys
from femrel.schema.source import DEVICE_KEYS, FileContents, GeometrySource

if TYPE_CHECKING:
    from femrel.files.layouts.films import Film, Films
    from femrel.files.layouts.masks import Layers
    from femrel.mesh.film.bodies import Bodies

_LAYER_KEYS = ("film_layers", "hole_layers", "anchor_layers", "trench_layers")
ANCHORING_KEYS = ("anchor_layers", "trench_layers", "undercut_um")  # a design has one of them

_MOST_BODIES_LISTED = 40


class _Drawn(GeometrySource):
    geometry_class = DrawnFilm
    required_keys = ("thickness_um",)
    variable_keys = (*DEVICE_KEYS, "thickness_um", "fillet_um", "undercut_um")

    def check(self, design: DesignKeys) -> None:
        super().check(design)
        given = [key for key in ANCHORING_KEYS if getattr(design, key)]
        if len(given) > 1:
            raise KeyProblem(given[1], f"and {given[0]} each say where the film is anchored", "keep one")
        if both := set(design.film_layers or ()) & set(design.hole_layers or ()):
            raise KeyProblem("hole_layers", f"holds {min(both)}, which is a film layer too", "remove it here")

    def keys_that_vary(self, design: DesignKeys) -> tuple[str, ...]:
        return tuple(key for key in self.variable_keys if key != "undercut_um" or design.undercut_um)

    def geometry(self, design: DesignKeys, data: Films) -> DrawnFilm:
        assert design.thickness_um
        bodies = self.bodies(design, data)
        return DrawnFilm(
            bodies.outline, design.thickness_um, design.fillet_um or 0.0, drawing_warnings=bodies.warnings
        )

    def bodies(self, design: DesignKeys, data: Films) -> Bodies:
        return self._film(design, data).bodies

    def inventory(self, design: DesignKeys, data: Films) -> list[str]:
        film = self._film(design, data)
        bodies = film.bodies.all
        analysed = sum(body.is_analysed for body in bodies)
        lines = [*film.inventory, f"Bodies: {len(bodies):,}, with {analysed:,} analysed"]
        for body in sorted(bodies, key=lambda body: not body.is_analysed)[:_MOST_BODIES_LISTED]:
            state = "analysed" if body.is_analysed else "not analysed" if body.is_anchored else "loose"
            lines.append(f"  {body.describe()}: {state}")
        if len(bodies) > _MOST_BODIES_LISTED:
            lines.append(f"  and {len(bodies) - _MOST_BODIES_LISTED:,} more")
        return lines

    def _film(self, design: DesignKeys, data: Films) -> Film:
        from femrel.files.layouts.films import Choices

        return data.film(Choices(design.parameters or {}, design.undercut_um, design.body_at_um))

    def _layers(self, design: DesignKeys) -> Layers:
        from femrel.files.layouts.masks import Layers

        return Layers(**{key: getattr(design, key) for key in _LAYER_KEYS})


class LayoutFile(_Drawn):
    name = "layout"
    noun = "a layout"
    file_key = "layout"
    reading_keys = ("cell", "layout_unit", *_LAYER_KEYS)
    shape_keys = ("thickness_um", "fillet_um", "undercut_um", "body_at_um", "sense_axis")

    def read(self, design: DesignKeys) -> FileContents:
        from femrel.files.layouts.films import LayoutFilms

        assert design.layout
        return FileContents(LayoutFilms(design.layout, design.cell, design.layout_unit, self._layers(design)))


class ShapeCode(_Drawn):
    name = "shape"
    noun = "a shape"
    file_key = "shape"
    reading_keys = ("cell", *_LAYER_KEYS)
    shape_keys = (*LayoutFile.shape_keys, "parameters")
    outline_varies = True

    def file(self, design: DesignKeys) -> Path | None:
        return design.shape.file if design.shape else None

    def reading(self, design: DesignKeys) -> Hashable:
        return super().reading(design), design.shape

    def read(self, design: DesignKeys) -> FileContents:
        from femrel.files.layouts.films import ShapeFilms
        from femrel.files.layouts.shape import ShapeFunction

        given = design.shape
        assert given
        if given.is_stored:
            raise InputError(f"stored results keep only the name of {given}", "load the study itself")
        if given.file:
            function = ShapeFunction.from_file(given.file, given.name)
        else:
            assert given.function
            function = ShapeFunction.from_python(given.function, given.name)
        return FileContents(ShapeFilms(function, design.cell, self._layers(design)))

    def inventory(self, design: DesignKeys, data: Films) -> list[str]:
        code = f"It runs the Python code of {design.shape}, as this check did. Run only code that you trust."
        return [code, *super().inventory(design, data)]

    def check_parameters(self, design: DesignKeys, data: Films, names: Iterable[str]) -> None:
        data.check_parameters({*(design.parameters or ()), *names})

    def code_identity(self, data: Films) -> str | None:
        return data.identity
