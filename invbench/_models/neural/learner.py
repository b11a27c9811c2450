"""Gradient descent for many per-series models at once.

Each series has its own parameters, Adam moments, step count and gradient norm, and the losses are
summed, so a series is trained as it would be alone.
"""

import math

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from invbench._inventory.policy import unit_costs
from invbench._models.forecaster import History, Setup, State
from invbench._models.neural.networks import Network, repeat_season
from invbench._models.neural.objective import run_losses
from invbench._models.neural.rollouts import Batch, Rollouts, usable_origins
from invbench._models.torch_state import one_fast_thread, plain_torch

LARGEST_GRADIENT = 1.0
ADAM_BETAS = (0.9, 0.999)
ADAM_EPSILON = 1e-8


class Learner:
    """A network for each series, as a forecaster that takes a few more steps at each origin."""

    def __init__(self, network: Network, setup: Setup) -> None:
        self._network, self._setup = network, setup
        start = np.tile(network.initial(np.random.default_rng(setup.seed)), (setup.series, 1))
        zeros = {name: np.zeros(start.shape) for name in ("momentum", "variance")}
        self.restore({"parameters": start, **zeros, "steps": np.zeros((setup.series, 1))})
        self._started = np.zeros(setup.series, bool)

    def update(self, history: History) -> None:
        settings, objective = self._setup.settings, self._setup.objective
        first, last = usable_origins(history.demand, self._setup)
        ready = ~np.isnan(history.demand[:, -1]) & (first <= last)
        new, old = np.flatnonzero(ready & ~self._started), np.flatnonzero(ready & self._started)
        with one_fast_thread():
            if settings["pretrain_steps"]:
                self._descend(history, new, "mse", settings["pretrain_steps"], phase=0)
                for name in ("momentum", "variance", "steps"):  # They describe another loss.
                    self._state[name][new] = 0
            self._descend(history, new, objective, settings["first_steps"], phase=1)
            self._descend(history, old, objective, settings["steps"], phase=2)
        self._started |= ready

    def forecast(self, history: History, horizons: int) -> NDArray[np.floating]:
        forecasts = np.full((self._setup.series, horizons), np.nan)
        rows = np.flatnonzero(self._started & ~np.isnan(history.demand[:, -1]))
        if len(rows):
            demand, reach = history.demand[rows], self._network.reach
            past = np.pad(demand[:, -reach:], ((0, 0), (reach, 0)), constant_values=np.nan)
            with one_fast_thread(), torch.no_grad():
                made = self._network(
                    self._state["parameters"][rows],
                    self._tensor(past[:, None, -reach:]),
                    self._tensor(np.nanstd(demand, axis=1)),
                    horizons,
                )
            forecasts[rows] = made[:, 0].cpu().numpy()
        return forecasts

    def state(self) -> State:
        arrays = {name: tensor.cpu().numpy() for name, tensor in self._state.items()}
        return arrays | {"started": self._started}

    @plain_torch()
    def restore(self, state: State) -> None:
        self._state = {name: self._tensor(state[name]) for name in state if name != "started"}
        if "started" in state:
            self._started = state["started"].copy()

    def _tensor(self, array: NDArray[np.floating]) -> Tensor:
        return torch.tensor(array, dtype=torch.float32, device=self._setup.device)

    def _descend(
        self, history: History, rows: NDArray[np.intp], objective: str, steps: int, phase: int
    ) -> None:
        if not len(rows):
            return
        setup, demand = self._setup, history.demand[rows]
        in_stock = None if history.in_stock is None else history.in_stock[rows]
        rollouts = Rollouts(demand, self._network.reach, setup, in_stock)
        spread = self._tensor(np.nanstd(demand, axis=1))
        loss = SeriesLoss(objective, rollouts, spread, rows, setup)
        # Seeded by the origin, so that a checkpoint need not hold a generator.
        random = np.random.default_rng([setup.seed, history.origin, phase])
        state = {name: tensor[rows] for name, tensor in self._state.items()}
        for _ in range(steps):
            batch = rollouts.draw(random)
            parameters = state["parameters"].detach().requires_grad_()
            forecasts = self._network(parameters, batch.past, spread, rollouts.horizons)
            (gradient,) = torch.autograd.grad(loss(batch, forecasts).sum(), parameters)
            _adam_step(gradient, setup.settings["learning_rate"], **state)
        for name, tensor in state.items():
            self._state[name][rows] = tensor


class SeriesLoss:
    """An objective for each series, over a batch, in a unit that makes it about 1.

    Adam does not mind the unit, but clipping does.
    """

    def __init__(
        self,
        objective: str,
        rollouts: Rollouts,
        spread: Tensor,
        rows: NDArray[np.intp],
        setup: Setup,
    ) -> None:
        self._objective, self._rollouts = objective, rollouts
        self._terms = setup.select(rows.repeat(rollouts.runs_per_series))
        unit = spread**2 if objective == "mse" else torch.ones_like(spread)
        if objective == "tc" and (costs := setup.select(rows).costs) is not None:
            holding, stockout, variance = (torch.as_tensor(c).to(spread) for c in unit_costs(costs))
            unit = (holding + stockout) / 2 * setup.horizons * spread + variance * spread**2
        self._unit = torch.where(unit > 0, unit, 1)

    def __call__(self, batch: Batch, forecasts: Tensor) -> Tensor:
        """Shape (N,), from forecasts of shape (N, B, H)."""

        def naive() -> Tensor:
            paths = repeat_season(batch.past, self._terms.period, forecasts.shape[-1])
            return self._rollouts.runs(batch, paths)[1]

        demand, made = self._rollouts.runs(batch, forecasts)
        in_stock = self._rollouts.in_stock(batch)
        values = run_losses(self._objective, self._terms, demand, made, naive, in_stock)
        return values.view(len(forecasts), -1).mean(1) / self._unit


def _adam_step(
    gradient: Tensor,
    rate: float,
    parameters: Tensor,
    momentum: Tensor,
    variance: Tensor,
    steps: Tensor,
) -> None:
    """Clip and step, in place. torch's own would share one norm and one count between series."""
    norm = torch.linalg.vector_norm(gradient, dim=1, keepdim=True)
    gradient = gradient * (LARGEST_GRADIENT / (norm + 1e-6)).clamp(max=1)
    steps += 1
    momentum.lerp_(gradient, 1 - ADAM_BETAS[0])
    variance.lerp_(gradient.square_(), 1 - ADAM_BETAS[1])
    # 1 - beta ** steps, accurate without float64, which Apple's GPUs lack.
    warm = [-torch.expm1(steps * math.log(beta)) for beta in ADAM_BETAS]
    size = (variance / warm[1]).sqrt_().add_(ADAM_EPSILON).mul_(warm[0])
    parameters.addcdiv_(momentum, size, value=-rate)
