"""Time and memory at Favorita's size, on generated files.

    python benchmarks/favorita.py [prepare] [steps] [torchrun] [--folder FOLDER]

prepare   Preparing a train.csv of 125 million rows, against Arrow's bare scan of it.
steps     Roll-forward steps of global-lstm on all the series, with all the covariates.
torchrun  The same on a subset, with one and with two processes of one thread each.

The files take 5 GB. They are kept in FOLDER for the next run, and without it they are deleted.
"""

import argparse
import json
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import invbench as ib

STEPS = 3
SUBSET = 10_000
FIRST_STEPS = 100


def arrow_stream(folder: Path) -> None:
    """Arrow's own streaming reader, with every batch dropped."""
    from pyarrow import csv

    for _ in csv.open_csv(folder / "train.csv", convert_options=_conversion()):
        pass


def arrow_blocks(folder: Path) -> None:
    """Arrow's parallel reader on one block of lines after another, with every table dropped."""
    import pyarrow as pa
    from pyarrow import csv

    with (folder / "train.csv").open("rb") as file:
        header = csv.ReadOptions(column_names=file.readline().decode().strip().split(","))
        while block := file.read(1 << 24) + file.readline():
            csv.read_csv(pa.py_buffer(block), header, convert_options=_conversion())


def _conversion():
    from pyarrow import csv

    from invbench._datasets.favorita.sales import COLUMN_TYPES

    return csv.ConvertOptions(column_types=COLUMN_TYPES, include_columns=list(COLUMN_TYPES))


def preparation(folder: Path) -> dict:
    return {"series": len(ib.load_task("favorita", folder, prepare_into=folder / "all").ids)}


def roll_forward(prepared: Path) -> dict:
    """The last few origins. The first of them includes the first fit."""
    task = ib.load_task("favorita", prepared)
    # torch imports much of itself on first use, which must not count as a step.
    warm_up = {"lead_time": 1, "period": 1, "first_origin": 19, "settings": {"first_steps": 1}}
    ib.train("global-lstm", np.ones((2, 20)), **warm_up)
    clock = {}
    trained = ib.train(
        "global-lstm",
        task,
        costs=task.scenarios[2],
        first_origin=task.demand.shape[1] - 1 - STEPS,
        settings={"first_steps": FIRST_STEPS},
        progress=lambda done, total: clock.setdefault(done, time.perf_counter()),
    )
    assert trained.fallbacks == 0
    first, *later = np.diff(list(clock.values())).tolist()
    step = float(np.median(later))
    return {"series": len(task.ids), "step": step, "fit": (first - step) / FIRST_STEPS}


JOBS = {job.__name__: job for job in (arrow_stream, arrow_blocks, preparation, roll_forward)}


def run_job(name: str, folder: Path) -> None:
    start, cpu = time.perf_counter(), time.process_time()
    figures = JOBS[name](folder) or {}
    figures |= {"seconds": time.perf_counter() - start, "cpu": time.process_time() - cpu}
    figures["gigabytes"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    if os.environ.get("RANK", "0") == "0":
        print(json.dumps(figures))


def measure(job, folder: Path, processes: int = 0) -> dict:
    """Run a job in a process of its own, or under torchrun, so that the peak memory is its own."""
    launcher, environment = [sys.executable], dict(os.environ)
    if processes:
        launcher += ["-m", "torch.distributed.run", f"--nproc-per-node={processes}"]
        launcher += ["--rdzv-backend=c10d", "--rdzv-endpoint=127.0.0.1:0", "--local-addr=127.0.0.1"]
        environment |= {"OMP_NUM_THREADS": "1", "GLOO_SOCKET_IFNAME": "lo"}
    command = [*launcher, __file__, "--job", job.__name__, "--folder", folder]
    done = subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE)
    return json.loads(done.stdout)


def prepared(folder: Path, name: str, **options) -> Path:
    if not (folder / name).exists():
        command = [sys.executable, "-m", "invbench", "prepare", "favorita", "--data-dir", folder]
        flags = [f"--{option}={value}" for option, value in options.items()]
        subprocess.run([*command, *flags, "-o", folder / name], check=True, capture_output=True)
    return folder / name


def prepare(folder: Path) -> None:
    with (folder / "train.csv").open("rb") as file:  # So that all three find it in the page cache.
        rows = sum(block.count(b"\n") for block in iter(lambda: file.read(1 << 24), b"")) - 1
        print(f"train.csv: {rows:,} rows, {file.tell() / 1e9:.2f} GB")
    shutil.rmtree(folder / "all", ignore_errors=True)
    runs = {job: measure(job, folder) for job in (arrow_stream, arrow_blocks, preparation)}
    for job, run in runs.items():
        print(f"  {job.__name__:<14}{run['seconds']:6.1f} s, {run['cpu']:.1f} s of CPU")
    ours = runs.pop(preparation)
    ratio = ours["seconds"] / min(run["seconds"] for run in runs.values())
    size = sum(file.stat().st_size for file in (folder / "all").iterdir())
    print(f"  preparation over the quicker scan: {ratio:.2f} (target 3)")
    print(f"  peak memory: {ours['gigabytes']:.2f} GB (target 4)")
    print(f"  prepared: {ours['series']:,} series in {size / 1e6:.0f} MB")


def steps(folder: Path) -> None:
    run = measure(roll_forward, prepared(folder, "all"))
    print(f"global-lstm on {run['series']:,} series, over {STEPS + 1} origins")
    print(f"  a roll-forward step: {run['step']:.1f} s; in all, {run['cpu']:.0f} s of CPU")
    print(f"  peak memory: {run['gigabytes']:.2f} GB (target 6)")


def torchrun(folder: Path) -> None:
    subset = prepared(folder, "subset", series=SUBSET)
    one, two = (measure(roll_forward, subset, processes) for processes in (1, 2))
    print(f"global-lstm under torchrun on {SUBSET:,} series: one process, two, and the speed-up")
    for key, label in {"fit": "a gradient step", "step": "a roll-forward step"}.items():
        print(f"  {label}: {one[key]:.3f} s, {two[key]:.3f} s, {one[key] / two[key]:.2f}")
    print(f"  peak memory of each: {one['gigabytes']:.2f} GB, {two['gigabytes']:.2f} GB")


def main() -> None:
    parts = {part.__name__: part for part in (prepare, steps, torchrun)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(parts))
    parser.add_argument("--folder", type=Path)
    parser.add_argument("--job", choices=JOBS, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {unknown.pop()}")
    if arguments.job:
        run_job(arguments.job, arguments.folder)
        return
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.folder or Path(scratch)
        generator = Path(__file__).with_name("favorita_files.py")
        subprocess.run([sys.executable, generator, folder], check=True)
        for name in arguments.parts or parts:
            parts[name](folder)


if __name__ == "__main__":
    main()
