"""Training neither depends on the caller's torch nor changes it."""

import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
import torch
from numpy.testing import assert_array_equal

import invbench as ib

OPTIONS = {"costs": ib.Costs(1, 9), "policy": ib.Policy(lost_sales=True), "first_origin": 27}


def torch_state():
    modes = torch.is_grad_enabled(), torch.is_inference_mode_enabled(), torch.get_num_threads()
    defaults = (
        torch.get_default_dtype(),
        torch.get_default_device(),
        torch.is_autocast_enabled("cpu"),
    )
    return modes, defaults, torch.get_rng_state().tolist(), sys.float_info.min / 2 == 0


@pytest.mark.parametrize("model", ["scaler", "lstm", "global-scaler", "global-lstm", "module"])
def test_the_callers_modes_change_nothing_and_are_kept(train, demand, model):
    settings = None
    if model == "module":
        model = torch.nn.Sequential(torch.nn.Dropout(), torch.nn.Linear(4, 2))
        settings = {"window": 4, "first_steps": 3}
    expected = train(model, demand, settings, **OPTIONS).tensors
    with ExitStack() as stack:
        stack.enter_context(torch.random.fork_rng())
        torch.manual_seed(99)
        stack.callback(torch.set_default_dtype, torch.float32)
        torch.set_default_dtype(torch.float64)
        for mode in (torch.no_grad, torch.inference_mode):
            stack.enter_context(mode())
        stack.enter_context(torch.autocast("cpu"))
        stack.enter_context(torch.device("meta"))
        before = torch_state()
        assert_array_equal(train(model, demand, settings, **OPTIONS).tensors, expected)
        assert torch_state() == before


def test_no_thread_goes_on_flushing_tiny_numbers(train, demand):
    def flushed_after_training():
        torch.set_num_threads(2)
        train("global-lstm", demand, {"batch_size": 64, "hidden_size": 64}, first_origin=29)
        return int((torch.full((1_000_000,), 1e-30) * 1e-10 == 0).sum())

    threads = torch.get_num_threads()
    try:
        with ThreadPoolExecutor(1) as fresh:  # torch's helpers take that setting when they start.
            assert fresh.submit(flushed_after_training).result() == 0
    finally:
        torch.set_num_threads(threads)
