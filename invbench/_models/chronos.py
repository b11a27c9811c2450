"""Amazon's pretrained Chronos-Bolt and Chronos-2, run by their library chronos-forecasting."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path

import numpy as np
import torch
from chronos import BaseChronosPipeline, Chronos2Pipeline, ChronosBoltPipeline
from numpy.typing import NDArray
from transformers.utils import logging

from invbench._core.covariates import Covariate
from invbench._errors import InputError
from invbench._models.forecaster import History, Setup, Stateless

Windows = NDArray[np.float32]

_PIPELINES = {"chronos-bolt": ChronosBoltPipeline, "chronos-2": Chronos2Pipeline}
_BATCH = 96  # Rows. Chronos-2 attends across a batch, in time that grows with its square.


class Chronos(Stateless):
    """Forecasts quantiles from the last `context` periods, and learns nothing.

    A batch holds windows of one origin only, so that no forecast can depend on a later one.
    """

    def __init__(self, name: str, shares: Sequence[float], setup: Setup) -> None:
        settings = setup.settings
        self._pipeline = load(name, settings["weights"], settings["precision"], setup.device)
        self._context = min(settings["context"], self._pipeline.model_context_length)
        self._shares = list(shares)
        self._covariates: bool = settings.get("covariates", False)

    def forecast(self, history: History, horizons: int) -> Windows:
        demand = history.observed[:, -self._context :].astype(np.float32)
        series = np.flatnonzero(~np.isnan(history.demand[:, -1]) & ~np.isnan(demand).all(axis=1))
        quantiles = np.full((len(demand), horizons, len(self._shares)), np.nan, np.float32)
        if not len(series):
            return quantiles
        covariates = [c for c in history.covariates if self._covariates and c.kind != "static"]
        past = demand.shape[1]
        windows = np.full((len(series), 1 + len(covariates), past + horizons), np.nan, np.float32)
        windows[:, 0, :past] = demand[series]
        for row, covariate in enumerate(covariates, 1):
            values = covariate.values[:, history.origin + 1 - past :][covariate.rows[series]]
            windows[:, row, : values.shape[1]] = values

        # Slow movers often share a window, which is then forecast once.
        as_bytes = windows.reshape(len(series), -1).view(f"V{windows[0].nbytes}")[:, 0]
        _, first, copies = np.unique(as_bytes, return_index=True, return_inverse=True)
        size = max(1, _BATCH // windows.shape[1])
        batches = [windows[first[start : start + size]] for start in range(0, len(first), size)]
        made = np.concatenate([self._predict(batch, covariates, past) for batch in batches])
        quantiles[series] = np.sort(made, axis=2)[copies]
        has_returns = np.asarray((demand < 0).any(axis=1))
        return np.where(has_returns[:, None, None], quantiles, quantiles.clip(0))

    def _predict(self, windows: Windows, covariates: Sequence[Covariate], past: int) -> Windows:
        """From (B, demand and covariates, past and horizons) to (B, horizons, quantiles)."""
        horizons = windows.shape[2] - past
        inputs: object = torch.from_numpy(windows[:, 0, :past])
        if isinstance(self._pipeline, Chronos2Pipeline):
            inputs = [_with_covariates(window, covariates, past) for window in windows]
        with torch.random.fork_rng(devices=[]):  # Its data loader draws from the caller's seed.
            made, _ = self._pipeline.predict_quantiles(inputs, horizons, self._shares)
        return np.stack([each.reshape(horizons, -1).float().numpy() for each in made])


def _with_covariates(
    window: Windows, covariates: Sequence[Covariate], past: int
) -> dict[str, object]:
    """One series as Chronos-2 takes it. It knows a category by its being text."""
    before, ahead = {}, {}
    for covariate, numbers in zip(covariates, window[1:], strict=True):
        values = numbers.astype(str) if covariate.levels else numbers
        before[covariate.name] = values[:past]
        if covariate.kind == "known":
            ahead[covariate.name] = values[past:]
    return {"target": window[0, :past], "past_covariates": before, "future_covariates": ahead}


@lru_cache(maxsize=1)
def load(name: str, weights: str, precision: str, device: str) -> BaseChronosPipeline:
    """The model `name` with the weights of a folder, or of `OWNER/NAME[@REVISION]` on the hub."""
    if precision == "int8" and device != "cpu":
        raise InputError("The precision int8 is for the CPU. Choose float32 or bfloat16.")
    folder = _fetch(weights)
    bars = logging.is_progress_bar_enabled()
    logging.disable_progress_bar()
    try:
        # Only safetensors: the older format is a pickle, which can run code.
        pipeline = BaseChronosPipeline.from_pretrained(str(folder), use_safetensors=True)
    except Exception as error:  # Each library on the way raises a kind of its own.
        reason = str(error).partition("\n")[0]
        raise InputError(
            f"Cannot load {name} from {weights}: {reason.rstrip('.')}. Give weights that consist "
            "of a Chronos model's config.json and model.safetensors."
        ) from None
    finally:
        if bars:
            logging.enable_progress_bar()
    if not isinstance(pipeline, _PIPELINES[name]):
        raise InputError(f"{weights} holds another model than {name}. Give weights of {name}.")
    pipeline.model.to(device, torch.bfloat16 if precision == "bfloat16" else torch.float32)
    if precision == "int8":
        _quantise(pipeline.model.encoder)
    return pipeline


def _fetch(weights: str) -> Path:
    """The folder that holds the weights, downloaded if need be."""
    from huggingface_hub import snapshot_download

    if (folder := Path(weights).expanduser()).is_dir():
        return folder
    repository, _, revision = weights.partition("@")
    files = ["config.json", "*.safetensors"]
    fetch = partial(snapshot_download, repository, revision=revision or None, allow_patterns=files)
    # Weights once fetched are kept, so that an update on the hub cannot change orders unasked.
    with suppress(OSError, ValueError):
        folder = Path(fetch(local_files_only=True))
        if all(any(folder.glob(pattern)) for pattern in files):
            return folder
    try:
        return Path(fetch())
    except ValueError:
        raise InputError(
            f"{weights} is neither a folder nor a name on Hugging Face, such as amazon/chronos-2."
        ) from None
    except OSError:
        raise InputError(
            f"{weights} is not a folder, and could not be fetched from Hugging Face. Check the "
            f"name and the network. Or fetch it elsewhere, with: hf download {repository} "
            "--local-dir FOLDER, and give that folder as the weights."
        ) from None


class _Int8Linear(torch.nn.Module):
    """A linear layer that multiplies in 8 bits. Each token has a scale of its own."""

    def __init__(self, layer: torch.nn.Linear) -> None:
        super().__init__()
        from torch.ao import quantization

        kinds = {torch.nn.Linear: quantization.per_channel_dynamic_qconfig}
        with warnings.catch_warnings(action="ignore"):  # torch is moving these to a package.
            self.product = quantization.quantize_dynamic(torch.nn.Sequential(layer), kinds)  # type: ignore[no-untyped-call]

    def forward(self, tokens: torch.Tensor) -> torch.Tensor:
        scale = tokens.abs().amax(dim=-1, keepdim=True).clamp(min=1e-12)
        result: torch.Tensor = self.product(tokens / scale).mul_(scale)
        return result


def _quantise(module: torch.nn.Module) -> None:
    for name, layer in module.named_children():
        if isinstance(layer, torch.nn.Linear):
            setattr(module, name, _Int8Linear(layer))
        else:
            _quantise(layer)
