"""What the forecasters may learn from the sales, and the remarks on what they may not."""

from typing import NamedTuple

import numpy as np

from invbench._core.covariates import Covariate
from invbench._models.life_cycle import silence, since_launch
from invbench._models.outliers import Outliers, find_outliers
from invbench._models.seasons import Values
from invbench._ordering.levels import Levels, plural
from invbench._ordering.snapshot import Snapshot

# A large outlier is 8 times the usual sales, within these multiples of the limit. A smaller one
# gets a remark only in the last period.
_LARGE, _LARGE_WITHIN = 8, (1.25, 1.5)
_MOST_NAMED = 3
_UNUSUAL = 0.1  # A covariate is unusual in at most this share of the periods.
_MOST_EXPLAINED = 10  # Times the limit. No promotion explains more.
_QUARTER = 13  # Weeks.


class Learnt(NamedTuple):
    """`sales` has shape (N, now + 1), and NaN in the `odd` periods and all that are unknown."""

    sales: Values
    odd: Outliers | None


def learnt_sales(snapshot: Snapshot, keep_outliers: bool) -> Learnt:
    """The sales, without the zeros before a launch and the periods that will not come again."""
    sales = since_launch(snapshot.known)
    if keep_outliers:
        return Learnt(sales, None)
    odd = find_outliers(sales, snapshot.period)
    for covariate in snapshot.case.panel.covariates:
        if covariate.kind == "known":
            explained = _unusual(covariate, odd, snapshot.now) & (odd.sold > 0)
            odd = odd.where(~explained | (odd.sold > _MOST_EXPLAINED * odd.limit))
    sales[odd.series, odd.period] = np.nan
    return Learnt(sales, odd)


def _unusual(covariate: Covariate, odd: Outliers, now: int) -> np.ndarray:
    """Whether each odd period had a promotion, a rare price or the like."""
    values = covariate.values[covariate.rows[odd.series], : now + 1]
    then = values[np.arange(len(values)), odd.period][:, None]
    same, above, below = (
        (test).mean(axis=1) for test in (values == then, values > then, values < then)
    )
    if covariate.levels is not None and covariate.levels > 2:
        return np.asarray(same <= _UNUSUAL)
    nearer_end = np.minimum(above, below)
    return np.asarray(
        (same > 0) & ((nearer_end + same <= _UNUSUAL) | (nearer_end == 0) & (same < 0.5))
    )


def remark_on_outliers(levels: Levels, odd: Outliers | None) -> None:
    """Name the large ones with their date and size, and count them all."""
    if odd is None or not odd.series.size:
        return
    panel, now = levels.snapshot.case.panel, levels.snapshot.now
    levels.summary.append(
        f"Nothing is learnt from {plural(len(odd.series), 'odd period')} of "
        f"{plural(len(set(odd.series.tolist())), 'item')}. To keep them, give --keep-outliers."
    )
    large = np.clip(_LARGE * odd.usual, *(times * odd.limit for times in _LARGE_WITHIN))
    named = (odd.sold > large) | (-odd.sold > odd.limit / 2)
    odd = odd.where(named | (odd.period == now) & (odd.sold > 0))
    by_size: dict[int, list[int]] = {}
    for entry in np.argsort(-np.abs(odd.sold), kind="stable").tolist():
        by_size.setdefault(int(odd.series[entry]), []).append(entry)
    for series, entries in by_size.items():
        shown = sorted(entries[:_MOST_NAMED], key=odd.period.__getitem__)
        sizes = ", ".join(
            f"{odd.sold[k]:,.{0 if odd.sold[k] % 1 == 0 else 2}f} in "
            f"{panel.label(series, int(odd.period[k]))}"
            for k in shown
        )
        more = f" and {len(entries) - len(shown):,} more" * (len(entries) > len(shown))
        usual = odd.usual[entries[0]]
        levels.remark(
            series,
            f"Left out as one-off: sales of {sizes}{more}, where "
            f"{usual:,.{0 if usual >= 10 else 1 if usual >= 1 else 2}f} is usual.",
        )


def remark_on_stopped(levels: Levels, *, stop_buying: bool) -> None:
    """Mark the items that seem to have stopped selling. After a quarter, buy no more of them."""
    snapshot = levels.snapshot
    quiet = silence(levels.sales) * ~snapshot.ended
    quarter = _QUARTER * (snapshot.period if snapshot.period in (5, 6, 7) else 1)
    for series in np.flatnonzero(quiet).tolist():
        last = int(np.flatnonzero(levels.sales[series] > 0)[-1])
        text = f"No sales since {snapshot.case.panel.label(series, last)}"
        if stop_buying and quiet[series] >= quarter:
            levels.ahead[series] = levels.forecast[series] = 0
            levels.variance[series] = levels.level[series] = 0
            levels.remark(series, f"{text}: taken to have stopped selling, and forecast at 0.")
        else:
            levels.remark(series, f"{text}: has it stopped selling, or was it out of stock?")
