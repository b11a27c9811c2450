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

from invbench._models.lstm_layer import lstm_layer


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


@dataclass(frozen=True)
class EncoderDecoder:
    """An LSTM reads the window, and hands its state to a second that writes the forecasts.

    The decoder's input is the demand one season before each target, which is known at the
    origin. Training and forecasting are therefore the same computation.
    """

    period: int
    window: int
    hidden_size: int
    layers: int = 2

    @property
    def reach(self) -> int:
        return max(self.window, self.period)

    @property
    def shapes(self) -> list[tuple[int, int]]:
        """The encoder's layers, the decoder's, and the output's weights with its bias last."""
        units = self.hidden_size
        stack = [(4 * units, width + units + 1) for width in [1] + [units] * (self.layers - 1)]
        return [*stack, *stack, (1, units + 1)]

    def initial(self, random: np.random.Generator) -> NDArray[np.floating]:
        units = self.hidden_size
        *layers, output = (random.uniform(-1, 1, shape) / math.sqrt(units) for shape in self.shapes)
        for layer in layers:
            width = layer.shape[1] - units - 1
            # Sized by the number of inputs, so that the lone input of a first layer is heard.
            layer[:, :width] *= math.sqrt(units / width)
            layer[units : 2 * units, -1] += 1  # Forget little at first.
        return np.concatenate([part.ravel() for part in (*layers, output)])

    def unpack(self, parameters: Tensor) -> list[Tensor]:
        """The parameters as matrices of shape (N, rows, columns), in the order of `shapes`."""
        parts = parameters.split([math.prod(shape) for shape in self.shapes], dim=1)
        return [part.unflatten(1, shape) for part, shape in zip(parts, self.shapes, strict=True)]

    def standardise(self, past: Tensor, spread: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The windows as `(past - level) / unit`, and their level and unit, each (N, B, 1)."""
        level = past[..., -self.period :].mean(-1, keepdim=True)
        centred = (past - level).nan_to_num(0.0)
        # A share of the series' spread keeps the unit above 0 in a window without sales.
        unit = (centred.square().mean(-1, keepdim=True) + 0.05 * spread[:, None, None] ** 2).sqrt()
        return centred / torch.where(unit > 0, unit, 1), level, unit

    def __call__(self, parameters: Tensor, past: Tensor, spread: Tensor, horizons: int) -> Tensor:
        *layers, output = self.unpack(parameters)
        scaled, level, unit = self.standardise(past, spread)
        encoded = scaled[..., -self.window :].permute(2, 0, 1)[:, :, None]
        decoded = repeat_season(scaled, self.period, horizons).permute(2, 0, 1)[:, :, None]
        rest = past.new_zeros(len(past), self.hidden_size, past.shape[1])
        for encoder, decoder in zip(layers[: self.layers], layers[self.layers :], strict=True):
            encoded, cell = lstm_layer(encoded, encoder, rest, rest)
            decoded, _ = lstm_layer(decoded, decoder, encoded[-1], cell)
        change = (decoded * output[:, 0, :-1, None]).sum(2) + output[:, :, -1]
        return level + unit * change.permute(1, 2, 0)
