"""The method "net": one network for all series, trained on total cost as origins pass."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from invbench._adapt.aim import Aim
from invbench._adapt.bases import Bases
from invbench._adapt.choice import Trial, by_origin
from invbench._adapt.experience import SHORTEST_EPISODE, Episodes, Experience
from invbench._adapt.features import Features
from invbench._adapt.history import NEEDS
from invbench._adapt.network import Networks
from invbench._adapt.record import Floats, Snapshot, TrackRecord, ratio
from invbench._inventory.by_series import select
from invbench._inventory.policy import (
    Costs,
    clips_orders,
    every_cost,
    has_safety_stock,
    has_supply_rules,
)
from invbench._models.torch_state import one_fast_thread
from invbench.losses import total_cost


@dataclass(frozen=True)
class Settings:
    """Chosen on validation periods; docs/reference/adapt.md says which."""

    members: int = 3
    hidden: int = 32
    first_steps: int = 300
    later_steps: int = 15
    episodes: int = 96  # The fewest in a step.
    batch: int = 2560  # The origins in a step, if there are so many to learn from.
    scored: int = 5
    learning_rate: float = 3e-3
    weight_decay: float = 1.0
    ample_errors: int = 1500
    input_noise: float = 0.4
    half_life: float = 20
    averaging: float = 0.98
    trust: float = 4.0  # In the whole correction, until a share of it has cost less.


SETTINGS = Settings()

_SHARES = (0.0, 0.25, 0.5, 0.75, 1.25)
_BLOCK = 4096  # Series that are forecast at a time.


def net_forecasts(
    snapshots: Iterable[Snapshot],
    record: TrackRecord,
    bases: Bases,
    aims: Sequence[Aim],
    origins: range,
    seed: int,
) -> Iterator[Floats]:
    """For each aim, the forecasts at `origins`, of shape (N, J, H)."""
    learner, rows = _Learner(record, aims, seed), []
    for now in snapshots:
        with one_fast_thread():
            learner.observe(now)
            if now.origin in origins:
                learner.train()
                rows.append((*learner.levels(), *Trial.row(now)))
    starts, corrections, *arrays = by_origin(rows)
    trial = Trial(bases, origins, *arrays)
    for at, aim in enumerate(aims):
        yield _as_far_as_it_paid(trial, aim, starts[..., at], corrections[..., at])


def _as_far_as_it_paid(trial: Trial, aim: Aim, start: Floats, correction: Floats) -> Floats:
    """The forecasts with the share of the correction that has cost least at earlier origins."""
    if np.any(aim.costs.order_variance) or has_safety_stock(aim.policy):
        # These costs belong to no one origin.
        return aim.spread(start + correction, trial.forecasts, trial.floor)
    others = ((start + share * correction, SETTINGS.trust * (1 - share) ** 2) for share in _SHARES)
    return trial.cheapest(aim, start + correction, others, len(_SHARES), by_series=False)


class _Learner:
    """Moves each gamma level by the mean output of a few networks, in units of the usual error."""

    def __init__(self, record: TrackRecord, aims: Sequence[Aim], seed: int) -> None:
        series = len(aims[0].ratio)
        self._record, self._aims = record, aims
        self._features = Features(record, series)
        self._policy = aims[0].policy
        if not has_supply_rules(self._policy):
            # Rounding has no gradient, and by itself it changes no order on average.
            self._policy = replace(self._policy, whole_units=False)
        self._rng = np.random.default_rng(seed)
        self._generator = torch.Generator().manual_seed(int(self._rng.integers(2**62)))
        self._costs = np.stack([_relative_costs(aim.costs, series) for aim in aims], axis=1)
        log_odds = np.stack([np.log(aim.ratio / (1 - aim.ratio)) for aim in aims], axis=1)
        self._caution = 0.7 * (log_odds - log_odds.mean(axis=0))
        self._waiting: deque[Episodes] = deque()
        self._learnt_from = 0

    def observe(self, snapshot: Snapshot) -> None:
        """Describe this origin, and move the one whose targets are now known to the experience."""
        cycle_stock = self._aims[0].cycle_stock(snapshot.level, snapshot.to_come)
        features, gaps = self._features.describe(snapshot, cycle_stock, self._policy)
        moments = snapshot.level, snapshot.variance, snapshot.to_come
        starts = [aim.start(*moments) for aim in self._aims]
        now = Episodes(
            features,
            gaps,
            np.stack(starts, axis=1),
            snapshot.forecast,
            snapshot.targets,
            snapshot.scale,
            snapshot.floor,
        )
        if not self._waiting:
            self._build(now)
        self._waiting.append(now)
        if len(self._waiting) > self._record.delay:
            self._experience.add(replace(self._waiting.popleft(), targets=snapshot.targets))

    def levels(self) -> tuple[Floats, Floats]:
        """The gamma levels at the origin just observed, and their corrections: (N, scenarios)."""
        now, shifts = self._waiting[-1], []
        if not self._learnt_from:
            return now.start, np.zeros_like(now.start)
        for series in np.array_split(np.arange(len(now.scale)), -(-len(now.scale) // _BLOCK)):
            block = Episodes(**{name: values[series, None] for name, values in vars(now).items()})
            with torch.no_grad():
                shifts.append(self._shifts(self._averaged, block, series)[:, 0].mean(-1))
        return now.start, torch.cat(shifts).numpy() * now.scale[:, None]

    def train(self) -> None:
        """Take a few more steps, if there is anything to learn from."""
        size, longest = self._experience.size, self._experience.longest
        if longest < NEEDS["net"].in_one_series:
            return
        # The longer the history, the less one more origin has to teach.
        steps = max(
            SETTINGS.first_steps * (1 - self._learnt_from / size),
            SETTINGS.later_steps * min(1, 100 / longest),
            2,
        )
        warmup, length = self._episode_shape()
        half_life = max(SETTINGS.half_life, longest / 2)
        shape = (round(steps), max(SETTINGS.episodes, min(SETTINGS.batch, size) // length))
        drawn = self._experience.draw(self._rng, shape, length, half_life)
        if drawn is None:
            return
        # With few errors to learn from, the network is held close to the gamma level.
        scarcity = SETTINGS.ample_errors * self._record.delay / size
        decay = SETTINGS.weight_decay * np.clip(scarcity, 1, 100)
        decays = float(decay), float(decay) - SETTINGS.weight_decay
        for group, each in zip(self._optimizer.param_groups, decays, strict=False):
            group["weight_decay"] = each
        weights, means = list(self._networks.parameters()), list(self._averaged.parameters())
        for ends, series in zip(*drawn, strict=True):
            self._optimizer.zero_grad()
            cost = self._cost(self._experience.episodes(ends, series, length), series, warmup)
            torch.autograd.backward(cost)
            self._optimizer.step()
            for mean, values in zip(means, weights, strict=True):
                mean.lerp_(values.detach(), 1 - SETTINGS.averaging)
        self._learnt_from = size

    def _build(self, first: Episodes) -> None:
        self._experience = Experience(first)
        shape = (len(self._aims), SETTINGS.members, SETTINGS.hidden)
        inputs = first.features.shape[1], first.gaps.shape[1]
        self._networks = Networks(*inputs, *shape, self._generator)
        self._averaged = deepcopy(self._networks).requires_grad_(False)
        named = list(self._networks.named_parameters())
        groups = [
            {"params": [values for name, values in named if name.endswith(ending)]}
            for ending in ("weights", "heed", "bias")
        ]
        self._optimizer = torch.optim.AdamW(
            groups, SETTINGS.learning_rate, weight_decay=0, fused=True
        )

    def _episode_shape(self) -> tuple[int, int]:
        """The origins that only let the system forget its opening state, and the whole length."""
        warmup = self._record.delay + 2 if clips_orders(self._policy) else 0
        if has_safety_stock(self._policy) or has_supply_rules(self._policy):
            warmup = self._record.delay + 16
        scored = max(SETTINGS.scored, warmup)
        length = max(SHORTEST_EPISODE, min(warmup + scored, 2 * self._experience.longest // 3))
        return min(length * warmup // (warmup + scored), length - SHORTEST_EPISODE), length

    def _shifts(
        self, networks: Networks, origins: Episodes, series: NDArray[np.intp], noise: float = 0
    ) -> Tensor:
        """Shape (B, W, scenarios, members). In units of the usual error."""
        holding, stockout, variance = self._costs[series, :, :3].transpose(2, 0, 1)
        # Variance grows with the square of the scale, so a large series has more to gain by calm.
        variance = variance * origins.scale[:, -1:]
        calm = np.nan_to_num(ratio(variance, holding + stockout + variance))
        costs = _tensor(np.stack([self._caution[series], 2 * np.sqrt(calm)], axis=-1))
        features = _tensor(origins.features)
        if noise:
            features += torch.empty_like(features).normal_(0, noise, generator=self._generator)
        shifts: Tensor = networks(features, _tensor(origins.gaps), costs)
        return shifts

    def _cost(self, episodes: Episodes, series: NDArray[np.intp], warmup: int) -> Tensor:
        """The mean total cost of the episodes, each in its usual errors, summed over networks."""
        count, length, horizons = episodes.forecast.shape
        shifts = self._shifts(self._networks, episodes, series, SETTINGS.input_noise)
        levels = _tensor(episodes.start[..., None]) + shifts * _tensor(
            episodes.scale[..., None, None]
        )
        levels = levels.permute(2, 3, 0, 1).clamp(min=_tensor(episodes.floor))
        shape = episodes.forecast - episodes.forecast.mean(axis=2, keepdims=True)
        forecasts = _tensor(shape) + levels[..., None] / horizons

        between = episodes.targets[:, :-1, : self._record.review_period].reshape(count, -1)
        demand = np.hstack([np.zeros((count, 1)), between, episodes.targets[:, -1]])
        costs = self._costs[series].T.copy()
        # The variance of so few orders falls short of that of a long run by a known factor.
        orders = length - warmup - 1
        costs[2] *= orders / (orders - 1)
        runs = len(self._aims) * SETTINGS.members
        each = total_cost(
            _tensor(demand).repeat(runs, 1),
            forecasts.reshape(-1, length, horizons),
            Costs(*(c.repeat(SETTINGS.members, axis=0).ravel() if c.any() else 0.0 for c in costs)),
            warmup=warmup,
            policy=select(self._policy, np.tile(series, runs)),
            check=False,
            reduction="none",
        )
        return torch.sum(each.view(runs, count) / _tensor(episodes.scale[:, -1])).div(count)


def _relative_costs(costs: Costs, series: int) -> Floats:
    """Shape (N, 5). Unit costs of mean size 1, so that the currency changes nothing."""
    units = np.stack([np.broadcast_to(cost, series) for cost in every_cost(costs)], axis=1)
    return np.asarray(units / (units[:, :2].sum(axis=1).mean() or 1.0))


def _tensor(values: Floats) -> Tensor:
    return torch.tensor(values, dtype=torch.float32)
