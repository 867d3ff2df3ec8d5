"""The average of a risk over process scatter, from a few solves.

`stencil.py` chooses the process points to solve and fits a polynomial through them. `surrogate.py` uses
such polynomials to give a module's risks at any point, and `cubature.py` gives the points to average over.
"""
