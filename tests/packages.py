"""Jobs for modules in a package, and a way to the solver of their impacts."""

from dataclasses import replace

from layouts import POLYSILICON, job_for

from femrel.device.layout.drawn import DrawnFilm
from femrel.device.loading import Gaps
from femrel.device.package.solver import Package
from femrel.device.solvers.fast import FastSolver
from femrel.device.surroundings import Stopper, Surroundings
from femrel.mesh.film.outline import FilmOutline
from femrel.mesh.film.regions import merged


def packaged(geometry, levels, direction="+z", *, substrate=None, cap=None, material=POLYSILICON, **more):
    """The other keywords are those of Loading and of Surroundings."""
    loading = {key: more.pop(key) for key in ("pulse", "kinematics", "quality_factor") if key in more}
    job = job_for(geometry, levels, material, direction=direction, **loading)
    return replace(
        job, gaps=Gaps(substrate, cap), surroundings=Surroundings(**{"simulates_contact": True} | more)
    )


def end_stoppers(module, axis, gap, stiffness=None):
    """One at the middle of each end of the mass."""
    ways = ("+x", "-x") if axis == "x" else ("-z", "-z")
    ends = (module.mass_length_um / 2, -module.mass_length_um / 2)
    return tuple(Stopper((x, 0), way, gap, stiffness) for x, way in zip(ends, ways, strict=True))


def drawn(film, anchors, thickness, neighbours=()):
    """Each is a list of Shapely polygons."""
    fixed = merged(list(neighbours))
    return DrawnFilm(FilmOutline(merged([*film, *anchors]), merged(anchors), fixed, fixed), thickness)


def loaded(job):
    package = Package(job, FastSolver(job).small_signal)
    return package.under(job.loading, package.placing(job.directions))


def motion(solver, level, step_ratio=1.0):
    """Yield the stretches of one level's motion."""
    return solver._stretches(solver._with_patterns(level)[0], level, step_ratio)
