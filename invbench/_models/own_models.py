"""A user's model as an entry of the catalog: a function, a forecaster, or a torch module."""

import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

from invbench._errors import InputError
from invbench._models.forecaster import (
    Answer,
    Forecaster,
    History,
    Model,
    Settings,
    Setup,
    State,
    Stateless,
)

ForecastFunction: TypeAlias = Callable[[History, int], Answer]

_DEFAULTS = {
    "window": None,
    "scaled": True,
    "learning_rate": 0.005,
    "batch_size": 64,
    "pretrain_steps": 0,
    "first_steps": 600,
    "steps": 1,
}
_SEARCH = {
    "learning_rate": (0.0005, 0.002, 0.005, 0.02),
    "batch_size": (64, 256),
    "first_steps": (300, 600, 1200),
    "steps": (1, 2, 4),
}


def own_model(model: Any) -> tuple[str, Model]:
    """The model's name, and how it is built."""
    is_object = hasattr(model, "update") and hasattr(model, "forecast")
    if isinstance(model, type) or not (is_object or callable(model)):
        raise InputError(
            f"{model!r} is not a model. Give a model's name, a torch module that maps windows to "
            "forecasts, a function of (history, horizons), or an object with the methods "
            "update(history) and forecast(history, horizons)."
        )
    name = getattr(model, "__qualname__", type(model).__qualname__)
    if maps_windows(model):
        return name, Model(partial(_trainer, model), None, "torch", _DEFAULTS, _SEARCH, True)
    forecaster = model if is_object else _Function(model)
    return name, Model(lambda setup: forecaster, chunk=None, reads_covariates=True)


def maps_windows(model: object) -> bool:
    """Whether this is a torch module to train, and not one that is a forecaster by itself."""
    torch = sys.modules.get("torch")
    if torch is None or not isinstance(model, torch.nn.Module):
        return False
    if hasattr(model, "update") and hasattr(model, "forecast"):
        return False
    try:
        inspect.signature(model.forward).bind("windows")
    except TypeError:  # It wants (history, horizons).
        return False
    except ValueError:  # A traced module has no signature.
        pass
    return True


def layout(module: Any) -> bytes:
    """What a checkpoint must agree on. Not the first weights: a second run draws others."""
    from torch.nn.parameter import is_lazy

    layers = [(name, type(layer).__name__) for name, layer in module.named_modules()]
    shapes = [None if is_lazy(values) else tuple(values.shape) for values in module.parameters()]
    return repr((layers, shapes)).encode()


def trained_copy(module: Any, settings: Settings, state: State) -> Any:
    """The module as its trainer left it, on the CPU."""
    import torch

    from invbench._models.neural.own_module import WindowModel
    from invbench._models.torch_state import plain_torch

    prefix = "network.model."
    with plain_torch():
        model = WindowModel(module, settings).cpu().eval()
        own = {k.removeprefix(prefix): torch.tensor(v) for k, v in state.items() if prefix in k}
        if own:
            model.load_state_dict(own)
    return model


def _trainer(module: Any, setup: Setup) -> Forecaster:
    from invbench._models.neural.global_trainer import GlobalTrainer
    from invbench._models.neural.own_module import OwnNetwork

    return GlobalTrainer(partial(OwnNetwork, module), setup)


@dataclass(frozen=True)
class _Function(Stateless):
    """A plain function as a forecaster."""

    function: ForecastFunction

    def forecast(self, history: History, horizons: int) -> Answer:
        return self.function(history, horizons)
