import functools
import http.server
import json
import re
import threading
from itertools import combinations, product

import numpy as np
import pytest
from board.entries import REPOSITORY, add, build, by_scenario, naive, task_of, truth, warm
from browser import DESKTOP, PHONE, column, overflowing, tab, visit  # noqa: F401

import invbench as ib
from invbench._board.entry import Entry, write_entry
from invbench._board.formats import render
from invbench._board.metadata import Metadata

# ruff: noqa: F811

MARKUP = '</script><img src=x onerror="alert(1)"><!--'


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    root = tmp_path_factory.mktemp("site")
    add(root, "naive", warm(), code="https://example.org/naive", training="per-series")
    (plain,) = warm().tensors
    add(root, "twin", ib.Forecasts((plain + 0.01 * (-1) ** (plain // 1),), first_origin=71))
    add(root, "leaning", by_scenario(), training="global")
    add(root, "perfect", truth())
    add(root, "cold", 0.8 * naive())
    add(root, "w" * 60, warm(dataset="m3-micro"), "m3-micro")
    add(root, MARKUP, warm(1.1), author=MARKUP, command=MARKUP, code="javascript:alert(1)")
    build(root)
    return root / "leaderboard/index.html"


def at(site, view="m3"):
    return f"{site.as_uri()}#{view}"


def names(page, table="ranking"):
    return page.locator(f"#{table} tbody th bdi").all_inner_texts()


def results_of(site):
    return json.loads(site.with_name("results.json").read_text())


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    """The page that today's code makes of the repository's results, and those results."""
    results = results_of(REPOSITORY / "leaderboard/index.html")
    path = tmp_path_factory.mktemp("published") / "index.html"
    path.write_text(render(results)["index.html"], "utf-8")
    return path, results


def test_the_first_view_is_the_overall_rank_under_planner(visit, published):
    page, results = visit(published[0]), published[1]
    models = results["overall"]["planner"]["models"]
    assert names(page) == [model["name"] for model in models]
    assert column(page, "ranking", "Skill")[0] == f"{models[0]['skill']:.1%}"
    marked = [name.endswith("of 6 sets") for name in column(page, "ranking", "Model")]
    assert marked == [bool(model["lacks"]) for model in models]
    dashes = [cell == "\N{EN DASH}" for cell in column(page, "skills", "pasta")]
    assert dashes == ["pasta" in model["lacks"] for model in models]
    assert int(column(page, "wins", "2")[0]) == pytest.approx(100 * models[0]["wins"][1], abs=0.5)

    apart = np.mean([abs(model["rank"] - model["mse_rank"]) for model in models])
    stated = re.search(r"([\d.]+) places apart.* on (\d) of 6 data", page.inner_text("#verdict"))
    assert float(stated[1]) == pytest.approx(apart, abs=0.051)
    standings = [e["planner"] for d in results["datasets"] for e in d["entries"] if e["planner"]]
    agreed = sum(s["overall"]["rank"] == s["overall"]["mse_rank"] == 1 for s in standings)
    assert int(stated[2]) == agreed
    assert page.locator("#slopes .model").first.text_content().startswith(models[0]["name"][:8])

    page.get_by_role("link", name="grocery").click()
    page.wait_for_selector("#plots")
    assert page.inner_text("#about").startswith("623 series")


@pytest.mark.parametrize("viewport", [PHONE, DESKTOP], ids=["phone", "desktop"])
def test_the_published_page_fits_the_screen(visit, published, viewport):
    page = visit(published[0], viewport)
    assert overflowing(page) == []
    page.get_by_label("Data set").select_option("orange-juice")
    assert overflowing(page) == []


def test_the_table_shows_the_results(visit, site):
    page, entries = visit(at(site, "m3/all/standard")), results_of(site)["datasets"][0]["entries"]
    assert names(page) == [entry["name"] for entry in entries[:5]]
    assert column(page, "ranking", "Skill")[0] == f"{entries[0]['overall']['skill']:.1%}"
    assert column(page, "ranking", "MSE rank")[0] == "3▲2"
    assert column(page, "ranking", "Rank") == ["1", "2≈3", "3", "4", "5"]
    assert page.locator("tr", has_text="global").locator("bdi").all_inner_texts() == ["leaning"]
    assert page.locator("#accuracy .point").count() == page.locator("#tradeoff .point").count() == 5


def test_planner_shows_the_service_achieved_and_what_an_entry_lacks(visit, site):
    page = visit(at(site, "m3/4"))
    (ours,) = (e for e in results_of(site)["datasets"][0]["entries"] if e["id"] == "naive")
    service = column(page, "ranking", "Service, aim\xa091%")[names(page).index("naive")]
    assert service == f"{ours['planner']['scenarios'][3]['service_level']:.1%}"
    assert names(page, "lacking") == ["cold"]
    assert "warm-up origins 71 to 106" in page.inner_text("#lack")
    page.get_by_label("Protocol").select_option("standard")
    assert "cold" in names(page)
    assert not page.is_visible("#unprepared")


def test_a_flagged_entry_stands_apart(visit, site):
    page = visit(at(site))
    assert page.locator("#unranked").is_visible()
    assert names(page, "flagged") == ["perfect"]
    assert "perfect" not in names(page)


def test_the_dataset_and_scenario_can_be_chosen_and_linked_to(visit, site):
    page = visit(at(site, "m3/all/standard"))
    page.get_by_label("Cost scenario").select_option(label="Holding 1, stockout 10, variance 1e-6")
    assert column(page, "ranking", "Cost")[names(page).index("naive")] == "20,596"
    costs = column(page, "ranking", "Cost")
    assert column(visit(page.url), "ranking", "Cost") == costs
    page.get_by_label("Data set").select_option("m3-micro")
    assert names(page) == ["w" * 60]
    assert not page.locator("#unranked").is_visible()


def test_an_unknown_address_shows_the_first_ranking(visit, site):
    assert names(visit(at(site, "nothing/99/none"))) == names(visit(site))


def test_a_dataset_without_entries_says_so(visit, built):
    page = visit(f"{(built / 'leaderboard/index.html').as_uri()}#m3-micro")
    assert "no ranked entry" in page.inner_text("#verdict")


def test_the_keyboard_sorts_opens_entries_and_reads_the_plots(visit, site):
    page = visit(at(site, "m3/all/standard"))

    def tab_to(selector):
        for _ in range(30):
            page.keyboard.press("Tab")
            if page.locator(f"{selector}:focus").count():
                return
        pytest.fail(f"Tab never reaches {selector}")

    tab_to("#ranking th:nth-child(3) button")
    page.keyboard.press("Enter")
    assert names(page)[0] == "leaning"
    page.keyboard.press("Enter")
    assert names(page)[-1] == "leaning"
    assert page.locator("#ranking [aria-sort=ascending]").inner_text() == "Skill"
    tab_to("#entry-naive")
    page.keyboard.press("Space")
    assert "submissions/m3/naive" in page.inner_text(".details")
    tab_to("#accuracy .point")
    assert page.inner_text("#accuracy .tip strong") == "leaning"
    page.keyboard.press("ArrowLeft")
    assert page.inner_text("#accuracy .tip strong") == "cold"


def test_text_stays_text_and_only_web_addresses_are_links(visit, site):
    page = visit(at(site))
    page.get_by_role("button", name=MARKUP).click()
    page.get_by_role("button", name="naive").click()
    assert page.locator(".details").last.inner_text().count(MARKUP) == 2
    assert "javascript:alert(1)" in page.locator(".details").last.inner_text()
    assert page.locator("img").count() == 0
    links = page.locator("main a").evaluate_all("links => links.map((link) => link.href)")
    assert links == ["https://example.org/naive"]


@pytest.mark.parametrize("viewport", [PHONE, {"width": 780, "height": 900}, DESKTOP], ids=str)
def test_nothing_has_to_be_scrolled_sideways(visit, site, viewport):
    assert overflowing(visit(site, viewport)) == []
    for view in ("m3/all", "m3/4", "m3/4/standard", "m3-micro/1"):
        page = visit(at(site, view), viewport)
        page.locator("#ranking tbody th button").last.click()
        assert overflowing(page) == []


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    """Twenty entries close together, and a wild one."""
    root, random = tmp_path_factory.mktemp("crowded"), np.random.default_rng(0)
    for index in range(21):
        factors = random.normal(1 + index % 3 / 50, 0.02, (334, 1, 1)) if index else 1e6
        folder = root / "submissions/m3" / f"e{index}"
        folder.mkdir(parents=True)
        metadata = Metadata(f"Model number {index}")
        forecasts = ib.Forecasts((factors * naive(),), first_origin=107)
        write_entry(folder, Entry(task_of("m3"), folder.name, metadata, forecasts))
    build(root)
    return at(root / "leaderboard/index.html")


@pytest.mark.parametrize("viewport", [PHONE, DESKTOP], ids=["phone", "desktop"])
def test_labels_cover_no_point_and_no_other_label(visit, crowded, viewport):
    page = visit(crowded, viewport)

    def boxes(selector):
        return page.locator(selector).evaluate_all(
            "all => all.map((each) => each.getBBox()).map((b) => [b.x, b.y, b.width, b.height])"
        )

    for plot in ("#accuracy", "#tradeoff"):
        labels, points = boxes(f"{plot} .label"), boxes(f"{plot} .point")
        assert len(labels) >= 8
        for label, other in [*combinations(labels, 2), *product(labels, points)]:
            (corner, size), (other_corner, other_size) = np.reshape([label, other], (2, 2, 2))
            shared = np.minimum(corner + size, other_corner + other_size)
            assert (shared - np.maximum(corner, other_corner)).min() < 1.5


def test_a_wild_entry_is_ranked_but_left_out_of_the_plots(visit, crowded):
    page = visit(crowded)
    assert names(page)[20] == "Model number 0"
    assert page.locator("#accuracy .point").count() == 20
    assert "far behind the rest: Model number 0." in page.inner_text("#plots-note")


def test_an_opened_entry_is_named_in_the_plots(visit, crowded):
    page = visit(crowded)
    page.click("#entry-e14")
    assert page.locator(".label.chosen").all_text_contents() == ["Model number 14"] * 2


def test_the_page_works_when_served_from_a_subfolder(visit, site):
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=site.parents[1])
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            page = visit(f"http://127.0.0.1:{server.server_port}/leaderboard/")
            assert len(names(page)) == 5
            link = page.get_by_role("link", name="JSON").evaluate("link => link.pathname")
            assert link == "/leaderboard/results.json"
        finally:
            server.shutdown()
