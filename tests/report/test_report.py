import csv
import json
import re

import numpy as np
import pandas as pd
import pytest
from browser import DESKTOP, PHONE, column, overflowing, tab, visit  # noqa: F401

import invbench as ib

# ruff: noqa: F811

COSTS = ib.Costs(1, 9, 0)
MARKUP = '</script><img src=x onerror="alert(1)">'


def noisy(series=40, periods=60, seed=0):
    """Demand that is normal about 100, with a standard deviation of 10."""
    return np.random.default_rng(seed).normal(100, 10, (series, periods))


def flat(demand, level, horizons=2, review=1):
    return np.full((len(demand), -(-demand.shape[1] // review), horizons), float(level))


@pytest.fixture
def write(tmp_path):
    def write(forecasts, demand, **options):
        card = ib.score(forecasts, demand, **{"costs": COSTS, "first_origin": 0, **options})
        ib.write_report(card, tmp_path / "report.html")
        return tmp_path / "report.html"

    return write


def data_of(path):
    return json.loads(re.search(r'id="data">(.*?)</script>', path.read_text("utf-8"))[1])


def view_of(path):
    return data_of(path)["models"][0]["scenarios"][0]


def test_the_curve_agrees_with_the_newsvendor_formula(write):
    demand = noisy(200, 400)
    curve = {p["target"]: p for p in view_of(write(flat(demand, 100), demand))["curve"]}
    cheapest = min(curve.values(), key=lambda point: point["cost"])
    assert cheapest["target"] == pytest.approx(9 / (1 + 9), abs=0.01)
    assert curve[0.95]["safety"] == pytest.approx(1.645 * 10 * np.sqrt(2), rel=0.02)
    assert curve[0.95]["service"] == pytest.approx(0.95, abs=0.01)
    assert curve[0.5]["safety"] == 0


def test_the_curve_has_a_target_that_just_gives_each_service_wanted(write):
    demand = noisy(100, 200)
    data = data_of(write(flat(demand, 96), demand))
    curve = data["models"][0]["scenarios"][0]["curve"]
    for wanted in data["wanted"]:
        first = next(point for point in curve if point["service"] >= wanted)
        lower = ib.Policy(first["target"] - 0.001)
        service = ib.evaluate(demand, flat(demand, 96), 0, 2, lower).service_level.mean()
        assert service < wanted or first["service"] < wanted + 0.001


def test_a_point_of_the_curve_is_a_score_at_that_target(write, monkeypatch):
    monkeypatch.setattr("invbench._report.sweep._BLOCK", 1000)
    demand = noisy()
    demand[:3], demand[5, :20], demand[6, 40:] = np.nan, np.nan, np.nan
    demand[:3, :2] = 1
    forecasts = flat(demand, 98, horizons=4, review=3)
    opening = ib.Opening(np.arange(40.0), np.full((40, 1), 90.0))
    rules = {"lost_sales": True, "whole_units": True, "review_period": 3}
    view = view_of(write(forecasts, demand, policy=ib.Policy(0.93, **rules), opening=opening))
    (point,) = (point for point in view["curve"] if point["target"] == 0.93)
    metrics = ib.evaluate(demand, forecasts, 0, 2, ib.Policy(0.93, **rules), opening)
    assert point["cost"] == pytest.approx(np.nanmean(metrics.total_cost(COSTS)), rel=1e-5)
    assert point["service"] == pytest.approx(np.nanmean(metrics.service_level), rel=1e-5)


def test_the_costliest_series_and_its_history_are_the_simulations(write):
    demand = noisy()
    demand[17] += 50
    policy = ib.Policy(lost_sales=True)
    path = write(flat(demand, 100), demand, policy=policy)
    data, first = data_of(path), view_of(path)["costliest"][0]
    history, run = (
        data["histories"][first["history"]],
        ib.simulate(demand, flat(demand, 100), 0, policy),
    )
    assert first["id"] == "17"
    assert history["stock"] == pytest.approx(run.net_inventory[17], rel=1e-3)
    assert history["lost"] == pytest.approx(run.lost[17], rel=1e-3)
    assert min(history["stock"]) == 0 < max(history["lost"])
    assert history["orders"][:-2] == pytest.approx(run.orders[17, :-2], rel=1e-3)
    assert data["shared"][history["demand"]] == pytest.approx(demand[17], rel=1e-3)


def test_the_periods_after_the_shaded_warm_up_are_those_that_are_scored(write):
    demand = noisy(3)
    path = write(flat(demand, 100, horizons=3), demand, protocol="planner")
    first = view_of(path)["costliest"][0]
    history = data_of(path)["histories"][first["history"]]
    stock = np.array(history["stock"][history["warmup"] :])
    assert stock.clip(0).mean() == pytest.approx(first["holding"], rel=1e-4)


def test_the_parts_add_up_under_unit_costs_by_series(write):
    demand = noisy()
    view = view_of(write(flat(demand, 100), demand, costs=ib.Costs(np.arange(40.0), 9, 0.01)))
    assert sum(view["parts"]) == pytest.approx(view["total_cost"], rel=1e-5)


def test_past_its_limit_the_page_lists_no_series_and_says_so(visit, write, monkeypatch):
    monkeypatch.setattr("invbench._report.report._MOST_LISTED", 9_999)
    demand = noisy(10_000, 7)
    path = write(flat(demand, 100, horizons=1), demand)
    assert path.stat().st_size < 100_000
    page = visit(path)
    assert page.is_visible("#unlisted")
    assert not page.is_visible("#download")


def test_the_command_writes_the_report_beside_clean_json(cli, tmp_path, m3):
    np.save(tmp_path / "flat.npy", flat(m3.demand, 5000, horizons=6))
    arguments = ["score", tmp_path / "flat.npy", "--dataset", "m3", "--json", "--report"]
    done = cli(*arguments, tmp_path / "report.html")
    printed = json.loads(done.out)["results"][0]["scenarios"][0]["total_cost"]
    assert view_of(tmp_path / "report.html")["total_cost"] == pytest.approx(printed, rel=1e-5)

    assert "is an input" in cli(*arguments, tmp_path / "flat.npy").err
    assert "other.html" in cli(*arguments, tmp_path / "other.npy").err
    assert "no folder" in cli(*arguments, tmp_path / "nowhere/report.html").err
    assert "standard" in cli(*arguments, tmp_path / "x.html", "--protocol", "paper-code").err
    assert not (tmp_path / "x.html").exists()


@pytest.fixture
def report(write):
    demand = noisy()
    panel = ib.Panel(demand, [MARKUP, "=1+1", *map(str, range(2, 40))])
    models = {"exact": flat(demand, 100), "generous": flat(demand, 108), MARKUP: flat(demand, 80)}
    demand[0] *= 1.2
    return write(models, panel, costs=[COSTS, ib.Costs(9, 1, 0)], period=1)


def test_the_page_says_which_model_costs_least_under_each_set_of_costs(visit, report):
    page = visit(report)
    assert page.inner_text("#cheapest").startswith("generous costs least")
    assert "most accurate by MSE is exact" in page.inner_text("#cheapest-note")
    assert column(page, "ranking", "Model") == ["generous", "exact", MARKUP]
    page.get_by_label("Unit costs").select_option("1")
    # Short by 40 costs 40; unbiased costs (9 + 1) x 14.1 x 0.4, or 56.
    assert page.inner_text("#cheapest").startswith(f"{MARKUP} costs least")
    assert page.locator("#curves .line").count() == 3


def test_the_page_says_what_safety_stock_a_service_level_takes(visit, report):
    page = visit(report)
    page.get_by_label("Model to plan with").select_option(label="exact")
    page.get_by_label("Service wanted").select_option(label="90%")
    (model,) = (model for model in data_of(report)["models"] if model["name"] == "exact")
    point = next(point for point in model["scenarios"][0]["curve"] if point["service"] >= 0.9)
    assert f"{point['safety']:.1f} units per series" in page.inner_text("#needed")
    assert f"--service-level {point['target']} " in page.inner_text("#needed-note")

    with page.expect_download() as saved:
        page.click("#download")
    with saved.value.path().open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [row["series"] for row in rows[:3]] == [MARKUP, "'=1+1", "2"]
    stocks = [float(row["safety_stock"]) for row in rows]
    assert np.mean(stocks) == pytest.approx(point["safety"], rel=1e-3)


def test_the_flags_on_the_page_repeat_its_figures(visit, cli, shared, tmp_path):
    arguments = ["score", shared / "data/saved_files/neuralforecast_cv.csv"]
    assert cli(*arguments, "--report", tmp_path / "report.html").status == 0
    page = visit(tmp_path / "report.html")
    assert page.is_visible("#examples")
    assert column(page, "ranking", "Model") == ["AutoNHITS", "AutoTFT", "AutoDeepAR"]
    assert column(page, "split", "Holding") == ["10.2", "12.7", "10.1"]
    assert "2016-02-28" in page.text_content("#stock")

    flags = page.inner_text("#needed-note code").split()
    results = json.loads(cli(*arguments, *flags, "--costs", "1,10,0", "--json").out)["results"]
    (again,) = (result["scenarios"][0] for result in results if result["name"] == "AutoNHITS")
    service, cost = again["metrics"]["service_level"], again["total_cost"]
    first = page.locator("#needed-note li").first.inner_text()
    assert first.endswith(
        f"gave a fill rate of {again['metrics']['fill_rate']:.1%} and {service:.1%} service "
        f"at a cost of {cost:.1f}."
    )


@pytest.fixture
def planned(tmp_path):
    """Score under planner, write the report, and return it with the scenarios by model."""

    def planned(models, demand, **options):
        options = {"costs": COSTS, "period": 1, "protocol": "planner", **options}
        card = ib.score(models, demand, **options)
        ib.write_report(card, tmp_path / "report.html")
        return tmp_path / "report.html", {each.name: each.scenarios[0] for each in card.results}

    return planned


def test_under_planner_the_page_says_who_wins_how_surely_and_with_what_stock(visit, planned):
    demand = noisy()
    models = {"exact": flat(demand, 100), "generous": flat(demand, 108)}
    path, scored = planned(models, demand)
    page, best = visit(path), scored["exact"]
    assert page.inner_text("#cheapest").startswith("exact costs least")
    more = scored["generous"].total_cost.mean() / best.total_cost.mean() - 1
    assert page.inner_text("#sure").startswith(f"The gap is clear.\ngenerous costs {more:.1%} more")
    assert f"exact holds {best.metrics.holding.mean():.1f} units" in page.inner_text("#needed")
    notes = page.inner_text("#needed-note")
    assert f"Service: {best.metrics.service_level.mean():.1%}, for a target of 90.0%" in notes
    assert f"naive holds {best.naive.holding.mean():.1f}" in notes
    assert "Warm-up" in page.inner_text("#stock-legend")
    assert not {"Order rate", "Waste"} & {*page.locator("#ranking th").all_text_contents()}

    page.get_by_label("Service wanted").select_option(label="98%")
    target = float(page.inner_text("#needed-note code").split()[1])
    again = planned(models, demand, policy=ib.Policy(target))[1]["exact"]
    assert again.metrics.service_level.mean() >= 0.98
    assert f"{again.metrics.holding.mean():.1f} units per series" in page.inner_text("#needed")


@pytest.mark.parametrize("protocol", ["planner", "standard"])
def test_under_a_fill_rate_the_curve_is_still_one_of_service_levels(planned, protocol):
    models, demand = {"a": flat(noisy(), 100)}, noisy()
    by_fill_rate = data_of(
        planned(models, demand, policy=ib.Policy(fill_rate=0.99), protocol=protocol)[0]
    )
    plain = view_of(planned(models, demand, policy=ib.Policy(0.9), protocol=protocol)[0])
    assert by_fill_rate["models"][0]["scenarios"][0]["curve"] == plain["curve"]
    assert by_fill_rate["aimed_at"] == "fill_rate"
    assert "50%" not in by_fill_rate["about"]


def test_a_gap_that_could_be_chance_is_called_so(visit, planned):
    demand = noisy()
    other = flat(demand, 100) + 0.1 * (-1) ** np.arange(40)[:, None, None]
    page = visit(planned({"a": flat(demand, 100), "b": other}, demand)[0])
    assert page.inner_text("#sure").startswith("The gap could be chance.")


def test_every_kind_of_forecast_has_its_place(visit, planned):
    demand, normal = noisy(12, 30), np.array([-1.28, 0, 1.28])
    spread = flat(demand, 100)[..., None] + 10 * normal
    models = {
        "a": ib.Forecasts((flat(demand, 109),), kind="levels"),
        "b": ib.Forecasts.from_samples(spread),
        "c": ib.Forecasts.from_quantiles(spread, [0.1, 0.5, 0.9]),
    }
    page = visit(planned(models, demand)[0])
    assert sorted(column(page, "ranking", "Model")) == ["a levels", "b samples", "c quantiles"]
    page.get_by_label("Model to plan with").select_option(label="b")
    assert page.locator("#curves .hollow").count() == 1
    page.get_by_label("Model to plan with").select_option(label="a")
    assert "hold their own safety stock" in page.inner_text("#needed-note")
    assert not page.is_visible("#download")


@pytest.mark.parametrize("protocol", ["planner", "standard"])
def test_terms_by_item_show_with_their_order_rate_and_waste(visit, planned, protocol):
    panel, own = ib.Panel(noisy(12), list("abcdefghijkl")), np.arange(12)
    terms = {"lead_time": 1 + own % 2, "service_level": 0.8 + own / 100, "min_order": 200 + own}
    items = pd.DataFrame({"unique_id": panel.ids, **terms, "shelf_life": 2, "ordering_cost": 50})
    forecasts = flat(panel.demand, 100)
    forecasts[::2, :, 1] = np.nan
    path, scored = planned({"a": forecasts}, panel, items=items[::-1], protocol=protocol)
    page, metrics = visit(path), scored["a"].metrics
    assert "a lead time of 1 to 2" in page.inner_text("#about")
    assert column(page, "ranking", "Order rate") == [f"{metrics.order_rate.mean():.3f}"]
    assert column(page, "ranking", "Waste") == [f"{metrics.waste.mean():.3g}"]
    assert column(page, "split", "Ordering") == [f"{50 * metrics.order_rate.mean():.1f}"]
    ids, lead_times = (column(page, "costliest", title) for title in ("Series", "Lead time"))
    assert lead_times == [str(1 + panel.ids.index(each) % 2) for each in ids]
    assert "a mean target of 85.5%" in page.inner_text("#ranking-note")
    page.get_by_label("Service wanted").select_option(label="90%")
    assert "--service-level" not in page.inner_text("#needed-note")
    assert overflowing(page) == overflowing(visit(path, PHONE)) == []


def test_a_model_that_gives_the_service_for_less_is_named(visit, write):
    demand = noisy()
    erratic = flat(demand, 100) + np.random.default_rng(1).normal(0, 15, (*demand.shape, 1))
    page = visit(write({"steady": flat(demand, 100), "erratic": erratic}, demand))
    assert not page.is_visible("#examples")
    assert "does better" not in page.inner_text("#needed-note")
    page.get_by_label("Model to plan with").select_option(label="erratic")
    assert "steady does better" in page.inner_text("#needed-note")


def test_a_service_level_that_no_target_reaches_is_not_promised(visit, write):
    demand = np.tile(np.exp(np.arange(12.0) * 2), (3, 1))
    page = visit(write(flat(demand, 0), demand))
    assert page.inner_text("#needed").startswith("No target reaches 95% here.")


def test_names_stay_text_and_the_keyboard_reads_a_series(visit, report):
    page = visit(report)
    assert page.inner_text("#series-title") == MARKUP
    assert page.locator("img").count() == 0
    second = page.locator("#costliest tbody button").nth(1)
    second.press("Enter")
    assert page.inner_text("#series-title") == second.inner_text()
    page.locator("#stock svg").press("ArrowRight")
    assert "Demand" in page.inner_text("#stock .tip")


@pytest.mark.parametrize("viewport", [PHONE, {"width": 880, "height": 900}, DESKTOP], ids=str)
def test_nothing_has_to_be_scrolled_sideways(visit, report, viewport):
    assert overflowing(visit(report, viewport)) == []


def awkward(case):
    demand, zeros = noisy(12, 30), np.zeros((12, 30))
    rare = np.where(demand > 118, 3.0, 0.0)
    exact = np.roll(demand, -1, axis=1)[:, :, None]
    return {
        "no naive": ({"a": flat(demand, 100), "b": flat(demand, 99)}, demand, {}),
        "one series": (flat(demand[:1], 100), demand[:1], {}),
        "all zero": ({"a": flat(zeros, 0), "b": flat(zeros, 1)}, zeros, {"period": 1}),
        "mostly zero": (flat(rare, 0), rare, {"policy": ib.Policy(lost_sales=True), "period": 1}),
        "perfect": ({"a": exact, "b": exact + 1}, demand, {"period": 1}),
        "free": (flat(demand, 100), demand, {"costs": ib.Costs(0, 0, 0), "period": 1}),
        "review": (flat(demand, 100, 7, 7), demand, {"policy": ib.Policy(review_period=7)}),
        "too short": (flat(demand, 100)[:, :2], demand, {}),
        "by series": (flat(demand, 100), demand, {"costs": ib.Costs(np.arange(12.0), 9, 0)}),
        "huge": (flat(demand, 1e14), demand * 1e12, {}),
        "tiny": (flat(demand, 1e-7), demand * 1e-9, {}),
        "many": ({f"m{i}": flat(demand, 90 + i) for i in range(25)}, demand, {}),
    }[case]


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("no naive", "Savings are against the cheapest model"),
        ("one series", "Intervals need 10 series"),
        ("all zero", "with a: none"),
        ("mostly zero", "Lost"),
        ("perfect", "a costs least: 0 per series"),
        ("free", "costs 0 per series"),
        ("review", "an order every 7 periods"),
        ("too short", "Give at least 4 forecast dates"),
        ("by series", "Holding per series"),
        ("huge", "units per series"),
        ("tiny", "units per series"),
        ("many", "Other models"),
    ],
)
def test_awkward_input_gives_a_sound_page(visit, write, case, expected):
    forecasts, demand, options = awkward(case)
    assert expected in sound_text(visit(write(forecasts, demand, **options), PHONE))


@pytest.mark.parametrize(
    "case", ["one series", "all zero", "mostly zero", "perfect", "free", "huge"]
)
def test_awkward_input_gives_a_sound_page_under_planner(visit, write, case):
    forecasts, demand, options = awkward(case)
    page = visit(write(forecasts, demand, protocol="planner", **options), PHONE)
    assert " holds " in sound_text(page)
    page.get_by_label("Service wanted").select_option(label="99%")
    assert "from a target of" in sound_text(page)


def sound_text(page):
    text = page.inner_text("body")
    assert not re.search(r"NaN|undefined|null|false|∞|Infinity|object", text)
    assert overflowing(page) == []
    return text
