"""The roll-forward loop. Every model runs in it, and it hands none of them the future."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from invbench._core.forecasts import Forecasts
from invbench._core.panel import Panel
from invbench._core.rows import Kind
from invbench._errors import InputError
from invbench._inventory.in_stock import ordinary_demand
from invbench._inventory.policy import LARGEST
from invbench._models.forecaster import BatchForecaster, Forecaster, History, Resumable, Setup
from invbench._models.naive import fallback
from invbench._training.checkpoint import Checkpoint, PartialRun

SECONDS_BETWEEN_SAVES = 10.0

Floats = NDArray[np.floating]


def roll_forward(
    model: Forecaster | BatchForecaster,
    panel: Panel,
    origins: range,
    setup: Setup,
    *,
    shares: tuple[float, ...] = (),
    checkpoint: Checkpoint | None = None,
    report: Callable[[int], None] = lambda done: None,
) -> PartialRun:
    """At each origin, update `model` on the data so far and have it forecast.

    A series gets forecasts at the origins at which it has a record, and NaN at the others. A
    model with `shares` gives those quantiles for each horizon. `report` is told the origins done.
    """
    whole, horizons = full_history(panel), setup.horizons
    if isinstance(model, BatchForecaster):
        return _all_at_once(model, panel, whole, origins, setup, report)

    def blank(each: tuple[int, ...]) -> Floats:
        return np.full((len(panel.ids), len(origins), *each), np.nan, panel.demand.dtype)

    run = PartialRun(blank((horizons, len(shares)) if shares else (horizons,)), 0, 0)
    done = 0
    if checkpoint and (saved := checkpoint.load()):
        done = saved.forecasts.shape[1]
        run = replace(saved, forecasts=blank(saved.forecasts.shape[2:]), state={})
        run.forecasts[:, :done] = saved.forecasts
        if done < len(origins) and isinstance(model, Resumable):
            model.restore(saved.state)

    # Data is copied in as time passes, so even the array behind the model's view has no future.
    known = np.full(whole.demand.shape, np.nan, whole.demand.dtype)
    revealed = 0
    last_save = time.monotonic()
    for origin in origins[done:]:
        known[:, revealed : origin + 1] = whole.demand[:, revealed : origin + 1]
        revealed = origin + 1
        history = replace(whole, demand=known).until(origin, horizons)
        history.demand.flags.writeable = False
        if history.in_stock is not None:
            history = replace(history, in_stock=history.in_stock.copy())

        live = ~np.isnan(panel.demand[:, origin])
        if live.any():
            answer = run.forecasts[:, done].astype(np.float64)
            if not np.isnan(history.demand[:, -1]).all():
                model.update(history)
                answer, kind, own_shares = _answer(model, history, horizons, shares)
                form = kind, own_shares, answer.shape[1:]
                if form != (run.kind, run.shares, run.forecasts.shape[2:]):
                    if run.made > run.fallbacks:
                        raise InputError(
                            f"At origin {origin} the model returned another kind of forecast than "
                            "before. Return the same quantiles, or number of paths, every time."
                        )
                    run = _reshaped(run, blank(answer.shape[1:]), kind, own_shares)
            failed = _fall_back(answer, live, history.demand, setup)
            run.forecasts[live, done] = answer[live]
            run = replace(run, made=run.made + int(live.sum()), fallbacks=run.fallbacks + failed)
        done += 1

        due = done < len(origins) and time.monotonic() - last_save >= SECONDS_BETWEEN_SAVES
        try:
            report(done)
        except BaseException:  # A caller stops the run this way, and loses none of it.
            due = True
            raise
        finally:
            if checkpoint and due and isinstance(model, Resumable):
                made = run.forecasts[:, :done]
                checkpoint.save(replace(run, forecasts=made, state=model.state()))
                last_save = time.monotonic()
    return run


def full_history(panel: Panel) -> History:
    """The panel as models see it. A series starts with its first period in stock."""
    if (out := panel.out_of_stock) is None:
        return History(panel.demand, panel.covariates)
    started = np.logical_or.accumulate(~out & ~np.isnan(panel.demand), axis=1)
    demand = np.where(started, ordinary_demand(panel.demand, ~out), np.nan)
    return History(demand.astype(panel.demand.dtype), panel.covariates, ~out)


def _all_at_once(
    model: BatchForecaster,
    panel: Panel,
    whole: History,
    origins: range,
    setup: Setup,
    report: Callable[[int], None],
) -> PartialRun:
    history = whole.until(origins[-1], setup.horizons)
    answers = model.forecast_all(
        history, origins, lambda done, total: report(len(origins) * done // max(total, 1))
    )
    live = ~np.isnan(panel.demand[:, origins])
    fallbacks = 0
    for tensor in (*answers.tensors, *(() if answers.point is None else (answers.point,))):
        failed = sum(
            _fall_back(tensor[:, row], live[:, row], whole.demand[:, : origin + 1], setup)
            for row, origin in enumerate(origins)
        )
        tensor[~live] = np.nan
        fallbacks = max(fallbacks, failed)
    return PartialRun(answers.tensors[0], int(live.sum()), fallbacks, answers=answers)


def _fall_back(answer: Floats, live: NDArray[np.bool_], past: Floats, setup: Setup) -> int:
    """Put the seasonal naive in the rows of `answer` that cannot be used, and count them."""
    failed = live & ~(np.abs(answer) <= LARGEST).reshape(len(live), -1).all(axis=1)
    if failed.any():
        season = History(past[failed, -setup.period :])
        naive = np.nan_to_num(fallback(season, setup.period, setup.horizons))  # Never in stock.
        answer[failed] = naive[..., None] if answer.ndim == 3 else naive
    return int(failed.sum())


def _reshaped(
    run: PartialRun, tensor: Floats, kind: Kind | None, shares: tuple[float, ...]
) -> PartialRun:
    """A run that holds only the seasonal naive so far, in the form of the model's answers."""
    naive = run.forecasts if run.forecasts.ndim == 3 else run.forecasts[..., 0]
    tensor[:] = naive if tensor.ndim == 3 else naive[..., None]
    return replace(run, forecasts=tensor, kind=kind, shares=shares)


def _answer(
    model: Forecaster, history: History, horizons: int, shares: tuple[float, ...]
) -> tuple[NDArray[np.float64], Kind | None, tuple[float, ...]]:
    """The model's forecasts, with their kind and shares if it returned `Forecasts`."""
    answer: object = model.forecast(history, horizons)
    series = len(history.demand)
    if isinstance(answer, Forecasts):
        tensor = _as_array(answer.tensors[0])
        if len(answer.tensors) > 1 or tensor.shape[:3] != (series, 1, horizons):
            raise InputError(
                f"At origin {history.origin} the model returned Forecasts of shape {tensor.shape}. "
                f"Return one tensor of {series} series, 1 origin and {horizons} horizons."
            )
        return tensor[:, 0], answer.kind, answer.shares
    expected = (series, horizons, len(shares)) if shares else (series, horizons)
    try:
        array = _as_array(answer)
    except (TypeError, ValueError):
        found = f"a {type(answer).__name__}"
    else:
        if array.shape == expected:
            return array, None, ()
        found = "None" if answer is None else f"shape {array.shape}"
    raise InputError(
        f"At origin {history.origin} the model returned {found}. "
        f"Return an array of shape {expected}: a row for each series, a column for each horizon. "
        "Quantiles or sample paths go in Forecasts.from_quantiles or Forecasts.from_samples."
    )


def _as_array(values: object) -> NDArray[np.float64]:
    if hasattr(values, "detach"):
        values = values.detach().cpu().double().numpy()
    return np.array(values, np.float64)
