"""`invbench train`."""

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from threading import current_thread, main_thread
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from invbench._cli import options
from invbench._cli.groups import with_groups
from invbench._cli.options import Source, TermFlags, option
from invbench._cli.table_options import table_options
from invbench._cli.terminal import progress_bar, say, say_how_to_score
from invbench._core.forecasts import check_destination
from invbench._core.panel import Panel
from invbench._errors import InputError
from invbench._io.demand import read_demand
from invbench._io.tables.options import TableOptions
from invbench._models.catalog import MODELS

if TYPE_CHECKING:
    from invbench._training.jobs import Trained
    from invbench._training.plan import Plan


def _setting(flag: str, metavar: str | None, text: str) -> Any:
    return option(flag, metavar, text, "Model settings")


def _running(flag: str, metavar: str | None, text: str) -> Any:
    return option(flag, metavar, text, "Running")


def _covariate(flag: str, text: str) -> Any:
    return option(flag, "COLUMN", text, "Covariates")


Objective = Annotated[
    Literal["mse", "tc", "rrms"] | None,
    typer.Option("--objective", help="What to train on. Default: tc with --costs, else mse."),
]
Device = Annotated[str, _running("--device", "NAME", "Where torch computes, such as cuda.")]
Workers = Annotated[
    int | None, _running("--workers", "N", "Processes to use. Default: one for each core.")
]
Restart = Annotated[bool, _running("--restart", None, "Discard the checkpoints of an earlier run.")]


@with_groups(source=options.source_options, terms=options.terms_options, tables=table_options)
def command(
    model: Annotated[
        str,
        typer.Argument(
            metavar="MODEL",
            help=", ".join(MODELS) + ".",
        ),
    ],
    *,
    output: options.ForecastsOutput,
    source: Source,
    first_origin: Annotated[
        int | None,
        typer.Option(
            "--first-origin",
            metavar="K",
            help="The first origin to forecast from. A data set's default covers both splits.",
        ),
    ] = None,
    last_origin: Annotated[
        int | None,
        typer.Option("--last-origin", metavar="K", help="The last. Default: the last period."),
    ] = None,
    objective: Objective = None,
    rollout: Annotated[
        str | None, _setting("--rollout", "double|single", "How forecasts become inventory runs.")
    ] = None,
    learning_rate: Annotated[
        float | None, _setting("--learning-rate", "RATE", "Adam's step size.")
    ] = None,
    pretrain_steps: Annotated[
        int | None, _setting("--pretrain-steps", "N", "Steps on mse before all others.")
    ] = None,
    first_steps: Annotated[
        int | None, _setting("--first-steps", "N", "Steps before the first forecast.")
    ] = None,
    steps: Annotated[int | None, _setting("--steps", "N", "Steps at each later origin.")] = None,
    batch_size: Annotated[
        int | None, _setting("--batch-size", "N", "Training windows in one step.")
    ] = None,
    hidden_size: Annotated[
        int | None, _setting("--hidden-size", "N", "Units in each LSTM layer.")
    ] = None,
    shortcuts: Annotated[
        bool | None,
        _setting("--shortcuts/--no-shortcuts", None, "Linear paths past lstm's recurrent layers."),
    ] = None,
    embedding_size: Annotated[
        int | None, _setting("--embedding-size", "N", "Dimensions for each covariate.")
    ] = None,
    window: Annotated[int | None, _setting("--window", "W", "Periods that an LSTM reads.")] = None,
    horizon: Annotated[
        int | None, _setting("--horizon", "H", "Periods forecast in a double rollout.")
    ] = None,
    refit_every: Annotated[
        int | None, _setting("--refit-every", "K", "Origins between fits of a baseline.")
    ] = None,
    keep_outliers: Annotated[
        bool, _setting("--keep-outliers", None, "Let the smoothers learn from one-off sales too.")
    ] = False,
    weights: Annotated[
        str | None, _setting("--weights", "NAME|DIR", "Chronos: on Hugging Face, or in a folder.")
    ] = None,
    context: Annotated[
        int | None, _setting("--context", "N", "Periods that Chronos reads. Fewer are quicker.")
    ] = None,
    precision: Annotated[
        str | None, _setting("--precision", "TYPE", "Chronos: float32, bfloat16 or int8.")
    ] = None,
    no_covariates: Annotated[
        bool, _setting("--no-covariates", None, "Give chronos-2 the demand alone. It is quicker.")
    ] = False,
    search: Annotated[
        int | None, _setting("--search", "N", "Try N random settings on validation; use the best.")
    ] = None,
    validation: Annotated[
        int | None,
        _setting("--validation", "V", "With --demand: search on the last V periods up to K."),
    ] = None,
    static: Annotated[
        list[str] | None, _covariate("--static", "Describes a series. Repeat for several.")
    ] = None,
    known: Annotated[
        list[str] | None, _covariate("--known", "Is known a lead time ahead, as promotions are.")
    ] = None,
    past: Annotated[
        list[str] | None, _covariate("--past", "Is known only once its period is over.")
    ] = None,
    holidays: Annotated[
        str | None,
        option("--holidays", "COUNTRY", "Add its holidays, as in US or DE-BY.", "Covariates"),
    ] = None,
    seed: options.Seed = 0,
    device: Device = "cpu",
    workers: Workers = None,
    scheduler: options.Scheduler = None,
    restart: Restart = False,
    terms: TermFlags,
    tables: TableOptions,
) -> None:
    """Roll a model forward through the demand, and write its forecasts.

    An interrupted run resumes when the same command is given again.
    """
    from invbench._models.neural import distributed
    from invbench._training.checkpoint import clear_checkpoints
    from invbench._training.plan import make_plan
    from invbench._training.train import search_and_run

    source.guard(output, inputs=terms.files)
    settings = {
        "rollout": rollout,
        "learning_rate": learning_rate,
        "pretrain_steps": pretrain_steps,
        "first_steps": first_steps,
        "steps": steps,
        "batch_size": batch_size,
        "hidden_size": hidden_size,
        "shortcuts": shortcuts,
        "embedding_size": embedding_size,
        "window": window,
        "horizon": horizon,
        "refit_every": refit_every,
        "keep_outliers": keep_outliers or None,
        "weights": weights,
        "context": context,
        "precision": precision,
        "covariates": False if no_covariates else None,
    }
    covariates = {"static": static or [], "known": known or [], "past": past or []}
    plan = make_plan(
        model,
        _read(source, terms, tables, covariates),
        objective=objective,
        first_origin=first_origin,
        last_origin=last_origin,
        tables=tables,
        settings={key: value for key, value in settings.items() if value is not None},
        holidays=holidays,
        seed=seed,
        device=device,
        **terms.arguments(source),
    )
    check_destination(output, () if plan.model.shares else plan.scenarios)
    checkpoint = output.with_name(f"{output.name}.checkpoint")
    if distributed.processes() > 1 and not plan.model.is_global:
        raise InputError(
            f"Under torchrun, every process would repeat all of {model}. Only global-lstm and "
            "global-scaler share their work that way: for this one, use --workers or --scheduler."
        )
    if plan.follows:
        search_and_run(plan, search, validation, workers, scheduler, checkpoint, None)
        return
    for note in (*plan.panel.notes, *plan.notes):
        say(note)

    if restart:
        clear_checkpoints(checkpoint)
    elif any(checkpoint.rglob("*.npz")):
        say(f"Resuming from {checkpoint}.")
    with resumable(model) as progress:
        trained = search_and_run(plan, search, validation, workers, scheduler, checkpoint, progress)
    trained.save(output)
    clear_checkpoints(checkpoint)
    _summarise(output, plan, trained)


@contextmanager
def resumable(description: str) -> Iterator[Callable[[int, int], None]]:
    """A progress bar for work that keeps checkpoints. Ctrl-C and SIGTERM end it in good order."""
    from invbench._models.neural import distributed

    with ExitStack() as stack:
        # Under torchrun, a handler would have to wait for processes that are gone.
        if current_thread() is main_thread() and distributed.processes() == 1:
            before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
            stack.callback(signal.signal, signal.SIGTERM, before)
        try:
            with progress_bar(description) as progress:
                yield progress
        except (KeyboardInterrupt, SystemExit):
            say("Interrupted. Give the same command again to resume.")
            raise


def _read(
    source: Source, terms: TermFlags, tables: TableOptions, covariates: dict[str, Any]
) -> Panel:
    task = source.task
    if task is None:
        return read_demand(source.required(), period=terms.period, tables=tables, **covariates)
    if any(covariates.values()):
        raise InputError(
            "--static, --known and --past name columns of a --demand table. "
            "A data set brings its own covariates: leave them out."
        )
    if terms.lead_time not in (None, task.lead_time) or terms.period not in (None, task.period):
        raise InputError(
            f"{task.name} has a lead time of {task.lead_time} and a period of {task.period}. "
            "For others, export its demand with invbench info, and give that as --demand."
        )
    return task


def _summarise(output: Path, plan: "Plan", trained: "Trained") -> None:
    if trained.trials:
        say(trained.notes[-1])
        say(f"{plan.setup.objective:>12}  settings, the ones used first")
        varied = [key for key in plan.model.search if key not in plan.given]
        for trial in trained.trials:
            flags = (f"--{key.replace('_', '-')} {trial.settings[key]}" for key in varied)
            say(f"{trial.loss:12.6g}  {' '.join(flags)}")
    shape = " x ".join(map(str, trained.tensors[0].shape))
    each = f" for each of {len(trained.scenarios)} cost scenarios" if trained.scenarios else ""
    origins = plan.origins
    say(f"Wrote {output}: {shape}{each}, with origins {origins[0]} to {origins[-1]}.")
    say_how_to_score(output, trained)
    if trained.fallbacks:
        cause = "the latest demand, for want of a full season"
        if plan.name != "seasonal-naive":
            cause = "the seasonal naive, for want of history or of a fit"
        share = trained.fallbacks / trained.made
        say(f"{trained.fallbacks:,} of {trained.made:,} forecasts ({share:.1%}) are {cause}.")
    elif plan.name != "seasonal-naive":
        say(f"None of the {trained.made:,} forecasts fell back to the seasonal naive.")
