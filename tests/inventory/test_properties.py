import math
from collections import deque
from dataclasses import dataclass, replace
from statistics import NormalDist, median_low

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import gammaincinv

import invbench as ib
from invbench._inventory.api import measure, trace
from invbench._inventory.levels import Gamma, Given

COUNT = 6
BACKENDS = st.sampled_from(["numba", "numpy", "torch"])
DEFAULT = {"returns": True, "lost_sales": False, "whole_units": False, "review_period": 1}
RULES = {
    "top_up": [0, 1, 2.5, 10],
    "min_order": [0, 0.7, 3, 6],
    "case_pack": [0.1, 1, 2.5, 6],
    "max_order": [6, 7.5, 11, 40],
    "shelf_life": [1, 2, 3, 8, 100],
}


@dataclass(frozen=True)
class Case:
    demand: np.ndarray
    forecasts: np.ndarray
    first_origin: int
    policy: ib.Policy
    opening: ib.Opening | None
    lead_time: int | np.ndarray
    level: Gamma | Given | None
    in_stock: np.ndarray | None = None

    def evaluate(self, backend, warmup=0):
        return measure(**vars(self), warmup=warmup, backend=backend)

    def simulate(self, backend):
        return trace(**vars(self), backend=backend)

    @property
    def origins(self):
        return self.first_origin + self.policy.review_period * np.arange(self.forecasts.shape[1])

    @property
    def used(self):
        """(N, 1, H). The horizons that each series' orders cover."""
        horizons = np.broadcast_to(self.lead_time + self.policy.review_period - 1, COUNT)
        return np.arange(self.forecasts.shape[2]) < horizons[:, None, None]

    @property
    def targets(self):
        periods = self.origins[:, None] + 1 + np.arange(self.forecasts.shape[2])
        padded = np.pad(self.demand, ((0, 0), (0, 1)), constant_values=np.nan)
        return np.where(self.used, padded.take(periods, axis=1, mode="clip"), 0)

    def runs(self):
        """For each series: its row, and the origins, forecasts and errors that are simulated."""
        for series, errors in enumerate(self.forecasts - self.targets):
            used = self.used[series, 0]
            rows = ~np.isnan(errors[:, used]).any(axis=1)
            yield (
                series,
                self.origins[rows],
                *(a[rows][:, used] for a in (self.forecasts[series], errors)),
            )


def of(value, series, otherwise=None):
    """One series' value of a setting."""
    own = value[series] if np.ndim(value) else value
    return otherwise if own is None or np.isnan(own) else own


@st.composite
def cases(draw, rules=True, margins=True, **fixed):
    """Ragged demand and forecasts, with rubbish in the cells that are not simulated.

    The supply rules come not at all, alone, some or all. Each is one for all series or one each.
    """
    random = np.random.default_rng(draw(st.integers(0, 2**32)))

    def pick(*choices):
        return choices[random.integers(len(choices))]

    def term(choices):
        return pick(pick(*choices), random.choice([*choices, np.nan], COUNT))

    names = random.permutation(list(RULES))[: pick(0, 0, 1, 1, 3, 5) if rules else 0]
    policy = {name: term(RULES[name]) for name in names} | {
        "service_level": pick(0.5, term([0.2, 0.95])) if margins else 0.5,
        "safety_stock": pick("lead_time", "per_step"),
        "review_period": pick(1, 1, 2, 3),
        **{name: pick(False, False, True) for name in ("lost_sales", "whole_units")},
        "returns": pick(True, True, False),
    }
    policy, longest = ib.Policy(**policy | fixed), pick(1, 2, 3, 5, 9, 17)
    lead_time = pick(longest, longest, np.append(random.choice([1, longest], COUNT - 1), longest))
    horizons = longest + policy.review_period - 1
    periods, rows = horizons + pick(1, 4, 25, 25, 40), pick(1, 9, 15, 45)
    first_origin = pick(*range(min(4, periods)))
    values = pick(
        lambda shape: random.gamma(2, 5, shape),
        lambda shape: random.normal(1, 3, shape),
        lambda shape: random.poisson(0.3, shape).astype(float),
        lambda shape: random.integers(0, 20, shape) / 10,  # Many ties, none exact.
    )
    demand, forecasts = values((COUNT, periods)), values((COUNT, rows, horizons))
    if pick(False, False, True):  # Peaks and troughs that are foreseen, and some that are not.
        season = random.choice([0.02, 1, 1, 1, 1, 30], periods + rows * 3 + horizons + 4)
        starts = first_origin + 1 + policy.review_period * np.arange(rows)
        foreseen = season[starts[:, None] + np.arange(horizons)]
        demand, forecasts = (10 + demand / 9) * season[:periods], (10 + forecasts / 9) * foreseen
        demand[:, random.integers(periods)] *= 9
    demand[0] = pick(0.0, 7.0, np.nan)
    for series in range(2, COUNT):
        for array in (demand[series], forecasts[series]):
            array[: random.integers(5)] = np.nan
            array[max(0, len(array) - random.integers(5)) :] = np.nan
    waiting = np.arange(1, longest) < np.reshape(lead_time, (-1, 1))
    opening = ib.Opening(np.abs(values(COUNT)), waiting * np.abs(values((COUNT, longest - 1))))
    ratio, levels = pick(0.9, random.uniform(0.01, 0.99, COUNT)), horizons * values((COUNT, rows))
    level = pick(None, None, None, Gamma(ratio), Given(levels)) if margins else None
    case = Case(demand, forecasts, first_origin, policy, pick(None, opening), lead_time, level)
    unused = np.isnan(case.targets).any(axis=2, keepdims=True) | ~case.used
    forecasts[unused] = random.choice([np.nan, np.inf, 1e300, 3.0], unused.sum())
    return case


@st.composite
def flagged(draw):
    """Half of them have periods out of stock, and some a fill rate."""
    case, random = draw(cases()), np.random.default_rng(draw(st.integers(0, 2**32)))
    in_stock = random.random(case.demand.shape) > random.choice([0, 0.1, 0.8], (COUNT, 1))
    if random.random() < 0.2:
        rates = random.choice([0.9, 0.99, np.nan], COUNT)
        others = np.where(np.isnan(rates), 0.8, np.nan)
        case = replace(case, policy=replace(case.policy, service_level=others, fill_rate=rates))
    return replace(case, in_stock=in_stock) if draw(st.booleans()) else case


def assert_same(ours, theirs):
    for name, values in vars(theirs).items():
        assert_allclose(getattr(ours, name), values, rtol=1e-9, atol=1e-9, err_msg=name)


@settings(max_examples=300)
@given(flagged(), st.sampled_from([0, 0, 1, 4, np.arange(COUNT)]))
def test_backends_agree_on_every_figure_and_trajectory(case, warmup):
    metrics, run = case.evaluate("numba", warmup), case.simulate("numba")
    for backend in ("numpy", "torch"):
        assert_same(case.evaluate(backend, warmup), metrics)
        assert_same(case.simulate(backend), run)


@given(
    cases(rules=False, margins=False, **DEFAULT),
    st.sampled_from([0, 4]),
)
def test_the_closed_form_of_the_default_policy_equals_the_recursion(case, warmup):
    stepped = replace(case, level=Given(np.where(case.used, case.forecasts, 0).sum(axis=2)))
    metrics, run = stepped.evaluate("numba", warmup), stepped.simulate("numba")
    for backend in ("numba", "numpy"):
        assert_same(case.evaluate(backend, warmup), metrics)
        assert_same(case.simulate(backend), run)


@given(cases(), BACKENDS)
def test_what_arrives_is_sold_wasted_or_still_on_hand(case, backend):
    run, policy = case.simulate(backend), case.policy
    for series, origins, _, errors in case.runs():
        if len(origins):
            first, last = origins[0], origins[-1] + errors.shape[1]
            came = run.position[series, first] + np.nansum(run.orders[series])
            sold = case.demand[series, first + 1 : last + 1].sum() - np.nansum(run.lost[series])
            left = np.nansum(run.waste[series]) + run.net_inventory[series, last]
            assert came == pytest.approx(sold + left, abs=1e-9)
    inside = ~np.isnan(run.position[:, :-1] + run.position[:, 1:])
    change = np.nan_to_num(run.orders[:, :-1]) - (case.demand - run.lost + run.waste)[:, 1:]
    assert_allclose(np.diff(run.position)[inside], change[inside], atol=1e-9)
    assert_allclose(run.position, run.net_inventory + run.in_transit, atol=1e-9)
    if policy.lost_sales:
        assert not (run.net_inventory < 0).any()
    has_rules = any(getattr(policy, name) is not None for name in RULES)
    if policy.lost_sales or not policy.returns or has_rules:
        assert not (run.orders < 0).any()
    if policy.whole_units and not has_rules:
        assert_array_equal(run.orders, np.round(run.orders))


def order_by_hand(need, policy, series):
    need = round(round(need, 7)) if policy.whole_units else need
    if need < 1e-7:
        return 0
    order = max(need + of(policy.top_up, series, 0), of(policy.min_order, series, 0))
    pack, most = of(policy.case_pack, series), of(policy.max_order, series, 1e9)
    if pack is None:
        return min(order, most)
    return pack * min(math.ceil(order / pack - 1e-7), math.floor(most / pack + 1e-7))


@settings(max_examples=200)
@given(cases(margins=False, returns=False), BACKENDS)
def test_runs_match_a_shelf_of_dated_lots(case, backend):
    case = replace(case, demand=np.abs(case.demand))
    run, policy = case.simulate(backend), case.policy
    for series, origins, forecasts, _ in case.runs():
        if not len(origins):
            continue
        lead_time, life = of(case.lead_time, series), of(policy.shelf_life, series, math.inf)
        first, levels = origins[0], dict(zip(origins, forecasts.sum(axis=1), strict=True))
        on_hand, coming = 0, np.maximum(forecasts[0], 0)
        if policy.whole_units:
            coming = np.diff(coming.cumsum().round(7).round(), prepend=0)
        if case.opening is not None:
            on_hand, coming = case.opening.on_hand[series], case.opening.arrivals[series]
        due = dict(enumerate(coming[: lead_time - 1], first + 1))
        lots, owed, expected = deque([[first + life, on_hand]]), 0, []  # [last period, units]
        for period in range(first, origins[-1] + forecasts.shape[1] + 1):
            lots.append(
                [period + life - 1, due.pop(period, 0)] if period > first else [first + life, 0]
            )
            owed += case.demand[series, period] if period > first else 0
            for lot in lots:
                sold = min(lot[1], owed)
                lot[1], owed = lot[1] - sold, owed - sold
            waste = 0
            while lots and lots[0][0] <= period:
                waste += lots.popleft()[1]
            lost, owed = (owed, 0) if policy.lost_sales else (0, owed)
            stock = sum(units for _, units in lots) - owed
            if period in levels:
                need = levels[period] - stock - sum(due.values())
                due[period + lead_time] = order_by_hand(need, policy, series)
            expected.append((stock, lost, waste, due.get(period + lead_time, 0)))
        found = np.column_stack(
            [a[series] for a in (run.net_inventory, run.lost, run.waste, run.orders)]
        )
        assert_allclose(np.nan_to_num(found[first : first + len(expected)]), expected, atol=1e-9)


def variance_by_hand(forecast, forecasts, errors, wait):
    """The formula of docs/reference/method.md."""
    if not len(errors):
        return 0
    revised = max(n for n in (0, 3, 4, 6, 9, 13, 19, 28, 42, 63, 126, 252) if n <= len(errors))
    sales = [(f - e, abs(e)) for f, e in zip(forecasts[:revised], errors) if f - e > 1e-6 * abs(e)]  # noqa: B905
    if len(sales) < 3:
        return np.mean(errors**2)
    m, s = map(median_low, zip(*sales, strict=True))
    s *= 1 + (6 / len(sales)) ** 2
    low, high = min(m / 2, m - 3 * s) - 1e-6 * m, max(2 * m, m + 12 * s) + 1e-6 * m

    def size(f):
        return f / high if f > high else max(f / low, 0.01) if low > 0 and f < low else 1

    sizes = np.array(list(map(size, forecasts)))
    limits = max(9 * s, m / (2 * wait)) * np.sqrt(np.minimum(sizes, 1))
    weights = [
        1 if abs(e) <= b else max((b / abs(e)) ** 3, min(3 - 5 * abs(e) / f, 1) if f > high else 0)
        for f, e, b in zip(forecasts, errors, limits, strict=True)
    ]
    squares = np.square(errors * weights) / sizes
    alike = squares[np.sign(sizes - 1) == np.sign(size(forecast) - 1)]
    return size(forecast) * (alike.sum() + 3 * squares.mean()) / (len(alike) + 3)


def level_by_hand(case, series, origin, summed, origins, forecasts, errors):
    if isinstance(case.level, Given):
        return case.level.levels[series, case.origins == origin].item()
    if case.level is None and case.policy.safety_stock == "per_step":
        seen = errors[origins[:, None] + 1 + np.arange(errors.shape[1]) <= origin]
    else:
        seen = errors.sum(axis=1)[origins + errors.shape[1] <= origin]
    if case.level is None:
        variance = np.mean(seen**2) if seen.size else 0
        factor = NormalDist().inv_cdf(of(case.policy.service_level, series, 0.5))
        return summed + factor * np.sqrt(variance)
    wait = -(-errors.shape[1] // case.policy.review_period)
    variance = variance_by_hand(summed, forecasts.sum(axis=1)[: len(seen)], seen, wait)
    if summed <= 0 or variance == 0:
        return summed
    return gammaincinv(summed**2 / variance, of(case.level.ratio, series)) * variance / summed


@given(cases(), BACKENDS, st.integers(0, 3))
def test_figures_and_levels_follow_their_definitions(case, backend, warmup):
    run, metrics = case.simulate(backend), case.evaluate(backend, warmup)
    tolerance = {"rel": 1e-6, "abs": 1e-6} if isinstance(case.level, Gamma) else {"abs": 1e-9}
    for series, origins, forecasts, errors in case.runs():
        for origin, summed in zip(origins, forecasts.sum(axis=1), strict=True):
            level = level_by_hand(case, series, origin, summed, origins, forecasts, errors)
            found = run.level[series, origin], summed + run.safety_stock[series, origin]
            assert found == pytest.approx((level, level), **tolerance)

        scored, noise = origins[warmup:], 1e-6 * metrics.scale[series]
        assert metrics.origins[series] == len(scored)
        if len(scored) < 2:
            assert np.isnan(metrics.total_cost(ib.Costs())[series])
            continue
        ahead = np.arange(of(case.lead_time, series), errors.shape[1] + 1)
        periods = np.ravel(scored[:, None] + ahead)
        stock = run.net_inventory[series, periods]
        shortage = run.lost[series, periods] + np.maximum(-stock, 0)
        expected = {
            "holding": np.maximum(stock, 0).mean(),
            "stockout": shortage.mean(),
            "order_variance": run.orders[series, scored[1:]].var(),
            "service_level": np.mean(shortage < noise),
            "order_rate": np.sum(run.orders[series, scored] > noise) / len(periods),
            "waste": run.waste[series, periods].mean(),
            "mse": np.mean(errors[warmup:] ** 2),
            "bias": errors[warmup:].mean(),
            "coverage": np.mean(errors[warmup:].sum(1) + run.safety_stock[series, scored] > -noise),
        }
        for name, value in expected.items():
            assert getattr(metrics, name)[series] == pytest.approx(value, abs=1e-9), name
        assert -1e-12 <= metrics.fill_rate[series] <= 1


@given(cases(rules=False, whole_units=False, review_period=1), BACKENDS)
def test_a_perfect_forecast_is_never_short_and_holds_nothing(case, backend):
    level = case.level if isinstance(case.level, Gamma) else None
    case = replace(case, demand=np.abs(case.demand), opening=None, level=level)
    metrics = replace(case, forecasts=case.targets).evaluate(backend)
    scored = metrics.origins >= 2
    assert_allclose(metrics.total_cost(ib.Costs(1, 1, 0))[scored], 0, atol=1e-9)
    assert_array_equal(metrics.service_level[scored], 1)


@given(cases(rules=False, whole_units=False), BACKENDS, st.sampled_from([0.01, 3.0, 1e6]))
def test_scaling_demand_and_forecasts_scales_the_costs(case, backend, factor):
    case = replace(case, opening=None, level=case.level if isinstance(case.level, Gamma) else None)
    before = case.evaluate(backend)
    scaled = replace(case, demand=factor * case.demand, forecasts=factor * case.forecasts)
    after = scaled.evaluate(backend)
    powers = {"holding": 1, "stockout": 1, "order_variance": 2, "mse": 2, "smape": 0}
    for name, power in {**powers, "service_level": 0, "fill_rate": 0}.items():
        assert_allclose(getattr(after, name) / factor**power, getattr(before, name), atol=1e-8)


@given(flagged(), BACKENDS, st.integers(0, 30))
def test_no_order_depends_on_later_demand(case, backend, cut):
    changed = case.demand.copy()
    changed[:, cut + 1 :] = 3 * changed[:, cut + 1 :] + 11
    before, after = case.simulate(backend), replace(case, demand=changed).simulate(backend)
    assert_array_equal(before.orders[:, : cut + 1], after.orders[:, : cut + 1])
