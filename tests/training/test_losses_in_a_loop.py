"""The losses under torch's transforms."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import torch
from torch.testing import assert_close

import invbench as ib
from invbench import losses

DEMAND = 5 + 3 * torch.sin(torch.arange(24.0)).view(2, 12)
FORECASTS = 5 + 3 * torch.cos(torch.arange(36.0)).view(2, 9, 2)
LOST = ib.Policy(lost_sales=True)
RULES = ib.Policy(whole_units=True, case_pack=[4, 6], max_order=12, shelf_life=3)
LOSSES = {
    "mse": partial(losses.mse, DEMAND),
    "tc": partial(losses.total_cost, DEMAND, costs=ib.Costs(1, 9, 0.1)),
    "tc, lost sales": partial(losses.total_cost, DEMAND, costs=ib.Costs(1, 9, 0.1), policy=LOST),
    "tc, rules": partial(
        losses.total_cost, DEMAND, costs=ib.Costs(1, 9, 0, 2, [3, 1]), policy=RULES
    ),
    "rrms": partial(
        losses.rrms, DEMAND, naive=FORECASTS.flip(1), policy=ib.Policy(0.9, returns=False)
    ),
}
each_loss = pytest.mark.parametrize("loss", LOSSES.values(), ids=LOSSES)


def with_gradient(loss):
    forecasts = FORECASTS.clone().requires_grad_()
    value = loss(forecasts)
    return value, *torch.autograd.grad(value, forecasts)


@each_loss
def test_func_grad_works_with_the_checks_on(loss):
    assert_close(torch.func.grad(loss)(FORECASTS), with_gradient(loss)[1])
    with pytest.raises(ib.InputError, match="origin 3"):
        torch.func.grad(loss)(FORECASTS.index_fill(1, torch.tensor(3), torch.inf))


@each_loss
def test_a_loss_compiles_whole_with_its_checks(loss):
    torch.compiler.reset()
    # Autograd is slow to trace, and only our own backward pass could upset it.
    backend = "aot_eager" if "policy" in loss.keywords else "eager"
    compiled = torch.compile(lambda made: loss(made), fullgraph=True, backend=backend)
    assert_close(with_gradient(compiled), with_gradient(loss))
    with pytest.raises(ib.InputError, match="all NaN"):
        compiled(torch.full_like(FORECASTS, torch.nan).requires_grad_())


@pytest.mark.parametrize("policy", [ib.Policy(), ib.Policy([0.9, 0.6], lost_sales=True)])
def test_a_loss_with_terms_for_each_series_compiles_in_parts(policy):
    torch.compiler.reset()
    loss = partial(LOSSES["tc"], policy=policy, lead_time=np.array([1, 2]))
    compiled = torch.compile(lambda made: loss(made), backend="eager")
    assert_close(with_gradient(compiled), with_gradient(loss))


@pytest.mark.parametrize("dynamic", [None, True])
def test_a_compiled_loss_takes_other_policies_and_costs(dynamic):
    def loss(made, costs, policy):
        return losses.total_cost(DEMAND, made, costs, policy=policy)

    torch.compiler.reset()
    compiled = torch.compile(loss, fullgraph=True, backend="eager", dynamic=dynamic)
    for costs, policy in (
        (ib.Costs(1, 9), ib.Policy(lost_sales=True, case_pack=2)),
        (ib.Costs(2, pd.Series([3, 4], ["a", "b"])), ib.Policy(case_pack=3, max_order=9.5)),
    ):
        assert_close(compiled(FORECASTS, costs, policy), loss(FORECASTS, costs, policy))


@each_loss
def test_vmap_gives_the_loss_of_each_and_keeps_the_checks(loss):
    several = torch.stack([FORECASTS, 2 * FORECASTS])
    assert_close(torch.vmap(loss)(several), torch.stack(list(map(loss, several))))
    several[1, 0, 3] = torch.inf
    with pytest.raises(ib.InputError, match="origin 3"):
        torch.vmap(loss)(several)


@each_loss
def test_autocast_does_not_lower_a_loss_precision(loss):
    with torch.autocast("cpu"):
        under = with_gradient(loss)
        narrow = with_gradient(lambda made: loss(made @ torch.eye(2)))
    assert_close(under, with_gradient(loss), rtol=0, atol=0)
    assert_close(narrow[0], loss(FORECASTS.bfloat16().float()), rtol=0, atol=0)


@each_loss
@pytest.mark.parametrize("reduction", ["mean", "none"])
def test_a_loss_of_nothing_is_refused(loss, reduction):
    with pytest.raises(ib.InputError, match="all NaN"):
        loss(torch.full_like(FORECASTS, torch.nan), reduction=reduction)
    with pytest.raises(ib.InputError, match="two scored origins"):
        loss(FORECASTS, warmup=8, reduction=reduction)
