"""The sentences that say what a sweep or a search found."""

from collections.abc import Iterator
from decimal import Decimal

from femrel.analysis.outputs import OUTPUTS
from femrel.report.columns import COLUMNS, quantity
from femrel.report.contact import flag_contact, flag_value
from femrel.report.rows import point_estimates, point_results
from femrel.report.run_view import RunView
from femrel.report.text import as_given, counted, level, listed, number
from femrel.report.topics.campaign_points import first_objective
from femrel.schema.surroundings import STOPPER_PREFIX, stopper_key
from femrel.study.campaign.results import CampaignResult, Point

_MOST_PARAMETERS = 20


def answers(run: RunView) -> Iterator[str]:
    for kind, campaign in run.campaigns.items():
        if campaign.best is None:
            continue
        yield _best_design(kind, campaign, campaign.best)
        if remarks := list(_remarks(campaign, campaign.best)):
            yield " ".join(remarks)
        yield from _unsolved_designs(kind, campaign)


def _is_baseline(campaign: CampaignResult, point: Point) -> bool:
    return point.parameters == campaign.baseline_point.parameters


def _best_design(kind: str, campaign: CampaignResult, best: Point) -> str:
    """Describe the best design, and give its first objective and its risk."""
    objective = first_objective(campaign)
    subject = f"The {kind}'s best design"
    if len(campaign.objectives) > 1:
        subject += f", by {quantity(objective).noun},"
    verb = f"is the baseline, {campaign.baseline}, with" if _is_baseline(campaign, best) else "has"
    sentences = [f"{subject} {verb} {_describe_parameters(best)}."]

    keys = [objective] if quantity(objective).is_probability else [objective, "failure_probability"]
    known = [key for key in keys if point_results(best).get(key) is not None]
    sentences += [_result_against_baseline(campaign, best, key) for key in known]
    return " ".join(sentences)


def _result_against_baseline(campaign: CampaignResult, best: Point, key: str) -> str:
    """Return a sentence such as "At 10,000 g its failure probability is 0.01, against 0.3 for large"."""
    result = quantity(key)
    value = point_results(best)[key]
    baseline_value = point_results(campaign.baseline_point).get(key)

    opening = "Its"
    if campaign.shock_g is not None and key in OUTPUTS and OUTPUTS[key].at_level:
        opening = f"At {flag_contact(level(campaign.shock_g), best.contact)} its"
    text = result.with_unit(point_estimates(campaign, best)[key])
    if key in OUTPUTS and "qualification" in OUTPUTS[key].sections:
        text = flag_value(text, best.contact)
    sentence = f"{opening} {result.noun} is {text}"
    if value is None or baseline_value is None or _is_baseline(campaign, best):
        return f"{sentence}."
    baseline_text = result.with_unit(point_estimates(campaign, campaign.baseline_point)[key])
    sentence += f", against {baseline_text} for {campaign.baseline}"
    if result.is_probability and value != baseline_value and _within_a_tenth(value, baseline_value):
        sentence += ", which is about the same"
    return f"{sentence}."


def _within_a_tenth(first: float | Decimal, second: float | Decimal) -> bool:
    """Whether two risks differ by no more than an error of about 1 % in stress would move them."""
    low, high = sorted([Decimal(first), Decimal(second)])
    return 10 * (high - low) <= high


def _remarks(campaign: CampaignResult, best: Point) -> Iterator[str]:
    if not _is_baseline(campaign, best):
        yield from _size_against_baseline(campaign, best)
    if (share := best.results.get("share_of_dies")) is not None:
        yield f"It meets the limits on {quantity('share_of_dies').text(share)} of dies."
    if binding := [quantity(limit.name).noun for limit in campaign.limits if limit.binds]:
        limits = "limit" if len(binding) == 1 else "limits"
        yield f"Better designs were ruled out by the {limits} on {listed(binding)}."
    if len(campaign.front) > 1:
        objectives = listed(quantity(key).noun for key in campaign.objectives)
        yield f"The Pareto front of {objectives} has {len(campaign.front):,} designs."


def _size_against_baseline(campaign: CampaignResult, best: Point) -> Iterator[str]:
    both = {"sensitivity": best.sensitivity_ratio, "area": best.area_ratio}
    ratios = {name: ratio for name, ratio in both.items() if ratio is not None}
    if not ratios:
        return
    phrases = [
        f"the same {name}" if ratio == 1 else f"{number(ratio, 3)} times the {name}"
        for name, ratio in ratios.items()
    ]
    last_ratio = list(ratios.values())[-1]
    preposition = "as" if last_ratio == 1 else "of"
    yield f"It has {listed(phrases)} {preposition} {campaign.baseline}."


def _unsolved_designs(kind: str, campaign: CampaignResult) -> Iterator[str]:
    unsolved = [point for point in campaign.points if point.status != "solved"]
    if not unsolved:
        return
    counts = {"impossible": len(unsolved) - campaign.failed, "not solved": campaign.failed}
    tally = listed(
        f"{count:,} {'is' if count == 1 else 'are'} {outcome}" for outcome, count in counts.items() if count
    )
    subject = "It" if len(unsolved) == 1 else "The first"
    yield (
        f"Of the {kind}'s {len(campaign.points):,} designs, {tally}; {kind}.csv says why. "
        f"{subject} has {_describe_parameters(unsolved[0])}."
    )


def _describe_parameters(point: Point) -> str:
    parameters = dict(point.parameters)
    if parameters.get("suspension") == "straight":
        parameters.pop("fold_gap_um", None)  # A straight beam has no fold.
    return listed((_describe_parameter(key, value) for key, value in parameters.items()), _MOST_PARAMETERS)


def _describe_parameter(key: str, value: float | str) -> str:
    """Return "a folded suspension", "2 spares" or "a thickness of 3 µm"."""
    parameter = quantity(key)
    if isinstance(value, str):
        return _with_article(f"{value} {parameter.noun}")
    if parameter.counts:
        return counted(int(value), parameter.counts)
    if key.startswith(STOPPER_PREFIX):
        index, own_key = stopper_key(key)
        return f"{_describe_parameter(own_key, value)} for stopper {index + 1}"
    if parameter.unit or key in COLUMNS:
        return _with_article(f"{parameter.noun} of {parameter.with_unit(as_given(value))}")
    # Nothing is known about this key. It may be a count, and "a holes of 4" would not do.
    return f"{parameter.noun} = {as_given(value)}"


def _with_article(phrase: str) -> str:
    return f"an {phrase}" if phrase[0].lower() in "aeiou" else f"a {phrase}"
