"""The mesh, the mirror planes and the order of the elements on which the scikit-fem solvers solve a job.

Both solvers cost far more than the fast one, so a mesh that is too large for them is refused here.
"""

from femrel.device.job import ModuleJob
from femrel.device.loading import axis_of
from femrel.device.model import film
from femrel.errors import TooLargeError
from femrel.fem.skfem_models.bases import with_one_kind_of_cell
from femrel.fem.skfem_models.plate import Plate
from femrel.fem.skfem_models.solid import Solid, has_mid_plane_mirror, unknown_count
from femrel.mesh.plane_mesh import PlaneMesh
from femrel.mesh.symmetry import NO_MIRRORS, Mirrors, SymmetricPart
from femrel.notices import Notice

# A plate's size is in quadrilaterals, of which a triangle counts as half.
# A mesh up to this size has elements of order 4, and a finer one of order 3, which costs a third as much.
_LARGEST_PLATE_OF_ORDER_4 = 250
# At order 3 this is about 450,000 unknowns, for which the sparse LU needs several gigabytes.
_LARGEST_PLATE = 8000

# A solid's size is in the unknowns of one factor. This many take about 4 GB.
_LARGEST_SOLID = 500_000


def check_size(job: ModuleJob) -> None:
    """Refuse a mesh that is too large for the job's solver, even before its corners are resolved.

    This solves nothing, and so is quick.

    Raises:
        TooLargeError: The mesh is too large.
    """
    mesh = SymmetricPart(job.geometry.plane_mesh(), _mirrors(job)).mesh
    halvings = 4**job.mesh_refinement
    if job.solver_model == "skfem-solid":
        _check_solid_size(job, halvings * _solid_size(job, mesh, order=3))
    else:
        _check_plate_size(job, halvings * _plate_size(mesh))


def plate_for(job: ModuleJob) -> Plate:
    """Return the plate of "skfem-plate". Raises TooLargeError."""
    check_size(job)
    mesh = job.geometry.plate_mesh(job.material, job.mesh_refinement, job.directions)
    mirrors = _mirrors(job)
    _check_plate_size(job, _plate_size(SymmetricPart(mesh, mirrors).mesh))
    # The order follows the mesh before it is halved, so that halving always refines the solution.
    order = 4 if _plate_size(mesh) / 4**job.mesh_refinement <= _LARGEST_PLATE_OF_ORDER_4 else 3
    return Plate(mesh, film(job.material, job.geometry.thickness_um), order, mirrors)


def solid_for(job: ModuleJob) -> tuple[Solid, list[Notice]]:
    """Return the solid of "skfem-solid", and any warning of its accuracy. Raises TooLargeError."""
    check_size(job)
    mesh = job.geometry.plate_mesh(job.material, job.mesh_refinement, job.directions)
    mirrors = _mirrors(job)
    solved_part = SymmetricPart(mesh, mirrors).mesh
    _check_solid_size(job, _solid_size(job, solved_part, order=3))
    order = 4 if _solid_size(job, solved_part, order=4) <= _LARGEST_SOLID else 3
    solid = Solid(Plate(mesh, film(job.material, job.geometry.thickness_um), order, mirrors))
    # A halved mesh of order 3 is finer than the whole one of order 4.
    if order == 4 or job.mesh_refinement:
        return solid, []
    warning = Notice(
        "solid_of_low_order",
        "Its solid is so large that it has elements of order 3, in place of 4. At a fillet its peak stress "
        "can then be up to about 8 % low, and its risk about 15 %.",
    )
    return solid, [warning]


def _mirrors(job: ModuleJob) -> Mirrors:
    """Return the mirrors of which only the positive side need be solved."""
    if not job.material.keeps_mirror_symmetry:
        return NO_MIRRORS
    # A crystal that couples bending with twisting has no mirror that both the plan and the solid share.
    if job.solver_model == "skfem-solid" and not has_mid_plane_mirror(film(job.material, 1.0)):
        return NO_MIRRORS
    # Across the plane of its own load the stress changes sign, and a large deflection has no symmetry.
    loaded_axes = {axis_of(direction) for direction in job.directions}
    return Mirrors.of(job.geometry.plane_mesh(), among=[axis for axis in (0, 1) if axis not in loaded_axes])


def _plate_size(mesh: PlaneMesh) -> float:
    return sum(len(block.nodes) * (block.corners - 2) / 2 for block in mesh.blocks)


def _solid_size(job: ModuleJob, mesh: PlaneMesh, order: int) -> int:
    return unknown_count(with_one_kind_of_cell(mesh), film(job.material, job.geometry.thickness_um), order)


def _check_plate_size(job: ModuleJob, size: float) -> None:
    if size > _LARGEST_PLATE:
        raise TooLargeError(
            f'its mesh comes to {size:,.0f} quadrilaterals or pairs of triangles, and "skfem-plate" '
            f"solves up to {_LARGEST_PLATE:,}",
            _hint_to_shrink(job),
        )


def _check_solid_size(job: ModuleJob, unknowns: int) -> None:
    if unknowns > _LARGEST_SOLID:
        raise TooLargeError(
            f'its solid comes to {round(unknowns, -3):,} unknowns or more, and "skfem-solid" solves up to '
            f"{_LARGEST_SOLID:,}",
            _hint_to_shrink(job),
        )


def _hint_to_shrink(job: ModuleJob) -> str:
    if job.mesh_refinement:
        return "lower solver.mesh_refinement, or turn solver.check_convergence off"
    return (
        "draw its springs on a plain mass without fingers or holes, choose one body of a layout with "
        'body_at_um, or give a coarser mesh. The "fast" solver takes far larger parts'
    )
