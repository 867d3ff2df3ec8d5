"""The figures of `femrel fit`: one for a strength fit, and one for a life or a degradation fit."""

from femrel.report.fits.life_plot import life_figure
from femrel.report.fits.strength_plot import strength_figure

__all__ = ["life_figure", "strength_figure"]
