"""Models with one set of weights for all series. Each maps `Windows` to shape (B, K, H)."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from invbench._core.covariates import Covariate
from invbench._inventory.arrays import to_numpy
from invbench._inventory.policy import every_cost, safety_factor
from invbench._inventory.rules import supply_terms
from invbench._models.forecaster import History, Setup
from invbench._models.neural.global_windows import Windows

_DEMAND_FEATURES = 4


class _BuffersStay(nn.Module):
    """Its own buffers stay on the CPU. NumPy reads them, in the float64 that Apple's GPUs lack."""

    def _apply(self, fn: Callable[[Tensor], Tensor], recurse: bool = True) -> nn.Module:
        buffers, self._buffers = self._buffers, {}
        try:
            return super()._apply(fn, recurse)  # type: ignore[no-untyped-call, no-any-return]
        finally:
            self._buffers = buffers


class GlobalScaler(nn.Module):
    """One factor for all series, times the demand one season ago."""

    def __init__(self, setup: Setup, history: History) -> None:
        super().__init__()
        self.window = setup.period
        self.factor = nn.Parameter(torch.ones(()))

    def forward(self, windows: Windows) -> Tensor:
        # A series younger than a season is never trained on, and its NaN asks for the fallback.
        naive = _tensor(windows.seasons_ago(self.window, 1)[..., 0], self.factor)
        return torch.where(naive.isnan(), naive, self.factor * naive.nan_to_num())


class GlobalLSTM(_BuffersStay):
    """An encoder reads a window of demand and covariates, and a decoder forecasts from its state.

    The decoder is given the static and known-ahead covariates, and the window's demand at the
    same point of the season. It never reads a past-only covariate. Where it is trained on cost,
    it is also given those terms of ordering that differ between the series.
    """

    unit: Tensor

    def __init__(self, setup: Setup, history: History) -> None:
        super().__init__()
        size, hidden = setup.settings["embedding_size"], setup.settings["hidden_size"]
        self.window: int = setup.settings["window"]
        self.period = setup.period
        kinds: list[str] = [covariate.kind for covariate in history.covariates]
        static, known, past = map(kinds.count, ("static", "known", "past"))
        self.demand = nn.Linear(_DEMAND_FEATURES, size)
        self.season = nn.Linear(3, size)
        self.encoder = nn.LSTM(size * (1 + known + past), hidden, batch_first=True)
        self.decoder = nn.LSTM(size * (1 + known + static), hidden, batch_first=True)
        self.output = nn.Linear(hidden, 1)
        self.embeddings = nn.ModuleList(_embedding(c, size) for c in history.covariates)
        self._terms = differing_terms(setup)
        if self._terms.size:
            self.terms = nn.Linear(self._terms.shape[1], size, bias=False)
            nn.init.zeros_(self.terms.weight)
        self.register_buffer("unit", torch.tensor(typical_demand(history), dtype=torch.float64))
        with torch.no_grad():
            for lstm in (self.encoder, self.decoder):
                # Open forget gates let the first gradients reach back over the window.
                lstm.get_parameter("bias_ih_l0")[hidden : 2 * hidden] += 1

    def forward(self, windows: Windows) -> Tensor:
        demand, unit = windows.demand(windows.read), float(self.unit)
        mean, spread = running_moments(demand, unit)
        features = [(demand - mean) / spread, np.arcsinh(mean / spread), np.log(spread / unit)]
        past = self.demand(self._features(*features, ~np.isnan(demand)))
        inputs = torch.cat([past, *self._embedded(windows, windows.read, ("known", "past"))], -1)

        # One pass serves a whole run of origins: the encoder's state is taken as it reaches each.
        state, states = None, []
        lengths = [self.window] + [windows.stride] * (windows.origins - 1)
        for piece in torch.split(inputs, lengths, 1):
            _, state = self.encoder(piece, state)
            states.append(state)
        start = tuple(torch.stack(part, 2).flatten(1, 2) for part in zip(*states, strict=True))

        at_origins = self.window - 1 + windows.offsets
        mean, spread = mean[:, at_origins, None], spread[:, at_origins, None]
        seasons = windows.seasons_ago(self.period, max(1, self.window // self.period))
        seasons = (seasons - mean[..., None]) / spread[..., None]
        profile = np.nansum(seasons, -1) / seasons.shape[-1]
        step = np.broadcast_to(np.linspace(-1, 1, windows.horizons), profile.shape)
        season = self.season(self._features(np.arcsinh(seasons[..., 0]), profile, step))
        if self._terms.size:
            season = season + self.terms(_tensor(self._terms[windows.series, None, None], season))
        ahead = self._embedded(windows, windows.targets, ("known", "static"))
        decoded, _ = self.decoder(torch.cat([season, *ahead], -1).flatten(0, 1), start)
        scaled: Tensor = self.output(decoded).reshape(profile.shape)
        return _tensor(mean, scaled) + _tensor(spread, scaled) * scaled

    def _features(self, *columns: NDArray[np.float64 | np.bool_]) -> Tensor:
        return _tensor(np.stack(columns, -1), self.output.weight).nan_to_num()

    def _embedded(
        self, windows: Windows, periods: NDArray[np.intp], kinds: Sequence[str]
    ) -> Iterator[Tensor]:
        for covariate, embed in zip(windows.history.covariates, self.embeddings, strict=True):
            if covariate.kind == "static" and "static" in kinds:
                vectors = embed(covariate.at(windows.series, periods))
                yield vectors[:, None].expand(-1, *periods.shape, -1)
            elif covariate.kind in kinds:
                yield embed(windows.covariate(covariate, periods))


NETWORKS = {"scaler": GlobalScaler, "lstm": GlobalLSTM}


def running_moments(
    demand: NDArray[np.float64], unit: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The mean and the spread of each window up to each of its periods, so never of later ones.

    The spread is above 0: a constant window borrows from its mean, one of zeros from `unit`.

    >>> running_moments(np.array([[np.nan, 2.0, 4.0]]), 1.0)[0].tolist()
    [[0.0, 2.0, 3.0]]
    """
    seen = ~np.isnan(demand)
    values, count = np.where(seen, demand, 0), seen.cumsum(1).clip(1)
    mean = values.cumsum(1) / count
    spread = np.sqrt(((values**2).cumsum(1) / count - mean**2).clip(0)) + 0.01 * np.abs(mean)
    return mean, np.where(spread > 0, spread, 0.05 * unit)


def typical_demand(history: History) -> float:
    """The median, over the series that have sold, of their mean absolute demand."""
    sizes = np.nansum(np.abs(history.demand), 1) / np.isfinite(history.demand).sum(1).clip(1)
    return float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0


def differing_terms(setup: Setup) -> NDArray[np.float64]:
    """Shape (N, K). The standardised logarithms of the terms that the objective depends on."""
    terms = [setup.lead_time, np.exp(safety_factor(setup.policy)), *supply_terms(setup.policy)]
    terms += every_cost(setup.costs) if setup.costs else ()
    columns = []
    for values in map(to_numpy, terms if setup.objective != "mse" else ()):
        usual = values[(values > 0) & (values < np.inf)]
        if usual.size and values.min() < values.max():
            logs = np.log(values.clip(usual.min() / 2, usual.max() * 2))  # 0 and no limit too.
            columns.append((logs - logs.mean()) / logs.std())
    return np.stack(columns, 1) if columns else np.empty((setup.series, 0))


def _embedding(covariate: Covariate, size: int) -> nn.Module:
    return _Number(covariate, size) if covariate.levels is None else _Category(covariate, size)


class _Category(nn.Module):
    """A vector for each category. All start at 0, so one not yet met in training says nothing."""

    def __init__(self, covariate: Covariate, size: int) -> None:
        super().__init__()
        self.vectors = nn.Parameter(torch.zeros(1 + (covariate.levels or 0), size))

    def forward(self, codes: NDArray[np.float64]) -> Tensor:
        # Row 0 stands for the unknown, and stays 0.
        rows = torch.from_numpy(np.where(codes >= 0, codes + 1.0, 0).astype(np.int64))
        return nn.functional.embedding(rows.to(self.vectors.device), self.vectors, padding_idx=0)


class _Number(_BuffersStay):
    """A linear map of a number, standardised as of the first fit. NaN counts as the mean."""

    moments: Tensor

    def __init__(self, covariate: Covariate, size: int) -> None:
        super().__init__()
        self.linear = nn.Linear(1, size)
        values = covariate.values[np.isfinite(covariate.values)].astype(np.float64)
        mean, spread = (values.mean(), values.std()) if values.size else (0.0, 0.0)
        spread = spread if spread > 1e-6 * abs(mean) else abs(mean) or 1.0
        self.register_buffer("moments", torch.tensor([mean, spread], dtype=torch.float64))

    def forward(self, values: NDArray[np.float64]) -> Tensor:
        mean, spread = self.moments.tolist()
        features = np.arcsinh((values[..., None] - mean) / spread)
        vectors: Tensor = self.linear(_tensor(features, self.linear.weight).nan_to_num())
        return vectors


def _tensor(array: NDArray[np.float64], like: Tensor) -> Tensor:
    return torch.from_numpy(array).to(like.device, like.dtype)
