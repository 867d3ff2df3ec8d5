"""The film of a layout file or of a shape function, found once for each set of values that changes it."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from femrel.errors import CodeError, GeometryError
from femrel.files.layouts.artwork import Artwork, listed
from femrel.files.layouts.masks import Layers, artwork_of, masks_of_layers, masks_of_mapping
from femrel.files.layouts.shape import ShapeFunction
from femrel.mesh.film.bodies import Bodies, Masks, find_bodies
from femrel.notices import Notice

# An analysis asks for its film many times, and a search has a few batches of designs under way at once.
_MOST_FILMS_KEPT = 512

# A function's mapping has no layers, so messages name its entries in place of those keys.
_ENTRY_OF_KEY = {"film_layers": "a film", "anchor_layers": "an anchor"}


class Choices(NamedTuple):
    """The design keys, of these names, that select one film."""

    parameters: Mapping[str, Any]
    undercut_um: float | None
    body_at_um: tuple[float, float] | None


class Film(NamedTuple):
    bodies: Bodies
    inventory: tuple[str, ...] = ()  # a line for the cells and one for the layers, where there are any


class Films(ABC):
    """All the films that one file can give."""

    identity: str | None = None  # of code, on which the films of other parameters depend

    def __init__(self) -> None:
        self._kept: dict[str, Film] = {}

    @abstractmethod
    def _find(self, choices: Choices) -> Film: ...

    def check_parameters(self, names: Iterable[str]) -> None:  # noqa: B027 (a layout has none)
        """Raise InputError unless a film can be drawn from parameters of these names."""

    def film(self, choices: Choices) -> Film:
        """Raises GeometryError if these choices give no device, and CodeError if the function is faulty."""
        key = repr((sorted(choices.parameters.items()), *choices[1:]))
        film = self._kept.pop(key, None) or self._find(choices)
        self._kept[key] = film  # last, as the most recently used
        if len(self._kept) > _MOST_FILMS_KEPT:
            del self._kept[next(iter(self._kept))]
        return film


class LayoutFilms(Films):
    def __init__(self, path: Path, cell: str | None, unit: str | None, layers: Layers) -> None:
        from femrel.files.layouts.read import read_layout

        super().__init__()
        self._artwork = read_layout(path, cell, unit)
        self._layers = layers
        self._masks: Masks | None = None

    def _find(self, choices: Choices) -> Film:
        _check_layer_keys(self._artwork, self._layers, choices)
        self._masks = self._masks or masks_of_layers(self._artwork, self._layers)
        return _film_of_artwork(self._artwork, self._masks, choices)


class ShapeFilms(Films):
    def __init__(self, function: ShapeFunction, cell: str | None, layers: Layers) -> None:
        super().__init__()
        self._function = function
        self._cell = cell
        self._layers = layers
        self.identity = function.identity

    def check_parameters(self, names: Iterable[str]) -> None:
        self._function.check_names(names)

    def _find(self, choices: Choices) -> Film:
        drawn = self._function.draw(choices.parameters)
        if isinstance(drawn, Mapping):
            return self._film_of_mapping(drawn, choices)
        artwork = artwork_of(drawn, self._cell)
        _check_layer_keys(artwork, self._layers, choices)
        # A mass may be too small for any etch hole at some of its parameters.
        holes = tuple(filter(artwork.has, self._layers.hole_layers or ()))
        masks = masks_of_layers(artwork, self._layers._replace(hole_layers=holes))
        film = _film_of_artwork(artwork, masks, choices)
        if len(holes) == len(self._layers.hole_layers or ()):
            return film
        notice = Notice("empty_layer", "A layer of hole_layers has no shapes, so it cuts no holes.")
        return film._replace(bodies=replace(film.bodies, warnings=(notice, *film.bodies.warnings)))

    def _film_of_mapping(self, drawn: Mapping[Any, Any], choices: Choices) -> Film:
        for key, value in {"cell": self._cell, **self._layers._asdict()}.items():
            if value:
                raise GeometryError(key, "has no effect, since the function returns no cell", "remove it")
        masks = masks_of_mapping(drawn)
        if masks.anchor is None and not choices.undercut_um:
            raise CodeError("the function returns no anchor", "return one, or set undercut_um")
        if masks.anchor is not None and choices.undercut_um:
            raise GeometryError("undercut_um", "contradicts the anchor that the function returns", "keep one")
        try:
            return Film(find_bodies(masks, choices.undercut_um, choices.body_at_um))
        except GeometryError as error:
            if error.key not in _ENTRY_OF_KEY:
                raise
            cause = f"returns {_ENTRY_OF_KEY[error.key]} that {error.cause}"
            raise GeometryError("shape", cause, "check what the function draws") from None


def _check_layer_keys(artwork: Artwork, layers: Layers, choices: Choices) -> None:
    """These keys are checked once the file is read, so that the message can say what there is to choose."""
    choice = f"the layers that have shapes are {artwork.describe_layers()}"
    if not layers.film_layers:
        raise GeometryError("film_layers", "is missing", f"add it; {choice}")
    if not (layers.anchor_layers or layers.trench_layers or choices.undercut_um):
        raise GeometryError(
            "anchor_layers",
            "is missing, so nothing is anchored",
            f"add it, or trench_layers or undercut_um; {choice}",
        )


def _film_of_artwork(artwork: Artwork, masks: Masks, choices: Choices) -> Film:
    try:
        bodies = find_bodies(masks, choices.undercut_um, choices.body_at_um)
    except GeometryError as error:
        if not error.key.endswith("_layers"):
            raise
        hint = f"{error.hint}; the layers that have shapes are {artwork.describe_layers()}"
        raise GeometryError(error.key, error.cause, hint) from None
    others = [cell for cell in artwork.cells if cell != artwork.cell]
    inventory = (
        f"Cells: {artwork.cell} is read" + (f"; the others are {listed(others)}" if others else ""),
        f"Layers, with their numbers of shapes: {artwork.describe_layers()}",
    )
    return Film(replace(bodies, warnings=(*artwork.warnings, *bodies.warnings)), inventory)
