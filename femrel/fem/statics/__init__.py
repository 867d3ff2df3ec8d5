"""Equilibrium under a steady acceleration: at one level, along a load path, and for a table of levels."""
