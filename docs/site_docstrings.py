"""A Griffe extension that lets mkdocstrings show femrel's docstrings as they are written."""

import re
from typing import Any

import griffe


class ExamplesAsCode(griffe.Extension):
    """Griffe knows a doctest only under the heading "Examples", and would show the others as quotations."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = re.sub(r"(?m)^Example:$", "Examples:", obj.docstring.value)
