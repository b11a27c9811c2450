"""One LightGBM for all series and horizons."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import lightgbm
import numpy as np
from scipy.special import gammaincinv

from invbench._models.averages import bounded_weights
from invbench._models.forecaster import History, Setup, State
from invbench._models.tree_features import Examples, Floats, Indices, examples, row_mean

FEWEST_ROWS = 20
PARAMETERS = {
    "objective": "poisson",
    "learning_rate": 0.1,
    "num_leaves": 15,
    "feature_fraction": 0.6,
    "max_bin": 63,
    "deterministic": True,
    "force_col_wise": True,
    "num_threads": 1,
    "verbosity": -1,
}


class Recipe(NamedTuple):
    """How the trees are grown.

    Attributes:
        rows: A fit draws at most this many, so its time does not grow with the data.
        trees: Their number.
        parameters: Changes to `PARAMETERS`.
        bounded: Whether to limit what one huge sale, or one series in another unit, can do.
    """

    rows: int = 200_000
    trees: int = 100
    parameters: Mapping[str, float] = {}
    bounded: bool = False


PLAIN = Recipe()


class Trees:
    """Fitted at every `refit_every`-th origin, and given the latest demand at each.

    With `shares`, further trees learn the variance, and it forecasts those quantiles of a gamma
    distribution. A checkpoint holds only the origin of the last fit, which is then made again.
    """

    def __init__(self, setup: Setup, shares: Sequence[float] = (), recipe: Recipe = PLAIN) -> None:
        self._setup, self._shares, self._recipe = setup, tuple(shares), recipe
        self._lifetime = setup.settings["refit_every"] * setup.policy.review_period
        self._fitted_at = -1
        self._mean: Any = None

    @property
    def is_fitted(self) -> bool:
        return self._fitted_at >= 0

    def update(self, history: History) -> None:
        if not self.is_fitted or history.origin - self._fitted_at >= self._lifetime:
            self._fit(history)
        elif self._mean is None:
            self._fit(history.until(self._fitted_at, self._setup.horizons))

    def forecast(self, history: History, horizons: int) -> Floats:
        count = len(history.demand)
        if not self.is_fitted:
            each = (len(self._shares),) if self._shares else ()
            return np.full((count, horizons, *each), np.nan)
        rows = self._examples(history, np.arange(count), np.full(count, history.origin))
        mean, levels = _predict(self._mean, rows).reshape(count, horizons), rows.levels
        if not self._shares:
            return np.asarray(levels * mean)
        rows, jumps = _with_jumps(rows, self._setup.period)
        scale = (jumps * _predict(self._dispersion, rows)).reshape(count, horizons, 1)
        quantiles = levels[..., None] * scale * gammaincinv(mean[..., None] / scale, self._shares)
        return np.asarray(quantiles.round() if self._counts else quantiles)

    def state(self) -> State:
        return {"fitted_at": np.array(self._fitted_at)}

    def restore(self, state: State) -> None:
        self._fitted_at = int(state["fitted_at"])

    def _fit(self, history: History) -> None:
        self._fitted_at = -1
        demand = history.observed
        observed = ~np.isnan(demand)
        self._unit = float(demand.clip(0).mean(where=observed, dtype=np.float64))
        self._counts = bool((demand.round() == demand).all(where=observed))
        cells = np.flatnonzero(observed[:, :-1] & observed[:, 1:])
        if len(cells) < FEWEST_ROWS or self._unit == 0:
            return
        if self._recipe.bounded:
            means = row_mean(demand.clip(0))
            self._unit = float(np.median(means[means > 0]))
        random = np.random.default_rng([self._setup.seed, history.origin])
        size = min(len(cells), self._recipe.rows // self._setup.horizons)
        drawn = np.sort(random.choice(cells, size, replace=False))
        rows = self._examples(history, *np.divmod(drawn, history.origin))
        if not (rows.targets > 0).any():
            return
        seed = int(random.integers(1 << 30))
        self._mean = self._grow(rows, rows.targets.ravel(), self._recipe.trees, seed)
        if self._shares:
            mean = _predict(self._mean, rows)
            # The variance over the mean is the gamma's scale. Its floor serves exact forecasts.
            scale = (rows.targets.ravel() - mean) ** 2 / mean + 1e-9
            rows, jumps = _with_jumps(rows, self._setup.period)
            self._dispersion = self._grow(rows, scale / jumps, self._recipe.trees // 2, seed, 50)
        self._fitted_at = history.origin

    def _grow(self, rows: Examples, targets: Floats, trees: int, seed: int, least: int = 5) -> Any:
        # With these weights, the Poisson loss of demand over its level is that of demand itself.
        weights = np.repeat(rows.levels / rows.levels.mean(), self._setup.horizons)
        known = ~np.isnan(targets)
        if self._recipe.bounded:
            weights = bounded_weights(weights)
            weights /= weights.mean()
            targets = np.minimum(targets, 5 * np.quantile(targets[targets > 0], 0.99))
        data = lightgbm.Dataset(
            rows.features[known],
            targets[known],
            weight=weights[known],
            categorical_feature=rows.categories,
        )
        # Small data needs small leaves, but a variance takes more rows to estimate than a mean.
        leaf = int(np.clip(known.sum() // 100, least, 200))
        parameters = {**PARAMETERS, "min_data_in_leaf": leaf, **self._recipe.parameters}
        return lightgbm.train(parameters | {"seed": seed}, data, trees)

    def _examples(self, history: History, series: Indices, origins: Indices) -> Examples:
        setup = self._setup
        return examples(history, series, origins, setup.horizons, setup.period, self._unit)


def _with_jumps(rows: Examples, period: int) -> tuple[Examples, Floats]:
    """Shape (B * H,). The mean square of a series' own changes, which is one more feature too.

    The variance is learnt as a multiple of it. Series differ in variance a thousandfold, and a few
    trees that started from one value for all would leave the calm ones far too wide a spread.
    """
    squares = [
        row_mean((rows.past[:, lag:] - rows.past[:, :-lag])[:, :36] ** 2) for lag in (1, period)
    ]
    jumps = np.nan_to_num(np.fmin(*squares), nan=1.0)
    jumps = np.repeat(np.where(jumps > 0, jumps + 1e-4, 1.0), rows.targets.shape[1])
    features = np.column_stack([rows.features, jumps.astype(np.float32)])
    return rows._replace(features=features), jumps


def _predict(trees: Any, rows: Examples) -> Floats:
    return np.asarray(trees.predict(rows.features, num_threads=1))
