"""The scripts of the page: Plotly, femrel's own, and the data that they draw.

Plotly and the data are stored compressed, and the browser unpacks them. So no text of the user's ever
stands inside a script element, where it could end that element.
"""

import base64
import hashlib
import json
import zlib
from functools import cache
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

# They are joined into one script, in this order.
_OWN_SCRIPTS = ("common.js", "chart.js", "picking.js", "space_view.js", "playback.js", "start.js")

_COMPRESSION = 1  # of 1 to 9. At 6, Plotly is a seventh smaller and takes three times as long to compress.


class Scripts(NamedTuple):
    data: str  # packed
    library: str  # packed
    own: str
    allowed: str  # for the Content-Security-Policy, under which no other script can run


def page_scripts(data: dict[str, Any]) -> Scripts:
    folder = files("femrel.report.page").joinpath("js")
    own = "\n".join(folder.joinpath(name).read_text("utf-8") for name in _OWN_SCRIPTS)
    library, library_digest = _plotly()
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return Scripts(_packed(text.encode()), library, own, f"{_digest(own.encode())} {library_digest}")


@cache
def _plotly() -> tuple[str, str]:
    """Return plotly.js, packed, and its digest. Its Python package is only looked up, which saves time."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("report.html needs the package plotly", name="plotly")
    source = (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_bytes()
    return _packed(source), _digest(source)


def _packed(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content, _COMPRESSION)).decode()


def _digest(script: bytes) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script).digest()).decode()}'"
