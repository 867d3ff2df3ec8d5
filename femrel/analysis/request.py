"""What is asked of one design. A named design gets everything, and a trial only what it is judged by."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from femrel.analysis.outputs import SECTION_OF, Step
from femrel.schema.bounds import Bounds
from femrel.schema.design import Design


@dataclass(frozen=True)
class Request:
    levels_g: tuple[float, ...]  # those of [shock], or the one level of a trial
    baseline: Design  # the design that ratios refer to

    # The study's sweep or search, if it has one, lends its level and its limits to the other sections.
    campaign_level_g: float | None = None
    campaign_limits: Mapping[str, Bounds] = field(default_factory=dict)

    steps: frozenset[Step] | None = None  # those that a trial needs; None asks for everything

    @property
    def everything(self) -> bool:
        return self.steps is None

    def wants(self, step: Step) -> bool:
        return self.steps is None or step in self.steps

    def wants_section(self, section: str) -> bool:
        """Whether any of the steps of this section of the study is asked for."""
        return any(self.wants(step) for step in SECTION_OF if SECTION_OF[step] == section)

    @property
    def level_g(self) -> float | None:
        """The level for a section that names none of its own: the highest, or else the campaign's."""
        return max(self.levels_g, default=0.0) or self.campaign_level_g
