"""A policy in words."""

from typing import Any

import numpy as np

from invbench._inventory.policy import Policy

_SUPPLY_RULES = {
    "top_up": "a top-up",
    "min_order": "a minimum order",
    "case_pack": "a case pack",
    "max_order": "a maximum order",
    "shelf_life": "a shelf life",
}


def policy_terms(policy: Policy, lead_time: Any) -> str:
    """The lead time and how orders are placed and filled. Safety stock is the protocol's to state.

    >>> policy_terms(Policy(lost_sales=True), np.array([2, 5]))
    'an order every period, a lead time of 2 to 5, unmet demand lost'
    """
    review = "period" if policy.review_period == 1 else f"{policy.review_period} periods"
    given = {words: getattr(policy, name, None) for name, words in _SUPPLY_RULES.items()}
    rules = [f"{words} of {text}" for words, value in given.items() if (text := span_of(value))]
    returns = "returns allowed" if policy.returns and not rules else "no returns"
    terms = [
        f"an order every {review}",
        f"a lead time of {span_of(lead_time)}",
        "unmet demand lost" if policy.lost_sales else f"unmet demand backordered, {returns}",
        *["whole units"] * bool(policy.whole_units),
        *rules,
    ]
    return ", ".join(terms)


def span_of(values: Any, spelling: str = "g") -> str:
    """A number, or the range of one that differs by series. Empty if no series has it."""
    known = np.asarray(values, float)
    known = known[np.isfinite(known) & (known > 0)]
    ends = (known.min(), known.max()) if known.size else ()
    return " to ".join(dict.fromkeys(format(end, spelling) for end in ends))
