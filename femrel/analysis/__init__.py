"""From one design to its results. pipeline.py runs the analyses in order, and is the place to start reading.

Each folder holds one analysis: its section of the study file (settings.py), its results (results.py) and its
computation (compute.py). outputs.py lists every scalar result once.

An analysis never calls the finite-element solver. It describes a solve as a ModuleJob, and hands that to the
`solve` function that it is given. During a search, `solve` may abandon the analysis while workers run the
jobs, and the analysis is then replayed from its start. It must therefore have no side effects.

A risk H is the exponent of the Weibull law, so a part survives with probability exp(-H). Risks are carried as
log risks, ln H, which keep their digits where a probability would round to 0 or to 1.
"""
