"""The names that people give to columns. A name only proposes a role: values must bear it out."""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=8192, typed=True)
def key(name: object) -> str:
    """A name without its case, spaces and punctuation.

    >>> key(" Unique ID "), key("unique_id")
    ('uniqueid', 'uniqueid')
    """
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(name)).casefold())


def words(name: str) -> list[str]:
    """The words of a name, in lower case and without its digits.

    >>> words("absError_2"), words("Order Qty")
    (['abs', 'error'], ['order', 'qty'])
    """
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def word_set(text: str) -> frozenset[str]:
    """The words of a text."""
    return frozenset(text.split())


YES = word_set("true t yes y wahr ja vrai oui verdadero waar")
NO = word_set("false f no n falsch nein faux non falso onwaar")

# Where there are several groups, an earlier one that the table has hides the later ones.
SERIES = (
    word_set("uniqueid"),
    word_set("seriesid series seriesname timeseriesid timeseries tsid"),
)
TIME = (
    word_set("ds"),
    word_set("targetdate targettime targetperiod"),
    word_set("date timestamp datetime datum fecha"),
    word_set(
        "salesdate saledate orderdate weekstart weekend weekending weekstarting "
        "yearmonth yearweek period periodstart periodend"
    ),
    word_set("time t timeidx timeindex"),
)
YEARS = word_set("year fiscalyear fy jahr año année")
# From coarse to fine. Any of them alone is a time column too.
DATE_PARTS = ("year", "quarter", "month", "week", "day")
_TRANSLATED = {
    "year": YEARS - {"fiscalyear", "fy"} | {"anno", "ano", "jaar"},
    "month": word_set("monat mes mês mois mese maand"),
    "week": word_set("woche kw kalenderwoche semana semaine settimana"),
}
VALUE = (
    word_set("y"),
    word_set(
        "actual actuals ytrue observed truth groundtruth actualsales actualdemand actualunits "
        "actualquantity actualqty actualvalue actualsqty targetvalue yactual ytest truevalue"
    ),
    word_set(
        "demand sales unitsales quantity qty units unitssold quantitysold qtysold salesqty "
        "salesquantity salesunits sold volume target value menge absatz cantidad"
    ),
)
CUTOFF = (
    word_set(
        "cutoff cutoffdate cutofftime origin origindate forecastorigin trainend "
        "asof asofdate lastobserved"
    ),
)
HORIZON = (word_set("horizon h step steps stepsahead forecasthorizon forecaststep lead lag"),)
FOLD = word_set(
    "fold foldid foldnumber foldno foldidx window windowid windowidx split splitid cvfold "
    "cvwindow slice"
)
MODEL = word_set("model models modelname modelid modeldesc method algorithm forecaster estimator")
MEASURE = word_set("keyfigure keyfigures measure measures measurename metric kpi kennzahl")
UNIT_COSTS = {
    "holding": word_set("holding holdingcost ch"),
    "stockout": word_set("stockout stockoutcost shortage shortagecost cs"),
    "order_variance": word_set("ordervariance ordervariancecost variance variancecost cv"),
}

# These are looked for among the words of a name.
TOTALS = word_set(
    "total totals grandtotal subtotal sum all overall aggregated result ytd average avg gesamt "
    "summe zwischensumme ergebnis gesamtergebnis durchschnitt totale totaal"
)
KEYS = word_set("id code ref reference key no nr nbr num number sku")
DESCRIPTIONS = word_set(
    "description desc name text bezeichnung descripción désignation libellé row"
)
QUANTITIES = word_set(
    "qty quantity units pieces pcs volume cases menge stück anzahl cantidad unidades quantité "
    "quantità quantidade aantal"
)
ACTUALS = word_set(
    "actual actuals history historical sales sold demand shipments shipped ist absatz real réel "
    "ventas ventes"
)
ORDERED = word_set("order ordered delivered invoiced billed")
HEADCOUNTS = word_set(
    "customers clients orders baskets transactions receipts tickets visits visitors footfall "
    "traffic lines stores returns kunden"
)
MEASURES = QUANTITIES | ACTUALS | ORDERED | HEADCOUNTS
FLAGS = word_set("open closed event events campaign snap school state aktion werbung")
# Words of the other groups that are as likely to be the name of a product.
BRANDS = word_set(
    "time temp tag euro plan budget season holiday weekend wind rain lead open school state"
)
# Names of the demand that may as well be a goal, a size or a unit.
LOOSE = word_set("target volume value units")
FORECASTS = word_set(
    "forecast forecasts forecasted fcst fcast fc pred preds prediction predictions predicted yhat "
    "plan budget prognose pronóstico pronostico previsión prevision prévision previsão previsione"
)
# What people call a model. Any other name may be one too.
METHODS = FORECASTS | word_set(
    "model naive snaive ets arima sarima sarimax theta prophet croston sba tsb adida imapa ses "
    "holt winters hw lgbm lgb lightgbm xgb xgboost catboost rf lstm deepar nbeats nhits tft "
    "chronos tbats mstl stl drift ensemble regression linear ma average avg mean median last "
    "seasonal baseline benchmark statistical consensus dummy zero zeros one ones const constant "
    "flat fixed always oracle perfect"
)
AHEAD = word_set("horizon ahead lag lead leadtime step steps offset horizont horizonte orizzonte")
WINDOWS = word_set("fold window split slice cv resample iteration backtest version")
WEEKS = word_set("week wk kw cw woche semana semaine")
CALENDAR = WEEKS | word_set(
    "year quarter month day days hour minute weekday weekend dayofweek dayofyear dayofmonth "
    "weekofyear dow date time period season holiday holidays jahr monat tag stunde wochentag "
    "feiertag año mes día hora année mois jour heure"
)
MONEY = word_set(
    "revenue turnover amount value margin dollars usd eur euro gbp umsatz wert montant importe"
)
DRIVERS = word_set(
    "price prices cost costs discount promo promotion onpromotion temperature temp rainfall "
    "humidity precipitation cpi unemployment preis precio prix rabatt descuento remise"
)
ATTRIBUTES = (
    (MONEY - {"value"})
    | DRIVERS
    | word_set("lead leadtime weight moq stock inventory onhand rain wind lieferzeit")
    | word_set("bestand lagerbestand")
)
# A model may be named for its loss, and so for these.
LOSSES = word_set("mae mse loss cost")
ERRORS = word_set(
    "error errors err resid residual residuals diff difference deviation variance bias accuracy "
    "acc ae se ape mae mse rmse mape smape wape wmape mase rmsse crps aic bic fehler abweichung"
)
DIAGNOSTICS = ERRORS | word_set(
    "loss score rank coverage fold split window size length obs nobs seed iteration iter run "
    "runtime seconds duration index idx row train training version category cluster dept group "
    "elapsed pack"
)
BOUNDS = word_set("low high min max lwr upr lower upper bound ci pi conf")
SCATTER = word_set("sigma std sd stddev stdev stderr")
FILLERS = word_set(
    "is of per in on hand avg average mean abs absolute squared sq relative pct percent unit flag "
    "no nr number n num id cum cumulative test fit cv sell selling list net eur usd gbp "
    "safety opening closing"
)

_ENTITY = re.compile(
    r"(store|shop|outlet|branch|location|site|plant|warehouse|dc|region|country|market|channel"
    r"|customer|client|brand|make|product|item|sku|article|artikel|material|part|ean|upc|gtin"
    r"|stock(?=code))(ref)?(id|nbr|no|nr|num|number|nummer|code|key|name)?"
)
_SPREAD = re.compile(
    r"(^|[\W_])((lo|hi|lower|upper|ql?|p|quantile)[\W_]?\d+(\.\d+)?%?|lower|upper|lo|hi|0\.\d+)$"
    r"|(^|[\W_])((lower|upper)[\W_]?(bound|limit|ci|pi)|lb|ub)([\W_]?\d+%?)?$"
    r"|[\W_](median|std|sd|scale)$|^\d+(\.\d+)?%$|[\W_](boot|sample|path)[\W_]?\d+$"
    r"|-(loc|df|logits|log_mu|total_count|mu|std|sigma|lambda|weight|probs)(-\d+)?$"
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


def date_part(name: str) -> str:
    """A name's key, in English if it is that of a part of a date.

    >>> date_part("Monat"), date_part("Year")
    ('month', 'year')
    """
    return next((part for part, own in _TRANSLATED.items() if key(name) in own), key(name))


def is_id(name: str) -> bool:
    """Whether a column of this name says which series a row belongs to."""
    return entity(name) is not None or any(key(name) in group for group in SERIES)


def meaning(name: str) -> str:
    """What an id column identifies, in one word for all its usual names.

    >>> meaning("Shop"), meaning("store_nbr"), meaning("SKU"), meaning("Size")
    ('store', 'store', 'product', 'size')
    """
    thing = entity(name) or key(name)
    if thing in ("item", "sku", "article", "artikel", "material", "part", "stock"):
        return "product"
    return "store" if thing in ("shop", "outlet", "branch", "location", "site") else thing


def mentions(name: str, *groups: frozenset[str]) -> bool:
    """Whether a word of the name is in one of the groups."""
    return any(word in group for word in words(name) for group in groups)


def is_only(name: str, *groups: frozenset[str]) -> bool:
    """Whether the name says nothing but what is in the groups.

    >>> is_only("Avg price", ATTRIBUTES), is_only("Stock cubes", ATTRIBUTES)
    (True, False)
    """
    rest = set(words(re.sub(r"\(.*\)", "", name))) - FILLERS
    return bool(rest) and not rest.difference(*groups)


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
