"""`score`: forecasts and demand in, a scorecard out."""

from collections.abc import Callable, Sequence
from typing import Any, Literal

import numpy as np

from invbench._case.resolve import Case, blaming, resolve
from invbench._case.scenarios import default_scenarios
from invbench._core.panel import Panel, Task
from invbench._errors import InputError
from invbench._inventory.api import Backend, choose_backend
from invbench._inventory.metrics import with_ids
from invbench._inventory.policy import Costs, Opening, Policy, whole_number
from invbench._io.tables.options import TableOptions
from invbench._scoring import paper_code, remarks
from invbench._scoring.blocks import score_in_blocks
from invbench._scoring.placement import Contender, Placement, Rows
from invbench._scoring.scorecard import Result, Scenario, Scorecard, expense
from invbench._scoring.standard import Faults, Scores, ScoringRules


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
        policy: How orders follow from forecasts. By default the data set's. A review period of 1
            yields to the spacing that the forecasts record.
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
    case = resolve(
        demand,
        forecasts,
        costs=costs,
        policy=policy,
        split=split,
        first_origin=first_origin,
        lead_time=lead_time,
        period=period,
        opening=opening,
        tables=tables,
    )
    panel, split, notes = case.panel, case.split, list(case.panel.notes)
    task = case.task if split else None
    scenarios = case.scenarios or default_scenarios(case.models, case.official_scenarios, notes)
    contenders = _contenders(case, scenarios)
    tensors = [contender.rows for contender in contenders]
    rules = ScoringRules(
        policy=case.policy,
        split=case.splits[split] if split else None,
        warmup=whole_number("The warm-up", warmup, least=0),
        period=panel.period,
        backend=choose_backend(backend, sum(tensor.values.size for tensor in tensors)),
        opening=case.opening,
    )
    if protocol == "standard":
        _require_split(contenders, rules)
        outcome = score_in_blocks(panel.demand, tensors, rules, scheduler, progress)
    elif protocol == "paper-code":
        outcome = _as_in_the_paper(demand if task else None, split, contenders, rules)
    else:
        raise InputError(f"There is no protocol {protocol!r}. Choose standard or paper-code.")
    scores = _unless_faulty(outcome, contenders, panel, rules)

    results = [_result(name, scenarios, contenders, scores, panel, rules) for name in case.models]
    warnings = list(remarks.warnings_on(scores, rules))
    if case.from_tables:
        warnings += remarks.warnings_on_columns(contenders, scores)
    for contender in {contender.name: contender for contender in contenders}.values():
        warnings += remarks.warnings_on_origins(contender, scores.span, case)
    if protocol == "standard":
        results.sort(key=expense)
        notes += remarks.notes_on(scores, rules, panel)
    return Scorecard(
        dataset=task.name if task else None,
        split=split,
        protocol=protocol,
        policy=case.policy,
        lead_time=case.lead_time or 0,
        panel=panel,
        results=tuple(results),
        warnings=tuple(warnings),
        notes=tuple(notes),
    )


def _contenders(case: Case, scenarios: Sequence[Costs]) -> list[Contender]:
    contenders = []
    for name, model in case.models.items():
        with blaming(name):
            for costs in scenarios if model.scenarios else [None]:
                values = model.tensors[0] if costs is None else model.for_costs(costs)
                contenders.append(Contender(name, costs, Rows(values, model.row_origins)))
    return contenders


def _require_origins(contenders: Sequence[Contender], needed: range, reason: str) -> None:
    for contender in contenders:
        held = contender.rows.origins
        if needed and not (needed[0] in held and needed[-1] in held):
            steps = f", in steps of {held.step}" if held.step > 1 else ""
            raise InputError(
                f"{contender.name}: {reason} needs forecasts at origins {needed[0]} to "
                f"{needed[-1]}, but these are for {held[0]} to {held[-1]}{steps}. "
                "Make the missing ones, or check --first-origin."
            )


def _require_split(contenders: Sequence[Contender], rules: ScoringRules) -> None:
    if rules.split is None:
        return
    review, horizons = rules.policy.review_period, contenders[0].rows.values.shape[2]
    first = rules.split.start - 1 - rules.warmup * review
    if first < 0:
        raise InputError(
            f"A warm-up of {rules.warmup} origins would start before the demand does. "
            f"Give at most {(rules.split.start - 1) // review}."
        )
    reason = "This split" + (f", with a warm-up of {rules.warmup}," if rules.warmup else "")
    _require_origins(contenders, range(first, rules.split.stop - horizons, review), reason)


def _as_in_the_paper(
    task: Task | None, split: str | None, contenders: Sequence[Contender], rules: ScoringRules
) -> Scores | Faults:
    if task is None or split is None:
        raise InputError("The paper-code protocol is for a data set. Give --dataset.")
    if rules.policy != Policy() or rules.warmup or rules.opening or rules.period != task.period:
        raise InputError(
            "The paper-code protocol takes the default policy only, with no warm-up, opening "
            "state or other period. Leave those out, or use --protocol standard."
        )
    _require_origins(contenders, paper_code.origins_needed(task, split), "The paper-code protocol")
    return paper_code.score_all(task, split, [contender.rows for contender in contenders])


def _unless_faulty(
    outcome: Scores | Faults, contenders: Sequence[Contender], panel: Panel, rules: ScoringRules
) -> Scores:
    if not isinstance(outcome, Scores):
        source = min(outcome, key=lambda index: -1 if index is None else index)
        message = outcome[source].describe(panel.ids.__getitem__, panel.label)
        if source is None:
            raise InputError(message)
        name, costs, _ = contenders[source]
        raise InputError(f"{name}{f' at costs {costs}' if costs else ''}: {message}")
    scored = outcome.metrics[0].origins >= 2
    if not scored.any():
        raise InputError(
            "No series has two origins to score: each needs its forecasts, and the demand for all "
            "of their targets. Give more origins, or check --first-origin and --warmup."
        )
    warmup = outcome.span.warmup(rules.policy.review_period)
    if rules.warmup and not warmup[scored].any():
        raise InputError(
            f"There are no forecasts for a warm-up of {rules.warmup} origins before the split. "
            "Make them from an earlier --first-origin, or leave out --warmup."
        )
    return outcome


def _result(
    name: str,
    scenarios: Sequence[Costs],
    contenders: Sequence[Contender],
    scores: Scores,
    panel: Panel,
    rules: ScoringRules,
) -> Result:
    index_of = {
        contender.costs: index
        for index, contender in enumerate(contenders)
        if contender.name == name
    }
    placements = {
        index: Placement(panel.demand, contenders[index].rows, scores.span, rules.opening)
        for index in index_of.values()
    }
    naive = None if np.any(scores.history_short) else scores.naive
    indices = [index_of[None] if None in index_of else index_of[costs] for costs in scenarios]
    return Result(
        name,
        tuple(
            Scenario(
                costs=costs,
                metrics=with_ids(scores.metrics[index], panel._labels),
                naive=naive and with_ids(naive, panel._labels),
                rrms=None if naive is None else scores.rrms[index],
                mase=scores.mase[index],
                placement=placements[index],
            )
            for costs, index in zip(scenarios, indices, strict=True)
        ),
    )
