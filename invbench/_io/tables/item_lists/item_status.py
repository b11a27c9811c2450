"""Which items are not to be ordered: by a flag, a status, or the user's word."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from invbench._files.names import NO, YES, word_set
from invbench._io.tables.item_lists.by_id import Matched
from invbench._io.tables.item_lists.item_names import (
    STATUSES,
    Column,
    folded,
    folded_words,
)
from invbench._io.tables.options import flags
from invbench._io.tables.table import listed

_YES = YES | word_set("1 x j o si s sim")
_NO = NO | word_set("0 nao nee")
_NOT = word_set("not non nicht no niet nao")
_ENDED = """discontinued? inactive obsolete delisted eol end_of_life phased?_out phasing_out
    retired superseded withdrawn archived do_not_(re_)?order do_not_buy auslauf(artikel|end)?
    ausgelaufen ausgelistet inaktiv eingestellt nicht_bestellen inactif supprime fin_de_vie
    ne_pas_commander descatalogado descontinuado inactivo obsoleto inattivo fuori_produzione
    dismesso vervallen inactief uitlopend inativo"""
_SAYS_ENDED = re.compile(rf"\b({'|'.join(_ENDED.split())})\b".replace("_", "[ _-]?"))
# As a status these stop an order. In a remark or a product's name they may mean anything.
_STOPPED = word_set(
    "blocked stopped stop deleted disabled clearance gesperrt geloscht arrete bloque bloqueado baja"
)
_ACTIVE = word_set("active enabled released aktiv freigegeben actif activo attivo actief ativo")
# "Not in stock" is a reason to order, so these are no worse for a "not".
_GOING = word_set(
    """current live new normal regular ok stock low available standard core seasonal neu nouveau
    alta nuevo"""
)


def stopped_items(
    matched: Matched, found: Mapping[str, Sequence[Column]], warnings: list[str]
) -> NDArray[np.object_]:
    """For each pair, why it is not to be ordered, as in "Status: obsolete". Or else ""."""
    table, reasons = matched.table, np.full(len(matched.rows), "", object)
    answered = set()
    for entry in table.options.do_not_order:
        name, equals, value = entry.partition("=")
        if equals and (own := table.find(name)):
            reasons[matched.texts(own) == value.strip()] = f"{own}: {value}"
            answered.add(own)
    for term, column in [(own, each) for own in STATUSES for each in found.get(own, ())]:
        cells = matched.texts(column.name)
        stops = {text: _stops(term, text) for text in dict.fromkeys(cells)}
        unknown = [text for text, stop in stops.items() if stop is None]
        if term == "active" and "" in stops and True not in stops.values() and len(stops) > 1:
            unknown.append("")  # Where only the active are ticked, an empty cell means no.
        if unknown and len(stops) > 1 and column.name not in answered:
            rarest = min(unknown, key=lambda text: np.count_nonzero(cells == text))
            warnings.append(
                f"{table.name}: items whose {column.name!r} is {listed(map(repr, unknown))} are "
                "ordered as usual. If one of these means that an item is not to be ordered, say "
                f"so, as in {flags('--do-not-order', f'{column.name}={rarest}')}."
            )
        if term == "status" or not any(unknown):  # "Obsolete" may also count units.
            for text in filter(stops.get, stops):
                reasons[cells == text] = f"{column.name}: {text}"
    return reasons


def saying_ended(texts: Sequence[str]) -> list[int]:
    """The positions of the free texts which say that an item is no longer bought.

    >>> saying_ended(["Hinge (DISCONTINUED)", "Door stop", "do not order"])
    [0, 2]
    """
    joined = folded("\0".join(text.replace("\0", "") for text in texts))
    ends = np.cumsum([len(text) + 1 for text in joined.split("\0")])
    starts = [found.start() for found in _SAYS_ENDED.finditer(joined)]
    return list(np.unique(np.searchsorted(ends, starts, "right")).tolist())


def is_yes_or_no(text: str) -> bool:
    """Whether a cell is a truth value, in one of the usual languages."""
    return "".join(folded_words(text.removesuffix(".0"))) in _YES | _NO


def _stops(term: str, text: str) -> bool | None:
    """Whether a cell stops the orders, or None if its meaning is unknown."""
    words = folded_words(text.removesuffix(".0"))
    whole = "".join(words)
    if not words or whole in ("na", "null"):
        return False
    if term != "status" and is_yes_or_no(text):
        return (whole in _YES) == (term == "do_not_order")
    negated = words[0] in _NOT
    if _SAYS_ENDED.search(" ".join(words)) or _STOPPED.intersection(words):
        return not negated or _SAYS_ENDED.match(" ".join(words)) is not None
    if _ACTIVE.intersection(words):
        return negated
    return False if _GOING.intersection(words) and words != ["non", "stock"] else None
