"""Fit the strengths in a user's table."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from femrel.arrays import Bools, Floats
from femrel.errors import InputError, error_context
from femrel.files.tables.column import Strings
from femrel.files.tables.table import Column, Table, read_table
from femrel.fitting import columns
from femrel.fitting.conditions import TEMPERATURE_NAMES, levels_of
from femrel.fitting.sample import Sample
from femrel.fitting.strength.fit import fit_strength
from femrel.fitting.strength.results import GIGAPASCALS, StrengthFit

_VALUE_NAMES = columns.words(
    "strength, strengths, fracture strength, failure strength, tensile strength, fracture stress, "
    "failure stress, stress, sigma, sigma f, festigkeit, 강도"
)
_PROOF_NAMES = columns.words("proof, proof stress, proof level, proof test stress")
# A plain "area" is as often the cross-section that the stress was worked out from.
_SIZE_NAMES = columns.words("stressed area, effective area, surface area, stressed volume, effective volume")
_KNOWN = (*_VALUE_NAMES, *_PROOF_NAMES, *_SIZE_NAMES, *columns.STATUS_HEADERS, *columns.COUNT_NAMES)
_STRESS_UNITS = {unit.lower(): unit for unit in GIGAPASCALS}
_ONE_SIZE = "all specimens counted as one size"
_MICROMETRES = {"um": 1.0, "mm": 1e3, "cm": 1e4, "m": 1e6}


def fit_strength_file(
    path: Path | str,
    *,
    value: str | None = None,
    status: str | None = None,
    count: str | None = None,
    size: str | None = None,
    group: str | None = None,
    origin: str | None = None,
    proof: str | None = None,
    sheet: str | None = None,
    unit: str | None = None,
    proof_stress: float | None = None,
    reference_area_um2: float | None = None,
    reference_volume_um3: float | None = None,
    threshold: bool = False,
    populations: int = 1,
    risk: float = 1e-3,
    confidence: float = 0.95,
) -> StrengthFit:
    """The options are those of `femrel fit strength`; `value` to `proof` name columns.

    Strengths stay in the file's unit, which `GIGAPASCALS[fit.unit]` converts unless it is None.
    """
    named = [name for name in (value, status, count, size, group, origin, proof) if name is not None]
    table = read_table(Path(path), known_names=(*_KNOWN, *columns.UNIT_NAMES, *named), sheet=sheet)
    taken = columns.given_columns(table, *named)
    taken.append(statuses := columns.status_column(table, status, taken))
    taken.append(counts := columns.count_column(table, count, taken))
    taken.append(
        proofs := table.find("proof stress", names=_PROOF_NAMES, option="--proof", given=proof, taken=taken)
    )
    taken.append(sizes := table.find("size", names=_SIZE_NAMES, option="--size", given=size, taken=taken))
    values = columns.measured_column(
        table, "strength", "--value", value, names=_VALUE_NAMES, units=_STRESS_UNITS, taken=taken
    )
    groups = _lot_column(table, [*taken, values]) if group is None else table.column(group)
    origins = None if origin is None else table.column(origin)
    used = columns.headers(
        table, value=values, status=statuses, count=counts, proof=proofs, size=sizes, origin=origins
    ) | columns.headers(table, group=groups)

    stress_unit = _stress_unit(table, values, unit)
    sample = _sample(values, statuses, counts, _entries(table, proofs, proof_stress, stress_unit))
    warnings = [
        *table.warnings,
        *columns.overlooked(
            table, [*taken, values, groups], status=statuses, count=counts, count_was_named=count is not None
        ),
        *_pooled(table.others([*taken, values, groups, origins]), sizes, proofs or proof_stress),
        *_slips(values, np.where(sample.failed, sample.upper, sample.lower)),
    ]
    relative_size, area, volume = _sizes(table, sizes, reference_area_um2, reference_volume_um3, warnings)
    group_labels = _labels(groups, np.ones(len(table), dtype=bool)) if groups else None
    origin_labels = _labels(origins, sample.failed) if origins else None
    with error_context(table.label):
        fit = fit_strength(
            sample,
            relative_size=relative_size,
            groups=group_labels,
            threshold=threshold,
            populations=populations,
            origins=origin_labels,
            risk=risk,
            confidence=confidence,
        )
    return replace(
        fit,
        unit=stress_unit,
        reference_area_um2=area,
        reference_volume_um3=volume,
        columns=used,
        warnings=(*warnings, *fit.warnings),
    )


def _pooled(unused: list[Column], sizes: Column | None, proof: Column | float | None) -> Iterator[str]:
    """Specimens of unlike size, history or temperature must not be pooled without a word."""
    for column in unused:
        header, unheeded = set(column.name.split()), f'Column "{column.header}" was not used, and'
        levels, few = levels_of(column)
        if sizes is None and levels > 1 and header & {"area", "volume", "size"}:
            yield f"{unheeded} {_ONE_SIZE}. If it is their stressed size, name it with --size."
        elif sizes is None and few and header & {"length", "width", "thickness"}:
            yield f'{unheeded} {_ONE_SIZE}. To scale them, add a column "stressed area".'
        elif proof is None and "proof" in header and column.is_numeric:
            yield f"{unheeded} no proof test was assumed. If it is the proof stress, name it with --proof."
        elif few and header & set(TEMPERATURE_NAMES):
            yield f"{unheeded} its {levels} levels were pooled. To compare them, name it with --group."


def _slips(values: Column, strengths: Floats) -> list[str]:
    """One value in another unit, or with a lost decimal mark, would rule the whole fit."""
    typical = float(np.median(strengths[strengths > 0])) if strengths.any() else 1.0
    odd = (strengths > 30 * typical) | ((strengths < typical / 100) & (strengths > 0))
    if not odd.any():
        return []
    index = int(np.argmax(odd))
    return [
        f"Row {values.origin.rows[index]} has a strength of {strengths[index]:g}, where {typical:.4g} is "
        "typical. It was fitted as it stands: check its unit and its decimal mark."
    ]


def _lot_column(table: Table, taken: list[Column | None]) -> Column | None:
    """Lots are compared unasked where the file plainly has a few, since pooling unlike ones misleads."""
    found = [column for column in table.others(taken) if column.name in columns.GROUP_NAMES]
    if len(found) != 1 or found[0].blank.any():
        return None
    return found[0] if 2 <= len(found[0].labels()[0]) <= min(12, len(table) / 5) else None


def _labels(column: Column, needed: Bools) -> Strings:
    column.require(~(needed & column.blank), "is where a name is needed. Fill it in.")
    names, codes = column.labels()
    return np.asarray(np.array(names, dtype="T")[codes])


def _stress_unit(table: Table, values: Column, given: str | None) -> str | None:
    stated = _STRESS_UNITS.get(values.unit or "")
    if given is None:
        return stated
    unit = _STRESS_UNITS.get(given.strip().lower())
    if unit is None:
        raise InputError(f'"{given}" is not a unit of stress. Use one of {", ".join(GIGAPASCALS)}.')
    if stated not in (None, unit):
        raise InputError(
            f'{table.label}: column "{values.header}" is in {stated}, not {unit}. Leave the unit out.'
        )
    return unit


def _entries(table: Table, proofs: Column | None, proof_stress: float | None, unit: str | None) -> Floats:
    if proofs is None:
        if proof_stress is not None and not 0 <= proof_stress < math.inf:
            raise InputError(
                f"A proof stress of {proof_stress:g} is impossible. Give it in the strengths' unit."
            )
        return np.full(len(table), proof_stress or 0.0)
    if proof_stress is not None:
        raise InputError(
            f'{table.label} gives proof stresses in column "{proofs.header}". Leave out --proof-stress.'
        )
    entries = proofs.numbers(blank=0.0)
    proofs.require(
        entries >= 0, "is not a proof stress. Leave it empty for a specimen that had no proof test."
    )
    own = _STRESS_UNITS.get(proofs.unit or "")
    return entries * (GIGAPASCALS[own] / GIGAPASCALS[unit]) if own and unit else entries


def _sample(values: Column, statuses: Column | None, counts: Column | None, entries: Floats) -> Sample:
    strengths = values.numbers()
    values.require((strengths > 1e-100) & (strengths < 1e100), "is not a strength, which must be above zero.")
    values.require(
        strengths >= entries * (1 - 1e-12),
        "is below the proof stress, which every specimen survived. Check that both are in one unit.",
    )
    status = columns.read_status(statuses, strengths.size)
    if statuses:
        statuses.require(
            status != columns.FAILED_BETWEEN,
            'does not apply to strengths. Write "failed", "censored" or "left".',
        )
    return Sample.of(
        strengths,
        censored=status == columns.CENSORED,
        since=np.where(status == columns.FAILED_EARLIER, 0, strengths),
        count=columns.read_counts(counts, strengths.size),
        entry=np.minimum(entries, strengths),
    )


def _sizes(
    table: Table, column: Column | None, area: float | None, volume: float | None, warnings: list[str]
) -> tuple[Floats | None, float | None, float | None]:
    """Each size over the reference size, and that as an area or as a volume."""
    reference = volume if area is None else area
    if None not in (area, volume) or not (reference is None or 0 < reference < math.inf):
        raise InputError("Give one reference size, an area or a volume, above zero.")
    if column is None:
        return None, area, volume

    sizes = column.numbers()
    column.require(sizes > 0, "is not a size, which must be above zero.")
    if column.unit is None:
        power = 3 if "volume" in column.name or (volume and "area" not in column.name) else 2
        warnings.append(f'Column "{column.header}" names no unit, and was read as µm{"²³"[power - 2]}.')
    elif column.unit[:-1] in _MICROMETRES and column.unit[-1] in "23":
        power = int(column.unit[-1])
        sizes = sizes * _MICROMETRES[column.unit[:-1]] ** power
    else:
        raise InputError(
            f'{table.label}: column "{column.header}" is in {column.unit}, and a size must be an area or a '
            "volume. Give each specimen's stressed surface in µm², or its stressed volume in µm³."
        )
    if (volume if power == 2 else area) is not None:
        raise InputError(
            f'{table.label}: column "{column.header}" holds {"areas" if power == 2 else "volumes"}, '
            "and the reference size must be of the same kind."
        )
    reference = reference or float(np.quantile(sizes, 0.5, method="lower"))
    return sizes / reference, reference if power == 2 else None, reference if power == 3 else None
