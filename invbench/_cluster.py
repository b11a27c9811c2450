"""Spreading independent jobs: in this process, over local processes, or over a Dask cluster."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import suppress
from itertools import islice
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any, TypeVar

from invbench._errors import InputError, require

Result = TypeVar("Result")

SCHEDULER_PATIENCE = 10.0  # Seconds.
WORKER_PATIENCE = 60.0  # Long enough for a cluster to replace its last worker.
_MOST_THREADS = 4  # More would mostly wait for Python's lock.


class WorkerKilledError(InputError):
    """A local worker ended in the middle of a job."""


def run_jobs(
    function: Callable[..., Result],
    jobs: Sequence[tuple[Any, ...]],
    *,
    scheduler: str | None = None,
    workers: int = 1,
) -> Iterator[tuple[int, Result]]:
    """Yield `(index, function(*jobs[index]))` once for each job, in the order that they finish."""
    if scheduler is not None:
        require("distributed", extra="dask", purpose="Running on a Dask cluster")
        yield from _on_cluster(function, jobs, scheduler)
    elif workers == 1 or len(jobs) <= 1:
        yield from ((index, function(*job)) for index, job in enumerate(jobs))
    else:
        require("joblib", extra="statsmodels", purpose="Running on several processes")
        yield from _on_processes(function, jobs, workers)


def run_in_threads(
    function: Callable[..., Result], jobs: Sequence[tuple[Any, ...]], threads: int | None = None
) -> Iterator[tuple[int, Result]]:
    """`run_jobs` for work in NumPy, in order. A job is taken from `jobs` only as it starts."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    threads = min(threads or min(cores or 1, _MOST_THREADS), len(jobs))
    if threads <= 1:
        yield from run_jobs(function, jobs)
        return
    with ThreadPoolExecutor(threads) as pool:
        yield from pool.map(lambda index: (index, function(*jobs[index])), range(len(jobs)))


def _on_processes(
    function: Callable[..., Result], jobs: Sequence[tuple[Any, ...]], workers: int
) -> Iterator[tuple[int, Result]]:
    from joblib import Parallel, delayed

    tied = {"backend": "loky", "initializer": _end_with_parent, "initargs": (os.getpid(),)}
    calls = (delayed(_numbered)(index, function, job) for index, job in enumerate(jobs))
    try:
        yield from Parallel(n_jobs=workers, return_as="generator_unordered", **tied)(calls)
    except BrokenExecutor as error:
        raise WorkerKilledError(
            "A worker process was killed. The usual cause is a lack of memory: try fewer --workers."
        ) from error


def _end_with_parent(parent: int) -> None:
    """A parent that is killed cannot end its workers, so each of them watches it."""

    def watch() -> None:
        from multiprocessing import parent_process

        if os.name == "nt" and (process := parent_process()):
            process.join()  # On Windows, an orphan keeps its parent's id.
        else:
            while os.getppid() == parent:
                time.sleep(0.2)
        os._exit(1)

    Thread(target=watch, daemon=True).start()


def _numbered(
    index: int, function: Callable[..., Result], job: tuple[Any, ...]
) -> tuple[int, Result]:
    return index, function(*job)


def _on_cluster(
    function: Callable[..., Result], jobs: Sequence[tuple[Any, ...]], address: str
) -> Iterator[tuple[int, Result]]:
    """Dask reruns the jobs of a worker that dies. This only feeds it, and notices silence."""
    import distributed

    dask: Any = distributed
    client = _connect(dask, address)
    waiting, running, finished = enumerate(jobs), set[Any](), SimpleQueue[Any]()
    try:
        staffed = time.monotonic()
        while True:
            if threads := _threads(client, address):
                staffed = time.monotonic()
            elif time.monotonic() - staffed > WORKER_PATIENCE:
                raise InputError(
                    f"The Dask scheduler at {address} has had no workers for "
                    f"{WORKER_PATIENCE:g} s. Start some with: dask worker {address}"
                )
            # A few jobs for each thread, so that the scheduler never holds all of the data.
            for index, job in islice(waiting, max(0, 2 * max(threads, 1) - len(running))):
                running.add(future := client.submit(_Call(index, function, job), pure=False))
                future.add_done_callback(finished.put)
            if not running:
                return
            try:
                future = finished.get(timeout=1)
            except Empty:
                continue
            try:
                result = future.result(timeout=SCHEDULER_PATIENCE)
            except TimeoutError:  # The result went down with its worker, and is being made again.
                future.add_done_callback(finished.put)
            else:
                running.remove(future)
                yield result
    except dask.KilledWorker as error:
        raise InputError(
            "Several Dask workers died on the same job. Look at their logs: each needs this "
            "version of invbench with its extras, and enough memory."
        ) from error
    except (dask.CancelledError, dask.comm.CommClosedError, dask.client.ClosedClientError) as error:
        raise _no_answer(address) from error
    finally:
        _hang_up(client)


def _connect(dask: Any, address: str) -> Any:
    class Client(dask.Client):  # type: ignore[misc]
        def start(self, **options: Any) -> None:
            # Dask's own timeout ends before the handshake, where a frozen scheduler would hold us.
            try:
                super().start(callback_timeout=SCHEDULER_PATIENCE, **options)
            except TimeoutError:
                _hang_up(self)
                raise

    try:
        return Client(address, timeout=SCHEDULER_PATIENCE, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise _no_answer(address) from error


class _Call:
    """A job as one opaque object: Dask would search plain tuples and lists for tasks."""

    def __init__(self, index: int, function: Callable[..., Any], job: tuple[Any, ...]) -> None:
        self._arguments = index, function, job

    def __call__(self) -> Any:
        return _numbered(*self._arguments)


def _threads(client: Any, address: str) -> int:
    if client.scheduler is None:
        raise _no_answer(address)
    try:
        by_worker = client.sync(client.scheduler.ncores, callback_timeout=SCHEDULER_PATIENCE)
    except (OSError, RuntimeError) as error:
        raise _no_answer(address) from error
    return int(sum(by_worker.values()))


def _hang_up(client: Any) -> None:
    with suppress(OSError):  # A scheduler that is gone cannot take its leave.
        client.close(timeout=2)


def _no_answer(address: str) -> InputError:
    return InputError(
        f"The Dask scheduler at {address} does not answer. Check that it is running, "
        "and that the address is the one it printed, as in tcp://127.0.0.1:8786."
    )
