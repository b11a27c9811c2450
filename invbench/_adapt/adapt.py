"""`adapt`: rolling forecasts and unit costs in, forecasts that cost less out."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from invbench._adapt.bases import bases_for
from invbench._adapt.origins import choose_origins
from invbench._case.resolve import Case, resolve
from invbench._core.arguments import (
    CostSource,
    DemandSource,
    ForecastSource,
    ItemSource,
    TableSource,
)
from invbench._core.forecasts import Forecasts
from invbench._core.made_for import MadeFor
from invbench._core.placing import LEARNING
from invbench._errors import InputError, require
from invbench._inventory.policy import (
    Costs,
    Policy,
    has_safety_stock,
    stated_target,
    whole_number,
)
from invbench._io.tables.options import TableOptions
from invbench._limits import check_memory
from invbench._models.adaptive.bases import NEEDS, Bases
from invbench._models.adaptive.opinions import second_opinions
from invbench._models.adaptive.quantile import quantile_forecasts
from invbench._models.adaptive.record import snapshots
from invbench._models.adaptive.scenario import Scenario, scenario_for
from invbench._models.adaptive.weights import weighted
from invbench._models.averages import Floats
from invbench._models.forecaster import Progress, part_of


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
    items: ItemSource | None = None,
    in_stock: TableSource | ArrayLike | None = None,
    from_origin: int | str | None = None,
    policy: Policy | None = None,
    protocol: Literal["planner", "standard"] | None = None,
    first_origin: int | None = None,
    lead_time: int | ArrayLike | None = None,
    period: int | None = None,
    tables: TableOptions | None = None,
    seed: int = 0,
    progress: Callable[[int, int], None] | None = None,
) -> Adapted:
    """Correct rolling forecasts so that ordering by them costs less.

    At each origin only the demand up to it, and the base forecasts made up to it, are used.

    Args:
        forecasts: The base: an (N, T, L) array, `Forecasts`, a backtest table, or the path of
            one. A list of these, or a table of several models, gives several bases. They may be of
            any kind: point forecasts, levels, sample paths or quantiles.
        demand: A `Task`, a `Panel`, an (N, T) array, a table, or the path of one. A backtest
            table that holds the actuals needs none.
        method: Both start from the level that the `planner` protocol gives the bases' mean.
            "quantile" moves it to the quantile that has cost least so far. "net" corrects it with
            one network for all series, trained on total cost, and needs torch.
        costs: `Costs`, a table of unit costs by series, or a list of them as scenarios. By
            default, the data set's.
        items: A table of terms for each series, as for `score`.
        in_stock: Where a series was in stock, as for `score`. Nothing is learnt from other periods.
        from_origin: The first origin to adapt: an index, or a date of the table. Earlier ones are
            only learnt from. For a data set, the default covers its splits and their warm-up.
        policy: How orders follow from forecasts. Costs are reckoned under it.
        protocol: How the result will be scored; by default, as the data set is, or "standard".
            It matters only to "net" with one service level for all series. Under "standard" the
            policy adds that safety stock, and the result is a point forecast that leaves it out.
        first_origin: The origin of the bases' first row, if there is not a row for every period.
        lead_time: A number, or one for each series. By default, all of the horizons.
        period: The length of a season, if the demand does not say.
        tables: How to read tables.
        seed: Decides every random number of "net".
        progress: Called with the work done, and the work in all.

    Returns:
        Forecasts of the kind "levels": a tensor of shape (N, T, L) for each scenario, with NaN
        before `from_origin` and where no base has a forecast. With a review period, there is a
        row for each review from `.first_origin` on.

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
        in_stock=in_stock,
        policy=policy,
        first_origin=first_origin,
        lead_time=lead_time,
        period=period,
        tables=tables,
        use=LEARNING,
    )
    panel, policy = case.panel, case.policy
    if method not in NEEDS:
        raise InputError(f"There is no method {method!r}. Choose quantile or net.")
    if method == "net":
        require("torch", extra="torch", purpose="The method net")
    scenarios = case.scenarios or case.official_scenarios
    # The result is then a point forecast, bare of any safety stock.
    bare = _policy_adds_the_margin(case, protocol) and method == "net"
    target = stated_target(policy)
    if not scenarios and (bare or target is None or np.isnan(target).any()):
        raise InputError("Adapting needs unit costs, as in --costs 1,10,0.")
    scenarios = scenarios or (Costs(),)  # The service level implies the cost of a stockout.

    # A base that gives each scenario other levels also gives it another track record.
    apart = any(base.scenarios or base.tensors[0].ndim == 4 for base in case.models.values())
    passes = [(scenario,) for scenario in scenarios] if apart else [scenarios]
    groups = {served: bases_for(case, served[0]) for served in passes}
    origins, notes = max(
        (choose_origins(panel, each, method, from_origin, policy) for each in groups.values()),
        key=lambda chosen: chosen[0].start,
    )
    point_share = float(np.mean([base.kind == "point" for base in case.models.values()]))
    if method == "net" and len(case.models) > 1 and point_share == 1:
        groups = {served: weighted(each) for served, each in groups.items()}
    jobs = [(served, bases) for served, each in groups.items() for bases in each]
    rows = range(panel.demand.shape[1]) if origins.step == 1 else origins
    adapted = slice(rows.index(origins.start), rows.index(origins[-1]) + 1)
    given = jobs[0][1].tensors
    dtype = np.float32 if all(tensor.dtype == np.float32 for tensor in given) else np.float64
    shape = (len(panel.ids), len(rows), given[0].shape[2])
    size = np.dtype(dtype).itemsize * len(scenarios) * math.prod(shape)
    check_memory(size, f"The forecasts, of shape {shape},", "Split the demand by series.")
    tensors = {costs: np.full(shape, np.nan, dtype) for costs in scenarios}
    for done, (served, bases) in enumerate(jobs):
        report = part_of(progress, [len(each.series) for _, each in jobs], done)
        terms = [
            scenario_for(bases, costs, policy, point_share, policy_adds_safety_stock=bare)
            for costs in served
        ]
        made = _forecasts(method, bases, terms, origins, seed, report)
        for scenario, tensor in zip(served, made, strict=True):
            # Beyond a series' own lead time there is nothing to cover.
            tensors[scenario][bases.series, adapted] = 0 * tensor[..., :1]
            tensors[scenario][bases.series, adapted, : bases.horizons] = tensor
    return Adapted(
        tuple(tensors.values()),
        scenarios if len(scenarios) > 1 else (),
        rows.start,
        origins=origins,
        notes=(*panel.notes, *notes, *_caveats(method, case, scenarios, bare)),
        _panel=panel,
        _made_for=MadeFor(
            lead_time=case.lead_time, costs=scenarios[0] if len(scenarios) == 1 else None
        ),
        _name="adapted",
        review_period=origins.step,
        kind="point" if bare else "levels",
    )


def _forecasts(
    method: str,
    bases: Bases,
    scenarios: Sequence[Scenario],
    origins: range,
    seed: int,
    progress: Progress | None,
) -> Iterator[Floats]:
    """The adapted forecasts of these series, for each scenario."""
    if method == "quantile":
        return quantile_forecasts(snapshots(bases, progress), bases, scenarios, origins)
    from invbench._models.adaptive.net import net_forecasts

    opinions = second_opinions(bases)
    return net_forecasts(snapshots(bases, progress), opinions, bases, scenarios, origins, seed)


def _policy_adds_the_margin(case: Case, protocol: str | None) -> bool:
    """Whether one service level for all series will add its safety stock to the result."""
    if protocol not in (None, "planner", "standard"):
        raise InputError(f"Adapting knows no protocol {protocol!r}. Choose planner or standard.")
    planner = (protocol or (case.task and case.task.protocol)) == "planner"
    one_level = not np.ndim(case.policy.service_level) and case.policy.fill_rate is None
    return not planner and one_level and has_safety_stock(case.policy)


def _caveats(method: str, case: Case, scenarios: Sequence[Costs], bare: bool) -> list[str]:
    notes = []
    if len(case.models) > 1:
        verb = "Combined" if method == "net" else "Averaged"
        notes.append(f"{verb} {len(case.models)} bases: {', '.join(case.models)}.")
    if bare:
        notes.append(
            "The policy adds its safety stock to these forecasts, which were trained to cost "
            "least beside it. To meet the service level instead, give --protocol planner."
        )
    elif stated_target(case.policy) is not None:
        notes.append(
            "These levels hold the safety stock for the service level. Score them with "
            "--protocol planner: standard would add it again."
        )
    elif any(np.any((costs.holding == 0) != (costs.stockout == 0)) for costs in scenarios):
        notes.append(
            "Where holding or stockout costs nothing, more of it is always cheaper. The levels "
            "start from a service level between 0.1% and 99.9%."
        )
    if method == "net" and case.panel.period is None:
        notes.append("If the demand has a season, give --period: the network can use it.")
    return notes
