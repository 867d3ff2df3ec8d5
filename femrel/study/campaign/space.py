"""Turns [sweep.vary] or [search.vary] into a design space, and a point of that space into a design."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import TypeAdapter, ValidationError

from femrel.errors import InputError
from femrel.schema.base import KeyProblem, suggestion
from femrel.schema.design import Design
from femrel.schema.layout_values import PARAMETER_PREFIX
from femrel.schema.surroundings import STOPPER_PREFIX, VARIABLE_STOPPER_KEYS, StopperKeys, stopper_key
from femrel.search.space import Axis, Space, Value, count_steps, fine_steps, steps
from femrel.study.campaign.settings import MAX_SWEEP_POINTS, Range, Search, Sweep

# The keys that are whole numbers, with their default steps. Fingers come in pairs, one on each side.
_COUNT_STEPS = {"modules": 1, "spares": 1, "fingers": 2}
_UNIT_ENDINGS = ("_nm", "_um", "_mm", "_um2", "_deg", "_rad", "_percent")


def design_space(section: Sweep, baseline: Design) -> Space:
    """Return one axis for each varied key. Raises KeyProblem, with a key relative to the section."""
    axes = []
    for key, given in section.vary.items():
        try:
            _check_key(key, baseline)
            if key.startswith(PARAMETER_PREFIX):
                values = _parameter_values(key, given, section, baseline)
            elif isinstance(given, Range):
                values = _values_in_range(key, given, section)
            else:
                values = _checked_values(key, given)
        except InputError as error:
            raise KeyProblem(f"vary.{key}", error.cause, error.hint) from None
        needs_no_solve = key in baseline.geometry_source.keys_without_solve
        axes.append(Axis(key, values, needs_no_solve))
    _check_folds({axis.name: axis.values for axis in axes}, baseline)
    space = Space(tuple(axes))
    if not isinstance(section, Search) and space.size > MAX_SWEEP_POINTS:
        raise KeyProblem(
            "vary",
            f"makes {' x '.join(map(str, space.shape))} = {space.size:,} points, "
            f"past the limit of {MAX_SWEEP_POINTS:,}",
            "take larger steps, or use a [search]",
        )
    return space


def design_at(baseline: Design, parameters: Mapping[str, Value]) -> Design:
    """Return the baseline with these values, and with any keys that follow from them, such as its fingers."""
    return baseline.changed(**parameters, **baseline.geometry_source.derived_keys(baseline, parameters))


def _check_key(key: str, baseline: Design) -> None:
    source = baseline.geometry_source
    if key.startswith(PARAMETER_PREFIX):
        if "parameters" not in source.keys:
            raise InputError(f"cannot vary, since {source.noun} has no parameters", "use a shape")
        return
    parameters = [f"{PARAMETER_PREFIX}{name}" for name in baseline.parameters or ()]
    of_stoppers = [
        f"{STOPPER_PREFIX}{number}.{name}"
        for number, _ in enumerate(baseline.stoppers or (), 1)
        for name in VARIABLE_STOPPER_KEYS
    ]
    if key in of_stoppers:
        return
    if key.startswith(STOPPER_PREFIX):
        if not of_stoppers:
            raise InputError("cannot vary, since the baseline has no stoppers", "add them to that design")
        raise InputError("is not a key of a stopper that can vary", f"vary any of {', '.join(of_stoppers)}")
    variable = (*source.keys_that_vary(baseline), *parameters, *of_stoppers)
    if f"{PARAMETER_PREFIX}{key}" in parameters and key not in variable:
        raise InputError("is a parameter of the shape", f'write it as "{PARAMETER_PREFIX}{key}"')
    if key not in Design.model_fields:
        raise InputError("is not a design key", suggestion(key, variable))
    if key not in variable:
        raise InputError("cannot vary for this baseline", f"vary any of {', '.join(variable)}")


def _check_folds(values: Mapping[str, tuple[Value, ...]], baseline: Design) -> None:
    folded = "folded" in values.get("suspension", (baseline.suspension,))
    if "fold_gap_um" in values and not folded:
        raise KeyProblem("vary.fold_gap_um", "has no effect on straight beams", 'add suspension = ["folded"]')
    if "suspension" in values and folded and not (baseline.fold_gap_um or "fold_gap_um" in values):
        raise KeyProblem(
            "vary.suspension", "needs a gap for folded beams", "add one, as in fold_gap_um = [4]"
        )


def _values_in_range(key: str, given: Range, section: Sweep) -> tuple[Value, ...]:
    if key == "suspension":
        raise InputError("is a word, so it has no range", 'list its values, as in ["straight", "folded"]')
    _checked_values(key, (given.min, given.max))
    return _stepped(key, given, section, _COUNT_STEPS.get(key))


def _parameter_values(
    key: str, given: Range | tuple[Value, ...], section: Sweep, baseline: Design
) -> tuple[Value, ...]:
    """A function needs an int to count with, so the whole values of a whole parameter stay ints."""
    if not isinstance(given, Range):
        return tuple(sorted(set(given), key=lambda value: (isinstance(value, str), value)))
    own = baseline.value_of(key)
    if isinstance(own, str | list | dict):
        raise InputError("is not a number, so it has no range", "list its values")
    is_whole = not isinstance(own, float) and given.min.is_integer() and (given.step or 1.0).is_integer()
    # Without a step, width_um = 2 is a length that happens to be whole, and turns = 2 is a count.
    counts = is_whole and (given.step or (given.max.is_integer() and not key.endswith(_UNIT_ENDINGS)))
    return _stepped(key, given, section, 1 if counts else None)


def _stepped(key: str, given: Range, section: Sweep, count_step: int | None) -> tuple[Value, ...]:
    """Return the values of a range. A key that counts has a default step, and whole values."""
    step = given.step or count_step
    if step is None and given.min < given.max and not isinstance(section, Search):
        raise InputError(
            "has no step, which a sweep needs", "add one, as in { min = 2, max = 4, step = 0.1 }"
        )
    if step is None:
        return fine_steps(given.min, given.max)
    if count_steps(given.min, given.max, step) > MAX_SWEEP_POINTS:
        raise InputError(f"has more values than the limit of {MAX_SWEEP_POINTS:,}", "take larger steps")
    if count_step is None:
        return steps(given.min, given.max, step)
    if step != int(step):
        raise InputError(f"has a step of {step:g}", "give a whole number")
    if key == "fingers" and given.min % 2 and step % 2 == 0:
        raise InputError(f"starts at {given.min:g}, so that every count is odd", "start at an even number")
    return tuple(range(int(given.min), int(given.max) + 1, int(step)))


def _checked_values(key: str, given: tuple[Value, ...]) -> tuple[Value, ...]:
    """Hold each value to the rules of the design's own key, and return them sorted and without repeats."""
    if key.startswith(STOPPER_PREFIX):
        field = StopperKeys.model_fields[stopper_key(key)[1]]
    else:
        field = Design.model_fields[key]
    annotation: Any = Annotated[(field.annotation, *field.metadata)] if field.metadata else field.annotation
    adapter: TypeAdapter[Value] = TypeAdapter(annotation)
    values = set()
    for value in given:
        try:
            values.add(adapter.validate_python(value))
        except ValidationError as error:
            details = error.errors()[0]
            if details["type"] == "value_error":
                raise InputError(f"holds a value that {details['ctx']['error']}") from None
            shown = f"{value:g}" if isinstance(value, float) else repr(value)
            raise InputError(f"holds {shown}", details["msg"].lower()) from None
    return tuple(sorted(values))
