"""Mask layouts: GDSII, OASIS and DXF files, and the Python functions that draw shapes."""
