"""`score`: forecasts and demand in, a scorecard out."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from invbench._case.resolve import Case, blaming, resolve
from invbench._case.scenarios import default_scenarios, other_costs
from invbench._core.arguments import (
    CostSource,
    DemandSource,
    ForecastSource,
    ItemSource,
    TableSource,
)
from invbench._core.panel import Panel, Task
from invbench._core.placing import Use
from invbench._datasets.catalog import RANKED
from invbench._errors import InputError
from invbench._inventory.api import Backend, choose_backend, work_of
from invbench._inventory.levels import critical_ratio
from invbench._inventory.metrics import rrms, with_ids
from invbench._inventory.policy import Costs, Opening, Policy
from invbench._io.tables.options import TableOptions
from invbench._scoring import paper_code, remarks
from invbench._scoring.blocks import score_in_blocks
from invbench._scoring.comparison import Comparison, Faults, ModelRows, Scores
from invbench._scoring.groups import groups_of
from invbench._scoring.placement import Placement, Supply
from invbench._scoring.rerun import Rerun
from invbench._scoring.results import Result, Scenario, expense
from invbench._scoring.scorecard import Scorecard
from invbench._scoring.versions import BOARD_VERSION
from invbench._scoring.warmup import (
    check_scored,
    check_whole_warmup,
    choose_warmup,
    last_horizon,
    require_split,
)
from invbench._spelling import spelt

RunIndex: TypeAlias = tuple[int, int]
"""Which of the tensors in use is run, and at which of the distinct critical ratios."""
Protocol: TypeAlias = Literal["planner", "standard", "paper-code"]


def score(
    forecasts: ForecastSource,
    demand: DemandSource | None = None,
    *,
    costs: CostSource | None = None,
    items: ItemSource | None = None,
    in_stock: TableSource | ArrayLike | None = None,
    split: str | None = None,
    protocol: Protocol | None = None,
    policy: Policy | None = None,
    first_origin: int | None = None,
    lead_time: int | ArrayLike | None = None,
    period: int | None = None,
    warmup: int | None = None,
    opening: Opening | None = None,
    tables: TableOptions | None = None,
    backend: Backend | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
    resample_by: str | None = None,
) -> Scorecard:
    """Score models by the inventory cost that they cause, beside the seasonal naive's.

    Args:
        forecasts: An (N, J, H) array, `Forecasts`, a backtest table as a pandas or polars frame,
            a file, a list of files, or a dict of any of them by model name.
        demand: A data set from `load_task`, or your own: an (N, T) array, a frame, a file or a
            `Panel`. A backtest table that holds the actuals needs none.
        costs: `Costs`, a table of unit costs by series, or a list of them as scenarios. By
            default the data set's.
        items: A table with a row for each series: its lead time, supply rules or unit costs. The
            other arguments stand in for what it lacks.
        in_stock: A table or an (N, T) array that is False where a series was out of stock. Those
            periods add no error, cost or accuracy. By default, the demand's own flags.
        split: A data set's "test" (the default) or "validation".
        protocol: "planner" gives every model a safety stock, and is the fair ranking. "standard"
            orders exactly what is forecast. "paper-code" repeats the paper's evaluator. The
            default is "planner" on the retail data sets, and "standard" elsewhere.
        policy: How orders follow from forecasts. By default the data set's. A review period of 1
            yields to the spacing that the forecasts record.
        first_origin: The origin of the first row, unless there is a row for every period or for
            exactly the origins of the split.
        lead_time: A number, or one for each series. By default the data set's, or as long as
            the horizons allow.
        period: The length of a season, for the seasonal naive.
        warmup: The number of origins that are simulated before scoring starts. By default none;
            under "planner", a data set's validation split, or the first third of your own.
        opening: The state at each series' first simulated origin.
        tables: What tables do not say themselves.
        backend: As in `evaluate`.
        scheduler: The address of a Dask scheduler whose workers are to do the work.
        progress: Called with the blocks done and their total, if there are several.
        resample_by: An id column or a static covariate whose series move together, such as the
            product. Intervals then resample those groups. By default the data set's own, if any.

    >>> import invbench as ib
    >>> m3 = ib.load_task("m3")
    >>> last_value = np.repeat(m3.demand[:, :, None], m3.lead_time, axis=2)
    >>> card = ib.score(last_value, m3, costs=ib.Costs(1, 10, 1e-6))
    >>> card.results[0].series_scored, card.results[0].skill < 0
    (333, True)
    """
    task = demand if isinstance(demand, Task) else None
    chosen = protocol or (task.protocol if task else "standard")
    if chosen not in get_args(Protocol):
        raise InputError(
            f"There is no protocol {chosen!r}. Choose planner, standard or paper-code."
        )
    case = resolve(
        demand,
        () if forecasts is None else forecasts,
        costs=costs,
        items=items,
        in_stock=in_stock,
        policy=policy,
        split=split,
        first_origin=first_origin,
        lead_time=lead_time,
        period=period,
        opening=opening,
        tables=tables,
        use=Use(quantiles=chosen == "planner"),
    )
    if chosen == "paper-code" and task and case.panel.period != task.period:
        raise InputError(paper_code.DEFAULTS_ONLY)
    if resample_by is not None:
        groups_of(case.panel, resample_by)  # A wrong name is refused before the work.
    card = score_case(case, chosen, warmup, backend, scheduler, progress)
    as_ranked = (
        task
        and case.panel.period == task.period
        and all(x is None for x in (warmup, opening, in_stock))
    )
    board = BOARD_VERSION if as_ranked and _has_board_terms(card) else None
    card = replace(card, board_version=board, resample_by=resample_by)
    if protocol is None and remarks.rewards_bias(card):
        return replace(card, notes=(*card.notes, spelt(remarks.BIAS)))
    return card


def _has_board_terms(card: Scorecard) -> bool:
    task = card.panel
    return (
        isinstance(task, Task)
        and (card.dataset in RANKED and card.split == "test" and card.protocol != "paper-code")
        and (card.policy == task.policy and np.array_equal(card.lead_time, task.lead_time))
        and tuple(scenario.costs for scenario in card.results[0].scenarios) == task.scenarios
    )


def score_case(
    case: Case,
    protocol: str,
    warmup: int | None = None,
    backend: Backend | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Scorecard:
    """`score`, for a case that has been resolved."""
    panel, notes, planner = case.panel, list(case.panel.notes), protocol == "planner"
    scenarios = case.scenarios or default_scenarios(case.models, case.official_scenarios, notes)
    supply = Supply(case.policy, case.lead_time, case.opening)
    ratios, ratio_indices = (
        _distinct_ratios(scenarios, supply) if planner else ((None,), [0] * len(scenarios))
    )
    names, models, runs_of = _model_rows(case, scenarios, ratio_indices)
    tensors = {name: model.rows for name, model in zip(names, models, strict=True)}
    runs = [(rows.values.shape, len(own)) for rows, own in models]
    runs += [(runs[0][0], len(ratios))] * (panel.period is not None)  # The seasonal naive's.
    work = sum(work_of(shape, case.policy, case.lead_time) * count for shape, count in runs)
    comparison = Comparison(
        supply=supply,
        ratios=ratios,
        split=case.splits[case.split] if case.split else None,
        warmup=choose_warmup(case, warmup, planner),
        period=panel.period,
        backend=choose_backend(backend, work),
        last_horizon=last_horizon(case),
    )
    if protocol == "paper-code":
        scores = paper_code.score_all(case, names, models, comparison)
    else:
        require_split(tensors, comparison)
        scores = score_in_blocks(
            panel.demand, _flags(panel), models, comparison, scheduler, progress
        )
    if not isinstance(scores, Scores):
        raise _refusal(scores, case, scenarios, runs_of)
    check_scored(scores, tensors, comparison)
    if planner and warmup is None:
        check_whole_warmup(scores, comparison, case)

    results = [
        Result(name, tuple(_scenarios(case, scenarios, own, models, scores, comparison)))
        for name, own in runs_of.items()
    ]
    if protocol != "paper-code":
        results.sort(key=expense)
        notes += remarks.notes_on(scores, comparison, case)
    if longer := comparison.last_horizon:
        notes.append(
            f"The origins scored are the data set's own, those of a lead time of {longer}."
        )
    warnings = [*panel._warnings, *other_costs(case.models, scenarios)]
    warnings += remarks.warnings_on(names, models, scores, comparison, case)
    return Scorecard(
        dataset=case.task.name if case.task and case.split else None,
        split=case.split,
        protocol=protocol,
        policy=case.policy,
        lead_time=case.lead_time,
        panel=panel,
        results=tuple(results),
        warnings=tuple(map(spelt, warnings)),
        notes=tuple(spelt(note) for note in notes if note not in panel._warnings),
    )


def _flags(panel: Panel) -> NDArray[np.bool_] | None:
    """The in-stock flags, unless they say that all was in stock."""
    return None if panel.out_of_stock is None else panel.in_stock


def _distinct_ratios(
    scenarios: Sequence[Costs], supply: Supply
) -> tuple[tuple[Any, ...], list[int]]:
    """The distinct critical ratios, and each scenario's place among them."""
    ratios = [critical_ratio(costs, supply.policy, supply.horizons) for costs in scenarios]
    keys = [np.asarray(ratio).tobytes() for ratio in ratios]
    distinct = dict(zip(keys, ratios, strict=True))
    return tuple(distinct.values()), [list(distinct).index(key) for key in keys]


def _model_rows(
    case: Case, scenarios: Sequence[Costs], ratio_indices: Sequence[int]
) -> tuple[list[str], list[ModelRows], dict[str, list[RunIndex]]]:
    """Each tensor in use with its model's name; and for each scenario, its tensor and ratio."""
    names, models, runs_of = [], list[ModelRows](), {}
    for name, model in case.models.items():
        with blaming(name):
            if model.scenarios:
                pairs = zip(scenarios, ratio_indices, strict=True)
                own = [
                    ModelRows(model._rows(costs), (ratio_index,)) for costs, ratio_index in pairs
                ]
            else:
                own = [ModelRows(model._rows(scenarios[0]), tuple(dict.fromkeys(ratio_indices)))]
        runs_of[name] = [
            (len(models) + at % len(own), ratio_index)
            for at, ratio_index in enumerate(ratio_indices)
        ]
        names += [name] * len(own)
        models += own
    return names, models, runs_of


def _refusal(
    faults: Faults, case: Case, scenarios: Sequence[Costs], runs_of: dict[str, list[RunIndex]]
) -> InputError:
    source = min(faults, key=lambda index: -1 if index is None else index)
    message = faults[source].describe(case.panel.ids.__getitem__, case.panel.label)
    for name, own in runs_of.items():
        for costs, (index, _) in zip(scenarios, own, strict=True):
            if index == source:
                at = f" at costs {costs}" if case.models[name].scenarios else ""
                return InputError(f"{name}{at}: {message}")
    return InputError(message)


def _scenarios(
    case: Case,
    scenarios: Sequence[Costs],
    runs_of: Sequence[RunIndex],
    models: Sequence[ModelRows],
    scores: Scores,
    comparison: Comparison,
) -> Iterator[Scenario]:
    runs: dict[RunIndex, Scenario] = {}
    in_stock = _flags(case.panel)
    ids, has_naive = case.panel._labels, scores.naive and not scores.history_short.any()
    for costs, (index, ratio_index) in zip(scenarios, runs_of, strict=True):
        if (index, ratio_index) not in runs:
            (rows, ratio_indices), outcome = models[index], scores.models[index]
            at = ratio_indices.index(ratio_index)
            metrics = with_ids(outcome.metrics[at], ids)
            naive = with_ids(scores.naive[ratio_index], ids) if has_naive else None
            span, ratio = scores.span._replace(start=outcome.start), comparison.ratios[ratio_index]
            relative = None if naive is None else rrms(metrics, naive)
            placement = Placement(case.panel.demand, rows, span, comparison.supply, ratio, in_stock)
            runs[index, ratio_index] = Scenario(
                costs=costs,
                metrics=metrics,
                naive=naive,
                rrms=scores.rrms[index] if scores.rrms else relative,
                mase=metrics.mae / scores.naive_error,
                placement=placement,
                _rerun=Rerun(placement, outcome.levels[at : at + 1], scores.span, comparison),
            )
        yield replace(runs[index, ratio_index], costs=costs)
