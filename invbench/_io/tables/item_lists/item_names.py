"""What the header of an item list says: the term that a column holds, and its unit."""

import re
import unicodedata
from dataclasses import dataclass

from invbench._core.calendar import Calendar
from invbench._files import names
from invbench._files.names import word_set

COSTS = ("holding", "stockout", "order_variance", "ordering", "waste")
DURATIONS = ("lead_time", "supplier_lead_time", "shelf_life", "cover")
TARGETS = ("service_level", "fill_rate")
STOCK = ("on_hand", "on_order", "reserved")
QUANTITIES = (*STOCK, "top_up", "min_order", "max_order", "reorder_point", "order_up_to")
STATUSES = ("do_not_order", "active", "status")
TEXTS = ("description", "supplier")
FOR_THE_READER = (*TEXTS, "unit_price", "reorder_point", "order_up_to", "cover")
"""The terms that change no order."""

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
PACKS = word_set(
    """pack packs pk case cases cs carton cartons ctn ctns box boxes bx outers karton kartons vpe
    ve gebinde packungen colis caisses caja cajas paquetes cartoni colli caixas"""
)

# Without accents, and without the words that `_parse` leaves out. The likeliest come first.
_SPELLINGS = {
    "lead_time": "leadtime leadtimes lt replenishmentleadtime replenishmenttime",
    "supplier_lead_time": """supplierleadtime vendorleadtime supplierlt vendorlt deliverytime
        deliveryleadtime planneddeliverytime lieferzeit""",
    "service_level": """servicelevel targetservicelevel serviceleveltarget servicetarget
        targetservice cycleservicelevel csl servicegrad""",
    "fill_rate": "fillrate targetfillrate fillratetarget",
    "top_up": "topup",
    "min_order": "minorder minimumorder moq minordersize minimumordersize mindestbestellmenge",
    "case_pack": """casepack casesize casepacksize pack packsize case carton cartonsize
        ordermultiple multiple orderincrement roundingvalue vpe""",
    "max_order": "maxorder maximumorder maxordersize maximumordersize",
    "shelf_life": "shelflife haltbarkeit",
    "holding": "holding holdingcost carryingcost inventoryholdingcost inventorycarryingcost",
    "stockout": """stockout stockoutcost shortage shortagecost backordercost lostsalecost
        lostsalescost stockoutpenalty shortagepenalty""",
    "order_variance": "ordervariance ordervariancecost variancecost",
    "ordering": """ordering orderingcost ordercost costorder fixedordercost fixedorderingcost
        fixedcostorder setupcost""",
    "waste": "waste wastecost wastagecost spoilagecost disposalcost",
    "on_hand": """onhand stockonhand onhandstock inventoryonhand onhandinventory soh qoh stock
        inventory currentstock currentinventory stocklevel inventorylevel netinventory
        endinventory endinginventory closingstock closinginventory bestand lagerbestand
        existencias giacenza voorraad estoque""",
    "on_order": """onorder stockonorder transit stocktransit openorder openorders openpo onpo
        incoming inbound pipeline arrivals arriving""",
    "reserved": """reserved reservedstock stockreserved allocated allocatedstock committed
        committedstock onsalesorder reserviert reserviertemenge reservierterbestand stockreserve
        reservee reservado reservada stockreservado comprometido riservato impegnato
        gereserveerd""",
    "due_date": """duedate due eta expecteddate expecteddelivery expecteddeliverydate
        expectedreceiptdate expectedarrival expected deliverydate arrivaldate promiseddate
        podue poduedate nextdelivery nextdeliverydate liefertermin lieferdatum datelivraison
        livraisonprevue datelivraisonprevue fechaentrega dataconsegna leverdatum dataentrega""",
    "do_not_order": """donotorder donotreorder donotbuy noorder noreorder dno discontinued
        isdiscontinued inactive isinactive obsolete delisted endlife eol phaseout purchasingblocked
        nichtbestellen auslauf auslaufartikel ausgelistet bestellsperre inaktiv arrete
        nepascommander descatalogado descontinuado nopedir fuoriproduzione vervallen""",
    "active": "active isactive orderable purchasable aktiv actif activo attivo actief ativo",
    "status": """status itemstatus productstatus articlestatus skustatus lifecycle lifecyclestatus
        artikelstatus statut etat estado stato""",
    "description": """description itemdescription productdescription desc itemdesc productname
        itemname name title bezeichnung artikelbezeichnung beschreibung designation libelle
        descripcion descrizione omschrijving descricao""",
    "supplier": """supplier suppliername vendor vendorname preferredvendor preferredsupplier
        mainsupplier primarysupplier primaryvendor lieferant fournisseur proveedor fornitore
        leverancier fornecedor supplierid supplierno suppliercode vendorid vendorno vendorcode""",
    "unit_price": """purchaseprice purchasecost costprice buyprice buyingprice cost standardcost
        lastcost avgcost averagecost einkaufspreis ekpreis ek prixachat prixdachat preciocompra
        coste costo inkoopprijs price preis stuckpreis einzelpreis prix prixunitaire precio
        preciounitario prezzo prijs preco""",
    "reorder_point": """reorderpoint rop reorderlevel reorderptmin minstock minimumstock minlevel
        minimumlevel stockmin meldebestand mindestbestand pointcommande stockminimo min minimum""",
    "order_up_to": """orderupto orderuptolevel maxstock maximumstock maxlevel maximumlevel stockmax
        hochstbestand maximalbestand stockmaximo max maximum""",
    "cover": "targetcover covertarget cover targetcoverage sollreichweite",
}
TERMS = tuple(_SPELLINGS)
TERM_OF = {name: term for term, text in _SPELLINGS.items() for name in text.split()}

_FREE = word_set("available free atp verfugbar verfugbarer frei disponible disponibile beschikbaar")
_FILLERS = word_set("per in of unit units qty quantity qte pcs pieces period periods")
_TIME_WORDS = {
    word: unit
    for unit, words in {
        "hour": "hour hours hrs hourly",
        "day": "day days daily tage tagen jours dias giorni dagen",
        "weekday": "weekdays workdays werktage arbeitstage",
        "week": "week weeks wk wks weekly wochen semaines semanas settimane weken",
        "month": "month months mth mths monthly monate mois meses mesi maanden",
        "quarter": "quarter quarters quarterly",
        "year": "year years yr yrs yearly annual annum pa",
    }.items()
    for word in words.split()
}
_DUE = re.compile(rf"(?:{'|'.join(_SPELLINGS['on_order'].split())}|arrival|due)[wtdmp]?(\d+)")


@dataclass(frozen=True)
class Column:
    """A column that holds a term.

    Attributes:
        name: Its header.
        unit: The unit of time that the header names, if any: a key of `DAYS_IN`.
        due: For stock in transit, the number that the header gives its period of arrival.
        packs: Whether the header says that it counts packs, and not units.
        named: Whether the user said what it holds.
    """

    name: str
    unit: str | None = None
    due: int | None = None
    packs: bool = False
    named: bool = False


def recognise(name: str) -> tuple[str | None, Column]:
    """The term that a header names beyond doubt, if any, and what else it says.

    >>> [recognise(name)[0] for name in ("Qty on hand", "Stock (€)", "On order (cases)")]
    ['on_hand', None, 'on_order']
    """
    words, unit, money = _parse(name)
    term = TERM_OF.get("".join(words))
    packs = term is None and not PACKS.isdisjoint(words)
    plain = "".join(word for word in words if not (packs and word in PACKS))
    if (due := _DUE.fullmatch(plain)) and not money:
        return "on_order", Column(name, due=int(due[1]), packs=packs)
    term = "holding" if plain == "inventorycost" and unit else TERM_OF.get(plain)
    # Stock in euros or in days is no quantity, and a holding cost in percent is no amount.
    if (
        (money and term not in (*COSTS, "unit_price"))
        or (unit and term not in (*DURATIONS, "holding"))
        or (packs and term not in (*QUANTITIES, "unit_price"))
        or ("%" in name and term not in TARGETS)
    ):
        term = None
    return term, Column(name, unit, packs=packs)


def days_in_period(calendar: Calendar) -> float:
    """The mean length of a period, or NaN if periods have no dates."""
    days = {"second": 1 / 86_400, "integer": float("nan"), **DAYS_IN}[calendar.unit]
    return days * calendar.step


def is_free(name: str) -> bool:
    """Whether a header says that its stock is free: what is reserved has been taken off."""
    return plain_name(name) == "netinventory" or not _FREE.isdisjoint(folded_words(name))


def plain_name(name: str) -> str:
    """A header without its units and small words, as `TERM_OF` spells it."""
    return "".join(_parse(name)[0])


def folded_words(text: str) -> list[str]:
    """The words of a header or a cell, in lower case and without accents.

    >>> folded_words("QtéRéservée (2)")
    ['qte', 'reservee', '2']
    """
    return re.findall(r"[^\W_]+", folded(text))


def folded(text: str) -> str:
    """Text in lower case, without accents, and with a space where a capital began a word."""
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).casefold()


def _parse(name: str) -> tuple[list[str], str | None, bool]:
    """A header's words but for units and small ones; its unit of time; whether it names money."""
    spaced = " ".join(folded_words(re.sub(r"(?i)p\.a", "pa", name))).replace("calendar", "")
    spaced = re.sub(r"(work(ing)?|business) ?days?", "workdays", spaced)
    words = re.sub(r" (de|di|en) ", " ", spaced).split()
    units = [_TIME_WORDS[word] for word in words if word in _TIME_WORDS]
    money = set(words) & set(CURRENCIES.split())
    rest = [names.key(word) for word in words if word not in {*_FILLERS, *_TIME_WORDS, *money}]
    signed = any(unicodedata.category(letter) == "Sc" for letter in name)
    return rest, units[0] if units else None, bool(money) or signed
