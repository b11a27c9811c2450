"""Columns of numbers that are no model: the actuals, errors, counters and attributes."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from invbench._core.calendar import Floats, Integers
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.backtests.matching import Located
from invbench._io.tables.keys.times import calendar_part
from invbench._io.tables.options import flags
from invbench._io.tables.table import first_series, listed, spaced

_SAMPLE = 2_000
_ASIDE = names.DIAGNOSTICS, names.ATTRIBUTES, names.CALENDAR
_TRUTH = names.MEASURES.union(*names.VALUE, {"true", "obs", "label"})
_PARAMETERS = ("loc", "scale", "df", "a", "b", "c", "s")  # As SciPy calls them.
_SETTINGS = (
    *(*_ASIDE, names.KEYS, names.AHEAD, names.HEADCOUNTS),
    frozenset(["n", "count", "capacity", "limit", "threshold", "level", "param", "seed", "epochs"]),
)
_RUNNING = frozenset({"cum", "cumsum", "cumulative", "ytd"})
_AVERAGES = frozenset({"average", "avg", "mean"})


def not_models(located: Located, panel: Panel) -> dict[str, str]:
    """The columns that cannot be forecasts, each with the reason."""
    rows = _sample(located)
    actual = located.actuals(panel, rows)
    values: dict[str, Floats] = {
        column: own[rows].astype(np.float64) for column, own in located.values.items()
    }
    targets = (located.origins[rows] + located.horizons[rows]) * np.int64(panel.calendar.step)
    dates = panel.calendar.stamps(panel.starts[located.series[rows]] + targets)
    found = {}
    # A forecast is the actual less its error, as much as the reverse. So suspects go first.
    for column in sorted(values, key=lambda c: _suspicion(c, values[c]), reverse=True):
        own = values.pop(column)
        by_name = _is_aside(column, list(located.values))
        if column in located.table.kept:
            reason = ""
        elif equals_actuals(located, panel, column):
            # Beside the actuals, another column that equals them is a leak, and is warned of.
            second = located.actual is not None and not names.mentions(column, _TRUTH, *_ASIDE)
            model = second or names.mentions(column, names.METHODS - _AVERAGES)
            reason = "" if model else "it equals the actuals"
        elif "pred" in located.values and re.fullmatch(r"lag_\d+|_.*skforecast", column):
            reason = "it is one of skforecast's predictors"
        elif column in _PARAMETERS and {"loc", "scale"} <= {*located.values}:
            only_mean = column == "loc" and {*located.values} <= {*_PARAMETERS}
            reason = "" if only_mean else "it is a parameter of a distribution"
        else:
            reason = (
                _error_of(own, actual, values)
                or _describes_the_date(column, own, actual, dates)
                or _spread_of(column, own, values)
                or _running_total(column, own, {"the demand": actual, **values})
                or _in_money(column, own, {"the demand": actual, **values}, located.series[rows])
                or _counter(column, own, actual, located, rows, by_name)
                or (_unlike_forecasts(column, own, actual, values) if by_name else "")
            )
        if reason:
            found[column] = reason
        else:
            values[column] = own
    found |= _featureless(located, values, actual, located.series[rows])
    telling = (*_ASIDE, _TRUTH, _RUNNING, names.MONEY, names.BOUNDS, names.SCATTER, names.AHEAD)
    if guessed := [c for c in found if not (names.mentions(c, *telling) or c in _PARAMETERS)]:
        located.table.warn(
            f"by the values alone, {listed(map(repr, guessed))} was taken for no forecast. To "
            f"rank it, give {flags('--keep', *guessed)}."
        )
    return found


def _featureless(
    located: Located, values: dict[str, Floats], actual: Floats, series: Integers
) -> dict[str, str]:
    """Constants and flags may be models, but beside columns that vary it is doubted."""
    table, traits = located.table, {}
    for column, own in values.items():
        if names.mentions(column, names.METHODS) or column in table.kept or not np.nansum(own):
            continue
        if set(np.unique(own)) == {0, 1}:
            traits[column] = "it holds only 0 and 1"
        elif np.ptp(own) == 0:
            traits[column] = f"it is {own[0]:g} throughout"
        elif not _in_scale(own, actual, 5) and pd.Series(own).groupby(series).nunique().max() == 1:
            traits[column] = "it never changes within a series"
    rest = [column for column in values if column not in traits]
    if not rest:
        return {}
    # Nobody forecasts 1 or less throughout for a demand that is far above it.
    large = np.nanmedian(np.append(actual, 0)) > 5
    settings = {c: traits.pop(c) for c in list(traits) if large and values[c].max() <= 1}
    if not all(names.mentions(column, names.METHODS) for column in rest):
        for column in [column for column in traits if not names.mentions(column, *_SETTINGS)]:
            trait, way_back = traits.pop(column), flags("--ignore-column", column)
            table.warn(f"{column} is ranked, though {trait}. If it is no model, give {way_back}.")
    if doubtful := [column for column in traits if _in_scale(values[column], actual, 5)]:
        reasons = listed(f"{column!r} ({traits[column]})" for column in doubtful)
        raise InputError(
            f"{table.name} has numbers that may be no forecasts: {reasons}. Give "
            f"{flags('--ignore-column', *doubtful)} to leave them out, or "
            f"{flags('--keep', *doubtful)} to rank them."
        )
    return settings | {column: f"{trait}, far from the demand" for column, trait in traits.items()}


def _in_scale(own: Floats, actual: Floats, factor: float = 2) -> bool:
    both = ~np.isnan(own + actual)
    size, demand = own[both].sum(), actual[both].sum()
    return bool(demand / factor <= size <= factor * demand)


def equals_actuals(located: Located, panel: Panel, column: str) -> bool:
    """Whether a column is the demand itself, wherever both are known."""
    for rows in (spaced(len(located.series), _SAMPLE), slice(None)):
        own, actual = located.values[column][rows], located.actuals(panel, rows)
        both = ~np.isnan(own + actual)
        if not np.allclose(own[both], actual[both], rtol=1e-6):
            return False
    return bool(own[both].any())


def _sample(located: Located) -> Integers:
    """All rows of a few series, and some of all the others."""
    count = len(located.series)
    if count <= 2 * _SAMPLE:
        return np.arange(count)
    few = np.flatnonzero(first_series(located.series, _SAMPLE))
    return np.union1d(few[: 5 * _SAMPLE], np.arange(0, count, count // _SAMPLE))


def _suspicion(column: str, own: Floats) -> tuple[bool, bool, int, float]:
    return (
        names.mentions(column, names.DIAGNOSTICS, names.MONEY, names.BOUNDS, _RUNNING),
        not names.mentions(column, names.FORECASTS),
        int(np.count_nonzero(own < 0)),
        -float(np.nansum(own)),
    )


def _is_aside(column: str, others: list[str]) -> bool:
    """Whether the name says nothing of a model, but perhaps whose error this is."""
    rests = [column.replace(other, " ") for other in others if other != column and other in column]
    if any(names.is_only(rest, names.ERRORS) for rest in rests):
        return True
    if names.words(column)[:1] == ["no"]:
        return False  # As no_promo.
    if names.mentions(column, _AVERAGES) and not names.mentions(
        column, names.ERRORS, names.ATTRIBUTES
    ):
        return False  # As WindowAverage.
    return names.mentions(column, *_ASIDE) and names.is_only(column, *_ASIDE, names.FORECASTS)


def _errors(actual: Floats, forecast: Floats) -> Iterator[Floats]:
    error = actual - forecast
    yield from (error**2, np.maximum(error, 0), np.maximum(-error, 0))
    with np.errstate(all="ignore"):
        shares = [error / actual, 2 * error / (np.abs(actual) + np.abs(forecast))]
        accuracy = [1 - np.abs(shares[0]), np.maximum(0, 1 - np.abs(shares[0])), forecast / actual]
    for own in (error, *shares, *(100 * share for share in shares)):
        yield from (own, -own, np.abs(own))
    yield from (scale * own for own in accuracy for scale in (1, 100))


def _error_of(own: Floats, actual: Floats, others: dict[str, Floats]) -> str:
    for column, forecast in list(others.items())[:30]:
        for error in _errors(actual, forecast):
            both = np.isfinite(own + error)
            off = np.abs(own - error)[both].sum()
            # Where little is sold, an error is much like its forecast, and so like any model's.
            # The error of a forecast of 0 is the demand, which a good model is like too.
            near = min(
                np.abs(part[both]).sum() / 10 for part in (error / 5, own - forecast, forecast)
            )
            if both.sum() > 3 and off < near:
                return f"it is the error of {column}"
    return ""


def _describes_the_date(
    column: str, own: Floats, actual: Floats, dates: NDArray[np.generic]
) -> str:
    """Dates that are written as numbers, their parts, and flags."""
    most = np.fmax.reduce(actual)
    if np.isnan(most) or not (own % 1 == 0).all():
        return ""
    if own.min() > max(19_000, 100 * most):
        return "it holds dates or codes, far above the demand"
    if calendar_part(own, dates) and not calendar_part(actual, dates):
        return "it follows from the date"
    asks = names.words(column)[:1] in (["is"], ["has"])
    flag = set(np.unique(own)) == {0, 1} and (asks or np.nanmedian(actual) > 3)
    return "it is a flag of 0 or 1" if flag else ""


def _spread_of(column: str, own: Floats, others: dict[str, Floats]) -> str:
    """A bound stays on one side of its forecast, and a standard deviation is not negative."""
    for name, forecast in others.items():
        rest = column.replace(name, " ") if len(name) > 1 else column
        if names.mentions(name, names.BOUNDS, names.SCATTER):
            continue
        one_side = not ((own < forecast).any() and (own > forecast).any())
        if one_side and names.is_only(rest, names.BOUNDS):
            return f"it is a bound of {name}"
        if names.is_only(rest, names.SCATTER) and not (own < 0).any():
            return f"it is the spread of {name}"
    return ""


def _running_total(column: str, own: Floats, others: dict[str, Floats]) -> str:
    for name, part in others.items() if names.mentions(column, _RUNNING) else ():
        if not (own < part - 1e-6 * np.abs(part)).any() and (own > part).any():
            return f"its name, and it is never below {name}"
    return ""


def _in_money(column: str, own: Floats, others: dict[str, Floats], series: Integers) -> str:
    if not (names.mentions(column, names.MONEY) or names.key(column) == "sales"):
        return ""
    for name, units in others.items():
        sold = (units > 0) & (own > 0)
        price = pd.Series(own[sold] / units[sold])
        drift = price / price.groupby(series[sold]).transform("median") - 1
        if sold.sum() > 2 * len(np.unique(series[sold])) and drift.abs().max() < 0.01:
            return f"it is {name} times a price"
    return ""


def _counter(
    column: str,
    own: Floats,
    actual: Floats,
    located: Located,
    rows: Integers,
    aside: bool,
) -> str:
    """A column that goes up by one with each window, horizon, period or row."""
    if not (own % 1 == 0).all() or (names.mentions(column, names.FORECASTS) and not aside):
        return ""
    series, origins, horizons = located.series[rows], located.origins[rows], located.horizons[rows]
    steps = origins - pd.Series(origins).groupby(series).transform("min")
    windows = origins // max(1, int(np.gcd.reduce(steps.to_numpy())))

    def counts(values: Floats, along: Integers) -> bool:
        by_series = pd.DataFrame({"x": along, "up": values - along, "down": values + along})
        distinct = by_series.groupby(series).nunique()
        steady = min(distinct["up"].max(), distinct["down"].max()) == 1
        return bool(steady and (distinct["x"] - 1).sum() >= (1 if aside else 3))

    if counts(actual, origins + horizons):  # Then an honest forecast may count too.
        return ""
    counted = {
        "windows": windows,
        "periods seen": origins,
        "periods ahead": horizons,
        "periods": origins + horizons,
        "rows": rows,
    }
    # A trend may rise by one a period. An index of periods has a name, or another scale.
    trend = not (aside or names.is_known(column)) and own.min() > 1 and _in_scale(own, actual)
    if trend and not np.isin(own - counted["periods"], (0, 1)).all():
        del counted["periods"]
    return next((f"it counts the {what}" for what, x in counted.items() if counts(own, x)), "")


def _unlike_forecasts(column: str, own: Floats, actual: Floats, others: dict[str, Floats]) -> str:
    """A name such as price or mse is borne out, unless the values follow the demand."""
    both = ~np.isnan(own + actual)
    never = (names.ATTRIBUTES | names.ERRORS | {"time", "runtime", "seconds"}) - names.LOSSES
    if (names.is_only(column, never) and names.key(column) != "time") or not both.any():
        return "its name"
    own, actual = own[both], actual[both]
    usual = [np.nanmean(np.abs(np.nan_to_num(f[both]) - actual)) for f in others.values()]
    allowed = 2 * max(min(usual, default=0), np.abs(actual - actual.mean()).mean())
    if (
        _in_scale(own, actual)
        and len(np.unique(own)) > 2
        and np.abs(own - actual).mean() <= allowed
    ):
        return ""
    return "its name, and values unlike the demand"
