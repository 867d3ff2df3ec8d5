"""A module in its package: among obstacles, in a gas, and shocked in six directions. Start with solver.py."""
