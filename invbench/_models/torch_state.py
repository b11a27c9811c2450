"""Keeping training apart from the caller's torch: it reads none of its modes, and changes none."""

import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from threading import Event

import torch


@contextmanager
def plain_torch() -> Iterator[None]:
    """torch as it starts: with gradients, in float32, on the CPU, and with no autocast."""
    with ExitStack() as stack:
        stack.enter_context(torch.inference_mode(False))
        stack.enter_context(torch.enable_grad())
        for device in ("cpu", "cuda", "mps", "xpu"):
            if torch.amp.is_autocast_available(device) and torch.is_autocast_enabled(device):
                stack.enter_context(torch.autocast(device, enabled=False))
        if torch.get_default_device().type != "cpu":
            stack.enter_context(torch.device("cpu"))
        stack.callback(torch.set_default_dtype, torch.get_default_dtype())
        torch.set_default_dtype(torch.float32)
        yield


@contextmanager
def seeded(seed: int, device: torch.device) -> Iterator[None]:
    """Draw torch's random numbers from `seed`, and leave the caller's where they were."""
    gpus = [device.index or 0] if device.type == "cuda" else []
    with torch.random.fork_rng(gpus, device_type="cuda"):
        on_gpus = [torch.cuda.default_generators[gpu] for gpu in gpus]
        for generator in (torch.default_generator, *on_gpus):
            generator.manual_seed(seed % 2**63)
        yield


@contextmanager
def one_fast_thread() -> Iterator[None]:
    """`plain_torch` on one thread, with denormals as 0.

    Cores are better spent on other jobs, and the result then cannot depend on their number.
    Gradients that fade through time become denormal, which slows a CPU many times over.
    """
    threads, flushing = torch.get_num_threads(), sys.float_info.min / 2 == 0
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    try:
        with plain_torch():
            yield
    finally:
        torch.set_flush_denormal(flushing)
        torch.set_num_threads(threads)


def take_on_fast_threads(steps: Iterator[None]) -> None:
    """Run `steps` to their end on as many threads as torch may use, with denormals as 0.

    Flushing is set for each thread, and torch's helpers keep what they were born with. So the
    steps get a thread of their own, whose helpers start and end with it.
    """
    threads, interrupted = torch.get_num_threads(), Event()

    def take() -> None:
        torch.set_flush_denormal(True)
        torch.set_num_threads(threads)
        for _ in steps:
            if interrupted.is_set():
                return

    with ThreadPoolExecutor(1) as pool:
        try:
            pool.submit(take).result()
        finally:
            interrupted.set()
