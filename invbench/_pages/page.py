"""One HTML file that holds its own style, code and data, and may load nothing else."""

import base64
import hashlib
import json
import math
from importlib.resources import files
from string import Template
from typing import Any

DIGITS = 6


def rounded(value: float | None, digits: int = DIGITS) -> float | None:
    """A figure cut to significant digits, so that its text is short and the same everywhere.

    >>> rounded(20596.1234), rounded(float("nan"))
    (20596.1, None)
    """
    if value is None or not math.isfinite(value):
        return None
    return float(f"{value:.{digits}g}") + 0.0  # Adding 0 turns -0.0 into 0.0.


def render_page(package: str, name: str, title: str, data: dict[str, Any]) -> str:
    """Join `NAME.html` and `NAME.js` of `package` with the shared style and code.

    Text from users travels only inside `data`, and the scripts set it as text, never as markup.
    `title` is markup.
    """
    shared, own = files("invbench._pages"), files(package)
    sources = (shared / "dom.js", shared / "table.js", shared / "chart.js", own / f"{name}.js")
    script = "\n".join(['"use strict";', *(source.read_text("utf-8") for source in sources)])
    style = (shared / "page.css").read_text("utf-8")
    return Template((shared / "page.html").read_text("utf-8")).substitute(
        title=title,
        body=(own / f"{name}.html").read_text("utf-8"),
        # Without a "<", no text can close the element that holds it.
        data=json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", r"\u003c"),
        script=script,
        script_hash=_digest(script),
        style=style,
        style_hash=_digest(style),
    )


def _digest(text: str) -> str:
    return base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
