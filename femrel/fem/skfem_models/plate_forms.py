"""A shear-deformable plate under large deflection: its energy, its residual and its tangent.

This file is the theory of `solver.model = "skfem-plate"`, and warping.py adds how its stress varies through a
thick film. Lengths are in µm and forces in µN, so stresses are in MPa.

**Kinematics.** The fibre that stands on the mid-plane at (x, y) stays straight. Its foot moves by u, and
its direction is the director d, which at rest is the Z axis. The point at height z therefore lies at

    r(x, y) + z d(x, y),        r = (x, y, 0) + u.

The unknown field has six components: u, and the change of d. With a comma for a derivative, Green's
strains are these dot products, less their values at rest:

    stretching          E_ab = ½ r,a · r,b                      a, b = x, y
    bending             K_ab = ½ (r,a · d,b + r,b · d,a)
    transverse shear    γ_a  = r,a · d
    fibre's length      ε    = ½ d · d,   and its slopes  ε,a = d · d,a
    director's curl     ω    = r,x · d,y − r,y · d,x

A rotation changes no dot product, so they are exact for any rotation, and no angles appear.

**Energy.** With the strains in a vector e, and the section's stiffness in a matrix C, the resultants are
s = C e. A body force f acts on the mid-plane, and the potential energy is

    Π(u) = ∫ ½ e · C e − f · u  dA.

**Thick films.** C is that of a Mindlin plate in plane stress, with two additions. They matter where beams are
deeper than they are wide. Near a corner or a clamp the film cannot contract freely through its depth, and
tends to plane strain. And a stiffness against the curl ω gives a strip Saint-Venant's stiffness in torsion.
Both depend on the outline alone: femrel/fem/elements/thick_film.py derives them.

**Weak form.** At equilibrium its variation, the residual, vanishes for every test field v:

    R(u; v) = ∫ s · δe(v) − f · v  dA = 0.

Newton's method needs the residual's derivative along a trial field Δu, the tangent:

    K(u; Δu, v) = ∫ δe(v) · C δe(Δu)  +  s · δ²e(Δu, v)  dA.

Its first term is the material stiffness, and its second the geometric stiffness. Every strain is quadratic
in the unknowns, so δe and δ²e follow from `strain_products` by the product rule.

Shells with an extensible director are treated by Simo, Rifai and Fox, "On a stress resultant geometrically
exact shell model. Part IV: Variable thickness shells with through-the-thickness stretching".

**Shapes.** The first axis of an array runs over the components of a vector, or over the twelve strains. The
last two run over the cells and their quadrature points. Forms must broadcast over any axes in between.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.linalg import block_diag
from skfem import BilinearForm, Functional, LinearForm

from femrel.arrays import Floats
from femrel.fem.elements.kinematics import SHEAR_FACTOR, Film
from femrel.fem.elements.thick_film import bending_restraint

Field: TypeAlias = Any  # scikit-fem's DiscreteField: the six components, with their gradient in `.grad`
Parameters: TypeAlias = Any  # the `w` of a form. Each form says which attributes it reads

COMPONENTS = 6
DISPLACEMENT = slice(0, 3)
DIRECTOR = slice(3, 6)

# Stress is recovered from these resultants: Nxx, Nyy, Nxy, Mxx, Myy, Mxy, Qx and Qy.
FORCES_AND_MOMENTS = slice(0, 8)
_CURL = 11


class Section(NamedTuple):
    """The film, and what its outline adds to its stiffness. With both additions at 0 it is a plain plate."""

    film: Film
    restraint: Floats  # χ, (cells, points): 0 in plane stress, and 1 in plane strain
    curl_modulus: Floats  # (cells, 1)


class Frame(NamedTuple):
    """The five vectors of which the strains are made, or changes of them."""

    r_x: Floats
    r_y: Floats
    d: Floats
    d_x: Floats
    d_y: Floats


def frame_change(field: Field) -> Frame:
    """Return how a field changes the five vectors."""
    return Frame(
        r_x=field.grad[DISPLACEMENT, 0],
        r_y=field.grad[DISPLACEMENT, 1],
        d=field[DIRECTOR],
        d_x=field.grad[DIRECTOR, 0],
        d_y=field.grad[DIRECTOR, 1],
    )


def deformed_frame(state: Field, share: float = 1.0) -> Frame:
    """Return the five vectors after the flat film has moved by this share of a state."""
    x_axis, y_axis, z_axis = np.eye(3)[:, :, None, None]
    change = frame_change(state)
    return Frame(
        r_x=x_axis + share * change.r_x,
        r_y=y_axis + share * change.r_y,
        d=z_axis + share * change.d,
        d_x=share * change.d_x,
        d_y=share * change.d_y,
    )


def dot(first: Floats, second: Floats) -> Floats:
    """Return the dot product over the first axis."""
    return np.asarray(np.einsum("i...,i...->...", first, second))


# The theory: strains, and the law that turns them into resultants.


def strain_products(p: Frame, q: Frame) -> Floats:
    """Return the dot products that make the strains, with one factor from each frame."""
    return np.array(
        [
            dot(p.r_x, q.r_x) / 2,  # E_xx
            dot(p.r_y, q.r_y) / 2,  # E_yy
            dot(p.r_x, q.r_y),  # 2 E_xy
            dot(p.r_x, q.d_x),  # K_xx
            dot(p.r_y, q.d_y),  # K_yy
            dot(p.r_x, q.d_y) + dot(p.r_y, q.d_x),  # 2 K_xy
            dot(p.r_x, q.d),  # γ_x
            dot(p.r_y, q.d),  # γ_y
            dot(p.d, q.d) / 2,  # ε
            dot(p.d, q.d_x),  # ε,x
            dot(p.d, q.d_y),  # ε,y
            dot(p.r_x, q.d_y) - dot(p.r_y, q.d_x),  # ω
        ]
    )


def section_stiffness(film: Film) -> Floats:
    """Return the matrix C, (12, 12), of a plain plate."""
    plane_stress = film.plane_stiffness()
    area = film.thickness  # of the section, for each unit of its width
    second_moment = film.thickness**3 / 12
    return np.asarray(
        block_diag(
            area * plane_stress,  # membrane forces N
            second_moment * plane_stress,  # moments M
            area * SHEAR_FACTOR * film.transverse_shear_modulus * np.eye(2),  # shear forces Q
            area * film.modulus * np.eye(1),  # holds the director's length
            second_moment * film.shear_modulus * np.eye(2),  # keeps a large moment from rippling that length
            np.zeros((1, 1)),  # nothing resists the curl
        )
    )


def resultants(section: Section, strain: Floats) -> Floats:
    """Return s = C e, with the two additions for a thick film."""
    film = section.film
    s = np.tensordot(section_stiffness(film), strain, axes=1)
    # Plane strain differs from plane stress only in its stiffness against a change of area.
    added_modulus = (film.solid_stiffness()[0, :2].sum() - film.plane_stiffness()[0, :2].sum()) / 2
    change_of_area = strain[0] + strain[1]
    s[:2] += section.restraint * film.thickness * added_modulus * change_of_area
    change_of_curvature = strain[3] + strain[4]
    s[3:5] += (
        bending_restraint(section.restraint) * film.thickness**3 / 12 * added_modulus * change_of_curvature
    )
    s[_CURL] += section.curl_modulus * strain[_CURL]
    return s


# What follows from the theory.


def strain_variation(p: Frame, q: Frame) -> Floats:
    """Return δe(q) if p is the deformed frame, and δ²e(p, q) if both are changes: the product rule."""
    return strain_products(p, q) + strain_products(q, p)


def strains(film: Film, state: Field) -> Floats:
    """Return the elastic strains e of a state, those of the residual stress included."""
    # A quadratic changes by its slope halfway. This loses no digits, as subtracting the values at rest would.
    strain = strain_variation(deformed_frame(state, share=0.5), frame_change(state))
    strain[:2] += film.prestrain
    return strain


@Functional
def strain_energy(w: Parameters) -> Floats:
    """½ e · C e, of `w.section` in `w.state`."""
    strain = strains(w.section.film, w.state)
    return dot(strain, resultants(w.section, strain)) / 2


@LinearForm
def body_force(v: Field, w: Parameters) -> Floats:
    """f · v, for `w.film` in the acceleration field `w.acceleration`, in µm/s²."""
    force = w.film.density * w.film.thickness * np.array(w.acceleration)
    return dot(force, v[DISPLACEMENT])


@LinearForm
def residual(v: Field, w: Parameters) -> Floats:
    """s · δe(v) − f · v, for the resultants `w.resultants` in `w.state`."""
    virtual_strain = strain_variation(deformed_frame(w.state), frame_change(v))
    external_work: Floats = body_force.form(v, w)
    return dot(w.resultants, virtual_strain) - external_work


@BilinearForm
def geometric_stiffness(u: Field, v: Field, w: Parameters) -> Floats:
    """s · δ²e(u, v), for the resultants `w.resultants`."""
    return dot(w.resultants, strain_variation(frame_change(u), frame_change(v)))


@BilinearForm
def tangent(u: Field, v: Field, w: Parameters) -> Floats:
    """δe(v) · C δe(u) + s · δ²e(u, v), for `w.section` with the resultants `w.resultants` in `w.state`."""
    frame = deformed_frame(w.state)
    trial_strain = strain_variation(frame, frame_change(u))
    virtual_strain = strain_variation(frame, frame_change(v))
    geometric: Floats = geometric_stiffness.form(u, v, w)
    return dot(virtual_strain, resultants(w.section, trial_strain)) + geometric


@BilinearForm
def mass(u: Field, v: Field, w: Parameters) -> Floats:
    """ρ t u · v, and the rotary inertia of the director with ρ t³ / 12, for `w.film`."""
    mass_per_area: float = w.film.density * w.film.thickness
    gyration: float = w.film.thickness**2 / 12
    return mass_per_area * (dot(u[DISPLACEMENT], v[DISPLACEMENT]) + gyration * dot(u[DIRECTOR], v[DIRECTOR]))
