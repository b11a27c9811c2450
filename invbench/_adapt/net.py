"""The learnt correction: one network for all series, trained on total cost as origins pass."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from invbench._adapt.experience import SHORTEST_EPISODE, Episodes, Experience
from invbench._adapt.features import Features
from invbench._adapt.network import Networks
from invbench._adapt.quantile import critical_ratio
from invbench._adapt.record import Floats, Snapshot, TrackRecord, ratio
from invbench._adapt.smoothers import BLENDS
from invbench._inventory.api import lazy_figures
from invbench._inventory.policy import Costs, Policy, clips_orders, safety_factor, unit_costs
from invbench._training.torch_state import one_fast_thread, plain_torch


@dataclass(frozen=True)
class Settings:
    """Chosen on validation periods; docs/reference/adapt.md says which."""

    members: int = 3
    hidden: int = 32
    first_steps: int = 300
    later_steps: int = 15
    episodes: int = 96
    scored: int = 5
    learning_rate: float = 3e-3
    weight_decay: float = 1.0
    ample_errors: int = 1500
    input_noise: float = 0.4
    half_life: float = 20
    averaging: float = 0.98
    heed: float = 0.6


SETTINGS = Settings()

_BLOCK = 4096  # Series that are forecast at a time.


class NetShift:
    """Shifts each level by the mean output of a few networks, in units of the usual error."""

    def __init__(
        self,
        record: TrackRecord,
        series: int,
        scenarios: Sequence[Costs],
        policy: Policy,
        seed: int,
    ) -> None:
        self._record = record
        self._features = Features(record, series)
        # Rounding has no gradient, and on average it changes no order.
        self._policy = replace(policy, whole_units=False)
        self._rng = np.random.default_rng(seed)
        self._generator = torch.Generator().manual_seed(int(self._rng.integers(2**62)))
        self._costs = np.stack([_relative_costs(costs, series) for costs in scenarios], axis=1)
        shares = [critical_ratio(costs, series, policy, record.horizons) for costs in scenarios]
        self._shares = np.stack(shares, axis=1)
        self._safety = _newsvendor_shift(self._shares, policy, record.horizons)
        self._usual_safety = self._safety.mean(axis=0)
        self._waiting: deque[Episodes] = deque()
        self._steps = SETTINGS.first_steps

    def observe(self, snapshot: Snapshot) -> None:
        """Describe this origin, and move the one whose targets are now known to the experience."""
        features, gaps = self._features.describe(snapshot)
        # The dearer stock is, the less of the time between two reviews it pays to cover.
        later = np.nan_to_num(ratio(snapshot.to_come[:, 0], snapshot.scale))
        start = self._safety - (1 - self._shares) * later[:, None]
        now = Episodes(
            features,
            gaps,
            start,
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

    @one_fast_thread()
    def shifts(self, snapshot: Snapshot) -> Floats:
        """Train a little more, and return what to add to the summed forecast: (scenarios, N)."""
        with torch.enable_grad():
            self._train()
        now, count = vars(self._waiting[-1]), len(snapshot.scale)
        shifts = []
        for series in np.array_split(np.arange(count), -(-count // _BLOCK)):
            block = Episodes(**{name: values[series, None] for name, values in now.items()})
            with torch.no_grad():
                shifts.append(self._forward(self._averaged, block, series)[:, 0].mean(-1))
        return np.asarray(torch.cat(shifts).numpy().T * snapshot.scale)

    @plain_torch()
    def _build(self, first: Episodes) -> None:
        self._experience = Experience(first)
        heed = np.zeros(first.gaps.shape[1])
        heed[: len(BLENDS)] = SETTINGS.heed / len(BLENDS)
        shape = (self._costs.shape[1], SETTINGS.members, SETTINGS.hidden)
        self._networks = Networks(first.features.shape[1], _tensor(heed), *shape, self._generator)
        average = get_ema_multi_avg_fn(SETTINGS.averaging)  # type: ignore[no-untyped-call]
        self._averaged = AveragedModel(self._networks, multi_avg_fn=average)
        named = list(self._networks.named_parameters())
        groups = [
            {"params": [values for name, values in named if name.endswith("weights") == decays]}
            for decays in (True, False)
        ]
        self._optimizer = torch.optim.AdamW(
            groups, SETTINGS.learning_rate, weight_decay=0, fused=True
        )

    def _train(self) -> None:
        warmup, length = self._episode_shape()
        shape = (self._steps, SETTINGS.episodes)
        half_life = max(SETTINGS.half_life, self._experience.longest / 2)
        drawn = self._experience.draw(self._rng, shape, length, half_life)
        if drawn is None:
            return
        # With few errors to learn from, the network is held close to its newsvendor's start.
        scarcity = SETTINGS.ample_errors * self._record.delay / self._experience.size
        decay = SETTINGS.weight_decay * np.clip(scarcity, 1, 100)
        self._optimizer.param_groups[0]["weight_decay"] = float(decay)
        for ends, series in zip(*drawn, strict=True):
            self._optimizer.zero_grad()
            cost = self._cost(self._experience.episodes(ends, series, length), series, warmup)
            torch.autograd.backward(cost)
            self._optimizer.step()
            self._averaged.update_parameters(self._networks)
        # The longer the history, the less one more origin has to teach.
        share = min(1.0, 100 / self._experience.longest)
        self._steps = max(2, round(share * SETTINGS.later_steps))

    def _episode_shape(self) -> tuple[int, int]:
        """The origins that only let the system forget its opening state, and the whole length."""
        warmup = self._record.delay + 2 if clips_orders(self._policy) else 0
        if safety_factor(self._policy):
            warmup = self._record.delay + 16
        scored = max(SETTINGS.scored, warmup)
        length = max(SHORTEST_EPISODE, min(warmup + scored, 2 * self._experience.longest // 3))
        return min(length * warmup // (warmup + scored), length - SHORTEST_EPISODE), length

    def _forward(
        self,
        networks: torch.nn.Module,
        origins: Episodes,
        series: NDArray[np.intp],
        noise: float = 0,
    ) -> Tensor:
        """Shape (B, W, scenarios, members). Shifts in units of the usual error."""
        holding, stockout, variance = self._costs[series].transpose(2, 0, 1)
        # Variance grows with the square of the scale, so a large series has more to gain by calm.
        variance = variance * origins.scale[:, -1:]
        calm = np.nan_to_num(ratio(variance, holding + stockout + variance))
        caution = self._safety[series] - self._usual_safety
        costs = _tensor(np.stack([caution, 2 * np.sqrt(calm)], axis=-1))
        features = _tensor(origins.features)
        if noise:
            features += torch.empty_like(features).normal_(0, noise, generator=self._generator)
        shifts: Tensor = networks(features, _tensor(origins.gaps), costs)
        return shifts + _tensor(origins.start)[..., None]

    def _cost(self, episodes: Episodes, series: NDArray[np.intp], warmup: int) -> Tensor:
        """The mean total cost of the episodes, summed over the networks."""
        count, length, horizons = episodes.forecast.shape
        review = self._record.review_period
        unit = episodes.scale[:, -1, None]
        shifts = self._forward(self._networks, episodes, series, SETTINGS.input_noise)
        shifts = shifts.permute(2, 3, 0, 1) * _tensor(episodes.scale / unit)
        shifts = shifts.clamp(min=_tensor((episodes.floor - episodes.forecast.sum(axis=2)) / unit))
        forecasts = _tensor(episodes.forecast / unit[..., None]) + shifts[..., None] / horizons

        between = episodes.targets[:, :-1, :review].reshape(count, -1)
        demand = np.concatenate([0 * unit, between, episodes.targets[:, -1]], axis=1) / unit
        metrics = lazy_figures(
            _tensor(demand).repeat(shifts.shape[0] * shifts.shape[1], 1),
            forecasts.reshape(-1, length, horizons),
            warmup=warmup,
            policy=self._policy,
        )
        costs = self._costs[series].transpose(2, 1, 0).copy()
        # The variance of so few orders falls short of that of a long run by a known factor.
        orders = length - warmup - 1
        costs[2] *= unit[:, 0] * orders / (orders - 1)
        each = _tensor(costs)[:, :, None].expand(-1, -1, shifts.shape[1], -1).flatten(1)
        total: Tensor = metrics.total_cost(Costs(*each)).sum() / count
        return total


def _newsvendor_shift(shares: Floats, policy: Policy, horizons: int) -> Floats:
    """The best shift for normal errors, in mean absolute errors, given the policy's own stock."""
    shift = torch.special.ndtri(_tensor(shares)).numpy()
    if factor := safety_factor(policy):
        # A shift is a bias, which the policy takes for more error and meets with more safety
        # stock. Only the smaller shifts move the level the way that they point.
        parts = horizons if policy.safety_stock == "per_step" else 1
        shifts = np.linspace(-4, 4, 801)
        levels = shifts + factor * np.sqrt(1 / parts + (shifts / parts) ** 2)
        rising = np.gradient(levels) > 0
        shift = np.interp(shift, levels[rising], shifts[rising])
    return np.asarray(np.sqrt(np.pi / 2) * shift)


def _relative_costs(costs: Costs, series: int) -> Floats:
    """Shape (N, 3). Unit costs of mean size 1, so that the currency changes nothing."""
    units = np.stack([np.broadcast_to(cost, series) for cost in unit_costs(costs)], axis=1)
    return np.asarray(units / (units.sum(axis=1).mean() or 1.0))


def _tensor(values: Floats) -> Tensor:
    return torch.tensor(values, dtype=torch.float32)
