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

import invbench as ib
from invbench._cli.app import main as invbench

M3 = ("m3", "m3-micro")
UNFLAGGED = ("car-parts", "pasta", "orange-juice", "grocery")
RETAIL = (*UNFLAGGED, "vn2")

# On retail data a point model starts early enough to be scored on validation, after its warm-up.
# LightGBM starts earlier still where that is cheap, since `adapt` learns from its errors.
FIRST_ORIGINS = {"car-parts": 14, "pasta": 365, "orange-juice": 42, "grocery": 151, "vn2": 86}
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
    "vn2/lightgbm": "--first-origin 60 --refit-every 4",
    "vn2/lightgbm-quantiles": "--first-origin 111 --refit-every 4",
    "m3/auto-smoothing": "--first-origin 35",
    "m3-micro/auto-smoothing": "--first-origin 71",
}
# A pretrained model is slow, so it forecasts only the origins that are needed. For Chronos-2, those
# are the entry's own. Chronos-Bolt starts as early as the other models.
for dataset, (early, first, last, context) in {
    "m3": (35, 71, 137, 64),
    "m3-micro": (71, 89, 122, 64),
    "car-parts": (14, 26, 47, 32),
    "pasta": (365, 456, 726, 32),
    "orange-juice": (51, 68, 118, 32),
    "grocery": (151, 212, 361, 32),
    "vn2": (86, 112, 161, 64),
}.items():
    FLAGS[f"{dataset}/chronos-bolt"] = f"--first-origin {early} --last-origin {last} --context 128"
    FLAGS[f"{dataset}/chronos-2"] = (
        f"--first-origin {first} --last-origin {last} --context {context} --precision int8"
    )

FLAGS["orange-juice/chronos-2"] += " --no-covariates"

WITHOUT_COVARIATES = " Here it is not given the prices and deals either."
DESIGNED_ON_VN2 = " The smoothers were designed on weeks 0 to 156 of this data set."


@dataclass(frozen=True)
class Reference:
    """A model that is entered on `datasets`. `slug` names its runs.

    `weights` names those of a pretrained model, and `shared` marks one model for all series.
    """

    slug: str
    name: str
    model: str
    description: str
    datasets: tuple[str, ...] = M3 + RETAIL
    objective: str = "mse"
    shared: bool = False
    base: "Reference | None" = None
    weights: str | None = None
    has_smoothers: bool = False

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


MODELS = (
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
        M3 + UNFLAGGED,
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
    Reference(
        "auto-smoothing",
        "Auto-smoothing",
        "auto-smoothing",
        "The choice among seven smoothers that invbench order makes by default.",
        objective="past inventory cost",
        shared=True,
        has_smoothers=True,
    ),
    Reference(
        "auto",
        "Auto",
        "auto",
        "The smoothers, LightGBM and net, combined by their past inventory cost: what invbench "
        "order --model auto runs.",
        objective="tc",
        shared=True,
        has_smoothers=True,
    ),
    Reference(
        "chronos-bolt",
        "Chronos-Bolt",
        "chronos-bolt",
        "The deciles of Chronos-Bolt tiny, zero-shot, from each series' last 128 periods.",
        objective="pinball",
        weights="amazon/chronos-bolt-tiny",
    ),
    Reference(
        "chronos-2",
        "Chronos-2",
        "chronos-2",
        "Nine quantiles of Chronos-2, zero-shot, with the known covariates. To save CPU time it "
        "reads only 32 or 64 periods, as its command says, and its encoder multiplies in 8 bits. "
        "So this is not the model at its best.",
        objective="pinball",
        weights="amazon/chronos-2",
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
        mse=M3 + UNFLAGGED,
        rrms=("m3",),
        tc=M3 + UNFLAGGED,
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


BY_SLUG = {model.slug: model for model in MODELS}
REFERENCES = (
    *MODELS,
    *(adapted(BY_SLUG["lightgbm"], method) for method in CORRECTIONS),
    adapted(BY_SLUG["chronos-bolt"], "net"),
)


def chosen(patterns: list[str]) -> Iterator[tuple[Reference, str]]:
    """The models and data sets that match a pattern."""
    for pattern in patterns:
        for reference in REFERENCES:
            for dataset in reference.datasets:
                if fnmatch(f"{dataset}/{reference.slug}", pattern):
                    yield reference, dataset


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
        seconds = time.process_time() - start
        output.with_suffix(".seconds").write_text(f"{seconds:.0f}")
        print(f"{seconds:6.0f} s of CPU: invbench {command}", flush=True)
    return output


def pretrained(reference: Reference, dataset: str, runs: Path) -> dict[str, str]:
    """What an entry says of the pretrained model behind it, and of the time that it took."""
    from huggingface_hub import snapshot_download

    revision = Path(snapshot_download(reference.weights, allow_patterns="config.json")).name
    outputs = (runs / command.split()[-1] for command in reference.commands(dataset))
    seconds = sum(int(output.with_suffix(".seconds").read_text()) for output in outputs)
    return {
        "revision": f"{reference.weights}@{revision}",
        "compute_time": f"{seconds / 60:.1f} CPU minutes, on one thread of an AMD EPYC",
        "seen_in_training": "no",  # docs/reference/pretrained.md has the sources.
    }


def enter(reference: Reference, dataset: str, forecasts: Path) -> None:
    """Write the entry. A reference entry that draws a warning ends the run."""
    # Half precision keeps the repository small, but would move the naive's skill off 0.
    large = dataset in RETAIL or reference.slug == "lightgbm-quantiles" or reference.weights
    facts = {"training": "global" if reference.shared else "per-series"}
    if reference.weights:
        facts |= pretrained(reference, dataset, forecasts.parent)
        facts |= {} if reference.base else {"training": "pretrained"}
    description = reference.description
    if "--no-covariates" in reference.commands(dataset)[0]:
        description = description.replace(", with the known covariates", "") + WITHOUT_COVARIATES
    if reference.has_smoothers and dataset == "vn2":
        description += DESIGNED_ON_VN2
        facts["seen_in_training"] = "yes"
    folder, scorecard = ib.submit(
        forecasts,
        dataset,
        name=reference.name,
        author="invbench",
        description=description,
        objective=reference.objective,
        command=" && ".join(f"invbench {each}" for each in reference.commands(dataset)),
        overwrite=True,
        compact=bool(large) and reference.slug != "seasonal-naive",
        **facts,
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
    for reference, dataset in chosen(arguments.patterns):
        forecasts = make(reference, dataset, arguments.runs)
        if not arguments.runs_only:
            enter(reference, dataset, forecasts)


if __name__ == "__main__":
    main()
