"""A fit as text for the terminal."""

from collections.abc import Sequence

from femrel.files.tables.table import TableAccount
from femrel.fitting.bounds import Bounds
from femrel.fitting.life.results import LifeFit
from femrel.fitting.likelihood import RatioTest
from femrel.fitting.strength.results import StrengthFit, WeibullPart
from femrel.report.fits.study_block import strength_block
from femrel.report.text import aligned, printable

_MAX_UNITS_SHOWN = 60
_TESTS = {
    "arrhenius": "Arrhenius law",
    "common_shape": "One shape at all temperatures",
    "size_scaling": "Weakest-link scaling with size",
    "same_modulus": "One modulus for all groups",
    "same_distribution": "One distribution for all groups",
}


def strength_text(fit: StrengthFit) -> str:
    unit = f" ({fit.unit})" if fit.unit else ""
    figures = {
        "weibull_modulus": "Weibull modulus",
        "characteristic_strength": f"Characteristic strength{unit}",
        "threshold": f"Threshold{unit}",
        "mean_strength": f"Mean strength{unit}",
        "allowable_stress": f"Allowable stress at a risk of {fit.risk:g}{unit}",
    }
    rows = [
        [name, _number(getattr(fit, key)), _range(fit.bounds[key])]
        for key, name in figures.items()
        if key in fit.bounds
    ]
    rows.append(["Log-likelihood", f"{fit.log_likelihood:.3f}", ""])
    heading = _heading("Weibull fit", "specimens", fit)
    if "size" in fit.columns:
        size = (
            f"{fit.reference_area_um2:g} µm²"
            if fit.reference_area_um2
            else f"{fit.reference_volume_um3:g} µm³"
        )
        heading += f"\nStrengths are those of a stressed size of {size}."
    first = (
        "As one population" if fit.populations or fit.mixture else "All groups pooled" if fit.groups else ""
    )
    return _sections(
        heading,
        aligned([first, "Estimate", _bounds_title(fit.confidence)], rows),
        _parts("Group", fit.groups, fit.confidence),
        _parts("Competing flaws", fit.populations, fit.confidence),
        _parts("As a mixture", fit.mixture, fit.confidence),
        ""
        if "allowable_stress" in fit.bounds
        else f"{figures['allowable_stress']}, all flaws together: {_number(fit.allowable_stress)}",
        _tests(fit.tests),
        "To paste into a study:",
        strength_block(fit).rstrip(),
    )


def _parts(title: str, parts: Sequence[WeibullPart], confidence: float) -> str:
    bounds = _bounds_title(confidence)
    rows = [
        [
            part.name + ("" if part.share is None else f" ({part.share:.0%})"),
            f"{part.failures:.0f}",
            _number(part.weibull_modulus),
            _range(part.bounds["weibull_modulus"]),
            _number(part.characteristic_strength),
            _range(part.bounds["characteristic_strength"]),
        ]
        for part in parts
    ]
    return aligned([title, "Failures", "Modulus", bounds, "Char. strength", bounds], rows)


def life_text(fit: LifeFit) -> str:
    unit = f" ({fit.time_unit})" if fit.time_unit else ""
    at = "" if fit.use_temperature_c is None else f" at {fit.use_temperature_c:g} °C"
    arrhenius = fit.activation_energy_ev is not None
    figures = {
        "median_life": f"Median life{at}{unit}",
        "mean_life": f"Mean life{at}{unit}",
        "b10_life": f"B10 life{at}{unit}",
        "activation_energy_ev": "Activation energy (eV)",
        "intercept": "Intercept, ln C" if arrhenius else "Location, mu",
        "sigma": "Sigma",
    }
    rows = [
        [name, _number(getattr(fit, key)), _range(fit.bounds[key]), _range(fit.wald_bounds[key])]
        for key, name in figures.items()
        if key in fit.bounds
    ]
    if fit.distribution == "weibull":
        rows.append(["Weibull shape, 1 / sigma", _number(1 / fit.sigma), "", ""])
    rows.append(["Log-likelihood", f"{fit.log_likelihood:.3f}", "", ""])
    title = f"Arrhenius {fit.distribution} fit" if arrhenius else f"{fit.distribution.capitalize()} fit"
    return _sections(
        _heading(title, "units", fit),
        _units(fit, unit),
        _path_fits(fit, unit),
        _ranking(fit),
        _levels(fit),
        aligned(["", "Estimate", _bounds_title(fit.confidence), "Wald bounds"], rows),
        _tests(fit.tests),
        aligned(
            ["°C", f"Median life{unit}", "Acceleration factor", f"Equivalent time{unit}"],
            [
                [
                    f"{row.temperature_c:g}",
                    *map(_number, (row.median_life, row.acceleration_factor, row.equivalent_time)),
                ]
                for row in fit.acceleration
            ],
        ),
        _comparison(fit),
    )


def _units(fit: LifeFit, time_unit: str) -> str:
    if not fit.units:
        return ""
    rows = []
    for unit in fit.units[:_MAX_UNITS_SHOWN]:
        outcome = f"over {_number(unit.last_time)}" if unit.censored else "from the start"
        rows.append(
            [
                unit.unit,
                "" if unit.temperature_c is None else f"{unit.temperature_c:g}",
                *map(_number, (unit.initial, unit.rate, unit.exponent)),
                outcome if unit.time_to_failure is None else _number(unit.time_to_failure),
            ]
        )
    limit = (
        f"{fit.fail_at:g}" if fit.fail_at_ratio is None else f"{fit.fail_at_ratio:g} times the initial value"
    )
    hidden = len(fit.units) - len(rows)
    table = aligned(["Unit", "°C", "Initial", "Rate", "Exponent", f"Time to failure{time_unit}"], rows)
    more = f"\n... and {hidden} more, which --json lists." if hidden else ""
    return f"{(fit.path or '').capitalize()} paths, failing at {limit}:\n{table}{more}"


def _path_fits(fit: LifeFit, time_unit: str) -> str:
    if len(fit.path_fits) < 2:
        return ""
    rows = [
        [
            entry.path + " *" * (entry.path == fit.path),
            _number(entry.rms_residual, digits=3),
            f"{entry.p_value:.2g}",
            "never" if entry.median_time_to_failure is None else _number(entry.median_time_to_failure),
        ]
        for entry in fit.path_fits
    ]
    table = aligned(["Path", "Residual", "p", f"Median time to failure{time_unit}"], rows)
    return f"{table}\n* The one used. With p below 0.05, a path fits clearly worse than the first."


def _ranking(fit: LifeFit) -> str:
    levels = [
        "AD" if level.temperature_c is None else f"AD {level.temperature_c:g} °C" for level in fit.levels
    ]
    rows = [
        [
            entry.distribution + " *" * (entry.distribution == fit.distribution),
            *("" if value is None else f"{value:.3f}" for value in entry.anderson_darling),
            str(entry.anderson_darling_rank or ""),
            f"{entry.log_likelihood:.3f}",
            str(entry.likelihood_rank),
        ]
        for entry in fit.ranking
    ]
    table = aligned(["Distribution", *levels, "AD rank", "Log-likelihood", "Rank"], rows)
    return (
        table
        and f"{table}\n* The one used. AD is the adjusted Anderson-Darling statistic: smaller is better."
    )


def _levels(fit: LifeFit) -> str:
    rows = [
        [
            f"{level.temperature_c:g}",
            str(level.n),
            str(level.failures),
            *map(_number, (level.location, level.sigma, level.activation_energy_ev)),
        ]
        for level in fit.levels
        if len(fit.levels) > 1
    ]
    return aligned(["°C", "Units", "Failures", "Own mu", "Own sigma", "eV from the level before"], rows)


def _comparison(fit: LifeFit) -> str:
    if (use := fit.comparison) is None:
        return ""
    table = aligned(
        ["At the use condition", "Predicted", f"Measured on {use.n}"],
        [
            [name, _number(getattr(fit, key)), _number(getattr(use, key))]
            for key, name in (
                ("median_life", "Median life"),
                ("mean_life", "Mean life"),
                ("location", "Mu"),
                ("sigma", "Sigma"),
            )
        ],
    )
    verdict = f"{use.median_life_ratio:.3f} of the measured one (p = {use.p_value:.2g})"
    lines = [_what_was_read(fit.compared_table), table, f"The predicted median is {verdict}."]
    return "\n".join(filter(None, lines))


def _heading(title: str, things: str, fit: StrengthFit | LifeFit) -> str:
    counts = f"{fit.n} {things}: {fit.failures} failed, {fit.n - fit.failures} censored"
    return "\n".join(filter(None, [f"{title} to {counts}.", _what_was_read(fit.table)]))


def _what_was_read(table: TableAccount | None) -> str:
    return "\n".join(map(printable, table.sentences())) if table else ""


def _tests(tests: dict[str, RatioTest]) -> str:
    return "\n".join(
        f"{_TESTS[key]}: {'REJECTED' if test.rejects else 'not rejected'} ({test})."
        for key, test in tests.items()
    )


def _sections(*sections: str) -> str:
    return "\n\n".join(filter(None, sections))


def _number(value: float | None, digits: int = 5) -> str:
    if value is None:
        return ""
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e8 else f"{value:.{digits}g}"


def _bounds_title(confidence: float) -> str:
    return f"{100 * confidence:g} % bounds"


def _range(bounds: Bounds) -> str:
    return " to ".join("no limit" if end is None else _number(end, 4) for end in bounds)
