"""Stress recovery: from the strains of elements to principal stresses at sample points."""
