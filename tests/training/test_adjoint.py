"""The Numba passes against the torch path, which is their reference."""

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from torch.testing import assert_close

import invbench as ib
from invbench import losses
from invbench._inventory.backends import as_tensors
from invbench._inventory.gradient.operators import CompiledFigures
from invbench._inventory.problem import check_problem

SERIES = 6
FIGURES = ("holding", "stockout", "order_variance", "order_rate", "waste")
LOST = ib.Policy(lost_sales=True)
RULES = {
    "top_up": [2, [0, 1, 2, np.nan, 5, 1]],
    "min_order": [3, [4, np.nan, 1, 2, 0, 3]],
    "case_pack": [2, [1, 3, np.nan, 4, 2, 2]],
    "max_order": [5, [4, 9, 4, np.nan, 6, 5]],
    "shelf_life": [1, 2, 4, [3, 1, np.nan, 2, 40, 5]],
}


@st.composite
def cases(draw):
    """Ragged demand and forecasts. Whole numbers make exact ties, where slopes must agree too."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    whole = draw(st.booleans())
    switches = draw(st.sampled_from([(0, 0, 0), (1, 1, 0), (1, 0, 1), (0, 0, 1), (1, 1, 1)]))
    names = draw(st.sampled_from([[], [], [], list(RULES), *([name] for name in RULES)]))
    rules = {name: draw(st.sampled_from(RULES[name])) for name in names}
    policy = ib.Policy(
        0.5 if whole else draw(st.sampled_from([0.5, 0.2, 0.95])),
        draw(st.sampled_from(["lead_time", "per_step"])),
        *map(bool, switches),
        review_period=draw(st.sampled_from([1, 1, 2, 3])),
        **rules,
    )
    horizons = draw(st.sampled_from([1, 2, 3, 5, 9, 17])) + policy.review_period - 1
    periods, rows = horizons + draw(st.sampled_from([3, 12, 25])), draw(st.sampled_from([9, 26]))
    demand = random.poisson(draw(st.sampled_from([0.5, 3])), (SERIES, periods)).astype(float)
    forecasts = random.normal(demand.mean(), 1.5, (SERIES, rows, horizons))
    for series in range(2, SERIES):
        for array in (demand[series], forecasts[series]):
            array[: random.integers(4)] = np.nan
            array[len(array) - random.integers(4) :] = np.nan
    options = {
        "policy": policy,
        "first_origin": draw(st.integers(0, 2)),
        "warmup": draw(st.sampled_from([0, 1, 4, np.arange(SERIES)])),
    }
    if draw(st.integers(0, 3)) == 2:
        options["in_stock"] = random.random(demand.shape) > 0.3
    if draw(st.integers(0, 3)) == 3:
        options["lead_time"] = np.resize([horizons - policy.review_period + 1, 1], SERIES)
        forecasts[1::2, :, policy.review_period :] = np.nan
    return torch.tensor(demand), torch.tensor(forecasts.round() if whole else forecasts), options


@settings(max_examples=200)
@given(cases())
def test_both_paths_give_the_same_figures_and_gradients(case):
    demand, forecasts, options = case
    ours = CompiledFigures(as_tensors(check_problem(demand, forecasts.requires_grad_(), **options)))
    theirs = ib.evaluate(demand, forecasts, **options, backend="torch")
    for name in (*FIGURES, "scale", "origins"):
        assert_close(getattr(ours, name), getattr(theirs, name), equal_nan=True, check_dtype=False)
    weights = torch.linspace(1, 2, len(FIGURES) * SERIES).double().view(-1, SERIES)
    weights[FIGURES.index("order_rate"), ::2] = 0  # Free orders take a shorter way back.
    each = [torch.stack([getattr(path, name) for name in FIGURES]) for path in (ours, theirs)]
    assert_close(*(torch.autograd.grad(figures, forecasts, weights) for figures in each))
    if (theirs.origins >= 2).any():  # The mean has a path of its own.
        costs = ib.Costs(1, 9, 0.1, 2, 3)
        theirs = ib.evaluate(demand, forecasts, **options).total_cost(costs).nanmean()
        ours = losses.total_cost(demand, forecasts, costs, **options)
        assert_close(*((loss, torch.autograd.grad(3 * loss, forecasts)) for loss in (ours, theirs)))


@pytest.fixture
def batch():
    random = np.random.default_rng(0)
    shapes = (3, 12), (3, 9, 3)
    demand, forecasts = (torch.tensor(random.uniform(1, 9, shape)) for shape in shapes)
    return demand, forecasts.requires_grad_()


@pytest.mark.parametrize("level", [0.5, 0.9])
def test_first_and_second_derivatives_match_finite_differences(batch, level):
    demand, forecasts = batch
    policy = ib.Policy(level, lost_sales=True)

    def loss(made):
        return losses.total_cost(demand, made, ib.Costs(1, 9, 0.3), policy=policy)

    assert torch.autograd.gradcheck(loss, forecasts, fast_mode=True, check_forward_ad=True)
    assert torch.autograd.gradgradcheck(loss, forecasts, fast_mode=True)


def test_demand_and_unit_costs_get_their_gradients(batch):
    def loss(demand, stockout):
        return losses.total_cost(demand, batch[1], ib.Costs(1, stockout), policy=LOST)

    stockout = torch.full((3,), 4.0, dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(loss, (batch[0], stockout), fast_mode=True)
    assert torch.autograd.gradcheck(loss, (batch[0].requires_grad_(), stockout), fast_mode=True)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e16])
@pytest.mark.parametrize("row", [1, 8])
def test_a_bad_forecast_is_refused_and_nan_never_passes_for_a_cost(batch, bad, row):
    demand, forecasts = batch[0].float(), batch[1].detach().float()
    forecasts[2, row, 1] = bad
    with pytest.raises(ib.InputError, match=f"series 2 at origin {row}, 2 ahead"):
        losses.total_cost(demand, forecasts, ib.Costs(), policy=LOST)
    unchecked = losses.total_cost(demand, forecasts, ib.Costs(), policy=LOST, check=False)
    assert not unchecked < 1e14


def test_a_gap_in_the_demand_is_refused_and_never_passes_for_a_cost(batch):
    demand, forecasts = batch
    demand[1, 6] = np.nan
    with pytest.raises(ib.InputError, match="series 1 is NaN in period 6"):
        losses.total_cost(demand, forecasts, ib.Costs(), policy=LOST)
    assert losses.total_cost(demand, forecasts, ib.Costs(), policy=LOST, check=False).isnan()
