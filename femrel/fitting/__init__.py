"""Maximum-likelihood fits of strength, life and degradation data.

The methods and the terms are those of Meeker and Escobar, "Statistical Methods for Reliability Data". Every
fit describes its data as a `Sample`, maximises the one likelihood in `likelihood.py`, and takes its
confidence bounds from `bounds.py`.
"""

from femrel.fitting.life.arrhenius import acceleration_factor, fit_arrhenius
from femrel.fitting.life.degradation import fit_degradation_file
from femrel.fitting.life.file import fit_life_file
from femrel.fitting.life.fit import compare_with_use, fit_life
from femrel.fitting.life.results import LifeFit
from femrel.fitting.sample import Sample
from femrel.fitting.strength.file import fit_strength_file
from femrel.fitting.strength.fit import fit_strength
from femrel.fitting.strength.results import StrengthFit

__all__ = [
    "LifeFit",
    "Sample",
    "StrengthFit",
    "acceleration_factor",
    "compare_with_use",
    "fit_arrhenius",
    "fit_degradation_file",
    "fit_life",
    "fit_life_file",
    "fit_strength",
    "fit_strength_file",
]
