"""The names that people give to columns."""

import re
import unicodedata


def key(name: object) -> str:
    """A name without its case, spaces and punctuation.

    >>> key(" Unique ID "), key("unique_id")
    ('uniqueid', 'uniqueid')
    """
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(name)).casefold())


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Where there are several groups, an earlier one that the table has hides the later ones.
SERIES = (
    _names("uniqueid"),
    _names("seriesid series seriesname timeseriesid timeseries tsid"),
)
TIME = (
    _names("ds"),
    _names("targetdate targettime targetperiod"),
    _names("date timestamp datetime datum fecha"),
    _names(
        "salesdate saledate orderdate weekstart weekend weekending weekstarting "
        "yearmonth yearweek period periodstart periodend"
    ),
    _names("time t timeidx timeindex"),
)
# From coarse to fine. Any of them alone is a time column too.
DATE_PARTS = ("year", "quarter", "month", "week", "day")
VALUE = (
    _names("y"),
    _names(
        "actual actuals ytrue observed truth groundtruth actualsales actualdemand actualunits "
        "actualquantity actualqty actualvalue"
    ),
    _names(
        "demand sales unitsales quantity qty units unitssold quantitysold qtysold salesqty "
        "salesquantity salesunits sold volume target value menge absatz cantidad"
    ),
)
CUTOFF = (
    _names(
        "cutoff cutoffdate cutofftime origin origindate forecastorigin trainend "
        "asof asofdate lastobserved"
    ),
)
HORIZON = (_names("horizon h step steps stepsahead forecasthorizon forecaststep lead lag"),)
FOLD = _names("fold window windowid split cvfold")
UNIT_COSTS = {
    "holding": _names("holding holdingcost ch"),
    "stockout": _names("stockout stockoutcost shortage shortagecost cs"),
    "order_variance": _names("ordervariance ordervariancecost variance variancecost cv"),
}

TOTALS = _names("total totals grandtotal sum all overall gesamt summe")

_ENTITY = re.compile(
    r"(store|shop|outlet|branch|location|site|plant|warehouse|dc|region|country|market|channel"
    r"|customer|client|brand|make|product|item|sku|article|artikel|material|part|ean|upc|gtin)"
    r"(id|nbr|no|nr|num|number|nummer|code|key|name)?"
)
_SPREAD = re.compile(
    r"(^|[\W_])((lo|hi|lower|upper|ql?|p|quantile)[\W_]?\d+(\.\d+)?%?|lower|upper|lo|hi|0\.\d+)$"
    r"|(^|[\W_])((lower|upper)[\W_]?(bound|limit|ci|pi)|lb|ub)([\W_]?\d+%?)?$"
    r"|[\W_](median|std|sd|scale)$|^\d+(\.\d+)?%$"
)
_KNOWN = frozenset({"id", *DATE_PARTS}).union(
    *SERIES, *TIME, *VALUE, *CUTOFF, *HORIZON, *UNIT_COSTS.values()
)


def entity(name: str) -> str | None:
    """The thing that a column identifies, if it is one that demand is counted by.

    >>> entity("Store Nbr"), entity("price")
    ('store', None)
    """
    match = _ENTITY.fullmatch(key(name))
    return match[1] if match else None


def meaning(name: str) -> str:
    """What an id column identifies, in one word for all its usual names.

    >>> meaning("Shop"), meaning("store_nbr"), meaning("SKU"), meaning("Size")
    ('store', 'store', 'product', 'size')
    """
    thing = entity(name) or key(name)
    if thing in ("item", "sku", "article", "artikel", "material", "part"):
        return "product"
    return "store" if thing in ("shop", "outlet", "branch", "location", "site") else thing


def is_known(name: str) -> bool:
    """Whether a column of this name has a part to play in some table."""
    return key(name) in _KNOWN or entity(name) is not None


def is_spread(name: str) -> bool:
    """Whether a column holds an interval or a quantile, and so is no model of its own.

    >>> [is_spread(name) for name in ("ETS-lo-90", "ETS-median", "yhat_upper", "0.9", "ETS")]
    [True, True, True, True, False]
    """
    return "@" not in name and _SPREAD.search(name.casefold()) is not None


def is_saved_index(name: str) -> bool:
    """Whether a data frame library gave this name to its row labels."""
    return re.fullmatch(r"(|unnamed\d+|index|level0|indexlevel0)", key(name)) is not None
