"""Run a forecaster on true and on changed demand, and compare what it forecasts."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invbench._audit.futures import (
    DIRECTIONS,
    change_future,
    change_the_rest,
    choose_cuts,
    not_known_ahead,
)
from invbench._audit.outputs import Difference, Output, as_output, first_difference, moved_series
from invbench._audit.subjects import Auditable, subject_of
from invbench._audit.verdict import Audit, Finding
from invbench._case.resolve import resolve
from invbench._core.arguments import DemandSource
from invbench._core.panel import Panel, Task
from invbench._core.placing import Expected
from invbench._errors import InputError
from invbench._inventory.policy import whole_number
from invbench._limits import LONGEST_WAIT
from invbench._spelling import verbatim


def audit(
    forecaster: Auditable,
    demand: DemandSource,
    *,
    cuts: int = 5,
    timeout: float = 3600.0,
    tolerance: float = 1e-6,
    first_origin: int | None = None,
    review_period: int = 1,
    covariates: bool = False,
    series: int | None = None,
    lead_time: int | None = None,
    period: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Audit:
    """Test whether a forecaster uses demand from after the origin.

    The forecaster runs twice on the true demand, then on copies in which all demand after a cut
    is raised, and lowered. Its forecasts up to the cut must stay the same.

    Args:
        forecaster: A command, as a list of arguments in which "{demand}" and "{output}" stand for
            the .npy files to read and write. Or a function from an (N, T) array to an (N, T, L)
            array, one with a fourth axis of paths or quantiles, or `Forecasts` of any kind. Or
            the name of a model of `train`, which is tried on the last 8 origins of 20 series.
        demand: A `Task`, a `Panel`, an (N, T) array, a table, or the path of one.
        cuts: How many cuts to spread over the origins. Splits and short series add their own.
        timeout: The seconds that each run of a command may take. A function has no limit.
        tolerance: The change that is still rounding, as a share of the series' mean demand.
        first_origin: The origin of the first row, if there is not a row for every period. For a
            model of `train`, the first origin to forecast from.
        review_period: The number of periods between rows.
        covariates: Give the function the whole `Panel`, and not its demand alone. Its covariates
            that are not known ahead, and its in-stock flags, then change after each cut too.
        series: Test only this many of the series, for a forecaster that is slow.
        lead_time: For a model of `train`. By default the data set's, or else 2.
        period: The length of a season, for a model of `train`.
        progress: Called with the number of runs done, and planned.

    Examples:
        >>> demand = np.array([[4.0, 6, 5, 9, 3, 7, 8]])
        >>> audit(lambda d: d[:, :, None], demand).verdict
        'passed'
        >>> audit(lambda d: d[:, :, None] / d.max(), demand).verdict
        'leak'
    """
    whole_number("The number of cuts", cuts, least=1)
    whole_number("The review period", review_period, least=1, most=LONGEST_WAIT)
    if first_origin is not None:
        whole_number("The first origin", first_origin, least=0)
    if not 0 < timeout < math.inf:
        raise InputError(f"The time limit must be a positive number of seconds, not {timeout}.")
    if not 0 <= tolerance <= 0.01:
        raise InputError(f"The tolerance must lie between 0 and 0.01, not {tolerance}.")
    for name, count in (("The number of series", series), ("The lead time", lead_time)):
        if count is not None:
            whole_number(name, count, least=1)
    subject = subject_of(
        forecaster,
        resolve(demand, period=period).panel,
        covariates=covariates,
        series=series,
        first_origin=first_origin,
        lead_time=lead_time,
        timeout=timeout,
    )
    panel = replace(subject.panel, demand=np.asarray(subject.panel.demand, np.float64))
    expected = Expected(panel.demand.shape, review_period, subject.first_origin, whole_history=True)
    the_rest = subject.sees_all and bool(not_known_ahead(panel))
    auditor = _Auditor(subject.run, panel, the_rest, tolerance, expected, progress)
    try:
        found = auditor.conduct(cuts)
    except Finding as finding:
        found = finding.audit
    if progress and found.passed:
        progress(auditor.runs, auditor.runs)
    return replace(found, cuts=auditor.cuts, runs=auditor.runs)


@dataclass
class _Auditor:
    """One audit under way. A step that finds a fault raises it."""

    forecaster: Callable[[Panel], Any]
    panel: Panel
    changes_the_rest: bool
    tolerance: float
    expected: Expected
    progress: Callable[[int, int], None] | None
    cuts: tuple[int, ...] = ()
    runs: int = 0

    def conduct(self, count: int) -> Audit:
        panel, demand = self.panel, self.panel.demand
        slack = self.tolerance * np.ma.masked_invalid(np.abs(demand)).mean(axis=1).filled(0)
        true = self.run(panel, "On the true demand")
        testable = self.place_cuts(true, demand, count)
        self.repeat(true, panel, slack, "On the true demand")
        moved = np.zeros(len(demand), dtype=bool)
        rest = ", ".join(not_known_ahead(panel))
        for cut, direction in product(self.cuts, DIRECTIONS):
            changed = alone = replace(panel, demand=change_future(demand, cut, direction))
            occasion = f"With the demand after period {cut} {direction}"
            if self.changes_the_rest:
                changed = change_the_rest(alone, cut, direction)
            output = self.run(changed, occasion, like=true)
            if leak := first_difference(true, output, slack, until=cut):
                # A forecaster that only sometimes differs may have passed the first repeat.
                self.repeat(output, changed, slack, occasion)
                self.repeat(true, panel, slack, "On the true demand")
                if self.changes_the_rest:  # One more run tells which of the two it reads.
                    own = first_difference(true, self.run(alone, occasion, true), slack, cut)
                    occasion = occasion if own else f"With {rest} changed after period {cut}"
                    leak = own or leak
                raise Finding(
                    "leak",
                    f"The forecaster sees the future. {occasion}, {self.describe(leak)}.",
                    panel.ids[leak.series],
                    leak.origin,
                )
            moved |= moved_series(true, output, slack)
        tested = np.asarray(testable[:, list(map(true.origins.index, self.cuts))].any(axis=1))
        if not moved[tested].all():
            # An honest forecaster may have no origin, or no new fit, after the first cut.
            raised = replace(panel, demand=change_future(demand, -1, "raised"))
            moved |= moved_series(true, self.run(raised, "With all demand raised", true), slack)
        if not moved.any():
            raise Finding(
                "ignores-input",
                "The forecasts stay the same whatever the demand, so the audit can say nothing "
                "about them. The forecaster must read the demand that it is given, not its own "
                "copy, a cache or a checkpoint.",
            )
        also = f" and {rest}" if self.changes_the_rest else ""
        return Audit(
            "passed",
            f"No forecast up to a cut changed when later demand{also} did. Tested "
            f"{tested.sum():,} series, with cuts after period {', '.join(map(str, self.cuts))}.",
            notes=(
                *self.note(~tested, "had no forecast before a cut with demand after it"),
                *self.note(tested & ~moved, "had forecasts that never responded to the demand"),
            ),
        )

    def run(self, panel: Panel, occasion: str, like: Output | None = None) -> Output:
        if self.progress and self.cuts:
            self.progress(self.runs, max(self.runs + 1, 2 + len(DIRECTIONS) * len(self.cuts)))
        self.runs += 1
        try:
            forecasts = self.forecaster(panel)
            return as_output(forecasts, self.expected, like)
        except Finding as finding:
            message = finding.audit.message
            raise Finding(
                finding.audit.verdict, f"{occasion}, {message[0].lower()}{message[1:]}"
            ) from None

    def place_cuts(
        self, true: Output, demand: NDArray[np.floating], count: int
    ) -> NDArray[np.bool_]:
        last = demand.shape[1] - 1 - np.isnan(demand[:, ::-1]).argmin(axis=1)
        testable: NDArray[np.bool_] = true.made & (np.array(true.origins) < last[:, None])
        if not testable.any():
            raise Finding(
                "bad-output",
                "There is no forecast with demand after its origin, so there is nothing to test. "
                "The forecaster must forecast from each origin in turn.",
            )
        task = self.panel if isinstance(self.panel, Task) else None
        splits = [task.origins(split) for split in task.splits] if task else []
        self.cuts = choose_cuts(testable, true.origins, count, splits)
        return testable

    def repeat(
        self, first: Output, panel: Panel, slack: NDArray[np.float64], occasion: str
    ) -> None:
        if found := first_difference(first, self.run(panel, occasion, like=first), slack):
            raise Finding(
                "not-repeatable",
                f"Between two runs on the same demand, {self.describe(found)}. A leak cannot be "
                "told from that. Fix the forecaster's seeds, or raise --tolerance for rounding.",
                self.panel.ids[found.series],
                found.origin,
            )

    def describe(self, found: Difference) -> str:
        label = self.panel.label(found.series, found.origin)
        date = "" if label == str(found.origin) else f" ({label})"
        series = verbatim(self.panel.ids[found.series])
        costs = f" at costs {found.costs}" if found.costs else ""
        return (
            f"the forecast of series {series} from origin {found.origin}"
            f"{date}, {found.horizon + 1} ahead{costs}, went from {found.before:.9g} to "
            f"{found.after:.9g}"
        )

    def note(self, series: NDArray[np.bool_], what: str) -> list[str]:
        if not series.any():
            return []
        first = self.panel.ids[int(series.argmax())]
        return [f"{series.sum():,} series {what}; the first is {verbatim(first)}."]
