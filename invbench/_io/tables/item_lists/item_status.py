"""Which items are not to be ordered: by a flag, a status, or the user's word."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from invbench._io.tables.item_lists.by_id import Matched
from invbench._io.tables.item_lists.item_names import STATUSES, Column, folded_words, word_set
from invbench._io.tables.options import flags
from invbench._io.tables.table import listed

_YES = word_set("1 true t yes y x ja j wahr oui o vrai si s sim verdadero waar")
_NO = word_set("0 false f no n nein falsch non faux falso nao nee onwaar")
_NOT = word_set("not non nicht no niet nao")
_ENDED = word_set(
    """discontinued discontinue inactive obsolete delisted eol endoflife phaseout phasedout
    phasingout retired superseded withdrawn archived donotorder donotreorder donotbuy auslauf
    auslaufartikel auslaufend ausgelaufen ausgelistet inaktiv eingestellt nichtbestellen inactif
    supprime findevie nepascommander descatalogado descontinuado inactivo obsoleto inattivo
    fuoriproduzione dismesso vervallen inactief uitlopend inativo"""
)
# As a status these stop an order. In a remark or a product's name they may mean anything.
_STOPPED = _ENDED | word_set(
    "blocked stopped stop deleted disabled clearance gesperrt geloscht arrete bloque bloqueado baja"
)
_GOING = word_set(
    """active current live new normal regular ok enabled released stocked stock low available
    standard core seasonal aktiv neu freigegeben actif nouveau activo alta nuevo attivo actief
    ativo"""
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


def says_ended(text: str) -> bool:
    """Whether free text says that an item is no longer bought.

    >>> says_ended("Hinge (DISCONTINUED)"), says_ended("Door stop"), says_ended("do not order")
    (True, False, True)
    """
    return _mentions(folded_words(text), _ENDED)


def _stops(term: str, text: str) -> bool | None:
    """Whether a cell stops the orders, or None if its meaning is unknown."""
    words = folded_words(text.removesuffix(".0"))
    whole = "".join(words)
    if not words or whole in ("na", "null"):
        return False
    if term != "status" and whole in _YES | _NO:
        return (whole in _YES) == (term == "do_not_order")
    negated = words[0] in _NOT
    if _mentions(words, _STOPPED):
        return not negated or whole in _STOPPED
    return negated if _GOING.intersection(words) else None


def _mentions(words: Sequence[str], group: frozenset[str]) -> bool:
    """Whether a word is in the group, or a phrase of up to three."""
    spans = ((at, at + size) for at in range(len(words)) for size in (1, 2, 3))
    return any("".join(words[start:end]) in group for start, end in spans)
