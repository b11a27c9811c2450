"""What an audit found."""

from dataclasses import asdict, dataclass
from typing import Any, Literal, TypeAlias

from invbench._display.text import Brief

Verdict: TypeAlias = Literal[
    "passed", "leak", "not-repeatable", "ignores-input", "crashed", "timed-out", "bad-output"
]


@dataclass(frozen=True)
class Audit(Brief):
    """The outcome of `invbench.audit`.

    Attributes:
        verdict: "passed", or the fault: "leak", "not-repeatable", "ignores-input", "crashed",
            "timed-out" or "bad-output".
        message: The finding, in words.
        series: The id of the first series whose forecast changed when it should not have.
        origin: The origin of that forecast.
        cuts: The origins after which demand was to be changed.
        runs: How often the forecaster was started.
        notes: What the audit could not test.
    """

    verdict: Verdict
    message: str
    series: str | None = None
    origin: int | None = None
    cuts: tuple[int, ...] = ()
    runs: int = 0
    notes: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether no fault was found."""
        return self.verdict == "passed"

    def __bool__(self) -> bool:
        """The same as `passed`, so that `assert audit(...)` can fail."""
        return self.passed

    def to_json(self) -> dict[str, Any]:
        """What `invbench audit --json` prints."""
        return {"schema": 1, **asdict(self), "cuts": list(self.cuts), "notes": list(self.notes)}


class Finding(Exception):
    """Ends an audit early, with a verdict against the forecaster."""

    def __init__(
        self, verdict: Verdict, message: str, series: str | None = None, origin: int | None = None
    ) -> None:
        super().__init__(message)
        self.audit = Audit(verdict, message, series, origin)
