"""The built-in models: how each is built, split into jobs and set."""

import math
from dataclasses import replace
from functools import partial
from numbers import Real
from os import PathLike

from invbench._errors import InputError
from invbench._inventory.policy import whole_number
from invbench._models.auto_smoothing import AUTO_SMOOTHING, Smoother
from invbench._models.forecaster import BatchForecaster, Forecaster, Model, Settings, Setup
from invbench._models.naive import SeasonalNaive
from invbench._models.own_models import own_model
from invbench._models.smoothers import SMOOTHERS

OBJECTIVES = ("mse", "tc", "rrms")

_SHARES = (0.05, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.95, 0.99)  # Closer where levels are set.
_DECILES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)  # Chronos-Bolt has no others.
_CHOICES = {"rollout": ("double", "single"), "precision": ("float32", "bfloat16", "int8")}


def _seasonal_naive(setup: Setup) -> Forecaster:
    return SeasonalNaive(setup.period)


def _classical(name: str, setup: Setup) -> Forecaster:
    from invbench._models.classical import Classical

    return Classical(name, setup)


def _intermittent(name: str, setup: Setup) -> Forecaster:
    from invbench._models.local import Intermittent

    return Intermittent(name, setup)


def _auto_ets(setup: Setup) -> Forecaster:
    from invbench._models.local import AutoETS

    return AutoETS(setup)


def _trees(shares: tuple[float, ...]) -> Model:
    def build(setup: Setup) -> Forecaster:
        from invbench._models.trees import Trees

        return Trees(setup, shares)

    model = Model(build, None, "lightgbm", {"refit_every": 12}, reads_covariates=True)
    return replace(model, kind="quantiles", shares=shares) if shares else model


def _auto(setup: Setup) -> BatchForecaster:
    from invbench._models.auto import Auto

    return Auto(setup)


def _chronos(name: str, weights: str, shares: tuple[float, ...]) -> Model:
    def build(setup: Setup) -> Forecaster:
        from invbench._models.chronos import Chronos

        return Chronos(name, shares, setup)

    reads_covariates = name == "chronos-2"
    defaults = {"weights": weights, "context": 512, "precision": "float32"}
    return Model(
        build,
        chunk=None,
        extra="chronos",
        defaults=defaults | ({"covariates": True} if reads_covariates else {}),
        reads_covariates=reads_covariates,
        kind="quantiles",
        shares=shares,
    )


def _scaler(setup: Setup) -> Forecaster:
    from invbench._models.neural.learner import Learner
    from invbench._models.neural.networks import Scaler

    return Learner(Scaler(setup.period), setup)


def _lstm(setup: Setup) -> Forecaster:
    from invbench._models.neural.learner import Learner
    from invbench._models.neural.networks import EncoderDecoder

    shape = {key: setup.settings[key] for key in ("window", "hidden_size", "shortcuts")}
    return Learner(EncoderDecoder(setup.period, **shape), setup)


def _global(network: str, setup: Setup) -> Forecaster:
    from invbench._models.neural.global_networks import NETWORKS
    from invbench._models.neural.global_trainer import GlobalTrainer

    return GlobalTrainer(NETWORKS[network], setup)


_SCALER = Model(
    _scaler,
    chunk=192,
    extra="torch",
    defaults={
        "rollout": "double",
        "horizon": None,
        "learning_rate": 0.005,
        "batch_size": 16,
        "pretrain_steps": 0,
        "first_steps": 200,
        "steps": 2,
    },
    search={
        "learning_rate": (0.001, 0.003, 0.01, 0.03),
        "batch_size": (16, 32, 64),
        "steps": (1, 2, 4),
        "rollout": ("double", "single"),
    },
)
_LSTM = Model(
    _lstm,
    chunk=56,
    extra="torch",
    defaults={
        "rollout": "double",
        "horizon": None,
        "window": None,
        "hidden_size": 20,
        "shortcuts": True,
        "learning_rate": 0.0002,
        "batch_size": 16,
        "pretrain_steps": 0,
        "first_steps": 80,
        "steps": 1,
    },
    search={
        "learning_rate": (0.0001, 0.0002, 0.0005, 0.002),
        "batch_size": (8, 16, 32),
        "pretrain_steps": (0, 40),
        "first_steps": (40, 80, 160),
        "steps": (1, 2, 4),
    },
)
_GLOBAL_SCALER = Model(
    partial(_global, "scaler"),
    chunk=None,
    extra="torch",
    defaults={
        "learning_rate": 0.03,
        "batch_size": 512,
        "pretrain_steps": 0,
        "first_steps": 200,
        "steps": 2,
    },
    search={"learning_rate": (0.003, 0.01, 0.03), "batch_size": (128, 512), "steps": (1, 2, 4)},
    is_global=True,
)
_GLOBAL_LSTM = Model(
    partial(_global, "lstm"),
    chunk=None,
    extra="torch",
    defaults={
        "window": None,
        "hidden_size": 64,
        "embedding_size": 10,
        "learning_rate": 0.005,
        "batch_size": 64,
        "pretrain_steps": 0,
        "first_steps": 600,
        "steps": 1,
    },
    search={
        "learning_rate": (0.001, 0.002, 0.005, 0.01),
        "batch_size": (64, 128, 256),
        "hidden_size": (32, 64, 128),
        "first_steps": (300, 600, 1200),
        "steps": (1, 2, 4),
    },
    is_global=True,
    reads_covariates=True,
)

MODELS = {
    "seasonal-naive": Model(_seasonal_naive, chunk=None),
    **{
        name: Model(partial(Smoother, name), None, defaults={"keep_outliers": False})
        for name in (*SMOOTHERS, AUTO_SMOOTHING)
    },
    "auto": Model(
        _auto,
        None,
        "auto",
        kind="levels",
        reads_covariates=True,
        reads_costs=True,
        modules=("lightgbm", "torch"),
    ),
    "scaler": _SCALER,
    "lstm": _LSTM,
    "global-scaler": _GLOBAL_SCALER,
    "global-lstm": _GLOBAL_LSTM,
    "arima": Model(partial(_classical, "arima"), 8, "statsmodels", {"refit_every": 1}),
    "ets": Model(partial(_classical, "ets"), 8, "statsmodels", {"refit_every": 12}),
    "theta": Model(partial(_classical, "theta"), 8, "statsmodels", {"refit_every": 1}),
    "auto-ets": Model(_auto_ets, 32, "statsforecast", {"refit_every": 12}),
    **{
        name: Model(partial(_intermittent, name), 512, "statsforecast")
        for name in ("croston-sba", "tsb", "adida", "imapa")
    },
    "lightgbm": _trees(shares=()),
    "lightgbm-quantiles": _trees(_SHARES),
    "chronos-bolt": _chronos("chronos-bolt", "amazon/chronos-bolt-tiny", _DECILES),
    "chronos-2": _chronos("chronos-2", "amazon/chronos-2", _SHARES),
}


def find_model(model: object) -> tuple[str, Model]:
    """The name of a model, built in or the user's own, and its entry."""
    if not isinstance(model, str):
        return own_model(model)
    if model not in MODELS:
        raise InputError(f"There is no model {model!r}. Choose from: {', '.join(MODELS)}.")
    return model, MODELS[model]


def check_settings(name: str, model: Model, given: Settings) -> Settings:
    """The model's defaults with `given` over them. A setting that it lacks is refused."""
    settings = dict(model.defaults)
    for key, value in given.items():
        if key not in settings:
            has = f"Its settings are: {', '.join(settings)}." if settings else "It has none."
            raise InputError(f"{name} has no setting {key}. {has}")
        settings[key] = _setting(key, value)
    return settings


def _setting(key: str, value: object) -> object:
    if key in _CHOICES:
        if value not in _CHOICES[key]:
            choices = " or ".join(map(repr, _CHOICES[key]))
            raise InputError(f"{key} must be {choices}, not {value!r}.")
        return value
    if key == "weights":
        if not isinstance(value, str | PathLike) or not str(value):
            raise InputError(f"weights must be a name on Hugging Face or a folder, not {value!r}.")
        return str(value)
    if key in ("shortcuts", "covariates", "scaled", "keep_outliers"):
        if not isinstance(value, bool):
            raise InputError(f"{key} must be True or False, not {value!r}.")
        return value
    if key == "learning_rate":
        if not isinstance(value, Real) or not 0 < float(value) < math.inf:
            raise InputError(f"learning_rate must be a number above 0, not {value!r}.")
        return float(value)
    return whole_number(key, value, least=0 if key.endswith("steps") else 1)
