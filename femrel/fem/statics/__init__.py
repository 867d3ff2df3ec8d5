"""Equilibrium under a steady acceleration: one state, a load path, and a table of levels."""
