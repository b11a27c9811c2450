"""Training one network for all series by single rollout, on minibatches."""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from invbench._inventory.policy import clips_orders, has_safety_stock, unit_costs
from invbench._models.forecaster import History, Setup, State
from invbench._models.neural import distributed
from invbench._models.neural.global_batches import Pool, draw, find_pool
from invbench._models.neural.global_windows import Indices, Windows
from invbench._models.neural.objective import run_losses
from invbench._models.torch_state import plain_torch, seeded, take_on_fast_threads

ORIGINS_IN_A_RUN = 8
"""The variance of orders exists only across origins, so each example is a run of this many."""

ORIGINS_UNDER_RULES = 24
"""A run opens with a fresh order. Where one lasts long, the run must also show the next ones."""

LATER_RATE = 0.1
"""The share of the learning rate that the first fit decays to, and later origins go on with."""

_POWERS = {"mse": 2, "tc": 1, "rrms": 0}
_LARGEST_GRADIENT = 5.0
_FORECAST_AT_ONCE = 256


def _orders_in_lots(setup: Setup) -> bool:
    lots = setup.policy.top_up, setup.policy.min_order, setup.policy.case_pack
    return setup.objective != "mse" and any(rule is not None for rule in lots)


class GlobalTrainer:
    """A forecaster that fits at length at its first origin, and takes a few steps at each later."""

    def __init__(self, build: Callable[[Setup, History], Any], setup: Setup) -> None:
        self._build, self._setup = build, setup
        self._network: Any = None
        self._restored: State = {}
        self._device = torch.device(distributed.local_device(setup.device))
        policy = setup.policy
        # Where orders depend on past errors or on stock, a run's first origins are not typical.
        settles = clips_orders(policy) or has_safety_stock(policy)
        self._scored = ORIGINS_UNDER_RULES if _orders_in_lots(setup) else ORIGINS_IN_A_RUN
        self._warmup = 2 * math.ceil(setup.horizons / policy.review_period) if settles else 0

    @plain_torch()
    def update(self, history: History) -> None:
        setup, settings = self._setup, self._setup.settings
        window = settings.get("window", setup.period)
        pool = find_pool(history, setup, window, self._warmup + self._scored)
        if not len(pool.series):
            return
        first_fit = self._network is None and not self._restored
        if self._network is None:
            self._start(history)
        self._network.train()
        with self._seeded(history):
            take_on_fast_threads(self._steps(history, pool, first_fit))
        self._network.eval()

    @plain_torch()
    def forecast(self, history: History, horizons: int) -> NDArray[np.floating]:
        if self._network is None:
            return np.full((len(history.demand), horizons), np.nan)
        forecasts = np.zeros((len(history.demand), horizons))
        live = np.flatnonzero(~np.isnan(history.demand[:, -1]))
        ours = live[distributed.share(len(live))]
        for start in range(0, len(ours), _FORECAST_AT_ONCE):
            series = ours[start : start + _FORECAST_AT_ONCE]
            windows = self._windows(history, series, np.full(len(series), history.origin), 1)
            with torch.no_grad(), self._seeded(history):
                forecasts[series] = self._network(windows)[:, 0].cpu().numpy()
        return distributed.merged(forecasts)

    def state(self) -> State:
        if self._network is None:
            return self._restored
        tensors = {f"network.{k}": v for k, v in self._network.state_dict().items()}
        for index, moments in self._optimiser.state_dict()["state"].items():
            tensors |= {f"adam.{index}.{k}": v for k, v in moments.items()}
        return {name: tensor.cpu().numpy().copy() for name, tensor in tensors.items()}

    def restore(self, state: State) -> None:
        """The network's shape depends on the covariates, so it is filled at the next update."""
        self._restored = state

    def _start(self, history: History) -> None:
        with seeded(self._setup.seed, self._device):
            network = self._build(self._setup, history)
        self._network = network.to(self._device)
        self._optimiser = torch.optim.Adam(network.parameters(), betas=(0.9, 0.99))
        if self._restored:
            weights, adam = {}, self._optimiser.state_dict()
            for name, array in self._restored.items():
                owner, key = name.split(".", 1)
                if owner == "network":
                    weights[key] = torch.tensor(array)
                else:
                    index, moment = key.split(".")
                    adam["state"].setdefault(int(index), {})[moment] = torch.tensor(array)
            # A checkpoint may be older than a layer, which then starts as it would afresh.
            network.load_state_dict(network.state_dict() | weights)
            self._optimiser.load_state_dict(adam)
        self._synchronised = distributed.synchronised(network)

    def _seeded(self, history: History) -> AbstractContextManager[None]:
        """For a user's module that draws random numbers, as dropout does."""
        entropy = [self._setup.seed, history.origin, distributed.rank()]
        return seeded(int(np.random.SeedSequence(entropy).generate_state(1)[0]), self._device)

    def _steps(self, history: History, pool: Pool, first_fit: bool) -> Iterator[None]:
        setup, settings = self._setup, self._setup.settings
        # Seeded by the origin, so that a resumed run and every process draw the same minibatches.
        rng = np.random.default_rng([setup.seed, history.origin])
        if first_fit:
            yield from self._fit(history, pool, "mse", np.ones(settings["pretrain_steps"]), rng)
            self._optimiser.state.clear()
            falling = (1 + np.cos(np.linspace(0, np.pi, settings["first_steps"]))) / 2
            rates = LATER_RATE + (1 - LATER_RATE) * falling
        else:
            rates = np.full(settings["steps"], LATER_RATE)
        yield from self._fit(history, pool, setup.objective, rates, rng)

    def _fit(
        self,
        history: History,
        pool: Pool,
        objective: str,
        rates: NDArray[np.float64],
        rng: np.random.Generator,
    ) -> Iterator[None]:
        """One step at each of `rates`, which are shares of the learning rate."""
        settings = self._setup.settings
        batches = draw(pool, len(rates), settings["batch_size"], _POWERS[objective], rng)
        ours = distributed.share(settings["batch_size"])
        for rate, series, first_origins, weights in zip(rates, *batches, strict=True):
            origins = self._warmup + self._scored
            windows = self._windows(history, series[ours], first_origins[ours], origins)
            each = self._losses(windows, objective)
            # The gradients are averaged over the processes, where the minibatch wants their sum.
            loss = each @ torch.from_numpy(weights[ours] * distributed.processes()).to(each)
            self._optimiser.zero_grad()
            loss.backward()  # type: ignore[no-untyped-call]
            torch.nn.utils.clip_grad_norm_(self._network.parameters(), _LARGEST_GRADIENT)
            self._optimiser.param_groups[0]["lr"] = float(rate) * settings["learning_rate"]
            self._optimiser.step()
            yield

    def _losses(self, windows: Windows, objective: str) -> Tensor:
        """Shape (B,). Each run is scored as a series of its own."""
        setup = self._setup
        forecasts = self._synchronised(windows)
        periods = np.arange(windows.targets.max() + 1)
        demand, flags = torch.from_numpy(windows.demand(periods)), windows.in_stock(periods)
        in_stock = None if flags is None else torch.from_numpy(flags).to(forecasts.device)
        observed = np.isfinite(windows.demand(windows.targets)).all(2).sum(1)
        warmup = np.minimum(self._warmup, (observed - ORIGINS_IN_A_RUN).clip(0))

        def naive() -> Tensor:
            return torch.from_numpy(windows.seasons_ago(setup.period, 1)[..., 0]).to(forecasts)

        terms = setup.select(windows.series)
        each = run_losses(
            objective, terms, demand.to(forecasts), forecasts, naive, in_stock, warmup
        )
        if objective == "tc" and setup.costs is not None:
            return each / (float(sum(map(np.mean, unit_costs(setup.costs)))) or 1.0)
        return each

    def _windows(self, history: History, series: Indices, first: Indices, origins: int) -> Windows:
        stride, horizons = self._setup.policy.review_period, self._setup.horizons
        return Windows(history, series, first, self._network.window, origins, stride, horizons)
