"""[designs.NAME]: its checks, and how one design inherits from another."""

from collections.abc import Iterator
from typing import Any, Self

from pydantic import model_validator

from femrel.device.geometry import Feature
from femrel.device.material import FractureModel
from femrel.errors import GeometryError
from femrel.presenter import ShownInNotebook
from femrel.schema.base import KeyProblem, suggestion
from femrel.schema.design_keys import DesignKeys
from femrel.schema.drawn_sources import ANCHORING_KEYS
from femrel.schema.geometry_sources import source_of
from femrel.schema.layout_values import PARAMETER_PREFIX
from femrel.schema.source import GeometrySource
from femrel.schema.surroundings import STOPPER_PREFIX, stopper_key

# In any real design, the first length of each pair is at least half of the second.
_LONG_AND_SHORT = (
    ("beam_length_um", "beam_width_um"),
    ("beam_length_um", "thickness_um"),
    ("mass_width_um", "beam_width_um"),
    ("finger_length_um", "finger_width_um"),
)


class Design(DesignKeys, ShownInNotebook):
    """A device of like modules, each a layout, a shape, a mesh, a stress table or the built-in accelerometer.

    Dimensions and fingers are those of one module. The built-in accelerometer needs the eight keys from
    beam_width_um to thickness_um; a layout, a shape or a mesh needs thickness_um; a stress table needs
    beam_width_um and beam_length_um. The first design is the one that reliability_increase refers to.
    """

    @property
    def geometry_source(self) -> GeometrySource:
        """Where its geometry comes from."""
        return source_of(vars(self))

    @property
    def kind(self) -> str:
        return self.geometry_source.name

    def has(self, feature: Feature) -> bool:
        """Whether its geometry will have this feature. No file needs to be read to tell."""
        return feature in self.geometry_source.geometry_class.features

    @property
    def is_solved(self) -> bool:
        """Whether femrel solves for its stress."""
        return self.has(Feature.MECHANICS)

    def fracture_model(self, asked: FractureModel) -> FractureModel:
        """Return the model that it uses where the study asks for this one."""
        return self.geometry_source.geometry_class.fracture_model(asked)

    def changed(self, **values: Any) -> Self:
        """Return a copy with other values. It is not checked; an impossible shape shows in its job.

        A key may be "parameters.NAME", for one parameter of a shape, or "stoppers.NUMBER.KEY".
        """
        for key in [key for key in values if key.startswith(STOPPER_PREFIX)]:
            index, name = stopper_key(key)
            stoppers = list(values.get("stoppers", self.stoppers) or ())
            stoppers[index] = stoppers[index].model_copy(update={name: values.pop(key)})
            values["stoppers"] = tuple(stoppers)
        keys = [key for key in values if key.startswith(PARAMETER_PREFIX)]
        if parameters := {key.removeprefix(PARAMETER_PREFIX): values.pop(key) for key in keys}:
            values["parameters"] = (self.parameters or {}) | parameters
        return self.model_copy(update=values)

    def value_of(self, key: str) -> Any:
        """Return the value of a key that `changed` takes, or None if the design does not give it."""
        if key.startswith(PARAMETER_PREFIX):
            return (self.parameters or {}).get(key.removeprefix(PARAMETER_PREFIX))
        if key.startswith(STOPPER_PREFIX) and self.stoppers:
            index, name = stopper_key(key)
            return getattr(self.stoppers[index], name)
        return getattr(self, key)

    def __repr_args__(self) -> Iterator[tuple[str, Any]]:
        """Show only the keys that were given a value of their own."""
        return ((key, value) for key, value in self if value != Design.model_fields[key].get_default())

    @model_validator(mode="after")
    def _check(self) -> Self:
        source = self.geometry_source
        for key, field in Design.model_fields.items():
            if key not in source.keys and getattr(self, key) != field.default:
                raise KeyProblem(key, f"does not apply to {source.noun}", "remove it")
        source.check(self)
        if self.fold_gap_um and "suspension" not in self.model_fields_set:
            raise KeyProblem("fold_gap_um", "has no effect on straight beams", 'add suspension = "folded"')
        try:
            self.accelerometer()
        except GeometryError as error:
            raise KeyProblem(error.key, error.cause, error.hint) from None
        self._check_proportions()
        return self

    def _check_proportions(self) -> None:
        """Catch one length in millimetres. Alone it may pass for micrometres, but not beside the others."""
        for long_key, short_key in _LONG_AND_SHORT:
            long = getattr(self, long_key)
            short = getattr(self, short_key)
            if long and short and long < short / 2:
                raise KeyProblem(
                    long_key,
                    f"is {long:g} µm beside a {short_key} of {short:g}, which looks like the wrong unit",
                    "give both in µm (310 for 0.31 mm)",
                )


def inherit(designs: Any) -> Any:
    """Return the tables under [designs], each filled in from the design that it is `like`.

    This runs before validation. Anything that is not a table is passed on, for Pydantic to complain of.
    """
    if not isinstance(designs, dict):
        return designs
    for name, table in designs.items():
        if name in Design.model_fields and not isinstance(table, dict | Design):
            raise KeyProblem(
                name, "stands outside any design", "put it under a heading such as [designs.mine]"
            )
    return {name: _filled_in(designs, [name]) for name in designs}


def _filled_in(designs: dict[str, Any], chain: list[str]) -> Any:
    """Return the table of the last design of `chain`, in which each design is `like` the next."""
    name = chain[-1]
    own = designs[name]
    if not isinstance(own, dict) or not isinstance(parent := own.get("like"), str):
        return own
    if parent not in designs:
        others = [other for other in designs if other != name]
        hint = suggestion(parent, others) if others else "remove it"
        raise KeyProblem(f"{name}.like", f'"{parent}" is not a design', hint)
    if parent in chain:
        cycle = " -> ".join([*chain[chain.index(parent) :], parent])
        raise KeyProblem(f"{name}.like", f"makes a cycle, {cycle}", "give one of them its own dimensions")
    parent_table = _filled_in(designs, [*chain, parent])
    if not isinstance(parent_table, dict):
        return own
    inherited = _inherited_keys(parent_table, own)
    if isinstance(inherited.get("parameters"), dict) and isinstance(own.get("parameters"), dict):
        own = own | {"parameters": inherited["parameters"] | own["parameters"]}
    return inherited | own


def _inherited_keys(parent: dict[str, Any], child: dict[str, Any]) -> dict[str, Any]:
    """Leave out those of the parent's keys that would contradict the child."""
    if any(key in child for key in ANCHORING_KEYS):
        parent = {key: value for key, value in parent.items() if key not in ANCHORING_KEYS}
    if child.get("shape", parent.get("shape")) != parent.get("shape"):
        parent = {key: value for key, value in parent.items() if key != "parameters"}
    source = source_of(child)
    if source.file_key:
        # A child with a file of its own takes only the keys that apply to such a file. A misspelt key is
        # left out too, but is still reported on the parent.
        return {key: value for key, value in parent.items() if key in source.keys}
    if "fold_gap_um" in child and parent.get("suspension") == "straight":
        # The check of the child then tells the user to add suspension = "folded".
        return {key: value for key, value in parent.items() if key != "suspension"}
    return parent
