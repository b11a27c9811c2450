"""Training the networks on the total cost of short runs of the past, as origins pass."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from invbench._inventory.by_series import select
from invbench._inventory.policy import (
    Costs,
    clips_orders,
    every_cost,
    has_safety_stock,
    has_supply_rules,
)
from invbench._models.adaptive.bases import NEEDS, Bases
from invbench._models.adaptive.experience import SHORTEST_EPISODE, Episodes, Experience
from invbench._models.adaptive.features import Features
from invbench._models.adaptive.network import Networks
from invbench._models.adaptive.record import Snapshot
from invbench._models.adaptive.scenario import Scenario
from invbench._models.averages import Floats, known_mean, or_zero
from invbench.losses import total_cost


@dataclass(frozen=True)
class Settings:
    """How much work training is. These and the constants below were chosen on validation."""

    members: int = 2
    hidden: int = 24
    first_steps: int = 200
    later_steps: int = 8
    batch: int = 1280  # The origins in a step, if there are so many to learn from.

    def thorough(self) -> "Settings":
        """Larger networks that train for longer. They pay only on much data."""
        steps = {"first_steps": 2 * self.first_steps, "later_steps": 2 * self.later_steps}
        return replace(self, members=self.members + 1, hidden=40, batch=1600, **steps)


SETTINGS = Settings()

_FEWEST_EPISODES = 96  # In a step.
_SCORED_ORIGINS = 5  # In an episode, unless its warm-up is longer.
_AMPLE_ERRORS = 5000  # Independent ones. With so many, the weight decay is 1.
_INPUT_NOISE = 0.4
_HALF_LIFE = 20  # The shortest, of the chance that an episode is drawn.
_BLOCK = 4096  # Series that are forecast at a time.
_NOISE_OFFSETS = 2**16


class Learner:
    """Moves each gamma level by the mean output of a few networks, in units of the usual error."""

    def __init__(
        self, bases: Bases, scenarios: Sequence[Scenario], seed: int, thorough: bool
    ) -> None:
        self._settings = SETTINGS.thorough() if thorough else SETTINGS
        self._bases, self._scenarios = bases, scenarios
        self._features = Features(bases)
        self._policy = scenarios[0].policy
        if not has_supply_rules(self._policy):
            # Rounding has no gradient, and by itself it changes no order on average.
            self._policy = replace(self._policy, whole_units=False)
        self._rng = np.random.default_rng(seed)
        self._generator = torch.Generator().manual_seed(int(self._rng.integers(2**62)))
        self._noise = torch.empty(0, dtype=torch.float32)
        self._costs = np.stack([_relative_costs(each) for each in scenarios], axis=1)
        log_odds = np.stack([np.log(each.ratio / (1 - each.ratio)) for each in scenarios])
        self._caution = 0.7 * (log_odds - log_odds.mean(axis=1, keepdims=True))
        self._waiting: deque[Episodes] = deque()
        self._learnt_from = 0

    def observe(self, snapshot: Snapshot, opinions: list[Floats]) -> None:
        """Describe this origin, and move the one whose targets are now known to the experience."""
        cycle_stock = self._scenarios[0].cycle_stock(snapshot.total, snapshot.between_deliveries)
        features, gaps = self._features.describe(snapshot, opinions, cycle_stock, self._policy)
        if snapshot.origin not in self._bases.origins:
            return
        moments = snapshot.total, _variance(snapshot), snapshot.between_deliveries
        starts = np.stack([scenario.start(*moments) for scenario in self._scenarios], axis=1)
        own = snapshot.forecast, snapshot.targets, snapshot.scale, snapshot.floor
        now = Episodes(features, gaps, starts, *own)
        if not self._waiting:
            self._experience = Experience(now)
            sizes = len(self._scenarios), self._settings.members, self._settings.hidden
            self._networks = Networks(features.shape[1], gaps.shape[1] + 2, *sizes, self._generator)
        self._waiting.append(now)
        if len(self._waiting) > self._bases.delay:
            self._experience.add(replace(self._waiting.popleft(), targets=snapshot.targets))

    def levels(self) -> tuple[Floats, Floats]:
        """The gamma levels at the origin just observed, and their corrections: (N, scenarios)."""
        now, shifts = self._waiting[-1], []
        if not self._learnt_from:
            return now.start, np.zeros_like(now.start)
        for series in np.array_split(np.arange(len(now.scale)), -(-len(now.scale) // _BLOCK)):
            inputs = _tensor(now.features[series]), self._gaps(now.gaps[series], series)
            shifts.append(self._networks.shifts(self._networks.averaged, *inputs).mean(1).T)
        return now.start, torch.cat(shifts).numpy() * now.scale[:, None]

    def train(self) -> None:
        """Take a few more steps, if there is anything to learn from."""
        size, longest = self._experience.size, self._experience.longest
        if longest < NEEDS["net"].in_one_series:
            return
        # The longer the history, the less one more origin has to teach.
        steps = max(
            self._settings.first_steps * (1 - self._learnt_from / size),
            self._settings.later_steps * min(1, 100 / longest),
            2,
        )
        warmup, length = self._episode_shape()
        half_life = max(_HALF_LIFE, longest / 2)
        # Where an order matters for longer, a step sees more origins, and each proves less.
        slowness = 4 if warmup > self._bases.delay + 2 else 1
        count = max(_FEWEST_EPISODES, min(self._settings.batch, size) // length)
        shape = round(steps / slowness**0.5), count
        drawn = self._experience.draw(self._rng, shape, length, half_life)
        if drawn is None:
            return
        # With few errors to learn from, the network is held close to the gamma level.
        scarcity = _AMPLE_ERRORS * self._bases.delay / size
        decay = float(np.clip(scarcity, 0.5, 100))
        decays = [decay * slowness, decay * slowness, max(decay - 1, 0)]
        noise = _INPUT_NOISE * float(np.clip(scarcity**0.35, 0.6, 1))
        for ends, series in zip(*drawn, strict=True):
            episodes = self._experience.episodes(ends, series, length)
            self._networks.step(self._cost(episodes, series, warmup, noise), decays)
        self._learnt_from = size

    def _episode_shape(self) -> tuple[int, int]:
        """The origins that only let the system forget its opening state, and the whole length."""
        warmup = self._bases.delay + 2 if clips_orders(self._policy) else 0
        if has_safety_stock(self._policy) or has_supply_rules(self._policy):
            warmup = self._bases.delay + 16
        scored = max(_SCORED_ORIGINS, warmup)
        length = max(SHORTEST_EPISODE, min(warmup + scored, 2 * self._experience.longest // 3))
        return min(length * warmup // (warmup + scored), length - SHORTEST_EPISODE), length

    def _gaps(self, gaps: Floats, series: NDArray[np.intp]) -> Tensor:
        """Shape (scenarios, K + 2, B): 1, how far the ratio is above the usual, and `gaps`."""
        each = np.ones((len(self._scenarios), gaps.shape[1] + 2, len(gaps)), np.float32)
        each[:, 1], each[:, 2:] = self._caution[:, series], gaps.T
        return torch.from_numpy(each)

    def _noisy(self, features: Tensor, spread: float) -> Tensor:
        """Noise is slow to draw, so each step takes another stretch of the same draws."""
        count = features.numel()
        if len(self._noise) < count + _NOISE_OFFSETS:
            self._noise = torch.randn(count + 2 * _NOISE_OFFSETS, generator=self._generator)
        noise = self._noise[int(self._rng.integers(_NOISE_OFFSETS)) :][:count]
        return features.add_(noise.view_as(features), alpha=spread)

    def _cost(
        self, episodes: Episodes, series: NDArray[np.intp], warmup: int, noise: float
    ) -> Tensor:
        """The mean total cost of the episodes, each in its usual errors, summed over networks."""
        count, length, horizons = episodes.forecast.shape
        features = self._noisy(_tensor(episodes.features).flatten(0, 1), noise)
        gaps = self._gaps(episodes.gaps.reshape(count * length, -1), series.repeat(length))
        shifts = self._networks.shifts(self._networks.weights, features, gaps)
        starts = _tensor(episodes.start.transpose(2, 0, 1)[:, None])
        levels = starts + torch.unflatten(shifts, 2, (count, length)) * _tensor(episodes.scale)
        levels = levels.clamp(min=_tensor(episodes.floor))
        shape = episodes.forecast - episodes.forecast.mean(axis=2, keepdims=True)
        forecasts = _tensor(shape) + (levels / horizons)[..., None]

        between = episodes.targets[:, :-1, : self._policy.review_period].reshape(count, -1)
        demand = np.hstack([np.zeros((count, 1)), between, episodes.targets[:, -1]])
        costs = self._costs[series].T.copy()
        # The variance of so few orders falls short of that of a long run by a known factor.
        orders = length - warmup - 1
        costs[2] *= orders / (orders - 1)
        runs = len(self._scenarios) * self._settings.members
        each = total_cost(
            _tensor(demand).repeat(runs, 1),
            forecasts.reshape(-1, length, horizons),
            Costs(
                *(
                    c.repeat(self._settings.members, axis=0).ravel() if c.any() else 0.0
                    for c in costs
                )
            ),
            warmup=warmup,
            policy=select(self._policy, np.tile(series, runs)),
            check=False,
            reduction="none",
        )
        return torch.sum(each.view(runs, count) / _tensor(count * episodes.scale[:, -1]))


def _variance(now: Snapshot) -> Floats:
    """Where most periods have a sale, the mean absolute error is the better guide to the spread."""
    dense = 0.6 * or_zero(known_mean(np.sign(np.abs(now.recent[:, -24:])), axis=1)) ** 2
    return np.asarray(now.variance ** (1 - dense) * (np.pi / 2 * now.scale**2) ** dense)


def _relative_costs(scenario: Scenario) -> Floats:
    """Shape (N, 5). Unit costs of mean size 1, so that the currency changes nothing."""
    units = np.stack([cost * ~scenario.has_fill_rate for cost in every_cost(scenario.costs)], 1)
    return np.asarray(units / (units[:, :2].sum(axis=1).mean() or 1.0))


def _tensor(values: Floats) -> Tensor:
    return torch.from_numpy(np.ascontiguousarray(values, np.float32))
