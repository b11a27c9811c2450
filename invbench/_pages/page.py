"""One HTML file that holds its own style, code and data, and may load nothing else."""

import base64
import hashlib
import json
import math
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

from invbench._errors import InputError
from invbench._files.output import check_writable

DIGITS = 6

_STYLES = ("page", "table", "chart", "media")


def rounded(value: float | None, digits: int = DIGITS) -> float | None:
    """A figure cut to significant digits, so that its text is short and the same everywhere.

    >>> rounded(20596.1234), rounded(float("nan"))
    (20596.1, None)
    """
    if value is None or not math.isfinite(value):
        return None
    return float(f"{value:.{digits}g}") + 0.0  # Adding 0 turns -0.0 into 0.0.


def check_page_name(path: Path, inputs: Sequence[Path] = ()) -> None:
    """Refuse a page that cannot be written, before the work that it waits for."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(
            f"A report is a web page, so {path} will not do. Name it {path.stem}.html."
        )
    check_writable(path, inputs=inputs)


def render_page(package: str, name: str, data: dict[str, Any]) -> str:
    """Join `NAME.html` and the scripts of `package` with the shared style and scripts.

    `NAME.js` runs last and draws the page; the other scripts only define things. Text from users
    travels only inside `data`, and the scripts set it as text, never as markup.
    """
    shared, own = files("invbench._pages"), files(package)
    sources = [file for file in (*shared.iterdir(), *own.iterdir()) if file.name.endswith(".js")]
    sources.sort(key=lambda file: (file.name == f"{name}.js", file.name))
    script = "\n".join(['"use strict";', *(source.read_text("utf-8") for source in sources)])
    style = "\n".join((shared / f"{part}.css").read_text("utf-8") for part in _STYLES)
    return Template((shared / "page.html").read_text("utf-8")).substitute(
        title=f"invbench {name}",
        body=(own / f"{name}.html").read_text("utf-8"),
        data=embedded(data),
        script=script,
        script_hash=_digest(script),
        style=style,
        style_hash=_digest(style),
    )


def embedded(data: dict[str, Any]) -> str:
    """The JSON that a page holds. Without a "<", no text can close the element around it."""
    return json.dumps(data, allow_nan=False, separators=(",", ":")).replace("<", r"\u003c")


def _digest(text: str) -> str:
    return base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
