"""What a reading holds beyond the roles of columns."""

from typing import TypedDict

HORIZON_MEANINGS = (
    "0 is the cutoff, and is left out",
    "0 is the period after the date",
    "0 is the period of the date",
    "1 is the period of the date",
)
"""What the nearest horizon of a backtest can be, other than 1 for the period after its date."""


class Findings(TypedDict, total=False):
    """What a table showed beyond the roles of its columns. A saved reading holds it too.

    Attributes:
        calendar: The spacing of its periods.
        other_columns: What the columns are that come and go: "periods" or "series".
        totals: The rows or series that are left out, as they only sum up or describe the others.
        actual_rows: Which rows of a backtest are the demand, as "COLUMN=VALUE".
        horizons: One of `HORIZON_MEANINGS`.
        where, date_format, decimal, frequency: The options that would have said the same.
    """

    calendar: str
    other_columns: str
    totals: list[str]
    actual_rows: str
    horizons: str
    where: list[str]
    date_format: str
    decimal: str
    frequency: str
