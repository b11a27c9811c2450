"""A user's torch module as a global model."""

import copy
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from invbench._errors import InputError
from invbench._models.forecaster import History, Settings, Setup
from invbench._models.neural.global_networks import typical_demand
from invbench._models.neural.global_windows import Windows


class WindowModel(nn.Module):
    """Forecasts (B, H) from windows of demand (B, W), which may hold NaN, by a copy of `module`.

    The module sees each window over its mean size, so that series of any size can share it.
    """

    least_size: Tensor

    def __init__(self, module: nn.Module, settings: Settings, typical: float = 1) -> None:
        super().__init__()
        self.module, self.scaled = copy.deepcopy(module).float(), settings["scaled"]
        # What a window of zeros is taken to be: one typical period in all its length.
        self.register_buffer("least_size", torch.tensor(typical / settings["window"]))

    def forward(self, windows: Tensor) -> Any:
        filled = torch.where(windows.isnan(), windows.nanmean(1, True).nan_to_num(), windows)
        if not self.scaled:
            return self.module(filled)
        size = filled.abs().mean(1, keepdim=True)
        size = torch.where(size > 0, size, self.least_size)
        return size * self.module(filled / size)


class OwnNetwork(nn.Module):
    """Maps `Windows` to shape (B, K, H), as our own global networks do."""

    def __init__(self, module: nn.Module, setup: Setup, history: History) -> None:
        super().__init__()
        self.window: int = setup.settings["window"]
        self.model = WindowModel(module, setup.settings, typical_demand(history)).cpu().eval()
        _try_out(self.model.module, self.window, setup.horizons)

    def forward(self, windows: Windows) -> Tensor:
        periods = windows.offsets[:, None] + np.arange(1 - self.window, 1)
        past = torch.from_numpy(windows.demand(periods)).to(self.model.least_size)
        forecasts: Tensor = self.model(past.flatten(0, 1))[:, : windows.horizons]
        return forecasts.reshape(len(past), windows.origins, windows.horizons)


def _try_out(module: nn.Module, window: int, horizons: int) -> None:
    """Refuse a module that does not fit. This first call also gives lazy layers their sizes."""
    try:
        with torch.no_grad():
            answer = module(torch.ones(2, window))
    except (RuntimeError, IndexError, ValueError) as error:
        raise InputError(
            f"The module failed on windows of shape (2, {window}): {error}. It must take the shape "
            '(batch, window). For another length, give settings={"window": ...}.'
        ) from error
    shape = tuple(answer.shape) if isinstance(answer, Tensor) else ()
    if len(shape) != 2 or shape[0] != 2 or shape[1] < horizons:
        found = f"shape {shape}" if isinstance(answer, Tensor) else f"a {type(answer).__name__}"
        raise InputError(
            f"The module returned {found} for windows of shape (2, {window}). Return a tensor of "
            f"shape (2, {horizons}): a row for each window, a column for each horizon."
        )
    if not any(parameter.requires_grad for parameter in module.parameters()):
        raise InputError(
            "The module has no parameter to train. To roll it forward as it is, give a function "
            "of (history, horizons) that calls it."
        )
