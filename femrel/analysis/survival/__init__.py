"""The shock level that a design survives at a target failure probability. Start with compute.py."""
