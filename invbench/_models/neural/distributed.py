"""Training one model in the processes that torchrun starts.

Each process runs the whole roll-forward loop on the same data, and computes a share of every
minibatch and of every forecast. Only the first writes files. Outside torchrun all of this is idle.
"""

import atexit
import hashlib
import os
from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from invbench._errors import InputError
from invbench._version import __version__

Number = TypeVar("Number", bound=np.number)


def processes() -> int:
    """The number of processes that train together."""
    launched = {"RANK", "WORLD_SIZE", "MASTER_ADDR"} <= os.environ.keys()
    return int(os.environ["WORLD_SIZE"]) if launched else 1


def rank() -> int:
    """Which of them this one is."""
    return int(os.environ["RANK"]) if processes() > 1 else 0


def share(count: int) -> slice:
    """This process's part of `count` things."""
    return slice(count * rank() // processes(), count * (rank() + 1) // processes())


def local_device(device: str) -> str:
    """Plain "cuda" means each process's own GPU."""
    if device == "cuda" and processes() > 1:
        return f"cuda:{os.environ.get('LOCAL_RANK', 0)}"
    return device


def begin(run: bytes, batch_size: int, saved: Iterable[int]) -> None:
    """Meet the other processes, and make sure that all are about to do the same.

    `saved` yields the origins done in each checkpoint, and reads it only when asked.
    """
    if batch_size < processes():
        raise InputError(f"{processes()} processes need a --batch-size of at least as many.")
    _join()
    _check_agreement(
        (__version__, run),
        "The processes were given different data or options. Give every machine the same files, "
        "command and version of invbench.",
    )
    # Only now has the first process certainly discarded what --restart asks it to.
    _check_agreement(
        list(saved),
        "Not every process sees the checkpoint. Put the output on a disk that all machines "
        "share, copy the checkpoint's folder to each, or pass --restart.",
    )


def end() -> None:
    """Wait for the other processes: the first is about to delete checkpoints that they read."""
    merged(np.zeros(1))


def _join() -> None:
    import torch
    import torch.distributed as dist

    if not dist.is_initialized():
        nccl = dist.is_nccl_available() and torch.cuda.is_available()
        dist.init_process_group("cpu:gloo,cuda:nccl" if nccl else "gloo")
        # Kept until exit: a group made anew would find the old one's addresses in torchrun's store.
        atexit.register(lambda: dist.is_initialized() and dist.destroy_process_group())


def synchronised(network: Any) -> Any:
    """The network, with its gradients averaged over the processes."""
    if processes() == 1:
        return network
    from torch.nn.parallel import DistributedDataParallel

    return DistributedDataParallel(network)


def merged(array: NDArray[Number]) -> NDArray[Number]:
    """Sum an array over the processes, in place. Each has filled its own part and left zeros."""
    if processes() > 1:
        import torch

        torch.distributed.all_reduce(torch.from_numpy(array))
    return array


def _check_agreement(fact: object, otherwise: str) -> None:
    """Stop every process, saying `otherwise`, unless `fact` reads the same in all."""
    digest = hashlib.sha256(repr(fact).encode()).digest()
    digests = np.zeros((processes(), len(digest)), np.uint8)
    digests[rank()] = np.frombuffer(digest, np.uint8)
    if (merged(digests) != digests[0]).any():
        raise InputError(otherwise)
