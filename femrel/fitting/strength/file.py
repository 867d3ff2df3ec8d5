"""Fit the strengths in a user's table."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from femrel.files.tables.options import OptionNames, as_flag
from femrel.fitting.strength.fit import fit_strength
from femrel.fitting.strength.results import StrengthFit
from femrel.fitting.strength.table import open_table, read_labels, read_sample, read_sizes, stress_unit


def fit_strength_file(
    path: Path | str,
    *,
    value: str | None = None,
    status: str | None = None,
    failed: Sequence[str] = (),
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
    option_names: OptionNames = as_flag,
) -> StrengthFit:
    r"""Fit a Weibull distribution to a table of strengths, as `femrel fit strength` does.

    Name a column by its header or its position from 1, or give "none" if no column has that role.
    docs/tables.md says how a column that is not named is found.

    Args:
        path: A CSV, TSV or xlsx table.
        value: The column of stresses at fracture, or of the highest that a survivor bore.
        status: The column that tells failures from survivors.
        failed: The statuses that mark a failure, where they are unclear. All others then mark survivors.
        count: The column of how many specimens each row stands for.
        size: The column of stressed areas or volumes.
        group: The column of lots to fit apart and compare.
        origin: The column of the kinds of flaw that broke the specimens.
        proof: The column of proof stresses that the specimens had passed.
        sheet: The sheet of a workbook.
        unit: Pa, kPa, MPa, GPa, psi or ksi, where the header does not say.
        proof_stress: A proof stress that all had passed, in the file's unit.
        reference_area_um2: The specimens' stressed surface, or with sizes the one to pool to.
        reference_volume_um3: Likewise, for flaws in the volume.
        threshold: Whether to fit a stress below which nothing breaks.
        populations: The number of kinds of flaw, 1 or 2, where origins are not known.
        risk: The failure probability to give the allowable stress for.
        confidence: That of the two-sided bounds.
        option_names: Turns a keyword above into the name that messages give it.

    Returns:
        The fit, in the file's unit. Its `table` says what was read.

    Raises:
        InputError: The table cannot be read, has two readings, or allows no fit.
        FitError: The fit did not converge.

    Example:
        >>> _ = Path("bars.csv").write_text("bar,strength (MPa)\nA,1210\nB,1340\nC,1120\nD,1405\n")
        >>> fit = fit_strength_file("bars.csv")
        >>> fit.unit, fit.columns, fit.table.unused_columns
        ('MPa', {'value': 'strength (MPa)'}, ('bar',))
    """
    named = {
        **{"value": value, "status": status, "count": count, "proof": proof},
        **{"size": size, "origin": origin, "group": group},
    }
    roles = open_table(Path(path), named, sheet, option_names)
    unit = stress_unit(roles, unit)
    sample = read_sample(roles, unit, proof_stress, failed)
    sizes = read_sizes(roles, reference_area_um2, reference_volume_um3)
    groups = read_labels(roles.columns.get("group"), needed=np.ones(len(sample), dtype=bool))
    origins = read_labels(roles.columns.get("origin"), needed=sample.failed)
    with roles.fitting():
        fit = fit_strength(
            sample,
            relative_size=sizes.relative,
            groups=groups,
            threshold=threshold,
            populations=populations,
            origins=origins,
            risk=risk,
            confidence=confidence,
        )
    account = roles.account()
    return replace(
        fit,
        unit=unit,
        reference_area_um2=sizes.reference_area_um2,
        reference_volume_um3=sizes.reference_volume_um3,
        columns=account.columns,
        warnings=(*roles.table.warnings, *roles.warnings, *fit.warnings),
        table=account,
    )
