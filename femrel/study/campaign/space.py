"""From [sweep.vary] or [search.vary] to a design space, and from a point of it to a design."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import TypeAdapter, ValidationError

from femrel.schema.base import KeyProblem, suggestion
from femrel.schema.design import Design
from femrel.search.space import Axis, Space, Value, count_steps, fine_steps, steps
from femrel.study.campaign.settings import MAX_SWEEP_POINTS, Range, Search, Sweep

_COUNT_STEPS = {"modules": 1, "spares": 1, "fingers": 2}


def design_space(section: Sweep, baseline: Design) -> Space:
    """Raises KeyProblem, with a key relative to the section."""
    axes = []
    for key, given in section.vary.items():
        try:
            _check_key(key, baseline)
            values = _span(key, given, section) if isinstance(given, Range) else _listed(key, given)
        except ValueError as error:
            raise KeyProblem(f"vary.{key}", str(error)) from None
        free = key in baseline.geometry_source.keys_without_solve
        axes.append(Axis(key, values, free))
    _check_folds({axis.name: axis.values for axis in axes}, baseline)
    space = Space(tuple(axes))
    if not isinstance(section, Search) and space.size > MAX_SWEEP_POINTS:
        raise KeyProblem(
            "vary",
            f"makes {' x '.join(map(str, space.shape))} = {space.size:,} points, past the limit of "
            f"{MAX_SWEEP_POINTS:,}; take larger steps, or use a [search]",
        )
    return space


def design_at(baseline: Design, parameters: Mapping[str, Value]) -> Design:
    return baseline.changed(**parameters, **baseline.geometry_source.derived_keys(baseline, parameters))


def _check_key(key: str, baseline: Design) -> None:
    free = baseline.geometry_source.variable_keys
    if key not in Design.model_fields:
        raise ValueError(f"is not a design key; {suggestion(key, free)}")
    if key not in free:
        raise ValueError(f"cannot vary for this baseline; vary any of {', '.join(free)}")


def _check_folds(values: Mapping[str, tuple[Value, ...]], baseline: Design) -> None:
    folded = "folded" in values.get("suspension", (baseline.suspension,))
    if "fold_gap_um" in values and not folded:
        raise KeyProblem("vary.fold_gap_um", 'has no effect on straight beams; add suspension = ["folded"]')
    if "suspension" in values and folded and not (baseline.fold_gap_um or "fold_gap_um" in values):
        raise KeyProblem("vary.suspension", "needs a gap for folded beams; add one, as in fold_gap_um = [4]")


def _span(key: str, given: Range, section: Sweep) -> tuple[Value, ...]:
    if key == "suspension":
        raise ValueError('is a word, so it has no range; list its values, as in ["straight", "folded"]')
    _listed(key, (given.min, given.max))
    step = given.step or _COUNT_STEPS.get(key)
    if step is None and given.min < given.max and not isinstance(section, Search):
        raise ValueError("has no step, which a sweep needs; add one, as in { min = 2, max = 4, step = 0.1 }")
    if step is None:
        return fine_steps(given.min, given.max)
    if count_steps(given.min, given.max, step) > MAX_SWEEP_POINTS:
        raise ValueError(f"has more values than the limit of {MAX_SWEEP_POINTS:,}; take larger steps")
    if key not in _COUNT_STEPS:
        return steps(given.min, given.max, step)
    if step != int(step):
        raise ValueError(f"has a step of {step:g}; give a whole number")
    if key == "fingers" and given.min % 2 and step % 2 == 0:
        raise ValueError(f"starts at {given.min:g}, so that every count is odd; start at an even number")
    return tuple(range(int(given.min), int(given.max) + 1, int(step)))


def _listed(key: str, given: tuple[Value, ...]) -> tuple[Value, ...]:
    """Each value is held to the rules of the design's own key."""
    field = Design.model_fields[key]
    kind: Any = Annotated[(field.annotation, *field.metadata)] if field.metadata else field.annotation
    adapter: TypeAdapter[Value] = TypeAdapter(kind)
    values = set()
    for value in given:
        try:
            values.add(adapter.validate_python(value))
        except ValidationError as error:
            details = error.errors()[0]
            if details["type"] == "value_error":
                raise ValueError(f"holds a value that {details['ctx']['error']}") from None
            shown = f"{value:g}" if isinstance(value, float) else repr(value)
            raise ValueError(f"holds {shown}; {details['msg'].replace('Input', 'each value')}") from None
    return tuple(sorted(values))
