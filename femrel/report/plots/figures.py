"""Draws any picture of a report."""

from matplotlib.figure import Figure

from femrel.report.blocks import Chart, Picture
from femrel.report.plots.draw_chart import chart_figure
from femrel.report.plots.draw_modes import modes_figure
from femrel.report.plots.draw_module import deflection_figure, plan_figure, risk_figure, touch_figure
from femrel.report.plots.module_views import Deflection, ModeViews, Plan, TouchMap


def picture_figure(picture: Picture) -> Figure:
    """Call it inside `style.render`, which sets femrel's fonts and colours."""
    title = picture.title
    data = picture.data
    if isinstance(data, Chart):
        return chart_figure(title, data)
    if isinstance(data, Plan):
        return plan_figure(title, data)
    if isinstance(data, Deflection):
        return deflection_figure(title, data)
    if isinstance(data, ModeViews):
        return modes_figure(title, data)
    if isinstance(data, TouchMap):
        return touch_figure(title, data)
    return risk_figure(title, data)
