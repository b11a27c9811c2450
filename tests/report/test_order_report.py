import re

import numpy as np
import pandas as pd
import pytest
from browser import DESKTOP, PHONE, column, overflowing, tab, visit  # noqa: F401

import invbench as ib

# ruff: noqa: F811

MARKUP = '</script><img src=x onerror="alert(1)">'
IDS = [MARKUP, *(f"sku{n:02}" for n in range(1, 40))]
TERMS = {"costs": ib.Costs(1, 9), "policy": ib.Policy(lost_sales=True, whole_units=True)}


def shop():
    demand = np.random.default_rng(0).poisson(10 + np.arange(40)[:, None], (40, 80)).astype(float)
    demand[3, 60] = 5000
    in_stock = np.ones(demand.shape, bool)
    in_stock[3, 70:72] = False
    return ib.Panel(demand, IDS, 1, in_stock=in_stock)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    path = tmp_path_factory.mktemp("orders") / "orders.html"
    items = pd.DataFrame({"sku": [*IDS, "new"], "on_hand": 5, "lead_time": 2, "unit_price": 1.5})
    items = items.assign(supplier=["North", MARKUP] * 20 + ["North"], min=100, max=200)
    return path, ib.order(demand=shop(), items=items, report=path, **TERMS)


def test_the_page_gives_the_sheets_totals_and_the_comparison(visit, written):
    path, orders = written
    page = visit(path)
    assert page.inner_text("#total") == (
        f"{orders.order.sum():,.0f} units of 40 of 41 items, worth {orders.value.sum():,.2f}."
    )
    values = orders.groupby("supplier").value.sum()
    shown = zip(*(column(page, "suppliers", title) for title in ("Supplier", "Value")), strict=True)
    assert dict(shown) == {name: f"{value:,.2f}" for name, value in values.items()}
    today, ours = orders.attrs["comparison"]
    assert column(page, "rules", "Fill rate") == [f"{r['fill_rate']:.1%}" for r in (today, ours)]
    assert f"{1 - ours['cost'] / today['cost']:.0%} less" in page.inner_text("#verdict")
    assert page.locator("img").count() == 0


def test_the_rows_to_check_come_first_with_their_history(visit, written):
    page = visit(written[0])
    assert column(page, "items", "Item") == ["sku03", "new"]
    assert "5,000" in page.inner_text("#items .details")
    assert page.locator("#sales .bar.unknown").count() == page.locator("#sales .faint").count() == 1
    page.locator("#levels svg").press("End")
    level = written[1].set_index("unique_id").level["sku03"]
    assert f"Level {round(level, 1):g}" in page.inner_text("#levels .tip")
    page.get_by_role("button", name="new").click()
    assert not page.is_visible("#item-charts")


def test_any_item_can_be_found_and_linked_to(visit, written):
    page = visit(written[0])
    page.get_by_label("Show").select_option(label="All items")
    largest = written[1].order.nlargest(15)
    assert column(page, "items", "Order") == [f"{order:.0f}" for order in largest]
    page.click("#more-items")
    assert len(column(page, "items", "Item")) == 41
    page.get_by_label("Find").fill("SCRIPT")
    assert visit(page.url).inner_text("#item-title") == MARKUP


@pytest.mark.parametrize("viewport", [PHONE, DESKTOP], ids=str)
def test_a_bare_item_list_and_a_full_one_both_fit(visit, written, viewport, tmp_path):
    items = pd.DataFrame({"sku": IDS, "on_hand": 500, "lead_time": 1})
    short = ib.Panel(shop().demand[:, :3], IDS)
    ib.order(demand=short, items=items, report=tmp_path / "bare.html", **TERMS)
    for path in (written[0], tmp_path / "bare.html"):
        page = visit(path, viewport)
        assert overflowing(page) == []
        assert not re.search(r"NaN|undefined|null|false|Infinity|object", page.inner_text("body"))
        assert page.locator("#total").bounding_box()["y"] < viewport["height"] / 2


def test_a_report_that_cannot_be_written_is_refused_before_any_output(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli("sample")
    files = ["--demand", "sample/sales.csv", "--items", "sample/items.csv", "-o", "orders.csv"]
    assert "orders.html" in cli("order", *files, "--report", "orders.pdf").err
    assert "no folder" in cli("order", *files, "--report", "nowhere/orders.html").err
    assert not (tmp_path / "orders.csv").exists()
