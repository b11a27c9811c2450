"""A scorecard as tables in the terminal."""

from invbench._cli.columns import echo, show_table
from invbench._display.text import between, percent, printable
from invbench._inventory.policy import (
    SUPPLY_RULES,
    clips_orders,
    has_safety_stock,
    stated_service_level,
)
from invbench._pages.terms import span_of
from invbench._scoring.scorecard import Scorecard

_COVERED = (
    "Safety stock aims at the share of lead times whose demand it covers. Service, the share of "
    "periods with no shortage, is another measure, and is usually higher."
)


def show(card: Scorecard) -> None:
    """Print the terms, then one model in detail or several side by side, then the notes."""
    first = card.results[0]
    where = "Your demand"
    if card.dataset:
        span = first.scenarios[0].placement.span
        origins = f"origins {span.first_scored.min()} to {span.last.max()}"
        where = f"{card.dataset}, {card.split} split ({origins})"
    why = "" if any("has no forecasts for" in each for each in card.warnings) else "too short and "
    skipped = f", {first.series_skipped:,} {why}skipped" if first.series_skipped else ""
    echo(f"{where}, {card._versions}", "bold", wrap=True)
    echo(f"{first.series_scored:,} series scored{skipped}. {_terms(card)}.", wrap=True)
    for table in card._tables():
        echo(f"\n{printable(table.title)}", "bold")
        show_table(table)
    if len(card.results) == 1 and first.skill is not None:
        saved = "the share of the seasonal naive's cost that is saved"
        echo(f"\nSkill {percent(first.skill)}: {saved}.", "bold")
    if certainty := _certainty(card):
        if len(card.results) > 1:
            echo()
        echo(printable(certainty), wrap=True)
    if card.protocol == "planner" and first.scenarios[0]._aimed_at == "coverage":
        echo()
        echo(_COVERED, wrap=True)
    if card.notes:
        echo()
    for note in card.notes:
        echo(printable(note), "dim")


def _certainty(card: Scorecard) -> str | None:
    first, *others = card._margins()
    if others and (ends := others[0].extra_cost_interval):
        best, second = (result.name for result in card.results[:2])
        lead = "clearly" if ends[0] > 0 else "not clearly"
        drawn = card._resampled.describe()
        return f"{best} is {lead} cheaper than {second}. The intervals resample {drawn}."
    if not others and first.skill_interval:
        ends_text = between(first.skill_interval)
        return f"95% interval: {ends_text}, from resampling {card._resampled.describe()}."
    return None


def _terms(card: Scorecard) -> str:
    policy = card.policy
    terms = [f"Lead time {span_of(card.lead_time)}"]
    if policy.review_period > 1:
        terms.append(f"review period {policy.review_period}")
    terms.append("lost sales" if policy.lost_sales else "backorders")
    if clips_orders(policy) and not policy.lost_sales:
        terms.append("no returns")
    if policy.whole_units:
        terms.append("whole units")
    for name in SUPPLY_RULES:
        if span := span_of(getattr(policy, name)):
            terms.append(f"{name.replace('_', ' ')} {span}")
    if has_safety_stock(policy) and card.protocol != "planner":
        if (level := stated_service_level(policy)) is not None:
            errors = policy.safety_stock.replace("_", "-")
            terms.append(f"safety stock for {span_of(100 * level, '%')} from {errors} errors")
        if policy.fill_rate is not None:
            terms.append(f"safety stock for a fill rate of {span_of(100 * policy.fill_rate, '%')}")
    return ", ".join(terms)
