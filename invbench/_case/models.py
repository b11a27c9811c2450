"""The forecasts that the user gave, as models by name."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from invbench._core.forecasts import Forecasts, read_forecasts
from invbench._errors import InputError
from invbench._io.tables.options import is_table


def name_sources(forecasts: Any, role: str = "") -> dict[str, Any]:
    """A mapping as it is; files by their stems, or by their paths where two stems are the same."""
    if isinstance(forecasts, Mapping | list | tuple) and not forecasts:
        raise InputError(f"There are no {role}forecasts. Give at least one model's.")
    if isinstance(forecasts, Mapping):
        return {str(name): source for name, source in forecasts.items()}
    sources = forecasts if isinstance(forecasts, list | tuple) else [forecasts]
    if all(isinstance(source, str | os.PathLike) for source in sources):
        paths = list(dict.fromkeys(map(Path, sources)))
        stems = [path.stem for path in paths]
        return {path.stem if stems.count(path.stem) == 1 else str(path): path for path in paths}
    if all(map(is_table, sources)):
        return {f"table {number}": source for number, source in enumerate(sources, 1)}
    # A list of models is told from one tensor that is written as a list.
    if sources is forecasts and any(isinstance(s, Forecasts) or _axes(s) >= 3 for s in sources):
        return {f"{role or 'model '}{number}": source for number, source in enumerate(sources, 1)}
    return {"forecasts": forecasts}


def as_forecasts(source: Any) -> Forecasts:
    """`Forecasts` from themselves, a file or an array."""
    if isinstance(source, Forecasts):
        return source
    if isinstance(source, str | os.PathLike):
        return read_forecasts(Path(source))
    return Forecasts((source,))


def _axes(source: object) -> int:
    return int(getattr(source, "ndim", 0))
