"""Whether the results have bounds, and whether the ranking of the designs survives them."""

from collections.abc import Iterator

from femrel.report.run_view import RunView
from femrel.report.text import level, listed

_MOST_RANKED = 6
_MOST_PAIRS = 3


def has_bounds(run: RunView) -> bool:
    return any(flaws.specimens for flaws in run.results.strength)


def describe_confidence(run: RunView) -> str:
    """Say what the bounds rest on, or how to get them. A study that loads nothing needs neither."""
    if not (run.study.has_shock or run.study.qualification):
        return ""
    if not has_bounds(run):
        return "No bounds are given. For 95 % bounds, give strength.specimens or strength.data."
    counts = listed(f"{flaws.specimens:,}" for flaws in run.results.strength if flaws.specimens)
    text = f"Brackets give 95 % bounds, for the uncertainty of a strength known from {counts} specimens."
    if run.designs[run.first_name].stiction_assessed:
        text += (
            " They leave out the uncertainty of the pull-off force, which matters where stiction dominates."
        )
    return text


def answers(run: RunView) -> Iterator[str]:
    ranking = run.results.ranking
    if ranking is None:
        return
    shock = "in the qualification" if run.study.qualification else f"at {level(ranking.level_g)}"
    subject = f"The ranking {shock}"
    if ranking.holds:
        order = ", then ".join(ranking.order[:_MOST_RANKED])
        if len(ranking.order) > _MOST_RANKED:
            order += ", and so on"
        yield f"{subject} survives the uncertainty of the strength: {order}."
    else:
        swaps = (f"{worse} may be safer than {better}" for better, worse in ranking.doubtful_pairs)
        yield f"{subject} does not survive the uncertainty of the strength: {listed(swaps, _MOST_PAIRS)}."
