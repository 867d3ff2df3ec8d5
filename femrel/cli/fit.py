"""femrel fit: test data to parameters."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from femrel.cli.console import json_text, say, show
from femrel.errors import InputError

if TYPE_CHECKING:
    from femrel.fitting import LifeFit, StrengthFit

FORMAT = 1
_PLOT_SUFFIXES = (".png", ".svg", ".pdf")

app = typer.Typer(
    help='Turn test data into parameters. Name a COLUMN by its header or its position, or give "none".',
    no_args_is_help=True,
    rich_markup_mode=None,
)


def _column(meaning: str) -> Any:
    return typer.Option(metavar="COLUMN", help=meaning)


def _number(meaning: str) -> Any:
    return typer.Option(metavar="NUMBER", help=meaning)


File = Annotated[Path, typer.Argument(metavar="FILE", help="A CSV, TSV or xlsx table.")]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")]
Status = Annotated[str | None, _column("Failed or censored. Without one, every row failed.")]
Failed = Annotated[
    list[str] | None,
    typer.Option(
        metavar="STATUS", help="A status that marks a failure; all others mark survivors. May be repeated."
    ),
]
Count = Annotated[str | None, _column("How many each row stands for.")]
Temperature = Annotated[str | None, _column("Test temperature, in °C unless the header says K or °F.")]
Distribution = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="weibull, lognormal, loglogistic or exponential; at one temperature also normal, logistic or "
        "extreme-value. By default, the one that fits best.",
    ),
]
UseTemperature = Annotated[float | None, _number("The temperature to predict life at.  [default: 25]")]
TestTemperatures = Annotated[
    list[float] | None, _number("Give this temperature's acceleration factor too. May be repeated.")
]
Duration = Annotated[
    float, _number("The time in use, in the file's unit, to give equivalent test times for.")
]
Compare = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="A table of the same kind from the use temperature, to check the prediction."
    ),
]
Confidence = Annotated[float, _number("Of the two-sided bounds.")]
Plot = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="Where to draw: .png, .svg or .pdf.  [default: NAME-fit.png here; with --json, no plot]",
    ),
]
NoPlot = Annotated[bool, typer.Option("--no-plot", help="Draw nothing.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document in place of the summary.")]


@app.command()
def strength(
    file: File,
    value: Annotated[
        str | None, _column("The stress at fracture, or the highest that a survivor bore.")
    ] = None,
    status: Status = None,
    failed: Failed = None,
    count: Count = None,
    size: Annotated[
        str | None, _column("Each specimen's stressed area or volume, to pool several sizes.")
    ] = None,
    group: Annotated[str | None, _column("Lots to fit apart and compare.")] = None,
    origin: Annotated[str | None, _column("The kind of flaw that broke each specimen.")] = None,
    proof: Annotated[str | None, _column("The proof stress that each specimen had passed.")] = None,
    sheet: Sheet = None,
    unit: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Pa, kPa, MPa, GPa, psi or ksi, where the header does not say."),
    ] = None,
    proof_stress: Annotated[
        float | None, _number("A proof stress that all had passed, in the file's unit.")
    ] = None,
    reference_area_um2: Annotated[
        float | None, _number("The specimens' stressed surface, or with --size the one to pool to.")
    ] = None,
    reference_volume_um3: Annotated[float | None, _number("Likewise, for flaws in the volume.")] = None,
    threshold: Annotated[
        bool, typer.Option("--threshold", help="Fit a stress below which nothing breaks.")
    ] = False,
    populations: Annotated[
        int, typer.Option(metavar="1|2", help="Kinds of flaw, where origins are not known.")
    ] = 1,
    risk: Annotated[float, _number("The failure probability to give the allowable stress for.")] = 1e-3,
    confidence: Confidence = 0.95,
    plot: Plot = None,
    no_plot: NoPlot = False,
    as_json: AsJson = False,
) -> None:
    """Fit Weibull strength, and print a [strength] block for a study."""
    _check_plot(plot, no_plot)
    from femrel.fitting import fit_strength_file

    fit = fit_strength_file(
        file,
        value=value,
        status=status,
        failed=failed or (),
        count=count,
        size=size,
        group=group,
        origin=origin,
        proof=proof,
        sheet=sheet,
        unit=unit,
        proof_stress=proof_stress,
        reference_area_um2=reference_area_um2,
        reference_volume_um3=reference_volume_um3,
        threshold=threshold,
        populations=populations,
        risk=risk,
        confidence=confidence,
    )
    _present(fit, file, plot, no_plot, as_json)


@app.command()
def life(
    file: File,
    time: Annotated[
        str | None, _column("When a unit failed or was found failed, or how long a survivor ran.")
    ] = None,
    temperature: Temperature = None,
    status: Status = None,
    failed: Failed = None,
    count: Count = None,
    since: Annotated[str | None, _column("When a unit found failed was last seen working.")] = None,
    sheet: Sheet = None,
    distribution: Distribution = None,
    use_temperature_c: UseTemperature = None,
    test_temperature_c: TestTemperatures = None,
    duration: Duration = 1000,
    compare: Compare = None,
    confidence: Confidence = 0.95,
    plot: Plot = None,
    no_plot: NoPlot = False,
    as_json: AsJson = False,
) -> None:
    """Fit times to failure, by the Arrhenius law if there are several temperatures."""
    _check_plot(plot, no_plot)
    from femrel.fitting import fit_life_file

    fit = fit_life_file(
        file,
        time=time,
        temperature=temperature,
        status=status,
        failed=failed or (),
        count=count,
        since=since,
        sheet=sheet,
        distribution=distribution,
        use_temperature_c=use_temperature_c,
        test_temperatures_c=test_temperature_c or (),
        duration=duration,
        compare=compare,
        confidence=confidence,
    )
    _present(fit, file, plot, no_plot, as_json)


@app.command()
def degradation(
    file: File,
    unit: Annotated[str | None, _column("The name of the unit that was read.")] = None,
    time: Annotated[
        str | None, _column("When it was read. Leave out for a table with one column a time.")
    ] = None,
    value: Annotated[str | None, _column("The reading. Likewise.")] = None,
    temperature: Temperature = None,
    group: Annotated[str | None, _column("Lots in each of which the units' names start again.")] = None,
    sheet: Sheet = None,
    path: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="exponential, linear or power.  "
            "[default: exponential, or linear if --fail-at or a reading is zero or less]",
        ),
    ] = None,
    fail_at_ratio: Annotated[
        float | None, _number("A unit fails at this multiple of its fitted initial value.")
    ] = None,
    fail_at: Annotated[float | None, _number("A unit fails at this reading.")] = None,
    distribution: Distribution = None,
    use_temperature_c: UseTemperature = None,
    test_temperature_c: TestTemperatures = None,
    duration: Duration = 1000,
    compare: Compare = None,
    confidence: Confidence = 0.95,
    plot: Plot = None,
    no_plot: NoPlot = False,
    as_json: AsJson = False,
) -> None:
    """Fit a path to each unit's readings, then fit the times at which the paths fail."""
    _check_plot(plot, no_plot)
    from femrel.fitting import fit_degradation_file

    fit = fit_degradation_file(
        file,
        unit=unit,
        time=time,
        value=value,
        temperature=temperature,
        group=group,
        sheet=sheet,
        path=path,
        fail_at_ratio=fail_at_ratio,
        fail_at=fail_at,
        distribution=distribution,
        use_temperature_c=use_temperature_c,
        test_temperatures_c=test_temperature_c or (),
        duration=duration,
        compare=compare,
        confidence=confidence,
    )
    _present(fit, file, plot, no_plot, as_json)


def _check_plot(plot: Path | None, no_plot: bool) -> None:
    if plot and no_plot:
        raise InputError("--plot and --no-plot contradict each other. Give one of them.")
    if plot and plot.suffix.lower() not in _PLOT_SUFFIXES:
        raise InputError(f"--plot {plot}: the name must end in one of {', '.join(_PLOT_SUFFIXES)}.")


def _present(fit: StrengthFit | LifeFit, file: Path, plot: Path | None, no_plot: bool, as_json: bool) -> None:
    from femrel.analysis.stored import plain
    from femrel.fitting import StrengthFit
    from femrel.report.fits import study_block as fit_block
    from femrel.report.fits import text as fit_text

    if plot:
        _draw(fit, plot)
    if as_json:
        block = {"study_block": fit_block.strength_block(fit)} if isinstance(fit, StrengthFit) else {}
        show(json_text({"format": FORMAT} | plain(fit) | block))
    else:
        show(fit_text.strength_text(fit) if isinstance(fit, StrengthFit) else fit_text.life_text(fit))
    for warning in fit.warnings:
        say(f"Warning: {warning}")
    if not (plot or no_plot or as_json):
        try:
            _draw(fit, Path(f"{file.stem}-fit.png"))
        except InputError as error:  # a folder that cannot be written to does not spoil the fit
            say(f"Warning: {error}")


def _draw(fit: StrengthFit | LifeFit, path: Path) -> None:
    from femrel.fitting import StrengthFit
    from femrel.report.fits.plots import life_figure, strength_figure
    from femrel.report.fits.probability_paper import save_figure

    save_figure(lambda: strength_figure(fit) if isinstance(fit, StrengthFit) else life_figure(fit), path)
    say(f"Drew {path}.")
