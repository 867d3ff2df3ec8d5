"""What a run gives. A field's name is its key in results.json; a value that does not apply is None."""

from __future__ import annotations

import json
import os
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from femrel.analysis.bounds.results import Ranking
from femrel.analysis.results import DesignResult
from femrel.analysis.stored import NOT_STORED, plain
from femrel.errors import InputError
from femrel.presenter import Plot, ShownInNotebook, presenter

if TYPE_CHECKING:
    from femrel.study.campaign.results import SearchResult, SweepResult
    from femrel.study.study import Study

# The version of the layout of results.json.
FORMAT = 1
RESULTS_FILE = "results.json"


@dataclass(frozen=True)
class FlawResult:
    """A flaw population as the run used it, whether given or fitted."""

    weibull_modulus: float
    characteristic_strength_gpa: float
    threshold_gpa: float
    flaws: str
    specimens: int | None = None  # that were tested, if the study says so or gives their data


@dataclass(frozen=True)
class Results(ShownInNotebook):
    r"""All that a study gave, as `run` and `load_results` return it. It is frozen.

    Its attributes, and theirs, are the keys of results.json, which docs/results.md explains. The key `yield`
    is the attribute `yield_`. A result that does not apply is None.

    Attributes:
        study: The study that was run.
        versions: Those of femrel, of Python and of the libraries that the numbers depend on.
        warnings: A sentence for each result that lies outside its model's range, and for each unused key.
        strength: The flaw populations that were used, whether given or fitted.
        designs: The results of each named design, in the study's order.
        sweep: The results of [sweep].
        search: The results of [search].
        tables_read: What was taken from each table that the study names: its columns, rows and units.
        ranking: The order of the designs, and whether it survives the uncertainty of the strength.

    Example:
        >>> import femrel
        >>> from pathlib import Path
        >>> _ = Path("stress.csv").write_text("g,stress_mpa\n0,0\n50000,1000\n")
        >>> design = {"stress_table": "stress.csv", "beam_width_um": 2, "beam_length_um": 250}
        >>> strength = {"weibull_modulus": 10, "characteristic_strength_gpa": 1, "reference_area_um2": 1000}
        >>> study = femrel.Study(designs={"mine": design}, strength=strength, shock={"levels_g": [25000]})
        >>> results = femrel.run(study)
        >>> results.designs["mine"].shock[0].max_stress_mpa
        500.0
        >>> results.to_dict()["designs"]["mine"]["shock"][0]["max_stress_mpa"]
        500.0
        >>> results.feasible
        True
        >>> results.table("shock")[0]["max_stress_mpa"]
        500.0
        >>> results.plot("stress").savefig("stress.pdf")
        >>> results.write("out").name
        'report.html'
    """

    study: Study
    versions: dict[str, str]
    warnings: list[str]
    strength: list[FlawResult]
    designs: dict[str, DesignResult]
    sweep: SweepResult | None = None
    search: SearchResult | None = None
    tables_read: tuple[str, ...] = ()
    ranking: Ranking | None = None
    # The results.json that they were read from. An earlier release wrote fewer keys, and a later one more.
    _document: bytes | None = field(default=None, init=False, compare=False, metadata=NOT_STORED)

    def __repr__(self) -> str:
        parts = [*self.designs, *(f"a {kind}" for kind in ("sweep", "search") if getattr(self, kind))]
        return f"<Results {self.study.name!r} of {', '.join(parts)}; warnings: {len(self.warnings)}>"

    @property
    def feasible(self) -> bool:
        """False if a sweep or a search found no design within its limits."""
        return all(result is None or result.best is not None for result in (self.sweep, self.search))

    def to_dict(self) -> dict[str, Any]:
        """Return the data of results.json, as dictionaries, lists, numbers and text.

        A number that is not finite becomes None. The same study always gives the same data.
        """
        if self._document is not None:
            return dict(json.loads(self._document))
        return {"format": FORMAT, "name": self.study.name, **plain(self)}

    def write(self, folder: str | os.PathLike[str]) -> Path:
        """Write what `femrel run` writes: results.json, the CSV tables, the plots and report.html.

        They take the place of an earlier run's. A file of your own is left alone, with a Python warning if it
        is in the way. Solves and trials are kept only by `run`, in the folder that it is given.

        Args:
            folder: The output folder. It is made if it does not exist.

        Returns:
            The path of report.html.

        Raises:
            InputError: The folder cannot be written to, or a run is using it.
            FemrelError: Another program holds results.json open.
        """
        return presenter().write(self, Path(folder))

    def table(self, name: str) -> list[dict[str, Any]]:
        """Return one of the CSV tables, in a form that `pandas.DataFrame` takes as it is.

        Args:
            name: The name of its file without ".csv", such as "shock" or "designs".

        Returns:
            A dictionary for each row, with every column as a key. An empty cell is None.

        Raises:
            InputError: These results have no such table. The message lists those that they have.
        """
        return presenter().table(self, name)

    def plot(self, name: str) -> Plot:
        """Draw one of the report's plots. It changes no setting of Matplotlib, and does not use pyplot.

        Args:
            name: The name of its file without ".png", such as "stress" or "failure_probability".

        Returns:
            A new Matplotlib figure, which a notebook shows and `savefig` saves.

        Raises:
            InputError: These results have no such plot. The message lists those that they have.
        """
        return presenter().plot(self, name)

    def export(self, path: str | os.PathLike[str], design: str | None = None) -> dict[str, Any]:
        """Write one module of the winner, or of a named design, for another tool, as `femrel export` does.

        Args:
            path: The file. Its ending gives the format: .gds for a mask, .inp for CalculiX or Abaqus, .msh
                for Gmsh, or .vtu for ParaView.
            design: The name of a design. Without it, the winner of the search is written, or else that of
                the sweep, or else the study's only design.

        Returns:
            For a mask, the design keys by which a study reads it back with `layout`. Otherwise no keys.

        Raises:
            InputError: There is no winner or no such design, its shape has changed since the run, the file
                cannot be written, or the results came from `load_results`.
        """
        from femrel.study.export_result import export_named, export_winner

        if self._document is not None:
            raise InputError(
                "stored results hold no geometry to export",
                "get them from femrel.run(study, folder=...), which repeats no solve that the folder holds",
            )
        campaign = self.search or self.sweep
        if campaign and design is None:
            exported = export_winner(self.study, campaign, Path(path))
        else:
            geometries = {name: result.geometry for name, result in self.designs.items()}
            exported = export_named(self.study, geometries, design, Path(path))
        for sentence in exported.warnings:
            if sentence not in self.warnings:
                warnings.warn(sentence, stacklevel=2)
        return exported.keys
