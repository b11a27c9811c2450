import csv

import numpy as np
import pytest
from browser import PHONE, column, tab, visit  # noqa: F401

import invbench as ib

# ruff: noqa: F811


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """Two models under lost sales. The costliest series, s0, was out of stock in 3 periods."""
    demand = np.random.default_rng(0).normal(100, 10, (12, 60))
    demand[0] = 3 * demand[0] - 200
    in_stock = np.ones(demand.shape, bool)
    in_stock[0, [40, 41, 50]] = False
    panel = ib.Panel(demand, [f"s{n}" for n in range(12)], 1, in_stock=in_stock)
    card = ib.score(
        {"exact": np.full((12, 60, 2), 100.0), "=high": np.full((12, 60, 2), 110.0)},
        panel,
        costs=[ib.Costs(1, 4), ib.Costs(1, 9)],
        policy=ib.Policy(lost_sales=True),
        protocol="planner",
    )
    ib.write_report(card, path := tmp_path_factory.mktemp("report") / "report.html")
    return path


def test_on_a_phone_the_answer_is_on_the_first_screen(visit, report):
    box = visit(report, PHONE).locator("#cheapest").bounding_box()
    assert box["y"] + box["height"] < PHONE["height"] / 2


def test_the_cost_of_a_higher_service_is_stated_and_can_be_saved(visit, report):
    page = visit(report)
    page.get_by_label("Service wanted").select_option(label="99%")
    with page.expect_download() as saved:
        page.click("#download-curves")
    with saved.value.path().open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert {row["model"] for row in rows} == {"exact", "'=high"}
    curve = [(float(r["service"]), float(r["cost"])) for r in rows if r["model"] == "exact"]
    wanted = next(cost for service, cost in curve if service >= 0.99)
    more = f"{wanted / min(cost for _, cost in curve) - 1:.1%}"
    assert f"adds {more} to the cost" in page.inner_text("#price")
    assert f"costs {more} more" in page.inner_text("#needed")


def test_lost_sales_are_no_stock_and_periods_out_of_stock_are_marked(visit, report):
    page = visit(report)
    assert page.inner_text("#series-title") == "s0"
    assert page.locator("#stock .bar.orange").count() == 0
    assert page.locator("#flow .bar.orange").count() > 0
    assert page.locator("#stock .bar.unknown").count() == 2
    assert "Out of stock" in page.inner_text("#flow-legend")


def test_a_link_opens_the_same_view_and_back_the_one_before(visit, report):
    page = visit(report)
    page.get_by_label("Unit costs").select_option("0")
    page.get_by_label("Model to plan with").select_option(label="=high")
    page.get_by_label("Service wanted").select_option(label="98%")
    before = page.inner_text("main")
    page.locator("#costliest tbody button").nth(2).click()
    chosen, address = page.inner_text("main"), page.url
    assert page.inner_text("#series-title") == column(page, "costliest", "Series")[2]
    page.go_back()
    assert page.inner_text("main") == before != chosen
    assert visit(address).inner_text("main") == chosen
