"""Meshing a film from its outline, with nothing to set.

fillets        rounds the inside corners
arcs           finds the lines and arcs that a polygon stands for
boundary       marks the clamped edges, and divides the arcs
mirrors        finds the lines of symmetry, so that only one side is meshed
strips         gives each beam and finger one row of quadrilaterals
triangulation  fills the rest with triangles
assembly       joins triangles in pairs, and numbers the cells
film           runs these steps
"""

from femrel.mesh.meshing.fillets import round_inside_corners
from femrel.mesh.meshing.film import mesh_film

__all__ = ["mesh_film", "round_inside_corners"]
