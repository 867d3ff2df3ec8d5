"""Bounds on a risk, from the uncertainty of the strength. docs/uncertainty.md describes the method."""
