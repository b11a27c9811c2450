"""The model "auto": smoothers and LightGBM, blended by their record, with `net` setting levels."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from invbench._errors import InputError
from invbench._inventory.policy import Costs, stated_target
from invbench._models.adaptive.bases import Bases, Need, by_lead_time
from invbench._models.adaptive.net import net_forecasts
from invbench._models.adaptive.record import Snapshot, snapshots
from invbench._models.adaptive.scenario import scenario_for
from invbench._models.adaptive.weights import weighted
from invbench._models.auto_bases import base_forecasts
from invbench._models.auto_smoothing import AUTO_SMOOTHING, Smoother
from invbench._models.averages import Floats
from invbench._models.forecaster import Answers, History, Progress, Setup, part_of

_NEED = Need(300, 8)
"""The reviews with known demand that it needs, not counting a series' first `_SETTLING` + H."""

_SETTLING = 6
_LOOKBACK_CELLS, _LONGEST_LOOKBACK, _SHORTEST_LOOKBACK = 300_000, 300, 16
_THOROUGH_CELLS = 60_000  # On fewer forecasts, larger networks only learn more noise.
_MEMORY = 400  # Periods before the backtest that are kept, unless four seasons are more.


def has_enough(sales: Floats, horizons: NDArray[np.int_], review: int) -> NDArray[np.bool_]:
    """Shape (T,). Whether there is enough to learn from by each period. Unknown `sales` are NaN."""
    known = np.cumsum(~np.isnan(sales), axis=1, dtype=np.int32)
    usable = np.maximum(known - (horizons[:, None] + _SETTLING).astype(np.int32), 0) // review
    return _NEED.is_met(usable)


class Auto:
    """Backtests its bases from well before the first origin, and learns from their errors."""

    def __init__(self, setup: Setup) -> None:
        target = stated_target(setup.policy)
        if not setup.scenarios and (target is None or np.isnan(target).any()):
            raise InputError(
                "The model auto needs unit costs, as in --costs 1,10,0, or else a "
                "--service-level or --fill-rate for every series."
            )
        self._setup = replace(setup, scenarios=setup.scenarios or (Costs(),))
        self._horizons = np.zeros(setup.series, int) + setup.policy._horizons(setup.lead_time)

    def forecast_all(self, history: History, origins: range, progress: Progress) -> Answers:
        setup = self._setup
        shape = setup.series, len(origins), setup.horizons
        point, *levels = (
            np.zeros(shape, history.demand.dtype) for _ in range(1 + len(setup.scenarios))
        )
        lacking = np.count_nonzero(
            ~has_enough(history.observed, self._horizons, origins.step)[origins]
        )
        tiers = list(self._tiers()) if lacking < len(origins) else []
        parts = [(rows, slice(lacking, None), True) for rows in tiers]
        parts += [(np.arange(setup.series), slice(lacking), False)] if lacking else []
        efforts = [len(rows) * len(origins[span]) for rows, span, _ in parts]
        for number, (rows, span, learns) in enumerate(parts):
            own = history.until(origins[span][-1], setup.horizons).select(rows)
            report = part_of(progress, efforts, number)
            run = _learn if learns else _smooth
            for series, made in run(own, setup.select(rows), origins[span], report):
                for tensor, values in zip((point, *levels), made, strict=True):
                    # Beyond a series' own lead time there is nothing to cover.
                    tensor[rows[series], span, : values.shape[2]] = values
        return Answers(tuple(levels), point, _notes(origins, int(lacking)))

    def _tiers(self) -> Iterator[NDArray[np.intp]]:
        """Series of like lead times, so that a few long ones do not slow all the others."""
        left = np.arange(len(self._horizons))
        while left.size:
            horizons = self._horizons[left]
            usual = horizons <= 2 * np.median(horizons) + 6
            yield left[usual]
            left = left[~usual]


def _notes(origins: range, lacking: int) -> tuple[str, ...]:
    if not lacking:
        return ()
    when = "" if lacking == len(origins) else f" before origin {origins[lacking]}"
    return (
        f"There is too little history for auto{when}, so it fell back to the smoothers. It needs "
        f"about {_NEED.errors} periods over all series, beyond each one's first few.",
    )


Made = Iterator[tuple[NDArray[np.intp], list[Floats]]]
"""For each group of series: their point forecasts, and then their levels in each scenario."""


def _learn(history: History, setup: Setup, origins: range, progress: Progress) -> Made:
    backtest = _backtest_origins(setup, origins)
    skipped = max(0, backtest.start - max(_MEMORY, 4 * setup.period))
    skipped -= skipped % setup.period
    history = history.since(skipped)
    backtest, origins = (
        range(each.start - skipped, each.stop - skipped, each.step) for each in (backtest, origins)
    )
    tensors = base_forecasts(history, setup, backtest, part_of(progress, [1, 1], 0))
    groups = weighted(_groups(history, setup, tensors, backtest))
    efforts = [len(bases.series) + 300 for bases in groups]
    for number, bases in enumerate(groups):
        report = part_of(part_of(progress, [1, 1], 1), efforts, number)
        scenarios = [scenario_for(bases, costs, setup.policy) for costs in setup.scenarios]
        point: list[Floats] = []

        def seen(now: Snapshot, point: list[Floats] = point) -> Snapshot:
            if now.origin in origins:
                point.append(now.forecast)
            return now

        record = map(seen, snapshots(bases, report))
        thorough = len(bases.series) * len(backtest) >= _THOROUGH_CELLS
        levels = list(
            net_forecasts(record, repeat([]), bases, scenarios, origins, setup.seed, thorough)
        )
        yield bases.series, [np.stack(point, axis=1), *levels]


def _smooth(history: History, setup: Setup, origins: range, progress: Progress) -> Made:
    """The forecasts of "auto-smoothing", with the safety stock that `net` would start from."""
    backtest = _backtest_origins(setup, origins)
    model = Smoother(AUTO_SMOOTHING, replace(setup, settings={"keep_outliers": False}))
    made = []
    for origin in backtest:
        made.append(model.forecast(history.until(origin, setup.horizons), setup.horizons))
        progress(len(made), len(backtest))
    for bases in _groups(history, setup, [np.stack(made, axis=1)], backtest):
        record = [now for now in snapshots(bases) if now.origin in origins]
        rows = [[now.forecast for now in record]]
        for costs in setup.scenarios:
            scenario = scenario_for(bases, costs, setup.policy)
            rows.append([scenario.starting_forecasts(now) for now in record])
        yield bases.series, [np.stack(each, axis=1) for each in rows]


def _backtest_origins(setup: Setup, origins: range) -> range:
    """`origins`, and earlier ones to learn from: the more series, the fewer are needed."""
    delay = -(-setup.horizons // origins.step)
    wanted = delay + np.clip(_LOOKBACK_CELLS // setup.series, _SHORTEST_LOOKBACK, _LONGEST_LOOKBACK)
    earliest = min(12, origins.start // 3)
    count = min(int(wanted), (origins.start - earliest) // origins.step)
    return range(origins.start - count * origins.step, origins.stop, origins.step)


def _groups(history: History, setup: Setup, tensors: list[Floats], origins: range) -> list[Bases]:
    horizons = np.zeros(setup.series, int) + setup.policy._horizons(setup.lead_time)
    groups = by_lead_time(history, setup.period, tensors, [origins] * len(tensors), horizons)
    return [replace(bases, run_in=24) for bases in groups]
