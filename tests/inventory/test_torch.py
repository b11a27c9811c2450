import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

import invbench as ib

COSTS = ib.Costs(1, [10, 2, 3], 0.1)
POLICIES = [
    ib.Policy(),
    ib.Policy(service_level=0.9),
    ib.Policy(service_level=0.9, safety_stock="per_step", review_period=2),
    ib.Policy(returns=False),
    ib.Policy(lost_sales=True, service_level=0.8, review_period=2),
]
cuda = pytest.mark.skipif(not torch.cuda.is_available(), reason="there is no CUDA device")


def ragged(device="cpu", dtype=torch.float64):
    random = np.random.default_rng(0)
    demand = random.gamma(4, 2, (3, 13))
    demand[1, :3] = demand[2, -2:] = np.nan
    arrays = demand, *random.gamma(4, 2, (2, 3, 9, 3))
    return [torch.tensor(array, dtype=dtype).to(device) for array in arrays]


@pytest.mark.parametrize("policy", POLICIES)
def test_gradients_of_total_cost_and_rrms_are_right(policy):
    demand, forecasts, naive = ragged()
    yardstick = ib.evaluate(demand, naive, policy=policy)

    def losses(forecasts):
        metrics = ib.evaluate(demand, forecasts, policy=policy)
        return metrics.total_cost(COSTS), ib.rrms(metrics, yardstick)

    assert torch.autograd.gradcheck(losses, forecasts.requires_grad_())


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_gradients_are_finite_on_degenerate_series(policy, dtype):
    levels = torch.tensor([0, 5, 5, 5, torch.nan, 5], dtype=dtype)
    demand = levels[:, None].repeat(1, 20)
    forecasts = levels[:, None, None].repeat(1, 20, 3)
    forecasts[2] = 7
    demand[3, :4] = demand[3, -3:] = forecasts[3, :6] = demand[5, 4:] = torch.nan
    forecasts[:, -1] = torch.inf
    naive = ib.evaluate(demand, forecasts, policy=policy)

    metrics = ib.evaluate(demand.requires_grad_(), forecasts.requires_grad_(), policy=policy)
    figures = [metrics.total_cost(ib.Costs(1, 2, 3)), ib.rrms(metrics, naive)]
    figures += [metrics.mse, metrics.smape, metrics.fill_rate, metrics.bullwhip]
    sum(figure.nansum() for figure in figures).backward()
    assert forecasts.grad.isfinite().all()
    assert demand.grad.isfinite().all()
    assert forecasts.grad[2].any()


@pytest.mark.parametrize("policy", [*POLICIES, ib.Policy(whole_units=True)])
@pytest.mark.parametrize("opening", [False, True])
def test_nothing_leaves_the_device_or_reads_a_value(policy, opening):
    # A meta tensor has no values: waiting for one, or mixing in a CPU tensor, raises.
    demand, forecasts, _ = ragged("meta", torch.float32)
    arrivals = np.ones((3, 3 - policy.review_period))
    options = {"policy": policy, "opening": ib.Opening(np.ones(3), arrivals) if opening else None}
    metrics = ib.evaluate(demand, forecasts.requires_grad_(), check=False, **options)
    run = ib.simulate(demand, forecasts, check=False, **options)
    loss = metrics.total_cost(COSTS) + ib.rrms(metrics, metrics)
    loss.sum().backward()
    for tensor in (*vars(metrics).values(), *vars(run).values(), loss, forecasts.grad):
        assert tensor.is_meta
    assert loss.dtype == torch.float32


def test_a_float32_perfect_forecast_is_never_short():
    demand = torch.rand(4, 3000, generator=torch.Generator().manual_seed(0)) * 1e4
    metrics = ib.evaluate(demand, demand[:, 1:].unfold(1, 30, 1))
    assert metrics.service_level.tolist() == [1] * 4
    assert not metrics.total_cost(ib.Costs()).any()


@pytest.mark.parametrize("backend", ["numba", "numpy"])
def test_other_backends_return_tensors_but_refuse_to_drop_gradients(backend):
    demand, forecasts, _ = ragged()
    holding = ib.evaluate(demand, forecasts, backend=backend).holding
    torch.testing.assert_close(holding, ib.evaluate(demand.numpy(), forecasts).holding)
    with pytest.raises(ib.InputError, match="lose the gradients"):
        ib.evaluate(demand, forecasts.requires_grad_(), backend=backend)


@cuda
@pytest.mark.parametrize("policy", POLICIES)
def test_cuda_agrees_with_the_reference_and_never_waits(policy):
    demand, forecasts, _ = ragged("cuda")
    expected = ib.evaluate(demand.cpu().numpy(), forecasts.cpu().numpy(), policy=policy)
    torch.cuda.set_sync_debug_mode("error")
    try:
        metrics = ib.evaluate(demand, forecasts.requires_grad_(), policy=policy, check=False)
        metrics.total_cost(ib.Costs(1, 10, 0.1)).sum().backward()
    finally:
        torch.cuda.set_sync_debug_mode("default")
    for name, values in vars(metrics).items():
        assert values.is_cuda
        assert_allclose(values.detach().cpu(), getattr(expected, name))
