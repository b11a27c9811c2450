"""A policy in words."""

import numpy as np
from numpy.typing import ArrayLike

from invbench._inventory.policy import Policy, clips_orders

_SUPPLY_RULES = {
    "top_up": "a top-up",
    "min_order": "a minimum order",
    "case_pack": "a case pack",
    "max_order": "a maximum order",
    "shelf_life": "a shelf life",
}


def policy_terms(policy: Policy, lead_time: ArrayLike) -> str:
    """The lead time and how orders are placed and filled. Safety stock is the protocol's to state.

    >>> policy_terms(Policy(lost_sales=True), np.array([2, 5]))
    'an order every period, a lead time of 2 to 5, unmet demand lost'
    """
    review = "period" if policy.review_period == 1 else f"{policy.review_period} periods"
    given = {words: getattr(policy, name, None) for name, words in _SUPPLY_RULES.items()}
    rules = [f"{words} of {text}" for words, value in given.items() if (text := span_of(value))]
    returns = "no returns" if clips_orders(policy) else "returns allowed"
    terms = [
        f"an order every {review}",
        f"a lead time of {span_of(lead_time)}",
        "unmet demand lost" if policy.lost_sales else f"unmet demand backordered, {returns}",
        *["whole units"] * bool(policy.whole_units),
        *rules,
    ]
    return ", ".join(terms)


def span_of(values: ArrayLike | None, unit: str = "") -> str:
    """A number, or the range of one that differs by series. Empty if no series has it.

    >>> span_of([90, 95], "%"), span_of([6, np.nan, 0, 6]), span_of(None)
    ('90 to 95%', '6 for 2 series', '')
    """
    numbers = np.asarray(values, float)
    known = numbers[np.isfinite(numbers) & (numbers > 0)]
    if not known.size:
        return ""
    span = " to ".join(dict.fromkeys(f"{end:,g}" for end in (known.min(), known.max())))
    return span + unit + (f" for {known.size:,} series" if known.size < numbers.size else "")
