"""From [strength] to a fracture model, with a fit of its data if it names any."""

from femrel.device.material import FlawPopulation, Fracture
from femrel.errors import InputError, error_context
from femrel.notices import Notice
from femrel.schema.material import STRONGEST_GPA, WEAKEST_GPA, Population
from femrel.study.study import Study

# The study's key for each option of the fit.
_STUDY_KEYS = {
    "value": "data_column",
    **{option: f"data_{option}" for option in ("unit", "sheet", "failed")},
    **{role: f"data_{role}_column" for role in ("status", "count", "size", "proof", "group")},
}

# A study with no shock needs no strength. This one fills its place, and is never used.
_UNUSED_FRACTURE = Fracture((FlawPopulation(1.0, 1.0, 1.0),))


def fracture_model(study: Study, warnings: list[Notice], tables_read: list[str]) -> Fracture:
    strength = study.strength
    if strength is None:
        return _UNUSED_FRACTURE
    populations = []
    for number, flaws in enumerate(strength.all_populations, 1):
        key = f"strength.populations.{number}.data" if strength.populations else "strength.data"
        with error_context(study.place(key)):
            modulus, gigapascals = _weibull(flaws, warnings, tables_read)
        size = getattr(flaws, flaws.reference_key)
        populations.append(
            FlawPopulation(modulus, 1000 * gigapascals, size, flaws.flaws, 1000 * flaws.threshold_gpa)
        )
    return Fracture(tuple(populations), strength.model, strength.multiaxial)


def _weibull(flaws: Population, warnings: list[Notice], tables_read: list[str]) -> tuple[float, float]:
    """The modulus and the characteristic strength in GPa, given or fitted."""
    if flaws.data is None:
        assert flaws.weibull_modulus and flaws.characteristic_strength_gpa
        return flaws.weibull_modulus, flaws.characteristic_strength_gpa
    from femrel.fitting.strength.file import fit_strength_file
    from femrel.fitting.strength.results import GIGAPASCALS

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
    return fit.weibull_modulus, gigapascals
