"""From [strength] to a fracture model, with a fit of its data if it names any.

NumPy and the fits are imported where they are used, so that `femrel check` starts quickly.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from femrel.analysis.conditions import StrengthTests
from femrel.device.material import FlawPopulation, Fracture
from femrel.errors import InputError, error_context
from femrel.notices import Notice
from femrel.schema.material import STRONGEST_GPA, WEAKEST_GPA, Population
from femrel.study.study import Study

if TYPE_CHECKING:
    from femrel.reliability.uncertainty.extremes import StrengthUncertainty
    from femrel.reliability.uncertainty.region import Region

# The study's key for each option of the fit.
_STUDY_KEYS = {
    "value": "data_column",
    **{option: f"data_{option}" for option in ("unit", "sheet", "failed")},
    **{role: f"data_{role}_column" for role in ("status", "count", "size", "proof", "group")},
}

# A study with no shock needs no strength. This one fills its place, and is never used.
_UNUSED_FRACTURE = Fracture((FlawPopulation(1.0, 1.0, 1.0),))


class Strength(NamedTuple):
    fracture: Fracture
    tests: tuple[StrengthTests | None, ...] = (None,)
    uncertainty: StrengthUncertainty | None = None


class _Weibull(NamedTuple):
    """One population's parameters, given or fitted, and what is known of the tests behind them."""

    modulus: float
    gigapascals: float
    tests: StrengthTests | None = None
    region: Region | None = None


def strength_model(study: Study, warnings: list[Notice], tables_read: list[str]) -> Strength:
    strength = study.strength
    if strength is None:
        return Strength(_UNUSED_FRACTURE)
    populations = []
    fits = {}
    for number, flaws in enumerate(strength.all_populations, 1):
        section = f"strength.populations.{number}" if strength.populations else "strength"
        with error_context(study.place(f"{section}.data")):
            fits[section] = fit = _weibull(flaws, warnings, tables_read)
        size = getattr(flaws, flaws.reference_key)
        populations.append(
            FlawPopulation(fit.modulus, 1000 * fit.gigapascals, size, flaws.flaws, 1000 * flaws.threshold_gpa)
        )
        if flaws.specimens and flaws.threshold_gpa:
            template = (
                "The bounds take {section}.threshold_gpa as exact. If it was fitted too, they are too narrow."
            )
            warnings.append(Notice("bounds_too_narrow", template, {"section": section}))
    fracture = Fracture(tuple(populations), strength.model, strength.multiaxial)
    return Strength(fracture, tuple(fit.tests for fit in fits.values()), _uncertainty(fits, warnings))


def _uncertainty(fits: dict[str, _Weibull], warnings: list[Notice]) -> StrengthUncertainty | None:
    """`fits` are by the populations' places in the study."""
    steps = {section: fit.region.edge - (1, 0) for section, fit in fits.items() if fit.region}
    if not steps:
        return None
    import numpy as np

    from femrel.reliability.uncertainty.extremes import StrengthUncertainty

    for section, fit in fits.items():
        if fit.region is None:
            template = "The bounds take {section} as exact, since it has neither specimens nor data."
            warnings.append(Notice("bounds_too_narrow", template, {"section": section}))
        elif not fit.region.fixes_modulus:
            template = (
                "The tests of {section} do not rule out a modulus near zero, so the upper bound on a small "
                "failure probability may be too low. Test more specimens to fracture."
            )
            warnings.append(Notice("bounds_too_narrow", template, {"section": section}))
    exact = np.zeros_like(next(iter(steps.values())))
    return StrengthUncertainty(np.array([steps.get(section, exact) for section in fits]))


def _weibull(flaws: Population, warnings: list[Notice], tables_read: list[str]) -> _Weibull:
    if flaws.data is None:
        assert flaws.weibull_modulus and flaws.characteristic_strength_gpa
        given = _Weibull(flaws.weibull_modulus, flaws.characteristic_strength_gpa)
        if flaws.specimens is None:
            return given
        from femrel.reliability.uncertainty.region import region_of_count

        return given._replace(tests=StrengthTests(flaws.specimens), region=region_of_count(flaws.specimens))
    from femrel.fitting.strength.file import fit_strength_file
    from femrel.fitting.strength.results import GIGAPASCALS
    from femrel.reliability.uncertainty.region import region_of_tests

    in_volume = flaws.flaws == "volume"
    fit = fit_strength_file(
        flaws.data,
        **{option: value for option, key in _STUDY_KEYS.items() if (value := getattr(flaws, key))},
        reference_area_um2=None if in_volume else flaws.reference_area_um2,
        reference_volume_um3=flaws.reference_volume_um3 if in_volume else None,
        option_names=_STUDY_KEYS.__getitem__,
    )
    if fit.unit is None:
        raise InputError(
            f'{flaws.data} does not give the unit of its strengths; add data_unit = "MPa" or "GPa"'
        )
    gigapascals = fit.characteristic_strength * GIGAPASCALS[fit.unit]
    if not WEAKEST_GPA <= gigapascals <= STRONGEST_GPA:
        raise InputError(
            f"{flaws.data} gives a strength of {gigapascals:.3g} GPa, which looks like the wrong unit; "
            "correct its header or data_unit"
        )
    warnings += (
        Notice.quoting("fit", warning).about(f"Strength fit of {flaws.data.name}") for warning in fit.warnings
    )
    tables_read.append(f"{flaws.data.name}: {fit.table}")

    tested = fit.tested
    assert tested is not None
    weakest_mpa = 1000 * GIGAPASCALS[fit.unit] * float(tested.upper[tested.failed].min())
    region = region_of_tests(tested, fit.log_sizes, fit.weibull_modulus, fit.characteristic_strength)
    return _Weibull(fit.weibull_modulus, gigapascals, StrengthTests(fit.n, weakest_mpa), region)
