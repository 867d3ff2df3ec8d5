"""What the sentences, tables and charts of a sweep or a search read from the designs that it tried."""

from femrel.report.rows import point_results
from femrel.report.run_view import RunView
from femrel.report.text import level
from femrel.study.campaign.names import needs_level
from femrel.study.campaign.results import CampaignResult, Point


def first_objective(campaign: CampaignResult) -> str:
    """Return the key of the objective that decides which design is the best."""
    return next(iter(campaign.objectives))


def ranked_points(campaign: CampaignResult) -> list[Point]:
    """Return the feasible designs, the best first. Equal ones stay in the order in which they were tried."""
    objective = first_objective(campaign)
    scored = [
        (value, point)
        for point in campaign.points
        if point.feasible and (value := point_results(point)[objective]) is not None
    ]
    scored.sort(key=lambda pair: pair[0], reverse=campaign.objectives[objective] == "max")
    return [point for _, point in scored]


def shock_level_of(run: RunView, campaign: CampaignResult, *keys: str) -> str:
    """Return the campaign's level as text, or "" if none of these results is taken at that level."""
    if campaign.shock_g and any(needs_level(key, run.study) for key in keys):
        return level(campaign.shock_g)
    return ""
