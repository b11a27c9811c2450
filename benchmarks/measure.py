"""Clocks and gauges that the benchmarks share. Memory is read from Linux's /proc."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

INVBENCH = (sys.executable, "-m", "invbench")


def best_times(*functions, rounds=7):
    """The least seconds that each function takes."""
    return [min(seconds) for seconds in all_times(*functions, rounds=rounds)]


def all_times(*functions, rounds):
    """Each function's seconds in each round. They run in turn, so that drift hits all."""
    times = [[] for _ in functions]
    for _ in range(rounds):
        for function, seconds in zip(functions, times, strict=True):
            start = time.perf_counter()
            function()
            seconds.append(time.perf_counter() - start)
    return times


def both_clocks(*functions, rounds):
    """(functions, rounds, 2): wall seconds, and CPU seconds, which a busy machine disturbs less."""
    times = np.empty((len(functions), rounds, 2))
    for turn in range(rounds):
        for function, own in zip(functions, times, strict=True):
            wall, cpu = time.perf_counter(), time.process_time()
            function()
            own[turn] = time.perf_counter() - wall, time.process_time() - cpu
    return times


def extra_megabytes(function):
    """How far this process's resident memory rises while `function` runs."""
    Path("/proc/self/clear_refs").write_text("5")  # Forgets the peak so far.
    before = _status("VmRSS")
    function()
    return _status("VmHWM") - before


def _status(field):
    lines = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(lines[field].split()[0]) * 1024 / 1e6


class Process(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_megabytes: float
    output: str


def run(*command, **options):
    """Run a command to its end. Its peak memory is never less than this process's at the time."""
    start = time.perf_counter()
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, **options) as process:
        output = process.stdout.read().decode()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    seconds = time.perf_counter() - start
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, process.args)
    return Process(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6, output)
