"""Whole processes on large CSV files, against processes that only read them.

    python benchmarks/csv_files.py [--rows 5000000] [--repeats 2] [--folder DIR] [--only NAME ...]

The wide file has M5's size when the backtests have 5 million rows, and shrinks with them.
"growth" scores ten times the rows, and needs 5 GB of disk and 4 GB of memory.
Files that are already in --folder are used again.
"""

import argparse
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from measure import INVBENCH, run

ROWS, M5 = 5_000_000, (30_490, 1_941)
PYTHON = (sys.executable, "-c")

ARROW = """
import sys, pyarrow.csv as csv
separator, mark = sys.argv[2]
csv.read_csv(sys.argv[1], parse_options=csv.ParseOptions(delimiter=separator),
             convert_options=csv.ConvertOptions(decimal_point=mark))
"""
PEER = """
import sys, pandas
from utilsforecast.evaluation import evaluate
from utilsforecast.losses import mae, mse, smape
cv = pandas.read_csv(sys.argv[1], parse_dates=["ds", "cutoff"])
evaluate(cv.drop(columns="cutoff"), metrics=[mae, mse, smape], agg_fn="mean")
"""
READ_DEMAND = "import sys, invbench; invbench.read_demand(sys.argv[1])"


def write(kind: str, rows: int, path: Path) -> None:
    import pyarrow as pa
    import pyarrow.csv
    from tables import MODELS, backtest

    if kind == "wide":
        table = pa.table(_like_m5(M5[0] * rows // ROWS))
    else:
        frame = backtest(rows)
        if kind == "rounded":  # Large forecasts with two decimals: many distinct short numbers.
            frame[["y", *MODELS]] = (300 * frame[["y", *MODELS]]).round(2)
        table = pa.Table.from_pandas(frame)
        for at in (1, 2):
            table = table.set_column(at, table.field(at).name, table[at].cast(pa.date32()))
    marks = bytes.maketrans(b",.", b";," if kind == "semicolons" else b",.")
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    with path.with_suffix(".part").open("wb") as file:
        file.write(f"{','.join(table.column_names)}\n".encode().translate(marks))
        for batch in table.to_batches(100_000):
            pyarrow.csv.write_csv(batch, text := pa.BufferOutputStream(), options)
            file.write(text.getvalue().to_pybytes().translate(marks))
    path.with_suffix(".part").rename(path)


def _like_m5(count: int) -> dict[str, object]:
    rng = np.random.default_rng(0)
    items = [f"FOODS_{n // 10 % 3 + 1}_{n // 10:04}" for n in range(count)]
    stores = [f"CA_{n % 10}" for n in range(count)]
    keys = {
        "id": [f"{item}_{store}_evaluation" for item, store in zip(items, stores, strict=True)],
        "item_id": items,
        "dept_id": [item[:7] for item in items],
        "cat_id": ["FOODS"] * count,
        "store_id": stores,
        "state_id": ["CA"] * count,
    }
    level = rng.gamma(0.5, 2.5, count)
    return keys | {f"d_{day + 1}": rng.poisson(level) for day in range(M5[1])}


def file_of(kind: str, rows: int, folder: Path) -> Path:
    path = folder / f"{kind}-{rows}.csv"
    if not path.exists():  # In a process of its own, whose memory the later ones do not inherit.
        with ProcessPoolExecutor(1) as pool:
            pool.submit(write, kind, rows, path).result()
    return path


def tenfold(path: Path) -> Path:
    """The same backtest ten times, under other ids."""
    if not (large := path.with_stem(f"{path.stem}-tenfold")).exists():
        with large.with_suffix(".part").open("wb") as file:
            for copy in range(10):
                with path.open("rb") as source:
                    header = source.readline()
                    file.write(b"" if copy else header)
                    while lines := source.read(1 << 22) + source.readline():
                        file.write(lines.replace(b"SKU_", b"SK%d_" % copy))
        large.with_suffix(".part").rename(large)
    return large


def side_by_side(title: str, repeats: int, **commands: tuple[object, ...]) -> None:
    """Run the commands in turn, and compare the first with each of the others."""
    rounds = [[run(*command)[:3] for command in commands.values()] for _ in range(repeats)]
    best = np.min(rounds, axis=0)
    print(f"\n{title}")
    for name, figures in zip(commands, best, strict=True):
        print(f"  {name:18}{figures[0]:8.2f}{figures[1]:8.2f}{figures[2]:8.0f}", end="")
        ratios = "".join(f"{ratio:7.2f}x" for ratio in best[0] / figures)
        print(f"   invbench:{ratios}" if name != "invbench" else "", flush=True)


def main() -> None:
    kinds = ["plain", "semicolons", "rounded", "wide"]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=ROWS)
    parser.add_argument("--repeats", type=int, default=2)
    parser.add_argument("--folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=[*kinds, "peer", "growth"])
    arguments = parser.parse_args()
    rows, wanted = arguments.rows, arguments.only or [*kinds, "peer", "growth"]

    print(f"Best of {arguments.repeats}. Columns: seconds, CPU seconds, peak MB.")
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.folder or Path(scratch)
        folder.mkdir(exist_ok=True)
        for kind in (kind for kind in kinds if kind in wanted):
            path = file_of(kind, rows, folder)
            commands = {
                "invbench": (*PYTHON, READ_DEMAND, path) if kind == "wide" else _score(path),
                "pyarrow.csv": (*PYTHON, ARROW, path, ";," if kind == "semicolons" else ",."),
            }
            if kind == "plain" and "peer" in wanted:
                commands["utilsforecast"] = (*PYTHON, PEER, path)
            title = f"{path.stem}, {path.stat().st_size / 1e6:,.0f} MB"
            side_by_side(title, arguments.repeats, **commands)
        if "growth" in wanted:
            path = file_of("plain", rows, folder)
            commands = {"invbench": _score(tenfold(path)), "a tenth of it": _score(path)}
            side_by_side(f"plain, {10 * rows:,} rows", 1, **commands)


def _score(path: Path) -> tuple[object, ...]:
    return (*INVBENCH, "score", path, "--warmup", 7, "--costs", "1,10,0", "--json")


if __name__ == "__main__":
    main()
