"""How a gas flows in a gap that is not much wider than its mean free path."""

from typing import NamedTuple, TypeVar

from femrel.arrays import Floats

# Of air at one atmosphere. It goes as 1 / pressure.
_MEAN_FREE_PATH_UM = 0.065
_ATMOSPHERE_MPA = 0.101325

# The gas beyond an open edge resists too, as if the film reached this many gaps further. That is the edge
# condition of the Reynolds solver in Elmer.
EDGE_REACH = 0.85

_Gaps = TypeVar("_Gaps", float, Floats)


class GasState(NamedTuple):
    """The gas at rest, in the solver's units."""

    pressure: float  # MPa
    viscosity: float  # MPa s

    def knudsen(self, gaps: _Gaps) -> _Gaps:
        return _MEAN_FREE_PATH_UM * _ATMOSPHERE_MPA / self.pressure / gaps

    def squeeze_viscosity(self, gaps: _Gaps) -> _Gaps:
        """For flow along a gap.

        The fit is that of Veijola, Kuisma, Lahdenperä and Ryhänen, "Equivalent-circuit model of the squeezed
        gas film in a silicon accelerometer".
        """
        return self.viscosity / (1 + 9.638 * self.knudsen(gaps) ** 1.159)  # type: ignore[no-any-return]

    def sliding_drag(self, gaps: _Gaps) -> _Gaps:
        """Return the shear stress of Couette flow for a unit of speed. The gas slips by λ at each wall."""
        return self.viscosity / (gaps * (1 + 2 * self.knudsen(gaps)))

    def tube_viscosity(self, radii: _Gaps) -> _Gaps:
        """For flow through a round hole, with the same slip."""
        return self.viscosity / (1 + 4 * self.knudsen(radii))
