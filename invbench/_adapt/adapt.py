"""`adapt`: rolling forecasts and unit costs in, forecasts that cost less out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from invbench._adapt.history import NEEDS, choose_origins
from invbench._adapt.quantile import EXTREME, QuantileShift
from invbench._adapt.record import Floats, TrackRecord
from invbench._adapt.roll import Bases, Correction, bases_for, roll
from invbench._case.resolve import resolve
from invbench._core.arguments import CostSource, DemandSource, ForecastSource, TableSource
from invbench._core.forecasts import Forecasts
from invbench._core.panel import Panel
from invbench._errors import InputError, require
from invbench._inventory.policy import Costs, Policy, safety_factor, whole_number
from invbench._io.tables.options import TableOptions


@dataclass(frozen=True, eq=False, kw_only=True)
class Adapted(Forecasts):
    """Adapted forecasts.

    Attributes:
        origins: The origins that were adapted.
        notes: What the user should know about the run.
    """

    origins: range


def adapt(
    forecasts: ForecastSource,
    demand: DemandSource | None = None,
    *,
    method: Literal["quantile", "net"] = "quantile",
    costs: CostSource | None = None,
    items: TableSource | None = None,
    from_origin: int | str | None = None,
    policy: Policy | None = None,
    first_origin: int | None = None,
    lead_time: int | None = None,
    period: int | None = None,
    tables: TableOptions | None = None,
    seed: int = 0,
    progress: Callable[[int, int], None] | None = None,
) -> Adapted:
    """Correct rolling forecasts so that ordering by them costs less.

    At each origin only the demand up to it, and the base forecasts made up to it, are used.

    Args:
        forecasts: The base: an (N, T, L) array, `Forecasts`, a backtest table, or the path of
            one. A list of these, or a table of several models, gives several bases.
        demand: A `Task`, a `Panel`, an (N, T) array, a table, or the path of one. A backtest
            table that holds the actuals needs none.
        method: "quantile" adds the newsvendor's quantile of past errors to the mean of the
            bases. "net" trains one network for all series on total cost, and needs torch.
        costs: `Costs`, a table of unit costs by series, or a list of them as scenarios. By
            default, the data set's.
        items: A table of terms for each series, as for `score`.
        from_origin: The first origin to adapt: an index, or a date of the table. Earlier ones are
            only learnt from. For a data set, the default covers its splits.
        policy: How orders follow from forecasts. "net" is trained under it.
        first_origin: The origin of the bases' first row, if there is not a row for every period.
        lead_time: By default, all of the horizons. A shorter one uses the first.
        period: The length of a season, if the demand does not say.
        tables: How to read tables.
        seed: Decides every random number of "net".
        progress: Called with the work done, and the work in all.

    Returns:
        A tensor of shape (N, T, L) for each scenario, with NaN before `from_origin` and where no
        base has a forecast. With a review period, there is a row for each review from
        `.first_origin` on.

    Forecasts that always fall 2 short over the lead time are made up:

    >>> demand, base = np.full((1, 30), 5.0), np.full((1, 30, 2), 4.0)
    >>> adapted = adapt(base, demand, costs=Costs(1, 10, 0), from_origin=20)
    >>> adapted.tensors[0][0, 19].tolist(), bool(adapted.tensors[0][0, 20].sum() >= 10)
    ([nan, nan], True)
    """
    whole_number("The seed", seed, least=0)
    case = resolve(
        demand,
        () if forecasts is None else forecasts,
        costs=costs,
        items=items,
        policy=policy,
        first_origin=first_origin,
        lead_time=lead_time,
        period=period,
        tables=tables,
        learning=True,
    )
    panel, named, policy = case.panel, case.models, case.policy
    _check_method(method, policy)
    series, periods = panel.demand.shape
    scenarios = case.scenarios or case.official_scenarios
    if not scenarios:
        raise InputError("Adapting needs unit costs, as in --costs 1,10,0.")

    # A base that was itself made for each scenario gives each scenario another track record.
    apart = any(base.scenarios for base in named.values())
    groups = [(scenario,) for scenario in scenarios] if apart else [scenarios]
    placed = [bases_for(case, group[0]) for group in groups]
    origins, notes = max(
        (choose_origins(bases, method, from_origin) for bases in placed), key=lambda at: at[0].start
    )
    rows = range(periods) if origins.step == 1 else origins
    narrow = all(tensor.dtype == np.float32 for tensor in placed[0].tensors)
    shape = (series, len(rows), placed[0].horizons)
    tensors: list[Floats] = []
    for done, (group, bases) in enumerate(zip(groups, placed, strict=True)):
        outputs = [np.full(shape, np.nan, np.float32 if narrow else np.float64) for _ in group]
        filled = [output[:, rows.index(origins.start) :] for output in outputs]
        record = TrackRecord(series, bases.horizons, origins.step, panel.period or 1)
        correction = _correction(method, record, bases, group, policy, seed)
        for count, _ in enumerate(roll(correction, record, bases, origins, filled), start=1):
            if progress:
                progress(done * len(origins) + count, len(groups) * len(origins))
        tensors += outputs
    return Adapted(
        tuple(tensors),
        scenarios if len(scenarios) > 1 else (),
        rows.start,
        origins=origins,
        notes=(*panel.notes, *notes, *_caveats(method, list(named), scenarios, panel)),
        _panel=panel,
        _name="adapted",
        review_period=origins.step,
        kind="levels",
    )


def _check_method(method: str, policy: Policy) -> None:
    if method not in NEEDS:
        raise InputError(f"There is no method {method!r}. Choose quantile or net.")
    if method == "net":
        require("torch", extra="torch", purpose="The method net")
    elif safety_factor(policy):
        raise InputError(
            "The method quantile is a safety stock, and the policy would add another. Leave out "
            f"--service-level {policy.service_level}: the unit costs set the target."
        )


def _correction(
    method: str,
    record: TrackRecord,
    bases: Bases,
    scenarios: Sequence[Costs],
    policy: Policy,
    seed: int,
) -> Correction:
    series = len(bases.panel.demand)
    if method == "quantile":
        return QuantileShift(record, series, scenarios, policy)
    from invbench._adapt.net import NetShift

    return NetShift(record, series, scenarios, policy, seed)


def _caveats(
    method: str, bases: Sequence[str], scenarios: Sequence[Costs], panel: Panel
) -> list[str]:
    notes = []
    if len(bases) > 1:
        verb = "Combined" if method == "net" else "Averaged"
        notes.append(f"{verb} {len(bases)} bases: {', '.join(bases)}.")
    if any(np.any((costs.holding == 0) != (costs.stockout == 0)) for costs in scenarios):
        notes.append(
            "Where holding or stockout costs nothing, more of it is always cheaper. The target "
            f"service level is kept between {EXTREME:.1%} and {1 - EXTREME:.1%}."
        )
    if method == "net" and panel.period is None:
        notes.append("If the demand has a season, give --period: the network can use it.")
    return notes
