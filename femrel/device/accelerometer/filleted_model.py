"""The built-in module as one plate, measured as the built-in module is."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from femrel.arrays import Floats
from femrel.device.layout.model import LayoutModel
from femrel.device.model import Reactions, Stresses, X


class FilletedModel(LayoutModel):
    """Its mesh has a node at the origin, and the parts "mass", "beams" and perhaps "fingers"."""

    @cached_property
    def _centre(self) -> int:
        """The number of the displacement at the centre of the mass."""
        return 2 * int(np.abs(self.structure.plate.points).sum(axis=1).argmin())

    def displacement(self, motions: Floats, axis: int) -> Floats:
        return np.asarray(np.abs(motions[self._centre, axis]))

    def probe(self, motion: Floats) -> int:
        return self._centre

    @property
    def stiffness_n_per_m(self) -> float:
        """The stiffness along X against a force spread over the fingers, or over the mass if it has none."""
        part = self.part_names.index("fingers" if "fingers" in self.part_names else "mass")
        is_loaded = np.zeros(self.structure.size, bool)
        for cells in self.structure.plate.cells:
            is_loaded[2 * cells.nodes[cells.parts == part]] = True
        load = self.structure.body_load([1, 0, 0]) * is_loaded[:, None, None]
        deflection = self.shock("-x").case.factor.solve(load)
        return float(self.copies * load.sum() / self.displacement(deflection, X)[0])  # One µN/µm is one N/m.

    def stresses(self, strains: Sequence[Floats], reactions: Reactions) -> Stresses:
        stresses = super().stresses(strains, reactions)
        in_beams = self.samples.parts == self.part_names.index("beams")
        return stresses._replace(beam=stresses.major[in_beams].max(axis=0))
