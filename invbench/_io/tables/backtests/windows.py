"""Windows of unequal length: cut short by the table's ends, or by a horizon given in days."""

import numpy as np

from invbench._io.tables.backtests.cutoffs import Cutoffs
from invbench._io.tables.backtests.matching import Located


def even_out(located: Located, cutoffs: Cutoffs, needed: int | None, by_series: bool) -> Located:
    """Keep whole windows, and the horizons that all have, unless some are `needed`.

    With `by_series`, each series keeps the horizons that all of its own windows have.
    """
    table, longest = located.table, int(located.horizons.max())
    labels = table.having("model names")
    models = len(table.texts(labels[0])[1]) - 1 if labels else 1
    if len(located.series) == len(cutoffs.series) * longest * models:
        return located
    earliest, span = int(cutoffs.origins.min()), int(np.ptp(cutoffs.origins)) + 1
    window = np.searchsorted(
        cutoffs.series * span + (cutoffs.origins - earliest),
        located.series.astype(np.int64) * span + (located.origins - earliest),
    )
    nearest, furthest = np.full(len(cutoffs.series), longest), np.zeros(len(cutoffs.series), int)
    np.minimum.at(nearest, window, located.horizons.astype(int))
    np.maximum.at(furthest, window, located.horizons.astype(int))
    first, last = (
        np.full(cutoffs.series[-1] + 1, 1 << 30),
        np.full(cutoffs.series[-1] + 1, -1 << 30),
    )
    np.minimum.at(first, cutoffs.series, cutoffs.origins + nearest)
    np.maximum.at(last, cutoffs.series, cutoffs.origins + furthest)
    at_start = (nearest > 1) & (cutoffs.origins + nearest == first[cutoffs.series])
    at_end = cutoffs.origins + furthest == last[cutoffs.series]

    inner = furthest[~at_end]
    # Where every window reaches to one date, such as the year's end, none was cut short.
    shared = np.full(len(furthest), needed or (inner.min() if inner.size else furthest.min()))
    if by_series:
        telling = ~at_end if inner.size else at_end
        own = np.full(len(first), longest + 1)
        np.minimum.at(own, cutoffs.series[telling], furthest[telling])
        shared = np.where(own[cutoffs.series] > longest, shared, own[cutoffs.series])
    cut = at_start | (at_end & (furthest < shared))
    if cut.all():
        return located
    if cut.any():
        table.note(
            f"{np.count_nonzero(cut):,} of {len(cut):,} windows are cut short by the table's first "
            "or last period, and were left out."
        )
    keep = ~cut[window]
    if not needed and (furthest > shared).any():
        least = int(shared[furthest > shared].min())
        table.note(
            f"its windows reach {least:,} to {longest:,} periods ahead, so only the {least:,} "
            "horizons that all cutoffs have are used."
        )
        keep &= located.horizons <= shared[window]
    return located if keep.all() else located.only(keep)
