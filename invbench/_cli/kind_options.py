"""The flags that say what kind of forecasts a bare .npy holds."""

from pathlib import Path
from typing import Annotated, Any, NamedTuple

from invbench._case.models import name_sources
from invbench._cli.options import option
from invbench._core.forecasts import Forecasts, read_forecasts
from invbench._core.rows import Kind
from invbench._errors import InputError
from invbench._io.tables.options import is_table


class StatedKind(NamedTuple):
    """The kind that the flags state, if any, for the files that record none."""

    kind: Kind | None
    shares: tuple[float, ...] = ()

    def applied_to(self, sources: Any) -> Any:
        """Paths, or sources by name, with the files that it is about read as that kind."""
        if self.kind is None:
            return sources
        named = {
            name: read_forecasts(source, self.kind, self.shares)
            if isinstance(source, Path) and not is_table(source)
            else source
            for name, source in name_sources(sources).items()
        }
        if not any(
            isinstance(each, Forecasts) and each.kind == self.kind for each in named.values()
        ):
            axes = "three" if self.kind == "levels" else "four"
            raise InputError(
                f"--{self.kind} is for an .npy with {axes} axes, and there is none. "
                "Other files record their kind: leave it out."
            )
        return named


def _flag(flag: str, metavar: str | None, text: str) -> Any:
    return option(flag, metavar, text, "What a bare .npy holds, if not point forecasts")


def kind_options(
    levels: Annotated[
        bool, _flag("--levels", None, "Levels that hold their safety stock already.")
    ] = False,
    samples: Annotated[bool, _flag("--samples", None, "Sample paths, on a fourth axis.")] = False,
    quantiles: Annotated[
        str | None, _flag("--quantiles", "0.1,0.5,0.9", "These quantiles, on a fourth axis.")
    ] = None,
) -> StatedKind:
    if levels + samples + (quantiles is not None) > 1:
        raise InputError("Give only one of --levels, --samples and --quantiles.")
    if quantiles is None:
        return StatedKind("levels" if levels else "samples" if samples else None)
    try:
        return StatedKind("quantiles", tuple(map(float, quantiles.split(","))))
    except ValueError:
        raise InputError(
            f"--quantiles {quantiles} is not a list of shares. Give them as in 0.1,0.5,0.9."
        ) from None
