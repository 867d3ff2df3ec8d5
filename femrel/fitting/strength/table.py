"""The specimens in a user's table of strengths."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from femrel.arrays import Bools, Floats
from femrel.errors import InputError
from femrel.files.tables.column import Column, Strings
from femrel.files.tables.numbers import is_number
from femrel.files.tables.options import OptionNames
from femrel.files.tables.read import read_table
from femrel.files.tables.roles import GROUP_NAMES, OTHER_STRESSES, UNIT_NAMES, Quantity, Roles, words
from femrel.fitting import columns, doubts, status
from femrel.fitting.conditions import TEMPERATURE_NAMES, has_few_levels
from femrel.fitting.sample import Sample
from femrel.fitting.strength.results import GIGAPASCALS

_STRESS_UNITS = {unit.lower(): unit for unit in GIGAPASCALS}
_MICROMETRES = {"um": 1.0, "mm": 1e3, "cm": 1e4, "m": 1e6}

_STRENGTH = Quantity(
    meaning="strength",
    keyword="value",
    names=words(
        "strength, strengths, fracture strength, failure strength, tensile strength, fracture stress, "
        "failure stress, modulus of rupture, sigma f, festigkeit, 강도"
    ),
    words=words("strength, strengths, stress, sigma, festigkeit, 강도"),
    units=_STRESS_UNITS,
    other_words=OTHER_STRESSES,
    must_vary=True,
)
_PROOF_NAMES = words("proof, proof stress, proof level, proof test stress")
# A plain "area" is as often the cross-section that the stress was worked out from.
_SIZE_NAMES = words("stressed area, effective area, surface area, stressed volume, effective volume")
_HEADERS = (
    *(*_STRENGTH.names, *_STRENGTH.words, *_PROOF_NAMES, *_SIZE_NAMES),
    *(*status.STATUS_HEADERS, *columns.COUNT_NAMES, *UNIT_NAMES),
)
_FORCE_WORDS = words("force, load, n, un, mn, kn, newtons, gf, grams, kgf, lbf, lb, lbs")
_MOST_LOTS = 12  # that are compared unasked
_LEAST_LOT_SIZE = 5


class Sizes(NamedTuple):
    """At most one of the reference sizes is given."""

    relative: Floats | None  # each specimen's size over the reference size
    reference_area_um2: float | None
    reference_volume_um3: float | None


def open_table(path: Path, named: Mapping[str, str | None], sheet: str | None, option: OptionNames) -> Roles:
    """Read the table, and find the column for each role that the user has not named."""
    expected = (*_HEADERS, *filter(None, named.values()))
    roles = Roles(read_table(path, expected_names=expected, sheet=sheet, option_names=option), named)
    status.find_status(roles)
    columns.find_count(roles)
    roles.optional("proof", "proof stress", roles.with_name(_PROOF_NAMES))
    roles.optional("size", "size", roles.with_name(_SIZE_NAMES))
    strengths = roles.measured(_STRENGTH)
    roles.optional("group", "group", _plain_lots(roles))
    doubts.warn_of_overlooked_columns(roles, strengths)
    return roles


def _plain_lots(roles: Roles) -> list[Column]:
    """Lots are compared unasked where the file plainly has a few, since pooling unlike ones misleads."""
    found = roles.with_name(GROUP_NAMES)
    if len(found) != 1 or found[0].blank.any():
        return []
    lots, _ = found[0].labels()
    return found if 2 <= len(lots) <= min(_MOST_LOTS, len(roles.table) / _LEAST_LOT_SIZE) else []


def stress_unit(roles: Roles, given: str | None) -> str | None:
    """Return the unit of the strengths, as a key of GIGAPASCALS, or None if nothing says it."""
    column = roles.columns["value"]
    option = roles.table.option("unit")
    stated = _STRESS_UNITS.get(column.unit or "")
    unit = stated if given is None else _STRESS_UNITS.get(given.strip().lower())
    if given is not None and unit is None:
        raise InputError(f'"{given}" is not a unit of stress', f"use one of {', '.join(GIGAPASCALS)}")

    # Another unit than the header's is the user's way to apply a factor: psi x 1000 is ksi.
    if column.factor and unit == stated:
        columns.refuse_factor(column, f", or give {option} as the unit of the numbers as they stand")
    if stated not in (None, unit) and not column.factor:
        raise InputError(f"it is in {stated}, not {unit}", f"leave out {option}", column.place)

    if stated is None and _may_be_no_stress(column, is_vouched_for=given is not None):
        roles.warnings.append(
            f'Column "{column.header}" names none of the units {", ".join(GIGAPASCALS)}, but was fitted as a '
            f"stress{f' in {unit}' if unit else ''}. If it is a force, turn it into a stress first."
        )
    roles.warnings += column.doubts_about_unit()
    roles.notes.append(f"Strengths are in {unit}." if unit else "The strengths name no unit.")
    return unit


def _may_be_no_stress(column: Column, is_vouched_for: bool) -> bool:
    if column.unit or column.words & {*_FORCE_WORDS}:
        return True
    says_nothing = not column.name or is_number(column.header)
    return not (is_vouched_for or says_nothing or column.words & {*_STRENGTH.words})


def read_sample(roles: Roles, unit: str | None, proof_stress: float | None, failed: Sequence[str]) -> Sample:
    column = roles.columns["value"]
    entries = _proof_stresses(roles, proof_stress, unit)
    strengths = column.numbers()
    column.require((strengths > 1e-100) & (strengths < 1e100), "is not a strength, which must be above zero")
    column.require(
        strengths >= entries * (1 - 1e-12),
        "is below the proof stress, which every specimen survived",
        "check that both are in one unit",
    )
    state = status.read_status(roles, failed)
    if statuses := roles.columns.get("status"):
        statuses.require(
            state != status.FAILED_BETWEEN,
            "does not apply to strengths",
            'write "failed", "censored" or "left"',
        )
    _warn_of_pooled_specimens(roles, has_proof="proof" in roles.columns or bool(proof_stress))
    _warn_of_slips(roles, column, strengths)
    return Sample.of(
        strengths,
        censored=state == status.CENSORED,
        since=np.where(state == status.FAILED_EARLIER, 0, strengths),
        count=columns.read_counts(roles),
        entry=np.minimum(entries, strengths),
    )


def _proof_stresses(roles: Roles, proof_stress: float | None, unit: str | None) -> Floats:
    """Return the stress that each specimen had survived before its test, in the strengths' unit."""
    column = roles.columns.get("proof")
    if column is None:
        if proof_stress is not None and not 0 <= proof_stress < math.inf:
            raise InputError(
                f"a proof stress of {proof_stress:g} is impossible", "give it in the strengths' unit"
            )
        return np.full(len(roles.table), proof_stress or 0.0)
    if proof_stress is not None:
        raise InputError(
            "it gives proof stresses already", f"leave out {roles.table.option('proof_stress')}", column.place
        )
    columns.refuse_factor(column)
    stresses = column.numbers(blank=0.0)
    column.require(
        (stresses >= 0) & (stresses < 1e100),
        "is not a proof stress",
        "leave it empty for a specimen that had no proof test",
    )
    own_unit = _STRESS_UNITS.get(column.unit or "")
    if own_unit and unit:
        return stresses * (GIGAPASCALS[own_unit] / GIGAPASCALS[unit])
    if column.unit not in (None, roles.columns["value"].unit):
        roles.warnings.append(
            f'Column "{column.header}" was read in the unit of the strengths. '
            "Put a unit of stress in both headers."
        )
    return stresses


def _warn_of_pooled_specimens(roles: Roles, has_proof: bool) -> None:
    """Specimens of unlike size, history or temperature must not be pooled without a word."""
    option = roles.table.option
    has_sizes = "size" in roles.columns or "size" in roles.named
    one_size = "all specimens counted as one size"
    for column in roles.unused:
        if not has_sizes and column.words & {"area", "volume", "size"} and column.distinct_count > 1:
            effect = f"{one_size}. If it is their stressed size, name it with {option('size')}"
        elif not has_sizes and column.words & {"length", "width", "thickness"} and has_few_levels(column):
            effect = f'{one_size}. To scale them, add a column "stressed area"'
        elif not has_proof and "proof" in column.words and column.is_numeric:
            effect = f"no proof test was assumed. If it is the proof stress, name it with {option('proof')}"
        elif column.words & {*TEMPERATURE_NAMES} and has_few_levels(column):
            effect = f"its levels were pooled. To compare them, name it with {option('group')}"
        else:
            continue
        roles.doubt(column, f"was not used, and {effect}.")


def _warn_of_slips(roles: Roles, column: Column, strengths: Floats) -> None:
    """One value in another unit, or with a lost decimal mark, would rule the whole fit."""
    typical = float(np.median(strengths))
    # Even at a modulus of 2, only one specimen in ten thousand lies outside these.
    is_odd = (strengths > 30 * typical) | (strengths < typical / 100)
    if not is_odd.any():
        return doubts.warn_of_hidden_survivors(roles, column, strengths)
    row = int(np.argmax(is_odd))
    roles.warnings.append(
        f"Row {column.origin.rows[row]} has a strength of {strengths[row]:g}, where {typical:.4g} is "
        "typical. It was fitted as it stands: check its unit and its decimal mark."
    )


def read_labels(column: Column | None, needed: Bools) -> Strings | None:
    if column is None:
        return None
    column.require(~(needed & column.blank), "is where a name is needed", "fill it in")
    names, codes = column.labels()
    return np.asarray(np.array(names, dtype="T")[codes])


def read_sizes(roles: Roles, area_um2: float | None, volume_um3: float | None) -> Sizes:
    """Relate the specimens' sizes to the given reference size, or else to their median."""
    reference = volume_um3 if area_um2 is None else area_um2
    if None not in (area_um2, volume_um3) or not (reference is None or 0 < reference < math.inf):
        raise InputError("give one reference size, an area or a volume, above zero")
    column = roles.columns.get("size")
    if column is None:
        return Sizes(None, area_um2, volume_um3)

    columns.refuse_factor(column)
    sizes = column.numbers()
    column.require((sizes > 1e-100) & (sizes < 1e100), "is not a size, which must be above zero")
    if column.unit is None:
        are_volumes = "volume" in column.name or (volume_um3 is not None and "area" not in column.name)
        roles.warnings.append(
            f'Column "{column.header}" names no unit, and was read as {"µm³" if are_volumes else "µm²"}.'
        )
    elif column.unit[:-1] in _MICROMETRES and column.unit[-1] in "23":
        length_unit, power = column.unit[:-1], int(column.unit[-1])
        are_volumes = power == 3
        sizes = sizes * _MICROMETRES[length_unit] ** power
    else:
        raise InputError(
            f"it is in {column.unit}, and a size must be an area or a volume",
            "give each specimen's stressed surface in µm², or its stressed volume in µm³",
            column.place,
        )
    if (area_um2 if are_volumes else volume_um3) is not None:
        raise InputError(
            f"it holds {'volumes' if are_volumes else 'areas'}, but the reference size is of the other kind",
            place=column.place,
        )
    reference = reference or float(np.quantile(sizes, 0.5, method="lower"))
    return (
        Sizes(sizes / reference, None, reference)
        if are_volumes
        else Sizes(sizes / reference, reference, None)
    )
