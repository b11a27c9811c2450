"""Orders from a user's forecasts are those of the scored simulation."""

import numpy as np
import pandas as pd
import pytest

import invbench as ib

COSTS = ib.Costs(1, 9)
PERIODS, FIRST = 25, 4
WEEKS = pd.date_range("2024-01-01", periods=PERIODS + 5, freq="7D")
IDS = ["007", "=1+1", "crème"]
RNG = np.random.default_rng(0)
DEMAND = RNG.poisson([[3.0], [20], [0.6]], (3, PERIODS)).astype(float)
PATHS = RNG.gamma(4, np.array([3, 20, 0.6])[:, None, None, None] / 4, (3, PERIODS, 4, 9))
RULES = {
    "lead_time": [1, 3, 2],
    "service_level": [np.nan, 0.8, np.nan],
    "top_up": [1, 0, 0],
    "min_order": [0, 30, 2],
    "case_pack": [4, 6, 0],
    "max_order": [np.nan, 40, np.nan],
    "shelf_life": [2, 3, 0],
}


def sales(periods=PERIODS):
    return pd.DataFrame(DEMAND[:, :periods], pd.Index(IDS, name="sku"), WEEKS[:periods])


def items(**columns):
    return pd.DataFrame({"sku": IDS, "on_hand": 0, **columns})[::-1]


def model(kind, rows=slice(FIRST, None)):
    paths, step = PATHS[:, rows], rows.step
    timing = {"first_origin": rows.start, "review_period": step}
    if kind == "samples":
        return ib.Forecasts.from_samples(paths, **timing)
    if kind == "quantiles":
        shares = [0.1, 0.5, 0.9]
        values = np.moveaxis(np.quantile(paths, shares, axis=3), 0, 3)
        return ib.Forecasts.from_quantiles(values, shares, **timing)
    return ib.Forecasts((paths[..., 0],), kind=kind, **timing)


def table(cutoffs=range(FIRST, PERIODS), horizons=2):
    """As a forecasting library leaves it: the last cutoffs have targets beyond the sales."""
    rows = [
        (name, WEEKS[t + 1 + k], WEEKS[t], PATHS[n, t, k, 0])
        for n, name in enumerate(IDS)
        for t in cutoffs
        for k in range(horizons)
    ]
    return pd.DataFrame(rows, columns=["unique_id", "ds", "cutoff", "ETS"])


@pytest.mark.parametrize(
    ("kind", "policy", "terms"),
    [
        ("point", ib.Policy(), {}),
        ("point", ib.Policy(lost_sales=True, whole_units=True), RULES),
        ("point", ib.Policy(review_period=2), RULES),
        ("levels", ib.Policy(lost_sales=True, review_period=2), RULES),
        ("samples", ib.Policy(lost_sales=True, review_period=2), RULES),
        ("quantiles", ib.Policy(lost_sales=True, review_period=2), RULES),
    ],
)
def test_following_it_gives_the_orders_of_the_scored_simulation(kind, policy, terms):
    review, panel = policy.review_period, ib.read_demand(sales())
    whole = model(kind, slice(FIRST, None, review))
    shared = {"costs": COSTS, "policy": policy}
    card = ib.score(whole, panel, items=items(**terms), protocol="planner", warmup=6, **shared)
    run = card.results[0].scenarios[0].placement.simulate()
    on_order = run.in_transit[:, FIRST]
    for now in range(FIRST, PERIODS - 4, review):
        orders = ib.order(
            model(kind, slice(FIRST, now + 1, review)),
            ib.Panel(DEMAND[:, : now + 1], IDS),
            items(**terms, on_hand=run.net_inventory[:, now], on_order=on_order),
            **shared,
        )
        np.testing.assert_allclose(orders["order"], run.orders[:, now], rtol=1e-9, atol=1e-9)
        np.testing.assert_allclose(orders["level"], run.level[:, now], rtol=1e-9)
        on_order = run.in_transit[:, now + review]
    assert (np.nansum(run.orders, axis=1) > 0).all()


def test_a_row_explains_its_order():
    levels = ib.Forecasts((np.full((3, 1, 3), 10.0),), (), PERIODS - 1, kind="levels")
    terms = items(**RULES, on_hand=[5, 2, 30], in_transit_1=[1, 2, 0], in_transit_2=[0, 3, np.nan])
    orders = ib.order(levels, sales(), terms)
    assert orders["unique_id"].tolist() == IDS
    assert orders["position"].tolist() == [6, 7, 30]
    assert orders["need"].tolist() == [4, 23, -10]
    assert orders["order"].tolist() == [8, 30, 0]
    assert orders["rule"].tolist() == ["top_up 1 then case_pack 4", "min_order 30", ""]
    assert orders["arrives"].tolist() == list(WEEKS[[PERIODS, PERIODS + 2, PERIODS + 1]])


def test_a_table_gives_what_its_tensor_gives():
    expected = ib.order(model("point"), sales(), items(), costs=COSTS, lead_time=2)
    # A cross-validation stops two periods short, and one forecast from now is added to it.
    for cutoffs in (range(FIRST, PERIODS), [*range(FIRST, PERIODS - 2), PERIODS - 1]):
        orders = ib.order(table(cutoffs), sales(), items(), costs=COSTS)
        np.testing.assert_allclose(orders["order"], expected["order"])


@pytest.mark.parametrize("first", [FIRST, FIRST + 1])
def test_reviews_are_counted_back_from_now(first):
    terms = {"costs": COSTS, "policy": ib.Policy(review_period=2), "lead_time": 1}
    start = first + (PERIODS - 1 - first) % 2
    expected = ib.order(model("point", slice(start, None, 2)), sales(), items(), **terms)
    for every in (table(range(first, PERIODS)), model("point", slice(first, None, 1))):
        np.testing.assert_allclose(ib.order(every, sales(), items(), **terms).order, expected.order)


def test_errors_in_periods_out_of_stock_do_not_count():
    demand, in_stock = np.full((1, 12), 10.0), np.arange(12)[None] % 3 != 0
    demand[~in_stock] = 0  # Often, as one huge error alone counts for little.
    given = (np.full((1, 12, 2), 10.0), demand, pd.DataFrame({"id": [0], "on_hand": 0}))
    assert ib.order(*given, costs=COSTS).safety_stock[0] > 5
    assert ib.order(*given, costs=COSTS, in_stock=in_stock).safety_stock[0] == 0


def test_items_with_no_forecast_or_few_errors_get_a_remark():
    given = table()
    young = (given.unique_id == "007") & (given.cutoff < WEEKS[PERIODS - 2])
    orders = ib.order(given[~young & (given.unique_id != "crème")], sales(), items(), costs=COSTS)
    assert orders["model"].tolist() == ["ETS", "ETS", "average"]
    assert orders["forecast"][2] == pytest.approx(2 * DEMAND[2, -12:].mean())
    assert orders["remark"].tolist() == [
        "0 past errors known, so there is no safety stock.",
        "",
        "No forecast: ordered by the average of 12 periods.",
    ]


def test_further_unit_costs_add_a_column():
    def orders(*costs):
        return ib.order(table(), sales(), items(), costs=costs)

    both = orders(COSTS, ib.Costs(1, 4))
    assert both["order"].equals(orders(COSTS)["order"])
    assert both["order@1,4,0"].tolist() == orders(ib.Costs(1, 4))["order"].tolist()


def test_one_of_several_models_must_be_chosen():
    given = table().assign(Double=lambda t: 2 * t.ETS)
    given = given.assign(**{"ETS-lo-80": 0.5 * given.ETS, "ETS-hi-80": 3 * given.ETS})

    def orders(**choice):
        return ib.order(given, sales(), items(), costs=COSTS, **choice)

    with pytest.raises(ValueError, match=r"several models.*'Double'"):
        orders()
    ets = orders(tables=ib.TableOptions(model_columns="ETS"))
    np.testing.assert_allclose(orders(model="Double").forecast, 2 * ets.forecast)
    by_intervals = orders(tables=ib.TableOptions(model_columns="ETS (quantiles)"))
    assert set(by_intervals.model) == {"ETS (quantiles)"}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"forecasts": table(range(FIRST, PERIODS - 2))}, "cutoff 2024-06-17, for the 2 periods"),
        ({"forecasts": table()[:-2]}, "one of series 'crème' was made at 2024-06-10"),
        ({"forecasts": table()[:-1]}, "one of series 'crème' was made at 2024-06-10"),
        ({"items": None}, "stock on hand is unknown"),
        ({"items": items(on_hand=[1, None, 1])}, "on hand of series '=1+1' is unknown"),
        ({"items": items(on_hand=-1), "policy": ib.Policy(lost_sales=True)}, "is negative"),
        ({"items": items(on_order=-1), "policy": ib.Policy(returns=False)}, "no returns"),
        ({"items": items(lead_time=[1, 1, 3])}, "crème"),
        ({"costs": None}, "safety stock of series '007' (and 2 more)"),
        ({"costs": None, "items": items(service_level=[0.9, 0.9, None])}, "series 'crème'."),
        ({"forecasts": None}, "lead time is unknown"),
        ({"demand": None}, "follow from the sales"),
        ({"model": "Theta"}, "no model 'Theta'"),
    ],
)
def test_refusals(change, words):
    given = {"forecasts": table(), "demand": sales(), "items": items(), "costs": COSTS}
    with pytest.raises(ib.InputError) as refusal:
        ib.order(**given | change)
    assert words in str(refusal.value)


def test_one_cutoff_will_do_where_no_errors_are_needed():
    now = table([PERIODS - 1]).assign(kind="levels")
    orders = ib.order(now, sales(), items())
    np.testing.assert_allclose(orders["order"], PATHS[:, -1, :2, 0].sum(axis=1))


def test_reviews_count_back_from_the_last_sales_and_not_from_padding():
    items = pd.DataFrame({"sku": IDS, "on_hand": 1})
    terms = {"costs": COSTS, "policy": ib.Policy(review_period=2)}
    forecasts = ib.Forecasts([PATHS[..., 0]], first_origin=0, review_period=1)
    padded = np.pad(DEMAND, ((0, 0), (0, 1)), constant_values=np.nan)
    plain, late = (ib.order(forecasts, ib.Panel(d, IDS), items, **terms) for d in (DEMAND, padded))
    pd.testing.assert_frame_equal(late, plain)
