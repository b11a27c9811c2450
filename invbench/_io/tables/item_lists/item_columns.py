"""Which column of an item list holds which term, and in what unit."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass

from invbench._errors import InputError
from invbench._files import names
from invbench._io.tables.table import Table, listed
from invbench._spelling import quoted

COSTS = ("holding", "stockout", "order_variance", "ordering", "waste")
DURATIONS = ("lead_time", "supplier_lead_time", "shelf_life")
STOCK = ("on_hand", "on_order")

DAYS_IN = {
    "hour": 1 / 24,
    "day": 1.0,
    "weekday": 7 / 5,
    "week": 7.0,
    "month": 365.25 / 12,
    "quarter": 365.25 / 4,
    "year": 365.25,
}
CURRENCIES = "eur euro euros usd gbp chf cad aud jpy cny inr sek nok dkk pln brl mxn"

# Without the words that `_words` leaves out.
_SPELLINGS = {
    "lead_time": "leadtime leadtimes lt replenishmentleadtime replenishmenttime",
    "supplier_lead_time": (
        "supplierleadtime vendorleadtime supplierlt vendorlt deliverytime deliveryleadtime "
        "planneddeliverytime lieferzeit"
    ),
    "service_level": (
        "servicelevel targetservicelevel serviceleveltarget servicetarget targetservice "
        "cycleservicelevel csl servicegrad"
    ),
    "top_up": "topup",
    "min_order": "minorder minimumorder moq minordersize minimumordersize mindestbestellmenge",
    "case_pack": (
        "casepack casesize casepacksize pack packsize case carton cartonsize "
        "ordermultiple multiple orderincrement roundingvalue vpe"
    ),
    "max_order": "maxorder maximumorder maxordersize maximumordersize",
    "shelf_life": "shelflife haltbarkeit",
    "holding": "holding holdingcost carryingcost inventoryholdingcost inventorycarryingcost",
    "stockout": (
        "stockout stockoutcost shortage shortagecost backordercost lostsalecost lostsalescost "
        "stockoutpenalty shortagepenalty"
    ),
    "order_variance": "ordervariance ordervariancecost variancecost",
    "ordering": (
        "ordering orderingcost ordercost costorder fixedordercost fixedorderingcost "
        "fixedcostorder setupcost"
    ),
    "waste": "waste wastecost wastagecost spoilagecost disposalcost",
    "on_hand": (
        "onhand stockonhand onhandstock inventoryonhand onhandinventory soh qoh stock inventory "
        "currentstock currentinventory stocklevel inventorylevel netinventory endinventory "
        "endinginventory closingstock closinginventory bestand lagerbestand"
    ),
    "on_order": (
        "onorder stockonorder transit stocktransit openorder openorders openpo onpo incoming "
        "inbound pipeline arrivals arriving"
    ),
}
TERMS = tuple(_SPELLINGS)
_TERM_OF = {name: term for term, text in _SPELLINGS.items() for name in text.split()}

# Names that some lists give to a term, and others to something else.
_DOUBTFUL = {
    "min_order": "min minimum lotsize batchsize",
    "case_pack": "box boxsize packaging subpackaging productssubpackaging",
    "max_order": "max maximum",
    "holding": "inventorycost storagecost",
    "ordering": "fixedcost",
    "on_hand": "available availablestock freestock openingstock",
}

_FILLERS = "per in of unit units qty quantity pcs pieces period periods"
_TIME_WORDS = {
    word: unit
    for unit, words in {
        "hour": "hour hours hrs hourly",
        "day": "day days daily tage",
        "weekday": "weekdays workdays",
        "week": "week weeks wk wks weekly wochen",
        "month": "month months mth mths monthly monate",
        "quarter": "quarter quarters quarterly",
        "year": "year years yr yrs yearly annual annum pa",
    }.items()
    for word in words.split()
}
_DUE = re.compile(rf"(?:{_SPELLINGS['on_order'].replace(' ', '|')}|arrival|due)[wtdmp]?(\d+)")


@dataclass(frozen=True)
class Column:
    """A column that holds a term.

    Attributes:
        name: Its header.
        unit: The unit of time that the header names, if any: a key of `DAYS_IN`.
        due: For stock in transit, the number that the header gives its period of arrival.
        named: Whether the user said what it holds.
    """

    name: str
    unit: str | None = None
    due: int | None = None
    named: bool = False


def find_columns(table: Table) -> dict[str, list[Column]]:
    """The columns of each term that the table has. Only `on_order` may have several."""
    chosen = _chosen(table)
    taken = {*table.named("id_columns"), *(c.name for each in chosen.values() for c in each)}
    if chosen.get("supplier_lead_time") or chosen.get("lead_time"):
        chosen = {"lead_time": [], "supplier_lead_time": []} | chosen
    found: dict[str, list[Column]] = {}
    for name in table.columns:
        term, column = recognise(name)
        if term and term not in chosen and name not in taken:
            found.setdefault(term, []).append(column)
    rivals = {term: columns for term, columns in found.items() if term != "on_order"}
    if not all(column.due is not None for column in found.get("on_order", ())):
        rivals["on_order"] = found["on_order"]  # One may be a part of another.
    found |= {term: columns for term, columns in chosen.items() if columns}
    rivals["lead_time"] = [*found.get("lead_time", ()), *found.get("supplier_lead_time", ())]
    for term, columns in rivals.items():
        if len(columns) > 1:
            raise InputError(
                f"{table.name} has {listed(repr(c.name) for c in columns)} for {term}. Choose one, "
                f"as in {choice(recognise(columns[0].name)[0] or term, columns[0].name)}."
                + " Repeat the flag for columns that add up."
                * (term == "on_order")
            )
    return {term: sorted(found[term], key=lambda c: c.due or 0) for term in TERMS if term in found}


def doubts(table: Table, found: Collection[str], used: Collection[str]) -> list[str]:
    """Notes on unused columns that may hold a term which no other column does."""
    settled = {*found, *(entry.partition("=")[0] for entry in table.options.item_columns)}
    notes = []
    for name in table.columns:
        plain = _words(name)[0]
        likely = [term for term, text in _DOUBTFUL.items() if plain in text.split()]
        likely += [term for usual, term in _TERM_OF.items() if len(usual) > 6 and usual in plain]
        if name not in used and likely and likely[0] not in settled:
            notes.append(
                f"{table.name}: {name!r} can mean several things, and was not used. If it holds "
                f"{likely[0]}, give {choice(likely[0], name)}."
            )
    return notes


def choice(term: str, column: str) -> str:
    """The flag that gives a column a term, safe to paste into a shell."""
    return f"--item-column {quoted(f'{term}={column}')}"


def time_unit(text: str) -> str | None:
    """The unit of time that some words name.

    >>> time_unit("LeadTimeDays"), time_unit("lead time (working days)"), time_unit("lead time")
    ('day', 'weekday', None)
    """
    return _words(text)[1]


def _chosen(table: Table) -> dict[str, list[Column]]:
    """The columns that the user named for each term. None are, for a term that is turned off."""
    chosen: dict[str, list[Column]] = {}
    for entry in table.options.item_columns:
        term, equals, name = entry.partition("=")
        if not equals or term not in TERMS:
            raise InputError(
                f"--item-column takes TERM=COLUMN, not {entry!r}. The terms are {', '.join(TERMS)}."
            )
        columns = chosen.setdefault(term, [])
        if name:
            if (column := table.find(name)) is None:
                raise table.lacks(f"{term}: there is no {name!r}", "Name one of them.")
            if columns and term != "on_order":
                raise InputError(f"--item-column names two columns for {term}. Keep one.")
            columns.append(Column(column, time_unit(column), named=True))
    return chosen


def recognise(name: str) -> tuple[str | None, Column]:
    """The term that a header names beyond doubt, if any, and what else it says."""
    plain, unit, money = _words(name)
    if (due := _DUE.fullmatch(plain)) and not money:
        return "on_order", Column(name, due=int(due[1]))
    term = "holding" if plain == "inventorycost" and unit else _TERM_OF.get(plain)
    # Stock in euros or in days is no quantity, and a holding cost in percent is no amount.
    if (
        (money and term not in COSTS)
        or (unit and term not in (*DURATIONS, "holding"))
        or ("%" in name and term != "service_level")
    ):
        term = None
    return term, Column(name, unit)


def _words(name: str) -> tuple[str, str | None, bool]:
    """A header without its units and small words; its unit of time; whether it names a currency."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", name)).casefold()
    spaced = re.sub(r"(work(ing)?|business)[\W_]*days?", "workdays", spaced.replace("p.a", "pa"))
    words = re.findall(r"[^\W_]+", spaced.replace("calendar", ""))
    units = [_TIME_WORDS[word] for word in words if word in _TIME_WORDS]
    money = set(words) & set(CURRENCIES.split())
    rest = [w for w in words if w not in {*_FILLERS.split(), *_TIME_WORDS, *money}]
    signed = any(unicodedata.category(letter) == "Sc" for letter in name)
    return names.key("".join(rest)), units[0] if units else None, bool(money) or signed
