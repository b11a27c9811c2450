"""The roll-forward loop. Every model runs in it, and it hands none of them the future."""

import time
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from invbench._core.covariates import Covariate, covariates_until
from invbench._errors import InputError
from invbench._inventory.policy import LARGEST
from invbench._models.forecaster import Forecaster, History, Resumable
from invbench._models.naive import fallback
from invbench._training.checkpoint import Checkpoint, PartialRun

SECONDS_BETWEEN_SAVES = 10.0


def roll_forward(
    model: Forecaster,
    demand: NDArray[np.floating],
    origins: range,
    *,
    period: int,
    horizons: int,
    quantiles: int = 0,
    covariates: Sequence[Covariate] = (),
    checkpoint: Checkpoint | None = None,
    report: Callable[[int], None] | None = None,
) -> PartialRun:
    """At each origin, update `model` on the data so far and have it forecast.

    A series gets forecasts at the origins at which its demand was observed, and NaN at the others.
    A model of `quantiles` gives that many for each horizon. `report` is told the origins done.
    """
    each = (horizons, quantiles) if quantiles else (horizons,)
    forecasts = np.full((len(demand), len(origins), *each), np.nan, demand.dtype)
    done = made = fallbacks = 0
    if checkpoint and (saved := checkpoint.load()):
        done, made, fallbacks = saved.forecasts.shape[1], saved.made, saved.fallbacks
        forecasts[:, :done] = saved.forecasts
        if done < len(origins) and isinstance(model, Resumable):
            model.restore(saved.state)

    # Demand is copied in as time passes, so even the array behind the model's view has no future.
    known = np.full(demand.shape, np.nan, demand.dtype)
    revealed = 0
    last_save = time.monotonic()
    for origin in origins[done:]:
        known[:, revealed : origin + 1] = demand[:, revealed : origin + 1]
        revealed = origin + 1
        past = known[:, :revealed]
        past.flags.writeable = False
        history = History(past, covariates_until(covariates, origin, horizons))

        live = ~np.isnan(past[:, -1])
        if live.any():
            model.update(history)
            answer = _answer(model, history, each)
            failed = live & ~(np.abs(answer) <= LARGEST).reshape(len(live), -1).all(axis=1)
            if failed.any():
                naive = fallback(History(past[failed, -period:]), period, horizons)
                answer[failed] = naive[..., None] if quantiles else naive
            forecasts[live, done] = answer[live]
            made, fallbacks = made + int(live.sum()), fallbacks + int(failed.sum())
        done += 1

        due = done < len(origins) and time.monotonic() - last_save >= SECONDS_BETWEEN_SAVES
        if checkpoint and due and isinstance(model, Resumable):
            checkpoint.save(PartialRun(forecasts[:, :done], made, fallbacks, model.state()))
            last_save = time.monotonic()
        if report:
            report(done)
    return PartialRun(forecasts, made, fallbacks)


def _answer(model: Forecaster, history: History, each: tuple[int, ...]) -> NDArray[np.float64]:
    answer: object = model.forecast(history, each[0])
    if hasattr(answer, "detach"):
        answer = answer.detach().cpu().double().numpy()
    expected = (len(history.demand), *each)
    try:
        array = np.array(answer, np.float64)
    except (TypeError, ValueError):
        found = f"a {type(answer).__name__}"
    else:
        if array.shape == expected:
            return array
        found = "None" if answer is None else f"shape {array.shape}"
    raise InputError(
        f"At origin {history.origin} the model returned {found}. "
        f"Return an array of shape {expected}: a row for each series, a column for each horizon."
    )
