"""The smoothers, and the choice among them, as models. Each starts afresh at every origin."""

from dataclasses import dataclass

import numpy as np

from invbench._models.choice import choose_smoothers
from invbench._models.forecaster import History, Setup, Stateless
from invbench._models.life_cycle import since_launch
from invbench._models.outliers import find_outliers
from invbench._models.seasons import Values
from invbench._models.smoothers import smoother_forecasts

AUTO_SMOOTHING = "auto-smoothing"


@dataclass(frozen=True)
class Smoother(Stateless):
    """One of `SMOOTHERS`, or `AUTO_SMOOTHING`. It forecasts as `order` does."""

    name: str
    setup: Setup

    def forecast(self, history: History, horizons: int) -> Values:
        setup, sales = self.setup, since_launch(history.observed)
        if not setup.settings["keep_outliers"]:
            odd = find_outliers(sales, setup.period)
            sales[odd.series, odd.period] = np.nan
        if self.name == AUTO_SMOOTHING:
            lead_time = np.broadcast_to(setup.lead_time, len(sales))
            return choose_smoothers(sales, setup.period, lead_time, setup.policy).ahead(horizons)
        now = range(history.origin, history.origin + 1)
        return smoother_forecasts(sales, now, horizons, setup.period, [self.name])[self.name][:, 0]
