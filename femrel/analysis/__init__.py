"""From one design to its results.

Each folder holds one analysis, with its settings, its results and its computation.
An analysis may be abandoned at any solve and replayed later, so it must have no side effects.
"""
