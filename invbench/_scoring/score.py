"""`score`: forecasts and demand in, a scorecard out."""

from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np

from invbench._data.tables.options import TableOptions, is_table
from invbench._data.task import Panel, Task
from invbench._data.unit_costs import read_costs
from invbench._errors import InputError
from invbench._inventory.api import Backend, choose_backend
from invbench._inventory.arrays import to_numpy
from invbench._inventory.policy import Costs, Opening, Policy, as_policy, whole_number
from invbench._inventory.problem import pose
from invbench._scoring import paper_code, remarks
from invbench._scoring.blocks import score_in_blocks
from invbench._scoring.entries import choose_scenarios, name_sources, read_models
from invbench._scoring.layout import Entry, blaming, lay_out_all, require_origins
from invbench._scoring.placement import Placement
from invbench._scoring.scorecard import Result, Scenario, Scorecard, expense
from invbench._scoring.standard import Faults, Scores, Terms


def score(
    forecasts: Any,
    demand: Any = None,
    *,
    costs: Any = None,
    split: str | None = None,
    protocol: Literal["standard", "paper-code"] = "standard",
    policy: Policy | None = None,
    first_origin: int | None = None,
    lead_time: int | None = None,
    period: int | None = None,
    warmup: int = 0,
    opening: Opening | None = None,
    tables: TableOptions | None = None,
    backend: Backend | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Scorecard:
    """Score models by the inventory cost that they cause, beside the seasonal naive's.

    Args:
        forecasts: An (N, J, H) array, `Forecasts`, a backtest table as a pandas or polars frame,
            a file, a list of files, or a dict of any of them by model name.
        demand: A data set from `load_task`, or your own: an (N, T) array, a frame, a file or a
            `Panel`. A backtest table that holds the actuals needs none.
        costs: `Costs`, a table of unit costs by series, or a list of them as scenarios. By
            default the data set's.
        split: A data set's "test" (the default) or "validation".
        protocol: "paper-code" repeats the paper's evaluator, for comparison with its tables.
        policy: How orders follow from forecasts. A review period of 1 yields to the spacing of a
            table's cutoffs.
        first_origin: The origin of the first row, unless there is a row for every period or for
            exactly the origins of the split.
        lead_time: By default the data set's, or as long as the horizons allow.
        period: The length of a season, for the seasonal naive.
        warmup: The number of origins that are simulated before scoring starts.
        opening: The state at each series' first simulated origin.
        tables: What tables do not say themselves.
        backend: As in `evaluate`.
        scheduler: The address of a Dask scheduler whose workers are to do the work.
        progress: Called with the blocks done and their total, if there are several.

    >>> import invbench as ib
    >>> m3 = ib.load_task("m3")
    >>> last_value = np.repeat(m3.demand[:, :, None], m3.lead_time, axis=2)
    >>> card = ib.score(last_value, m3, costs=ib.Costs(1, 10, 1e-6))
    >>> card.results[0].series_scored, card.results[0].skill < 0
    (333, True)
    """
    policy = as_policy(policy)
    review_at = None
    if isinstance(demand, Task) and demand.splits:
        split = split or "test"
        review_at = demand.origins(split).start
    elif split is not None:
        raise InputError("Only a data set has splits. Leave out --split, or give --dataset.")
    panel, models, policy = read_models(
        forecasts,
        demand,
        policy,
        period=period,
        lead_time=lead_time,
        tables=tables,
        review_at=review_at,
    )
    costs, panel = read_costs(costs, panel, tables)

    task = panel if isinstance(panel, Task) and panel.splits else None
    if lead_time is None and isinstance(panel, Task):
        lead_time = panel.lead_time
    period = panel.period if period is None else period
    scenarios, notes = choose_scenarios(costs, models, task.scenarios if task else ())

    periods = task.splits[split] if task and split else None
    entries = lay_out_all(models, scenarios, panel, first_origin, lead_time, policy, periods)
    tensors = [entry.rolling for entry in entries]
    problem = pose(panel.demand, tensors[0].values, policy=policy, opening=opening, check=True)
    terms = Terms(
        policy=policy,
        split=periods,
        warmup=whole_number("The warm-up", warmup, least=0),
        period=None if period is None else whole_number("The period", period, least=1),
        backend=choose_backend(backend, sum(tensor.values.size for tensor in tensors)),
        opening=opening and Opening(to_numpy(opening.on_hand), to_numpy(opening.arrivals)),
    )
    if protocol == "standard":
        _require_split(entries, terms)
        outcome = score_in_blocks(panel.demand, tensors, terms, scheduler, progress)
    elif protocol == "paper-code":
        outcome = _as_in_the_paper(task, split, entries, terms)
    else:
        raise InputError(f"There is no protocol {protocol!r}. Choose standard or paper-code.")
    scores = _unless_faulty(outcome, entries, panel, terms)

    results = [_result(name, scenarios, entries, scores, panel, terms) for name in models]
    warnings = list(remarks.warnings_on(scores, terms))
    if any(map(is_table, name_sources(forecasts).values())):
        warnings += remarks.warnings_on_columns(entries, scores)
    for name, entry in {entry.name: entry for entry in entries}.items():
        placed_by_shape = first_origin is None and models[name].first_origin is None
        warnings += remarks.warnings_on_origins(entry, scores.span, panel, split, placed_by_shape)
    if protocol == "standard":
        results.sort(key=expense)
        notes += remarks.notes_on(scores, terms, panel)
    return Scorecard(
        dataset=task.name if task else None,
        split=split,
        protocol=protocol,
        policy=policy,
        lead_time=problem.lead_time,
        panel=panel,
        results=tuple(results),
        warnings=tuple(warnings),
        notes=(*panel.notes, *notes),
    )


def _require_split(entries: Sequence[Entry], terms: Terms) -> None:
    if terms.split is None:
        return
    review, horizons = terms.policy.review_period, entries[0].rolling.values.shape[2]
    first = terms.split.start - 1 - terms.warmup * review
    if first < 0:
        raise InputError(
            f"A warm-up of {terms.warmup} origins would start before the demand does. "
            f"Give at most {(terms.split.start - 1) // review}."
        )
    reason = "This split" + (f", with a warm-up of {terms.warmup}," if terms.warmup else "")
    for entry in entries:
        with blaming(entry.name):
            needed = range(first, terms.split.stop - horizons, review)
            require_origins(entry.rolling, needed, reason)


def _as_in_the_paper(
    task: Task | None, split: str | None, entries: Sequence[Entry], terms: Terms
) -> Scores | Faults:
    if task is None or split is None:
        raise InputError("The paper-code protocol is for a data set. Give --dataset.")
    if terms.policy != Policy() or terms.warmup or terms.opening or terms.period != task.period:
        raise InputError(
            "The paper-code protocol takes the default policy only, with no warm-up, opening "
            "state or other period. Leave those out, or use --protocol standard."
        )
    for entry in entries:
        with blaming(entry.name):
            needed = paper_code.origins_needed(task, split)
            require_origins(entry.rolling, needed, "The paper-code protocol")
    return paper_code.score_all(task, split, [entry.rolling for entry in entries])


def _unless_faulty(
    outcome: Scores | Faults, entries: Sequence[Entry], panel: Panel, terms: Terms
) -> Scores:
    if not isinstance(outcome, Scores):
        source = min(outcome, key=lambda index: -1 if index is None else index)
        message = outcome[source].describe(panel.ids.__getitem__, panel.label)
        if source is None:
            raise InputError(message)
        entry = entries[source]
        raise InputError(
            f"{entry.name}{f' at costs {entry.costs}' if entry.costs else ''}: {message}"
        )
    scored = outcome.metrics[0].origins >= 2
    if not scored.any():
        raise InputError(
            "No series has two origins to score: each needs its forecasts, and the demand for all "
            "of their targets. Give more origins, or check --first-origin and --warmup."
        )
    warmup = outcome.span.warmup(terms.policy.review_period)
    if terms.warmup and not warmup[scored].any():
        raise InputError(
            f"There are no forecasts for a warm-up of {terms.warmup} origins before the split. "
            "Make them from an earlier --first-origin, or leave out --warmup."
        )
    return outcome


def _result(
    name: str,
    scenarios: Sequence[Costs],
    entries: Sequence[Entry],
    scores: Scores,
    panel: Panel,
    terms: Terms,
) -> Result:
    index_of = {entry.costs: index for index, entry in enumerate(entries) if entry.name == name}
    placements = {
        index: Placement(panel.demand, entries[index].rolling, scores.span, terms.opening)
        for index in index_of.values()
    }
    naive = None if np.any(scores.history_short) else scores.naive
    indices = [index_of[None] if None in index_of else index_of[costs] for costs in scenarios]
    return Result(
        name,
        tuple(
            Scenario(
                costs=costs,
                metrics=scores.metrics[index],
                naive=naive,
                rrms=None if naive is None else scores.rrms[index],
                mase=scores.mase[index],
                placement=placements[index],
            )
            for costs, index in zip(scenarios, indices, strict=True)
        ),
    )
