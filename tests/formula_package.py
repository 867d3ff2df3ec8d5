"""The formula module inside a package, where it touches things and may stick.

A shock closes the gap ahead of it at 1,000 g for each µm. A pulse swings back too, and closes the gap behind
it at three times that level. The force that opens a contact is the stiffness times the gap.
"""

from dataclasses import replace

import numpy as np
from formula_module import formula_module, peak_mpa, place_risks, stiffness_n_per_m

from femrel.errors import BucklingError

DIRECTIONS = ("+x", "-x", "+y", "-y", "+z", "-z")
REBOUND = 3
# The stress in each direction, over that of the formula module.
SEVERITY = {"+x": 0.7, "-x": 0.7, "+y": 0.1, "-y": 0.1, "+z": 0.9, "-z": 1.0}


def opposite(direction):
    return {"+": "-", "-": "+"}[direction[0]] + direction[1]


def stiffness(job):
    return stiffness_n_per_m(job.geometry.beam_width_um, job.geometry.thickness_um)


def obstacles(job, loading):
    """By side: the level at which it is first touched, its gap and its name."""
    around = job.surroundings
    gaps = {"-z": (job.gaps.substrate_um, "substrate"), "+z": (job.gaps.cap_um, "cap")}
    gaps |= {stopper.stops: (stopper.gap_um, "stopper") for stopper in around.stoppers}
    factors = {opposite(loading.direction): 1} | ({loading.direction: REBOUND} if loading.pulse else {})
    g_per_um = 1000 * stiffness(job) / stiffness_n_per_m()
    return {
        side: (factor * g_per_um * gaps[side][0], *gaps[side])
        for side, factor in factors.items()
        if side in gaps and gaps[side][0]
    }


def contact_fields(job, loadings, g):
    """What a level's response says of contact, after a shock of each of these loadings."""
    hit = {side: at for one in loadings for side, at in obstacles(job, one).items() if g >= at[0]}
    if not job.surroundings.simulates_contact:
        return {"contact": bool(hit)}
    forces = {side: stiffness(job) * gap for side, (_, gap, _) in hit.items()}
    on_stoppers = [(g - first_g) / 100 for first_g, _, name in hit.values() if name == "stopper"]
    return {
        "contact": False,
        "touched": sorted({name for _, _, name in hit.values()}),
        "stopper_force_un": max(on_stoppers, default=0.0) if job.surroundings.stoppers else None,
        "opening_forces_un": forces if job.surroundings.finds_opening_forces else {},
    }


def six_direction_risk(g, directions=DIRECTIONS, width=2.0, **strength):
    """Each place counts once, with its worst stress."""
    by_direction = [
        place_risks(SEVERITY[way] * peak_mpa(g, width), "z" if "z" in way else "x", **strength)
        for way in directions
    ]
    return np.max(by_direction, axis=0).sum()


def packaged_module(job, buckles_from_g=np.inf):
    """It can buckle only along +x."""
    loadings = [job.loading]
    if job.in_six_directions:
        loadings = [replace(job.loading, direction=direction) for direction in DIRECTIONS]
    if max(job.levels_g, default=0) >= buckles_from_g and any(one.direction == "+x" for one in loadings):
        raise BucklingError("it buckles")
    response = formula_module(replace(job, loading=replace(job.loading, direction=_known(job.loading))))
    if job.surroundings is None:
        return response

    def log_risk(g, directions, modulus_factor):
        flaws = job.fracture.populations[0]
        modulus, strength = modulus_factor * flaws.weibull_modulus, flaws.characteristic_strength_mpa
        width = job.geometry.beam_width_um
        return float(np.log(six_direction_risk(g, directions, width, modulus=modulus, strength=strength)))

    def rows(applied):
        levels = [replace(level, **contact_fields(job, applied, level.g)) for level in response.levels]
        if not job.in_six_directions:
            return levels
        directions = [one.direction for one in applied]
        return [
            replace(
                level,
                max_stress_mpa=level.max_stress_mpa * max(map(SEVERITY.get, directions)),
                log_risks=[log_risk(level.g, directions, 1)],
                log_risks_at_other_moduli=[[log_risk(level.g, directions, factor) for factor in (0.5, 2)]],
            )
            for level in levels
        ]

    first = min((at for one in loadings for at in obstacles(job, one).values()), default=(None,) * 3)
    proofs = [contact_fields(job, [job.proof_loading], g) for g in job.proof_levels_g]
    gas = job.surroundings.gas
    return replace(
        response,
        contact_g=first[0],
        contact_with=first[2],
        levels=rows(loadings),
        by_direction={one.direction: rows([one]) for one in loadings} if job.in_six_directions else {},
        proof_opening_forces_un=[proof.get("opening_forces_un", {}) for proof in proofs],
        quality_factors={"x": 1e6 / gas.pressure_pa, "y": 50.0, "z": 1e3 / gas.pressure_pa} if gas else {},
    )


def _known(loading):
    """The formula module has no field of stress along Y."""
    return loading.direction.replace("y", "x")
