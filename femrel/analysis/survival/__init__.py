"""The level that a design survives at a target risk."""
