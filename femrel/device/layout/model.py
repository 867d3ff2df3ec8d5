"""A user's own mesh as one plate, and the preparation of that mesh for any plate solver."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from femrel.arrays import Floats, Ints
from femrel.device.layout.depth_range import depth_warnings
from femrel.device.loading import Direction, axis_of
from femrel.device.material import Material
from femrel.device.model import Model, Reactions, Sampling, Shock, Stresses, Symmetry, film, mirrored_supports
from femrel.errors import InputError
from femrel.fem.elements.plates import make_plate
from femrel.fem.elements.thick_film import ThickFilm
from femrel.fem.stress.anchors import Anchors
from femrel.fem.stress.corner_rule import points_at_corners
from femrel.fem.stress.plate_elements import PlateElementStress
from femrel.fem.stress.samples import PlotMesh, Samples
from femrel.fem.stress.thick_film import ThickFilmRecovery
from femrel.fem.stress.warping import Warping
from femrel.fem.structure import Structure
from femrel.mesh.anchor_cuts import cut_along_anchors
from femrel.mesh.cells import cell_count
from femrel.mesh.corners import SharpCorners, find_sharp_corners
from femrel.mesh.facets import coarse_curves, smoothed
from femrel.mesh.outline import Complexes, Outline, as_points
from femrel.mesh.plane_mesh import MAX_CELLS, PlaneMesh
from femrel.mesh.refine import split_cells
from femrel.mesh.rounding import resolved
from femrel.mesh.symmetry import NO_MIRRORS, Mirrors, SymmetricPart
from femrel.notices import Notice

# Sizes of a mesh in quadrilaterals, of which a triangle counts as half. They trade accuracy against time.
_COARSE = 60  # fewer are halved until there are as many
# Up to here the elements have order 4. Order 3 takes 0.6 of the time, and moves a peak stress by up to 3 %.
_SMALL = 150

# Resolving a corner adds 10 to 20 cells, so where there are many, a first solve chooses among them.
_FEW_CORNERS = 12
_MOST_RESOLVED_CORNERS = 160
# With a Weibull modulus of 10, a corner at this share of the peak stress has 1/1000 of the peak's risk.
_STRESS_THAT_MATTERS = 0.5
_TYPICAL_MODULUS = 10
_LARGEST_UNRESOLVED_RISK = 1 / 3  # as a share. Losing it is the factor of 1.5 that femrel promises
_FIRST_SOLVE_ORDER = 3
_FIRST_SOLVE_SAMPLING = Sampling(across=3, inside=False)


def solver_mesh(
    mesh: PlaneMesh,
    thickness_um: float,
    material: Material,
    refinement: int,
    directions: Collection[Direction],
) -> PlaneMesh:
    """Return the mesh that a plate solver must solve, for PlateStressRecovery to rate its corners.

    It is cut along anchor lines inside the film, its polygons of many sides are curves, and the sharp
    corners that carry the risk of shocks in these directions are resolved. It may therefore mix triangles and
    quadrilaterals, and have curved cells of second order, even where the layout has neither.

    Raises:
        InputError: Halving it `refinement` times gives too many cells.
    """
    return _prepared(mesh, thickness_um, material, refinement, directions)[0]


def _prepared(
    mesh: PlaneMesh,
    thickness_um: float,
    material: Material,
    refinement: int,
    directions: Collection[Direction],
) -> tuple[PlaneMesh, Mirrors, list[Notice]]:
    """Return `solver_mesh`, the mirrors of the film and its material, and any warning of its corners."""
    drawn = cut_along_anchors(_fine_enough(mesh))
    mesh = smoothed(drawn)
    mirrors = Mirrors.of(mesh, among=(0, 1) if material.keeps_mirror_symmetry else ())
    cells = cell_count(mesh) * 4**refinement
    if cells > MAX_CELLS:
        raise InputError(
            f"halving its mesh gives {cells:,} cells, and the limit is {MAX_CELLS:,}",
            "lower solver.mesh_refinement, turn solver.check_convergence off, or use a coarser mesh",
        )
    corners, warnings = _corners_that_matter(mesh, mirrors, thickness_um, material, directions)
    warnings += _coarse_curve_warnings(drawn, Outline(mesh).starts[corners.edges])
    mesh = resolved(mesh, corners)
    for _ in range(refinement):
        mesh = split_cells(mesh)
    return mesh, mirrors, warnings


def layout_model(
    mesh: PlaneMesh,
    thickness_um: float,
    material: Material,
    sampling: Sampling,
    refinement: int,
    directions: Collection[Direction],
    kind: "type[LayoutModel] | None" = None,
    allowed: Collection[int] | None = None,
) -> "LayoutModel":
    """Prepare a layout's mesh, and build the fast solver's model on it, or a subclass of that.

    Args:
        allowed: The axes along which it may use a mirror. By default, those that the shocks keep.
    """
    # The order follows the mesh as given, so that halving it always refines the solution.
    order = 4 if _size(_fine_enough(mesh)) <= _SMALL else 3
    prepared, mirrors, warnings = _prepared(mesh, thickness_um, material, refinement, directions)
    # A shock along an axis breaks the symmetry about that axis's mirror.
    shocked_axes = {axis_of(direction) for direction in directions}
    mirrors = mirrors.only({0, 1} - shocked_axes if allowed is None else allowed)
    return (kind or LayoutModel)(prepared, thickness_um, material, sampling, order, mirrors, warnings)


def _size(mesh: PlaneMesh) -> float:
    return sum(len(block.nodes) * (block.corners - 2) / 2 for block in mesh.blocks)


def _fine_enough(mesh: PlaneMesh) -> PlaneMesh:
    while _size(mesh) < _COARSE:
        mesh = split_cells(mesh)
    return mesh


def _corners_that_matter(
    mesh: PlaneMesh,
    mirrors: Mirrors,
    thickness_um: float,
    material: Material,
    directions: Collection[Direction],
) -> tuple[SharpCorners, list[Notice]]:
    """Return the corners with the highest stress under a small steady load, and a warning if it is too few.

    The choice depends neither on the shock's level nor on its sign, so that all levels share one mesh.
    """
    outline = Outline(mesh)
    corners = find_sharp_corners(outline)
    if len(corners.edges) <= _FEW_CORNERS:
        return corners, []

    unstressed = replace(material, residual_stress_mpa=0.0)
    model = LayoutModel(mesh, thickness_um, unstressed, _FIRST_SOLVE_SAMPLING, _FIRST_SOLVE_ORDER, mirrors)
    recovery = model.element_stress.recovery
    tips = points_at_corners(outline, corners, recovery.grid)
    # A corner beyond a mirror takes the stress of its image.
    places = mirrors.folded(as_points(outline.starts[corners.edges]))
    solved = np.flatnonzero(tips[0] >= 0)
    images = solved[KDTree(places[solved]).query(places)[1]]
    tips = np.where(tips >= 0, tips, tips[:, images])
    shares_of_peak = np.zeros(len(corners.edges))
    for direction in directions:
        case = model.shock(direction).case
        major, minor = model.element_stress.principal(case.linearization.linear_strains(case.deflection))
        # The opposite shock turns compression into tension.
        stresses = recovery.peaks_at_points(np.maximum(major, -minor)[:, 0])
        # The stress at a tip is scaled up for its large cells, at times by three. So that no corner is left
        # with a false peak, it is compared with the highest stress that is not scaled.
        peak = np.delete(stresses, tips).max()
        shares_of_peak = np.maximum(shares_of_peak, stresses[tips].max(axis=0) / peak)

    highest = np.argsort(-shares_of_peak, kind="stable")[:_MOST_RESOLVED_CORNERS]
    chosen = np.sort(highest[shares_of_peak[highest] >= _STRESS_THAT_MATTERS])
    return corners.take(chosen), _unresolved_warnings(shares_of_peak, chosen)


def _unresolved_warnings(shares_of_peak: Floats, chosen: Ints) -> list[Notice]:
    """A corner that is not resolved shows about its peak stress, but may show only 1/100 of its risk."""
    risks = shares_of_peak**_TYPICAL_MODULUS
    left_share = float(np.delete(risks, chosen).sum() / risks.sum())
    if len(chosen) < _MOST_RESOLVED_CORNERS or left_share <= _LARGEST_UNRESOLVED_RISK:
        return []
    return [
        Notice(
            "unresolved_corners",
            "Only {count} of its sharp corners are resolved. The others carry about {share:.0%} of the risk "
            "at corners, which may be missing. Draw the fillets that your process leaves, or set fillet_um.",
            {"count": len(chosen), "share": left_share},
        )
    ]


def _coarse_curve_warnings(drawn: PlaneMesh, resolved_corners: Complexes) -> list[Notice]:
    """Only the designer knows whether a few blunt corners are meant as they are drawn, or as a fillet."""
    kinks = coarse_curves(drawn)
    kinks = kinks[np.isin(kinks.round(6), resolved_corners.round(6))]
    if not len(kinks):
        return []
    return [
        Notice(
            "coarse_curve",
            "A curve at ({x_um:.6g}, {y_um:.6g}) µm has fewer than four straight edges to a quarter circle, "
            "so its kinks are rated as corners. If it is round on the wafer, its risk may be overrated "
            "many times. Draw it with more edges, or draw a sharp corner and set fillet_um.",
            {"x_um": float(kinks[0].real), "y_um": float(kinks[0].imag)},
        )
    ]


class LayoutModel(Model):
    """Plate elements of one order, clamped on the anchor edges, on the positive side of any mirrors."""

    suits_contact = True

    def __init__(
        self,
        mesh: PlaneMesh,
        thickness_um: float,
        material: Material,
        sampling: Sampling,
        order: int,
        mirrors: Mirrors = NO_MIRRORS,
        mesh_warnings: Sequence[Notice] = (),
    ) -> None:
        self._mesh_warnings = mesh_warnings
        self._part = part = SymmetricPart(mesh, mirrors)
        self._sampling = sampling
        self.copies = 2 ** len(part.mirrors.axes)
        self.part_names = mesh.part_names
        self.residual_stress_mpa = material.residual_stress_mpa
        layer = film(material, thickness_um)
        self._thick = ThickFilm(part.mesh, layer, part.whole)
        self.structure = Structure(make_plate(part.mesh, layer, order, self._thick))
        self._anchors = Anchors(self.structure.plate, mesh.anchor_edges, part.mirrors.axes)
        self._at_anchors = self.structure.around(2 * self._anchors.nodes)
        clamped = np.zeros((self.structure.size, 3), bool)
        clamped[2 * self._anchors.nodes] = True  # their displacements
        clamped[2 * self._anchors.nodes + 1] = True  # and their directors
        self.supports = mirrored_supports(self.structure, part.mirrors.axes, clamped)
        self._warping = Warping(self.support)

    @cached_property
    def element_stress(self) -> PlateElementStress:
        plate = self.structure.plate
        recovery = ThickFilmRecovery(
            self._part.mesh, plate.film.thickness, *self._sampling, self._thick, whole=self._part.whole
        )
        return PlateElementStress(plate, recovery)

    @property
    def samples(self) -> Samples:
        return self.element_stress.samples

    def sample_places(self) -> Floats:
        return self.element_stress.recovery.places()

    @property
    def mirrors(self) -> Mirrors:
        return self._part.mirrors

    def displacement(self, motions: Floats, axis: int) -> Floats:
        return np.asarray(np.sqrt((motions[self.structure.moving] ** 2).sum(axis=1).max(axis=0)))

    def probe(self, motion: Floats) -> int:
        moving = self.structure.moving
        return int(moving[(motion[moving] ** 2).sum(axis=1).argmax()])

    def stresses(self, strains: Sequence[Floats], reactions: Reactions) -> Stresses:
        major, minor = self.element_stress.principal(strains, self._warping)
        return Stresses(major, minor, self._anchors.stress(reactions(self._at_anchors)), major.max(axis=0))

    def accuracy_warnings(self, shock: Shock) -> list[Notice]:
        return [*self._mesh_warnings, *depth_warnings(shock, self.element_stress, self._warping)]

    def plot_mesh(self, state: Floats, stresses: Floats, amounts: Floats) -> PlotMesh:
        return self.element_stress.plot_mesh(state, stresses, amounts)

    def whole(self, drawn: PlotMesh, symmetry: Symmetry = ()) -> PlotMesh:
        """Also move it back to where it lies in the layout."""
        drawn = super().whole(drawn, symmetry)
        return drawn._replace(points=drawn.points + self._part.mirrors.centre)
