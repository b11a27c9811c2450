"""The differentiable per-series models, as functions of a row of parameters for each series.

Nothing here mixes two series, so each gets the same forecasts in any company.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from invbench._models.neural.lstm_layer import lstm_layer

SHORTCUT_GAIN = 50.0
"""Adam moves all weights at one pace, and the shortcuts have far further to go than the rest."""


class Network(Protocol):
    """A model that gradient descent can train, for N series side by side."""

    @property
    def reach(self) -> int:
        """The number of past periods that it reads: at least one season."""

    def initial(self, random: np.random.Generator) -> NDArray[np.floating]:
        """The parameters that every series starts from, shape (P,)."""

    def __call__(self, parameters: Tensor, past: Tensor, spread: Tensor, horizons: int) -> Tensor:
        """Forecast from B origins of each series.

        Args:
            parameters: Shape (N, P).
            past: Shape (N, B, reach). The demand up to each origin. The last season is there;
                before it may be NaN.
            spread: Shape (N,). The standard deviation of each series' demand so far.
            horizons: H.

        Returns:
            Shape (N, B, H).
        """


def repeat_season(past: Tensor, period: int, horizons: int) -> Tensor:
    """The seasonal naive forecast from demand of shape (..., at least `period`).

    >>> repeat_season(torch.tensor([1, 2, 3, 4]), period=2, horizons=3)
    tensor([3, 4, 3])
    """
    return past[..., -period:].tile(math.ceil(horizons / period))[..., :horizons]


@dataclass(frozen=True)
class Scaler:
    """One factor for each series, times the seasonal naive forecast."""

    period: int

    @property
    def reach(self) -> int:
        return self.period

    def initial(self, random: np.random.Generator) -> NDArray[np.floating]:
        return np.ones(1)

    def __call__(self, parameters: Tensor, past: Tensor, spread: Tensor, horizons: int) -> Tensor:
        return parameters[:, :, None] * repeat_season(past, self.period, horizons)


@dataclass(frozen=True, eq=False)
class Inputs:
    """What an LSTM reads at B origins of N series, as `(demand - level) / unit`.

    Attributes:
        level, unit: Shape (N, B, 1).
        window: Shape (N, B, W). The latest demand, with 0 before the series starts.
        naive: Shape (N, B, H). The demand one season before each target.
        season: Shape (N, B, H). The window's mean seasonal pattern, at each target.
    """

    level: Tensor
    unit: Tensor
    window: Tensor
    naive: Tensor
    season: Tensor

    def forecasts(self, written: Tensor, shortcuts: Tensor) -> Tensor:
        """Units of demand, from the decoder's output (N, B, H) and the shortcuts (N, 1, 3)."""
        offset, latest, season = torch.split(SHORTCUT_GAIN * shortcuts, 1, dim=-1)
        copied = offset + latest * self.window[..., -1:] + season * self.season
        return self.level + self.unit * (written + copied)


@dataclass(frozen=True)
class EncoderDecoder:
    """An LSTM reads the window, and hands its state to a second that writes the forecasts.

    The decoder's input is the demand one season before each target, which is known at the
    origin, so training and forecasting are the same computation. Three shortcut weights add a
    constant, the latest demand and the window's mean season to the output: one series has too few
    windows for an LSTM to learn to copy them before it has learnt the noise by heart.
    """

    period: int
    window: int
    hidden_size: int
    layers: int = 2
    shortcuts: bool = True

    @property
    def reach(self) -> int:
        return max(self.window, self.period)

    @property
    def shapes(self) -> list[tuple[int, int]]:
        """The encoder's layers, the decoder's, the output's weights, and the shortcuts."""
        units = self.hidden_size
        stack = [(4 * units, width + units + 1) for width in [1] + [units] * (self.layers - 1)]
        return [*stack, *stack, (1, units), (1, 3)]

    def initial(self, random: np.random.Generator) -> NDArray[np.floating]:
        units = self.hidden_size
        layers = [random.uniform(-1, 1, shape) / math.sqrt(units) for shape in self.shapes[:-2]]
        for layer in layers:
            width = layer.shape[1] - units - 1
            # Sized by the number of inputs, so that the lone input of a first layer is heard.
            layer[:, :width] *= math.sqrt(units / width)
            layer[units : 2 * units, -1] += 1  # Forget little at first.
        # With these at 0, training starts from a flat forecast at the recent level.
        outputs = [np.zeros(shape) for shape in self.shapes[-2:]]
        return np.concatenate([part.ravel() for part in layers + outputs])

    def unpack(self, parameters: Tensor) -> list[Tensor]:
        """The parameters as matrices of shape (N, rows, columns), in the order of `shapes`."""
        parts = torch.split(parameters, [math.prod(shape) for shape in self.shapes], dim=1)
        return [
            torch.unflatten(part, 1, shape) for part, shape in zip(parts, self.shapes, strict=True)
        ]

    def __call__(self, parameters: Tensor, past: Tensor, spread: Tensor, horizons: int) -> Tensor:
        *layers, output, shortcuts = self.unpack(parameters)
        inputs = self.inputs(past, spread, horizons)
        encoded, decoded = (x.permute(2, 0, 1)[:, :, None] for x in (inputs.window, inputs.naive))
        rest = past.new_zeros(len(past), self.hidden_size, past.shape[1])
        for encoder, decoder in zip(layers[: self.layers], layers[self.layers :], strict=True):
            encoded, cell = lstm_layer(encoded, encoder, rest, rest)
            decoded, _ = lstm_layer(decoded, decoder, encoded[-1], cell)
        written = (decoded * output.mT).sum(2)
        return inputs.forecasts(written.permute(1, 2, 0), self.shortcuts * shortcuts)

    def inputs(self, past: Tensor, spread: Tensor, horizons: int) -> Inputs:
        """The windows, each in terms of its own level and spread."""
        seasons = self.reach // self.period
        level = past[..., -math.ceil(seasons / 2) * self.period :].nanmean(-1, keepdim=True)
        centred = past - level
        # A share of the series' spread keeps the unit above 0 in a window without sales.
        unit = (centred.square().nanmean(-1, True) + 0.05 * spread[:, None, None] ** 2).sqrt()
        scaled = centred / torch.where(unit > 0, unit, 1)
        by_season = torch.unflatten(scaled[..., -seasons * self.period :], -1, (seasons, -1))
        mean_season = (by_season - by_season.mean(-1, keepdim=True)).nanmean(-2)
        return Inputs(
            level,
            unit,
            window=scaled[..., -self.window :].nan_to_num(0.0),
            naive=repeat_season(scaled, self.period, horizons),
            season=repeat_season(mean_season, self.period, horizons),
        )
