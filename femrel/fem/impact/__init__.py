"""A pulse that throws a structure against obstacles, or through a gas. Start with solver.py."""
