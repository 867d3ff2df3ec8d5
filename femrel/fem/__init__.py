"""Finite elements for one film of plates and beams: stresses, modes and transients.

Lengths are in µm, forces in µN, stresses in MPa, masses in kg and times in s.

The unknowns are vectors in space: the displacement of each node, and the change of each of its directors.
A director is a unit vector that is fixed in the cross-section and turns with it, so it stands in for a
rotation. The values of all vectors make a *state*, an array of shape (vectors, 3, states). The last axis
lets one call handle many states, and has length 1 for a single one. Forces have the same shape.

A good order in which to read: `elements.kinematics`, `structure`, `support`, `statics`, `reduced`,
`dynamics`.
"""
