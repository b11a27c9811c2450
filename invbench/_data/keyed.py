"""Forecasts that know their series and dates, and so can be a table."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from invbench._data.forecasts import Forecasts, check_suffix
from invbench._data.tables.options import is_table_name
from invbench._data.task import Panel


@dataclass(frozen=True, eq=False, kw_only=True)
class KeyedForecasts(Forecasts):
    """Forecasts together with the demand that they were made from."""

    _panel: Panel = field(repr=False)
    _name: str = field(repr=False)
    _review_period: int = field(repr=False)

    def to_frame(self) -> Any:
        """A pandas frame of unique_id, ds, cutoff, y and the model.

        Forecasts for several unit costs get a column each, named `MODEL@H,S,V`.
        """
        from invbench._data.tables.write import forecast_frame

        return forecast_frame(self._panel, self, self._name, review_period=self._review_period)

    def save(self, path: str | Path) -> None:
        """Write an .npy, an .npz or a table, as the name's ending says."""
        if not is_table_name(Path(path)):
            return super().save(path)
        from invbench._data.tables.write import write_frame

        return write_frame(Path(path), self.to_frame())


def check_destination(path: Path, scenarios: Sequence[Any]) -> None:
    """Refuse a name that `save` would refuse, before the forecasts are made."""
    if is_table_name(path):
        from invbench._data.tables.write import check_table_path

        check_table_path(path, scenarios)
    else:
        check_suffix(path, len(scenarios))
