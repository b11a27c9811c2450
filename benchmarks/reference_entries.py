"""Make the leaderboard's reference entries again. Run it at the top of the repository.

    python benchmarks/reference_entries.py runs                 # all of them
    python benchmarks/reference_entries.py runs "pasta/*" "*/tsb"

The forecasts are kept whole in runs/DATASET/NAME.npz, and those found there are not made again.
So the same command resumes an interrupted run, and an empty folder starts afresh.
"""

import argparse
import contextlib
import time
from collections.abc import Iterator
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path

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
    "pasta/auto-ets": "--refit-every 182",
    "pasta/lightgbm": "--refit-every 28",
    "pasta/lightgbm-quantiles": "--first-origin 455 --refit-every 28",
    "orange-juice/auto-ets": "--refit-every 52",
    "orange-juice/lightgbm": "--first-origin 30 --refit-every 4",
    "orange-juice/lightgbm-quantiles": "--first-origin 67 --refit-every 4",
    "grocery/auto-ets": "--refit-every 122",
    "grocery/lightgbm": "--first-origin 120 --refit-every 28",
    "grocery/lightgbm-quantiles": "--first-origin 211 --refit-every 28",
}


@dataclass(frozen=True)
class Reference:
    """A model that is entered on `datasets`, in the folder `slug`."""

    slug: str
    name: str
    model: str
    description: str
    datasets: tuple[str, ...] = M3 + RETAIL
    objective: str = "mse"
    shared: bool = False

    def command(self, dataset: str) -> str:
        flags = [each for key, each in FLAGS.items() if fnmatch(f"{dataset}/{self.slug}", key)]
        if dataset in RETAIL and "--first-origin" not in "".join(flags):
            flags.insert(0, f"--first-origin {FIRST_ORIGINS[dataset]}")
        return " ".join(["train", self.model, "--dataset", dataset, *flags, f"-o {self.slug}.npz"])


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
        objective="",
    ),
    Reference(
        "tsb",
        "TSB",
        "tsb",
        "Teunter, Syntetos and Babai's method from statsforecast, with both gains at 0.1.",
        objective="",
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
        "LightGBM (quantiles)",
        "lightgbm-quantiles",
        "Nine quantiles of a gamma distribution, whose mean and variance LightGBM forecasts.",
        RETAIL,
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


def make(command: str, folder: Path) -> Path:
    """Run the command in `folder`, unless its output is there."""
    output = folder / command.split()[-1]
    if not output.exists():
        folder.mkdir(parents=True, exist_ok=True)
        start = time.process_time()
        with contextlib.chdir(folder):
            try:
                invbench([*command.split(), *["--workers", "1"] * command.startswith("train")])
            except SystemExit as stop:
                if stop.code:
                    raise
        print(f"{time.process_time() - start:6.0f} s of CPU: invbench {command}", flush=True)
    return output


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("runs", type=Path, help="where the forecasts are kept")
    parser.add_argument("patterns", nargs="*", default=["*"], help="DATASET/NAME, with wildcards")
    arguments = parser.parse_args()
    for pattern in arguments.patterns:
        for reference in REFERENCES:
            for dataset in reference.datasets:
                if fnmatch(f"{dataset}/{reference.slug}", pattern):
                    make(reference.command(dataset), arguments.runs / dataset)


if __name__ == "__main__":
    main()
