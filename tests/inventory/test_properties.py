from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import invbench as ib

BACKENDS = st.sampled_from(["numba", "numpy", "torch"])
POLICIES = st.builds(
    ib.Policy,
    service_level=st.sampled_from([0.5, 0.2, 0.95]),
    safety_stock=st.sampled_from(["lead_time", "per_step"]),
    returns=st.booleans(),
    lost_sales=st.booleans(),
    whole_units=st.booleans(),
    review_period=st.sampled_from([1, 1, 2, 3]),
)


@dataclass(frozen=True)
class Case:
    demand: np.ndarray
    forecasts: np.ndarray
    first_origin: int
    policy: ib.Policy
    opening: ib.Opening | None

    def evaluate(self, backend, warmup=0):
        return ib.evaluate(**vars(self), warmup=warmup, backend=backend)

    def simulate(self, backend):
        return ib.simulate(**vars(self), backend=backend)

    @property
    def lead_time(self):
        return self.forecasts.shape[2] - self.policy.review_period + 1

    @property
    def origins(self):
        return self.first_origin + self.policy.review_period * np.arange(self.forecasts.shape[1])

    @property
    def targets(self):
        periods = self.origins[:, None] + 1 + np.arange(self.forecasts.shape[2])
        padded = np.pad(self.demand, ((0, 0), (0, 1)), constant_values=np.nan)
        return padded.take(periods, axis=1, mode="clip")


@st.composite
def cases(draw, policies=POLICIES):
    """Ragged demand and forecasts, with rubbish in the cells that are not simulated."""
    policy = draw(policies)
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    count, lead_time = 6, draw(st.sampled_from([1, 2, 3, 5, 9, 17]))
    horizons = lead_time + policy.review_period - 1
    periods = horizons + draw(st.sampled_from([1, 4, 25, 40]))
    rows = draw(st.sampled_from([1, 9, 15, 45]))
    values = draw(
        st.sampled_from(
            [
                lambda shape: random.gamma(2, 5, shape),
                lambda shape: random.normal(1, 3, shape),
                lambda shape: random.poisson(0.3, shape).astype(float),
                lambda shape: random.integers(0, 20, shape) / 10,  # Many ties, none exact.
            ]
        )
    )
    demand, forecasts = values((count, periods)), values((count, rows, horizons))
    demand[0] = draw(st.sampled_from([0.0, 7.0, np.nan]))
    for series in range(2, count):
        for array in (demand[series], forecasts[series]):
            array[: random.integers(5)] = np.nan
            array[max(0, len(array) - random.integers(5)) :] = np.nan
    opening = None
    if draw(st.booleans()):
        opening = ib.Opening(np.abs(values(count)), np.abs(values((count, lead_time - 1))))
    case = Case(demand, forecasts, draw(st.integers(0, min(3, periods - 1))), policy, opening)
    unused = np.isnan(case.targets).any(axis=2)
    forecasts[unused] = random.choice([np.nan, np.inf, 1e300, 3.0], (unused.sum(), horizons))
    return case


def assert_same(ours, theirs):
    for name, values in vars(theirs).items():
        assert_allclose(getattr(ours, name), values, rtol=1e-9, atol=1e-9, err_msg=name)


@settings(max_examples=300)
@given(cases(), st.sampled_from([0, 0, 1, 4, np.arange(6)]))
def test_backends_agree_on_every_figure_and_trajectory(case, warmup):
    for backend in ("numpy", "torch"):
        assert_same(case.evaluate(backend, warmup), case.evaluate("numba", warmup))
        assert_same(case.simulate(backend), case.simulate("numba"))


@given(cases(), BACKENDS)
def test_stock_is_conserved(case, backend):
    run = case.simulate(backend)
    inside = ~np.isnan(run.position[:, :-1] + run.position[:, 1:])
    change = np.nan_to_num(run.orders[:, :-1]) - case.demand[:, 1:] + run.lost[:, 1:]
    assert_allclose(np.diff(run.position)[inside], change[inside], atol=1e-9)
    assert_allclose(run.position, run.net_inventory + run.in_transit, atol=1e-9)
    if case.policy.lost_sales:
        assert not (run.net_inventory < 0).any()
    if case.policy.lost_sales or not case.policy.returns:
        assert not (run.orders < 0).any()
    if case.policy.whole_units:
        assert_array_equal(run.orders, np.round(run.orders))


@given(cases(), BACKENDS, st.integers(0, 3))
def test_figures_and_safety_stock_follow_their_definitions(case, backend, warmup):
    run, metrics, policy = case.simulate(backend), case.evaluate(backend, warmup), case.policy
    horizons = case.forecasts.shape[2]
    for series, errors in enumerate(case.forecasts - case.targets):
        simulated = ~np.isnan(errors).any(axis=1)
        origins, errors = case.origins[simulated], errors[simulated]
        for origin in origins:
            if policy.safety_stock == "lead_time":
                seen = errors.sum(axis=1)[origins + horizons <= origin]
            else:
                seen = errors[origins[:, None] + 1 + np.arange(horizons) <= origin]
            sigma = np.sqrt(np.mean(seen**2)) if seen.size else 0
            expected = NormalDist().inv_cdf(policy.service_level) * sigma
            assert run.safety_stock[series, origin] == pytest.approx(expected, abs=1e-9)

        scored = origins[warmup:]
        assert metrics.origins[series] == len(scored)
        if len(scored) < 2:
            assert np.isnan(metrics.total_cost(ib.Costs())[series])
            continue
        periods = np.ravel(scored[:, None] + np.arange(case.lead_time, horizons + 1))
        stock = run.net_inventory[series, periods]
        shortage = run.lost[series, periods] + np.maximum(-stock, 0)
        expected = {
            "holding": np.maximum(stock, 0).mean(),
            "stockout": shortage.mean(),
            "order_variance": run.orders[series, scored[1:]].var(),
            "service_level": np.mean(shortage < 1e-6 * metrics.scale[series]),
            "mse": np.mean(errors[warmup:] ** 2),
            "bias": errors[warmup:].mean(),
        }
        for name, value in expected.items():
            assert getattr(metrics, name)[series] == pytest.approx(value, abs=1e-9), name
        assert -1e-12 <= metrics.fill_rate[series] <= 1


@given(cases(POLICIES.map(lambda p: replace(p, whole_units=False, review_period=1))), BACKENDS)
def test_a_perfect_forecast_is_never_short_and_holds_nothing(case, backend):
    case = replace(case, demand=np.abs(case.demand), opening=None)
    metrics = replace(case, forecasts=case.targets).evaluate(backend)
    scored = metrics.origins >= 2
    assert_allclose(metrics.total_cost(ib.Costs(1, 1, 0))[scored], 0, atol=1e-9)
    assert_array_equal(metrics.service_level[scored], 1)


@given(
    cases(POLICIES.map(lambda p: replace(p, whole_units=False))),
    BACKENDS,
    st.sampled_from([0.01, 3.0, 1e6]),
)
def test_scaling_demand_and_forecasts_scales_the_costs(case, backend, factor):
    case = replace(case, opening=None)
    before = case.evaluate(backend)
    scaled = replace(case, demand=factor * case.demand, forecasts=factor * case.forecasts)
    after = scaled.evaluate(backend)
    powers = {"holding": 1, "stockout": 1, "order_variance": 2, "mse": 2, "smape": 0}
    for name, power in {**powers, "service_level": 0, "fill_rate": 0}.items():
        assert_allclose(getattr(after, name) / factor**power, getattr(before, name), atol=1e-8)


@given(cases(), BACKENDS, st.integers(0, 30))
def test_no_order_depends_on_later_demand(case, backend, cut):
    changed = case.demand.copy()
    changed[:, cut + 1 :] = 3 * changed[:, cut + 1 :] + 11
    before, after = case.simulate(backend), replace(case, demand=changed).simulate(backend)
    assert_array_equal(before.orders[:, : cut + 1], after.orders[:, : cut + 1])
