"""How a message names the option that settles a question.

One option is a flag on the command line and a key in a study. Whoever asks for a table to be read passes a
function that turns the option's keyword, such as "proof_stress", into the name that its own user knows.
"""

from collections.abc import Callable
from typing import TypeAlias

OptionNames: TypeAlias = Callable[[str], str]


def as_flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")
