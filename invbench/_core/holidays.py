"""A country's holidays as covariates that are known ahead, from the library `holidays`."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from invbench._core.calendar import Calendar, Integers
from invbench._core.covariates import Covariate
from invbench._core.panel import Panel
from invbench._errors import InputError, require

NEAR_DAYS = 7
"""A holiday counts as the next or the last one within so many days, or within one longer period."""

MOST_DAYS_AHEAD = 28


def with_holidays(panel: Panel, country: str, ahead: int) -> Panel:
    """The panel with the holidays of a country, such as "DE", or of a region, such as "DE-BY".

    Three categories name the holiday in a period, the next one and the last one, since people
    shop before a holiday and less after it. A number gives the days to the next. All reach
    `ahead` periods past the end of the demand.
    """
    if panel.calendar.unit == "integer":
        raise InputError(
            "--holidays needs demand with dates, and these periods are only numbered. "
            "Give a table with a column of dates."
        )
    starts, rows = np.unique(panel.starts, return_inverse=True)
    grid = starts[:, None] + np.arange(panel.demand.shape[1] + ahead) * panel.calendar.step
    ticks, places = np.unique(grid, return_inverse=True)
    first = _first_days(panel.calendar, ticks)
    stop = np.maximum(_first_days(panel.calendar, ticks + panel.calendar.step), first + 1)
    near = np.maximum(stop - first, NEAR_DAYS)
    days, codes, moves = _holidays(country, int(first[0]), int(stop[-1]))

    def named(since: Integers, until: Integers) -> Integers:
        """The code of a holiday in each span, or 0. One that moves goes first: no season has it."""
        spans = map(slice, days.searchsorted(since), days.searchsorted(until))
        return np.array([codes[s][moves[s].argmax()] if s.stop > s.start else 0 for s in spans])

    following = np.append(days, stop[-1] + MOST_DAYS_AHEAD)[days.searchsorted(first)]
    levels = int(codes.max(initial=0)) + 1
    columns = {
        "holiday": (named(first, stop), levels),
        "next_holiday": (named(stop, stop + near), levels),
        "last_holiday": (named(first - near, first), levels),
        "days_to_holiday": (np.minimum(following - first, MOST_DAYS_AHEAD).astype(float), None),
    }
    taken = {covariate.name for covariate in panel.covariates}
    added = []
    for name, (values, count) in columns.items():
        title = f"{name} ({country})" if name in taken else name
        added.append(Covariate(title, "known", values[places].reshape(grid.shape), rows, count))
    return replace(panel, covariates=(*panel.covariates, *added))


def _first_days(calendar: Calendar, ticks: Integers) -> Integers:
    """The day on which each period begins, counted from 1970."""
    return replace(calendar, month_ends=False).stamps(ticks).astype("M8[D]").astype(np.int64)


def _holidays(country: str, first: int, last: int) -> tuple[Integers, Integers, NDArray[np.bool_]]:
    """The holidays around these days, in order: day, code from 1, and whether its date moves."""
    require("holidays", extra="holidays", purpose="--holidays")
    import holidays

    code, _, region = str(country).strip().upper().partition("-")
    regions = holidays.list_supported_countries().get(code)
    if regions is None:
        raise InputError(
            f"--holidays knows no country {country!r}. Give its ISO 3166 code, such as US or DE, "
            "or a region's, such as DE-BY."
        )
    spellings = {each.upper(): each for each in regions}
    if region and region not in spellings:
        choices = ", ".join([code, *(f"{code}-{each}" for each in regions)])
        raise InputError(f"--holidays knows no region {country!r}. Choose from: {choices}.")
    offered = holidays.country_holidays(code)
    since, until = np.array([first, last], "M8[D]").astype("M8[Y]").astype(int) + 1970
    found = holidays.country_holidays(
        code,
        subdiv=spellings.get(region),
        years=range(since - 1, until + 2),
        language="en_US",  # Otherwise the names, and so their codes, would follow the locale.
        # Easter Sunday and Mother's Day move sales too, and are unofficial in some countries.
        categories=tuple({"public", "unofficial"}.intersection(offered.supported_categories)),
    )
    listed, dates = [], defaultdict(set)
    for day in sorted(found):
        for title in found.get_list(day):
            # "Eid al-Fitr (estimated)" is next year's Eid al-Fitr.
            name = re.sub(r" \(.*\)", "", title)
            listed.append((day, name))
            if "observed" not in title:
                dates[name].add((day.month, day.day))
    names = sorted({name for _, name in listed})
    return (
        np.array([day for day, _ in listed], "M8[D]").astype(np.int64),
        np.array([names.index(name) + 1 for _, name in listed], np.int64),
        np.array([len(dates[name]) > 1 for _, name in listed], bool),
    )
