"""A module in its package: its warnings and errors, its pictures, and its six directions."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from layouts import FRACTURE, POLYSILICON, strip
from modules import MODULES
from packages import drawn, end_stoppers, packaged
from shapely import affinity, box

from femrel.device.accelerometer.geometry import Accelerometer
from femrel.device.loading import Gaps, Pulse
from femrel.device.material import Material
from femrel.device.model import Sampling, X, Y
from femrel.device.package import pulsed
from femrel.device.package.placing import Placing
from femrel.device.package.sites import sites_along
from femrel.device.solve import solve_module
from femrel.device.surroundings import FixedFingers, Gas, Stopper, Surroundings
from femrel.errors import BucklingError, GeometryError, InputError, SolveError
from femrel.fem.contact import complementarity, steady
from femrel.fem.impact import stepping
from femrel.mesh.walls import Plan, Walls

BWC = MODULES["bwc"]
SMALL = Accelerometer(2, 150, 60, 80, 4, 50, 4, 2)
PULSE = Pulse("half-sine", 0.02)


def kinds(response):
    return [notice.kind for notice in response.warnings]


@given(seed=st.integers(0, 10**6), size=st.integers(1, 12), exchanges=st.sampled_from([0, 60]))
def test_contact_forces_only_push_and_leave_no_overlap(seed, size, exchanges):
    """With no exchanges allowed, it takes the slower way that always ends."""
    random = np.random.default_rng(seed)
    root = random.normal(size=(size, size))
    flexibility, overlaps = root @ root.T + 1e-3 * np.eye(size), random.normal(size=size)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(complementarity, "_MAX_EXCHANGES", exchanges)
        forces = complementarity.contact_forces(flexibility, overlaps, random.random(size) < 0.5)
    clearances = flexibility @ forces - overlaps
    assert forces.min() >= 0 and clearances.min() > -1e-7
    assert np.abs(forces * clearances).max() < 1e-6


@given(
    angle=st.floats(0, 90),
    offset=st.floats(-12, 12),
    distance=st.floats(25, 40),
    axis=st.sampled_from([X, Y]),
)
def test_sites_find_how_far_one_polygon_slides_before_it_meets_another(angle, offset, distance, axis):
    """Shapely says whether they overlap, just short of that travel and just past it."""
    along = np.eye(2)[axis]
    moving = affinity.rotate(box(-15, -15, 15, 15), angle / 3)
    fixed = affinity.translate(
        affinity.rotate(box(-2, -2, 2, 2), angle), *(distance * along + offset * along[::-1])
    )
    sites = sites_along(axis, Plan(moving, Walls.around(fixed)), Gaps(), Surroundings(), 0)
    travel = 1 / (sites.directions[:, axis] / sites.gaps).max()
    assert not affinity.translate(moving, *(travel - 0.01) * along).intersects(fixed)
    assert affinity.translate(moving, *(travel + 0.01) * along).intersects(fixed)


@pytest.mark.parametrize(
    "geometry", [SMALL, drawn([box(0, -4, 60, 4)], [box(-9, -9, 0, 9)], 2)], ids=["beams", "plate"]
)
def test_any_point_follows_a_rigid_turn(geometry):
    model = geometry.contact_model(POLYSILICON, Sampling.of(FRACTURE), 0, ["+x"], ())
    structure = model.structure
    at = np.array([[13.0, 1.3], [29.9, -3.9]] + [[19.5, 33], [-18.2, -31]] * bool(structure.beams))
    # Turning about Z moves the plate's nodes, and a finger's first element follows its joint.
    turn = np.zeros((structure.size, 3))
    turn[: 2 * len(structure.plate.points) : 2, :2] = structure.plate.points[:, ::-1] * [-1, 1]
    on_plate = at[:2]
    assert Placing(model).motion(on_plate, np.eye(3)[Y]) @ turn.ravel() == pytest.approx(on_plate[:, 0])
    # Any point's weights add up to one translation.
    shift = np.zeros((structure.size, 3))
    shift[structure.moving, X] = 1
    assert Placing(model).motion(at, np.eye(3)[X]) @ shift.ravel() == pytest.approx(1)


def test_pictures_show_where_it_touches_and_the_force_against_time():
    job = packaged(BWC, [20_000], pulse=PULSE, quality_factor=2, stoppers=end_stoppers(BWC, "z", 1.25, 100))
    response = solve_module(replace(job, picture_g=20_000))
    (row,), fields, history = response.levels, response.fields, response.history
    assert sorted(fields.touched_um.tolist()) == [[-66, 0], [66, 0]]
    assert fields.touched_force_un == pytest.approx([row.stopper_force_un] * 2)
    assert history.contact_force_un.max() == pytest.approx(2 * row.stopper_force_un)
    assert history.displacement_um.max() == pytest.approx(row.displacement_um, rel=0.005)
    assert history.stress_mpa.max() == pytest.approx(row.max_beam_stress_mpa)
    assert np.abs(history.frames_um).max() >= 0.98 * np.abs(fields.displacement_um).max()
    assert kinds(response) == []


def test_undamped_bouncing_is_said_to_be_chaotic_with_its_spread():
    job = packaged(SMALL, [100_000], substrate=1, pulse=PULSE)
    (notice,) = solve_module(replace(job, picture_g=100_000)).warnings
    assert notice.kind == "late_bounces" and "% of the stress" in str(notice)


def test_a_level_does_not_depend_on_the_others():
    options = {"stoppers": end_stoppers(SMALL, "z", 1, 100), "cap": 9, "pulse": PULSE, "gas": Gas(100)}
    alone, among = (
        solve_module(packaged(SMALL, levels, **options)).levels[-1] for levels in ([8e4], [3e4, 8e4])
    )
    assert alone.touched == ["stopper"] and alone == among


def test_a_gas_without_contact_damps_and_marks_the_rows_that_pass_through():
    options = {"substrate": 2, "pulse": PULSE, "simulates_contact": False}
    thin, thick = (solve_module(packaged(SMALL, [1000, 1e5], gas=Gas(pa), **options)) for pa in (1, 1e5))
    assert [row.contact for row in thin.levels] == [False, True] and thin.levels[1].touched == []
    assert thick.levels[0].displacement_um < 0.8 * thin.levels[0].displacement_um
    assert thick.contact_g > 2 * thin.contact_g


def test_large_rotations_under_a_pulse_warn_and_then_are_refused():
    def solve(level_g):
        return solve_module(
            packaged(
                strip(300, 4, 30), [level_g], "-z", pulse=Pulse("half-sine", 0.1), gas=Gas(1), substrate=500
            )
        )

    assert kinds(solve(100_000)) == ["large_rotation"]
    with pytest.raises(SolveError, match=r"turn by \d.\d rad.*cap_gap_um"):
        solve(400_000)


def test_contact_that_does_not_converge_is_an_error(monkeypatch):
    monkeypatch.setattr(steady, "_MAX_ITERATIONS", 1)
    with pytest.raises(SolveError, match="contact did not converge"):
        solve_module(packaged(SMALL, [1e5], substrate=2))
    monkeypatch.setattr(stepping, "_MAX_HALVINGS", 0)
    monkeypatch.setattr(stepping, "_ERROR_OF_A_STEP", 1e-9)
    with pytest.raises(SolveError, match="contact did not converge"):
        solve_module(packaged(SMALL, [1e5], substrate=2, pulse=PULSE))


def test_too_long_a_pulse_is_refused():
    with pytest.raises(InputError, match="time steps"):
        solve_module(packaged(SMALL, [1e5], substrate=2, pulse=Pulse("half-sine", 5000)))


def test_a_film_that_is_released_onto_its_stopper_is_refused():
    stop = Stopper((1000, 5), "+x", 0.02)
    with pytest.raises(GeometryError, match="as soon as the film is released"):
        solve_module(
            packaged(
                strip(1000, 10, 20), [10], "-x", stoppers=(stop,), material=Material(170, 0.22, 2330, -10)
            )
        )


def test_a_mass_that_could_tip_over_its_stopper_warns_and_free_buckling_is_an_error():
    stoppers = end_stoppers(BWC, "x", 1)
    assert kinds(solve_module(packaged(BWC, [1000], "+x", stoppers=stoppers))) == []
    assert kinds(solve_module(packaged(BWC, [200_000], "+x", stoppers=stoppers))) == ["unstable_contact"]
    with pytest.raises(BucklingError):
        solve_module(packaged(BWC, [2e6], "+y", stoppers=stoppers, pulse=PULSE, gas=Gas(100), substrate=2))


def six(geometry, level_g, **options):
    return solve_module(replace(packaged(geometry, [level_g], **options), in_six_directions=True))


def test_each_point_counts_once_with_its_worst_stress():
    """A cantilever along X: the two shocks along Z stress opposite faces, and those along Y opposite walls.

    In a square section each corner fibre is pulled by two of them, so the sum over six counts too much. The
    risk on faces and walls follows from ∫ σ^m over a bending stress that is linear across the section.
    """
    response = six(strip(200, 2, 40), 10_000, kinematics="linear", material=Material(170, 0.0, 2330))
    risks = {direction: np.exp(row.log_risks[0]) for direction, (row,) in response.by_direction.items()}
    assert [risks[way] for way in ("-z", "+y", "-y")] == pytest.approx([risks["+z"]] * 3, rel=0.03)
    # One shock loads a whole face, and 1 / (m + 1) of one side. Together, all four sides count whole.
    one_side = risks["+z"] / (1 + 1 / (9.71 + 1))
    assert np.exp(response.levels[0].log_risks[0]) == pytest.approx(4 * one_side, rel=0.03)


def test_six_directions_agree_with_each_alone_and_with_the_whole_module():
    options = {"substrate": 2, "fixed_fingers": FixedFingers(1, 40), "finds_opening_forces": True}
    response = six(SMALL, 100_000, **options)
    for direction in ("-x", "+z"):
        (alone,) = solve_module(packaged(SMALL, [100_000], direction, **options)).levels
        (row,) = response.by_direction[direction]
        assert row.log_risks == pytest.approx(alone.log_risks, abs=0.01)
        assert row.opening_forces_un == pytest.approx(alone.opening_forces_un, rel=0.01)
    (together,) = response.levels
    assert together.touched == ["fingers", "substrate"] and set(together.opening_forces_un) == {
        "+x",
        "-x",
        "-z",
    }

    # A stopper that is never reached breaks both mirrors, so that nothing is carried between models.
    (whole,) = six(SMALL, 100_000, stoppers=(Stopper((30, 20), "+z", 500),), **options).levels
    assert together.log_risks == pytest.approx(whole.log_risks, abs=0.02)


def test_contact_that_loads_an_unresolved_corner_warns():
    """In free flight only the beam's root matters. A stopper then bends one of many fingers."""
    fingers = [box(x, 10, x + 2, 40) for x in range(102, 160, 8)]
    comb = drawn([box(0, -1, 100, 1), box(100, -10, 162, 10), *fingers], [box(-9, -9, 0, 9)], 10)
    free, pressed = (
        solve_module(
            packaged(comb, [level], "-y", kinematics="linear", stoppers=(Stopper((159, 40), "-x", 0.2),))
        )
        for level in (10, 30_000)
    )
    assert "contact_at_sharp_corner" not in kinds(free)
    assert "contact_at_sharp_corner" in kinds(pressed)


def test_no_row_flies_through_an_obstacle_that_the_first_look_missed(monkeypatch):
    monkeypatch.setattr(pulsed, "_NEAR_CONTACT", np.inf)
    job = packaged(SMALL, [80_000], pulse=PULSE, stoppers=end_stoppers(SMALL, "z", 1, 100))
    (row,) = solve_module(job).levels
    assert row.touched == ["stopper"] and row.stopper_force_un > 0


def test_a_rebound_is_followed_however_long_the_gas_holds_it_back():
    """The gas lets the mass leave the substrate only slowly. It then swings past its rest, onto a stopper."""
    options = {"substrate": 2, "gas": Gas(10_000), "stoppers": (Stopper((0, 0), "+z", 0.05, 100),)}
    (row,) = solve_module(packaged(SMALL, [100_000], pulse=Pulse("half-sine", 0.06), **options)).levels
    assert "stopper" in row.touched
