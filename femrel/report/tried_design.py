"""A design of a sweep or a search, as the reader sees it after picking its point from a chart."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from femrel.analysis.outputs import OUTPUTS
from femrel.analysis.stored import plain
from femrel.report.columns import quantity
from femrel.report.quantities import Value
from femrel.report.rows import point_estimates
from femrel.report.text import as_given, level, listed, number
from femrel.schema.layout_values import PARAMETER_PREFIX
from femrel.study.campaign.results import CampaignResult, Point
from femrel.study.campaign.space import design_at
from femrel.study.study import Study


@dataclass(frozen=True, eq=False)
class TriedDesign:
    study: Study
    kind: str  # "search" or "sweep"
    campaign: CampaignResult
    point: Point

    @property
    def is_baseline(self) -> bool:
        return self.point is self.campaign.baseline_point

    @property
    def title(self) -> str:
        if self.is_baseline:
            return f"The baseline, {self.campaign.baseline}"
        return f"{'Trial' if self.kind == 'search' else 'Design'} {self.point.number + 1:,}"

    @property
    def verdict(self) -> str:
        """Say whether it meets the limits, and at which level its results hold."""
        broken = listed(quantity(name).noun for name in self.point.broken_limits)
        verdict = f"It breaks the limit on {broken}." if broken else "It is feasible."
        at_level = (OUTPUTS[key].at_level for key in self.estimates if key in OUTPUTS)
        if self.campaign.shock_g and any(at_level):
            verdict += f" The shock is {level(self.campaign.shock_g)}."
        if self.point.contact:
            verdict += " Its results are past contact."
        return verdict

    @property
    def parameters(self) -> list[tuple[str, str]]:
        """The title and the value of each key that was varied, and of those that follow from them."""
        varied = [(quantity(key).title, as_given(value)) for key, value in self.point.parameters.items()]
        return varied + [(quantity(key).title, number(value)) for key, value in self.point.derived.items()]

    @property
    def results(self) -> list[tuple[str, str]]:
        """The title and the value of each result."""
        return [(quantity(key).title, quantity(key).text(value)) for key, value in self.estimates.items()]

    @cached_property
    def estimates(self) -> dict[str, Value]:
        """The results that it has, by their keys."""
        results = point_estimates(self.campaign, self.point)
        return {key: value for key, value in results.items() if value is not None}

    @property
    def study_lines(self) -> str:
        """The TOML that makes it a named design of its study. The baseline is one already."""
        if self.is_baseline:
            return ""
        name = f"{self.kind}_{self.point.number + 1}"
        while name in self.study.designs:
            name += "_again"
        lines = [f"{key} = {_toml(value)}" for key, value in self._own_keys().items()]
        return "\n".join([f"[designs.{name}]", *lines])

    def _own_keys(self) -> dict[str, Any]:
        baseline = self.campaign.baseline
        keys: dict[str, Any] = {"like": baseline}
        for key, value in (self.point.parameters | self.point.derived).items():
            outer, _, inner = key.partition(".")
            if key.startswith(PARAMETER_PREFIX):
                keys.setdefault(outer, {})[inner] = value
            elif inner:
                # A shape's parameters are inherited one by one, but a list such as the stoppers only whole.
                design = design_at(self.study.designs[baseline], self.point.parameters)
                keys[outer] = plain(getattr(design, outer))
            else:
                keys[key] = value
        return keys


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{_toml_key(key)} = {_toml(item)}" for key, item in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        if any(isinstance(item, dict) for item in value):
            return "[\n" + "".join(f"  {_toml(item)},\n" for item in value) + "]"
        return f"[{', '.join(map(_toml, value))}]"
    # JSON writes numbers and strings as TOML does, except that it leaves the character DEL unescaped.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _toml_key(key: str) -> str:
    return key if key.isascii() and key.isidentifier() else _toml(key)
