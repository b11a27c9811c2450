"""Make the leaderboard's reference entries again. Run it at the top of the repository.

    python benchmarks/reference_entries.py runs                 # all of them
    python benchmarks/reference_entries.py runs "pasta/*" "*/tsb"

The forecasts are kept whole in runs/DATASET/NAME.npz, and those found there are not made again.
So the same command resumes an interrupted run, and an empty folder starts afresh. The entries are
written to submissions/. Afterwards, run `invbench leaderboard build`.
"""

import argparse
import contextlib
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fnmatch import fnmatch
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import invbench as ib
from invbench._cli.app import main as invbench

M3 = ("m3", "m3-micro")
RETAIL = ("car-parts", "pasta", "orange-juice", "grocery")

# On retail data a point model starts early enough to be scored on validation, after its warm-up.
# LightGBM starts earlier still where that is cheap, since `adapt` learns from its errors.
FIRST_ORIGINS = {"car-parts": 14, "pasta": 365, "orange-juice": 42, "grocery": 151}
FLAGS = {
    "m3/arima": "--first-origin 71",
    "m3/holt-winters": "--first-origin 71",
    "m3/theta": "--first-origin 35",
    "m3/auto-ets": "--first-origin 71 --refit-every 36",
    "m3/lightgbm": "--first-origin 35",
    "m3/global-lstm-mse": "--first-steps 200",
    "m3/global-lstm-tc": "--first-steps 200",
    "m3-micro/theta": "--first-origin 23",
    "m3-micro/auto-ets": "--first-origin 89 --refit-every 19",
    "m3-micro/lightgbm": "--first-origin 59",
    "m3-micro/global-lstm-*": "--first-steps 200",
    "car-parts/auto-ets": "--refit-every 13",
    "car-parts/lightgbm": "--first-origin 11 --refit-every 3",
    "car-parts/lightgbm-quantiles": "--first-origin 25 --refit-every 3",
    "car-parts/global-lstm-*": "--first-steps 200 --steps 10",
    "pasta/auto-ets": "--refit-every 182",
    "pasta/lightgbm": "--first-origin 253 --refit-every 28",
    "pasta/lightgbm-quantiles": "--first-origin 455 --refit-every 28",
    "orange-juice/auto-ets": "--refit-every 52",
    "orange-juice/lightgbm": "--first-origin 30 --refit-every 4",
    "orange-juice/lightgbm-quantiles": "--first-origin 67 --refit-every 4",
    "orange-juice/global-lstm-*": "--steps 4",
    "grocery/auto-ets": "--refit-every 122",
    "grocery/lightgbm": "--first-origin 120 --refit-every 28",
    "grocery/lightgbm-quantiles": "--first-origin 211 --refit-every 28",
}


@dataclass(frozen=True)
class Reference:
    """A model that is entered on `datasets`. `slug` names its runs."""

    slug: str
    name: str
    model: str
    description: str
    datasets: tuple[str, ...] = M3 + RETAIL
    objective: str = "mse"
    shared: bool = False
    base: "Reference | None" = None

    @property
    def is_point(self) -> bool:
        return self.objective != "tc" and "quantile" not in self.model

    def commands(self, dataset: str) -> list[str]:
        """Those that make its forecasts. Each ends in the file that it writes."""
        tail = f"--dataset {dataset} -o {self.slug}.npz"
        if self.base:
            adapt = f"adapt {self.base.slug}.npz --method {self.model} {tail}"
            return [*self.base.commands(dataset), adapt]
        flags = [each for key, each in FLAGS.items() if fnmatch(f"{dataset}/{self.slug}", key)]
        if dataset in RETAIL and "--first-origin" not in "".join(flags):
            flags.insert(0, f"--first-origin {FIRST_ORIGINS[dataset]}")
        return [" ".join(["train", self.model, *flags, tail])]


def learners(model: str, name: str, description: str, **datasets) -> Iterator[Reference]:
    """A network, once for each objective that is given its data sets."""
    aims = {
        "mse": "squared error",
        "rrms": "the costs relative to the seasonal naive's",
        "tc": "total cost, once for each cost scenario",
    }
    for objective, where in datasets.items():
        yield Reference(
            f"{model}-{objective}",
            f"{name} ({objective.upper()})",
            f"{model} --objective {objective}",
            f"{description} on {aims[objective]}.",
            where,
            objective,
            shared=model.startswith("global"),
        )


REFERENCES = (
    Reference(
        "seasonal-naive",
        "Seasonal naive",
        "seasonal-naive",
        "The demand one season before each target.",
        objective="none",
    ),
    Reference(
        "lightgbm",
        "LightGBM",
        "lightgbm",
        "One LightGBM for all series, on lags, means and the known covariates.",
        objective="poisson",
        shared=True,
    ),
    Reference(
        "croston-sba",
        "Croston (SBA)",
        "croston-sba",
        "Croston's method with Syntetos and Boylan's correction, from statsforecast.",
        objective="none",
    ),
    Reference(
        "tsb",
        "TSB",
        "tsb",
        "Teunter, Syntetos and Babai's method from statsforecast, with both gains at 0.1.",
        objective="none",
    ),
    Reference(
        "imapa",
        "IMAPA",
        "imapa",
        "Exponential smoothing averaged over several levels of aggregation, from statsforecast.",
    ),
    Reference(
        "theta",
        "Theta",
        "theta",
        "The Theta method of statsmodels on additively deseasonalised demand, refitted at every "
        "origin.",
        M3,
    ),
    Reference(
        "holt-winters",
        "Holt-Winters",
        "ets",
        "Additive Holt-Winters from statsmodels. The parameters are estimated at every 12th "
        "origin, and the state is updated at each.",
        M3,
    ),
    Reference(
        "arima",
        "ARIMA",
        "arima",
        "ARIMA(1,0,0) with a constant from statsmodels, refitted at every origin.",
        M3,
    ),
    Reference(
        "auto-ets",
        "AutoETS",
        "auto-ets",
        "AutoETS from statsforecast. It is fitted now and then, and its state is updated at every "
        "origin.",
        objective="likelihood",
    ),
    Reference(
        "lightgbm-quantiles",
        "Probabilistic LightGBM",
        "lightgbm-quantiles",
        "Nine quantiles of a gamma distribution, whose mean and variance LightGBM forecasts.",
        objective="poisson",
        shared=True,
    ),
    *learners(
        "scaler",
        "Scaler",
        "One factor for each series times the demand one season ago, trained by double rollout",
        mse=M3,
        rrms=M3,
        tc=M3,
    ),
    *learners(
        "lstm",
        "LSTM",
        "An LSTM encoder-decoder with linear shortcuts for each series, trained by double rollout",
        **dict.fromkeys(("mse", "rrms", "tc"), ("m3",)),
    ),
    *learners(
        "global-scaler",
        "Global scaler",
        "One factor for all series times the seasonal naive, trained by single rollout",
        **dict.fromkeys(("mse", "rrms", "tc"), ("m3",)),
    ),
    *learners(
        "global-lstm",
        "Global LSTM",
        "One LSTM encoder-decoder for all series, rolled forward and trained by single rollout",
        mse=M3 + RETAIL,
        rrms=("m3",),
        tc=M3 + RETAIL,
    ),
)


CORRECTIONS = {
    "quantile": ("newsvendor quantile", "with a safety stock learnt from its past errors"),
    "net": ("tc", "corrected by one small network for all series that is trained on total cost"),
}


def adapted(base: Reference, method: str) -> Reference:
    """`base`, turned into levels by `invbench adapt`."""
    objective, how = CORRECTIONS[method]
    return replace(
        base,
        slug=f"{base.slug}-{method}",
        name=f"{base.name} + {method}",
        model=method,
        description=f"{base.name}, {how}.",
        objective=objective,
        shared=True,
        base=base,
    )


def best_point(dataset: str, runs: Path) -> str:
    """The point model with the least cost on the validation split, by the geometric mean."""
    points = [each for each in REFERENCES if each.is_point and dataset in each.datasets]
    files = {each.slug: make(each, dataset, runs) for each in points}
    results = ib.score(files, ib.load_task(dataset), split="validation").results
    costs = {
        result.name: geometric_mean(np.nanmean(each.total_cost) for each in result.scenarios)
        for result in results
    }
    print(f"Validation on {dataset}:", ", ".join(f"{k} {v:.4g}" for k, v in costs.items()))
    return min(costs, key=costs.get)


def chosen(patterns: list[str], runs: Path) -> Iterator[tuple[Reference, str]]:
    """The models and data sets that match a pattern. The bases of `adapt` come before it."""
    for pattern in patterns:
        for reference in REFERENCES:
            for dataset in reference.datasets:
                if fnmatch(f"{dataset}/{reference.slug}", pattern):
                    yield reference, dataset
        for dataset in M3 + RETAIL:
            if methods := [each for each in CORRECTIONS if fnmatch(f"{dataset}/{each}", pattern)]:
                # LightGBM is a base everywhere, so that one method has an overall rank.
                bases = {"theta" if dataset in M3 else best_point(dataset, runs), "lightgbm"}
                for base in (each for each in REFERENCES if each.slug in bases):
                    yield from ((adapted(base, method), dataset) for method in methods)


def make(reference: Reference, dataset: str, runs: Path) -> Path:
    """Run those of its commands whose output is not there yet, and return the last output."""
    (folder := runs / dataset).mkdir(parents=True, exist_ok=True)
    for command in reference.commands(dataset):
        output, start = folder / command.split()[-1], time.process_time()
        if output.exists():
            continue
        with contextlib.chdir(folder):
            try:
                invbench([*command.split(), *["--workers", "1"] * command.startswith("train")])
            except SystemExit as stop:
                if stop.code:
                    raise
        print(f"{time.process_time() - start:6.0f} s of CPU: invbench {command}", flush=True)
    return output


def enter(reference: Reference, dataset: str, forecasts: Path) -> None:
    """Write the entry. A reference entry that draws a warning ends the run."""
    # Half precision keeps the repository small, but would move the naive's skill off 0.
    large = dataset in RETAIL or reference.slug == "lightgbm-quantiles"
    folder, scorecard = ib.submit(
        forecasts,
        dataset,
        name=reference.name,
        author="invbench",
        description=reference.description,
        objective=reference.objective,
        training="global" if reference.shared else "per-series",
        command=" && ".join(f"invbench {each}" for each in reference.commands(dataset)),
        overwrite=True,
        compact=large and reference.slug != "seasonal-naive",
    )
    print(f"Wrote {folder}", flush=True)
    if scorecard.warnings:
        raise SystemExit("\n".join(scorecard.warnings))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("runs", type=Path, help="where the forecasts are kept")
    parser.add_argument("patterns", nargs="*", default=["*"], help="DATASET/NAME, with wildcards")
    parser.add_argument("--runs-only", action="store_true", help="write no entries")
    arguments = parser.parse_intermixed_args()
    for reference, dataset in chosen(arguments.patterns, arguments.runs):
        forecasts = make(reference, dataset, arguments.runs)
        if not arguments.runs_only:
            enter(reference, dataset, forecasts)


if __name__ == "__main__":
    main()
