"""Plane meshes of a film: their cells, checks, refinement, etching and extrusion."""
