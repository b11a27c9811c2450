"""Which days and which series make up the data set."""

from dataclasses import asdict, dataclass
from datetime import date, timedelta
from typing import Any

from invbench._errors import InputError
from invbench._inventory.policy import whole_number

WEEK = 7
"""The season and the lead time."""

MOST_DAYS = 2000
"""The competition's files span 1,688 days."""


@dataclass(frozen=True)
class Recipe:
    """The choices of a preparation. The defaults are the paper's.

    Attributes:
        start: The first day.
        end: The last day that is searched for negative sales.
        days: The number of days kept, from `start` on. The last of them are the two splits.
        validation_days: The length of the validation split.
        test_days: The length of the test split.
        min_history: The days that a series needs before the validation split.
        series: The size of a random subset, or None for all.
        seed: Picks the subset.
        promotion_ahead: Whether promotions count as known ahead, though they hint at demand.
    """

    start: date = date(2015, 1, 1)
    end: date = date(2016, 5, 31)
    days: int = 396
    validation_days: int = 30
    test_days: int = 32
    min_history: int = 120
    series: int | None = None
    seed: int = 0
    promotion_ahead: bool = True

    @property
    def splits(self) -> dict[str, range]:
        """The periods of each split."""
        test = range(self.days - self.test_days, self.days)
        return {"validation": range(test.start - self.validation_days, test.start), "test": test}

    def date_of(self, period: int) -> date:
        """The day that a period stands for."""
        return self.start + timedelta(int(period))

    def to_json(self) -> dict[str, Any]:
        """The options that `make_recipe` turns back into this recipe."""
        return asdict(self) | {"start": str(self.start), "end": str(self.end)}


def make_recipe(**options: Any) -> Recipe:
    """Check the options and fill in the rest. None stands for the default.

    Moving `start` alone moves every other date with it.

    >>> make_recipe(start="2016-01-01").end
    datetime.date(2017, 5, 31)
    >>> make_recipe(end="2015-12-31").splits
    {'validation': range(303, 333), 'test': range(333, 365)}
    """
    paper = Recipe()
    if unknown := sorted(options.keys() - asdict(paper).keys()):
        raise InputError(
            f"Favorita has no option {unknown[0]!r}. Choose from: {', '.join(asdict(paper))}."
        )
    given = {name: value for name, value in options.items() if value is not None}
    least = {"days": 1, "min_history": 1, "series": 1, "seed": 0}
    # A split needs two origins to be scored.
    for name, bound in (least | {"validation_days": WEEK + 1, "test_days": WEEK + 1}).items():
        if name in given:
            given[name] = whole_number(name, given[name], least=bound)
    if not isinstance(given.get("promotion_ahead", False), bool):
        raise InputError(
            f"promotion_ahead must be True or False, not {given['promotion_ahead']!r}."
        )

    start = _date("start", given.get("start", paper.start))
    if "end" in given:
        end = _date("end", given["end"])
    else:
        span = max((paper.end - paper.start).days + 1, min(given.get("days", 0), MOST_DAYS))
        end = start + timedelta(span - 1)
    span = (end - start).days + 1
    if not 0 < span <= MOST_DAYS:
        raise InputError(f"The end, {end}, must lie within {MOST_DAYS:,} days from {start} on.")
    given.update(start=start, end=end, days=given.get("days", min(paper.days, span)))
    recipe = Recipe(**given)

    if recipe.days > span:
        raise InputError(
            f"{start} to {end} is {span} days, not {recipe.days}. Lower --days or move --end."
        )
    if recipe.splits["validation"].start < max(recipe.min_history, WEEK):
        raise InputError(
            f"{recipe.days} days cannot hold {max(recipe.min_history, WEEK)} days of history, "
            f"{recipe.validation_days} of validation and {recipe.test_days} of test. Take more "
            "days, or lower --min-history, --validation-days or --test-days."
        )
    return recipe


def _date(name: str, value: object) -> date:
    try:
        day = date.fromisoformat(f"{value:%Y-%m-%d}" if isinstance(value, date) else str(value))
    except ValueError:
        raise InputError(f"The {name}, {value!r}, is not a date. Write it as 2015-01-31.") from None
    if not 2000 <= day.year < 2100:
        raise InputError(f"The {name}, {day}, is far from Favorita's years, 2013 to 2017.")
    return day
