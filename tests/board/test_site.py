import functools
import http.server
import json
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
    twin = ib.Forecasts((plain + 0.01 * (-1) ** (plain // 1),), first_origin=71)
    add(root, "twin", twin, training="pretrained")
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
    overall = results["overall"]["planner"]
    models, verdict = overall["models"], page.inner_text("#verdict")
    assert names(page) == [model["name"] for model in models]
    assert names(page, "models") == [model["name"] for model in overall["incomplete"]]
    assert column(page, "ranking", "Skill")[0] == f"{models[0]['skill']:.1%}"
    assert int(column(page, "wins", "2")[0]) == pytest.approx(100 * models[0]["wins"][1], abs=0.5)
    assert ("not clearly ahead" in verdict) == models[0]["tied_with_next"]
    assert f"clearly ahead of {models[1]['name']}, which costs {models[1]['behind']:.1%}" in verdict
    assert "planner protocol v2, leaderboard v3" in page.inner_text("main")

    def agrees(dataset):
        own = [e["planner"]["overall"] for e in dataset["entries"] if e["kind"] != "levels"]
        return min(own, key=lambda s: s["mse"]) is max(own, key=lambda s: s["skill"])

    agreed = [agrees(dataset) for dataset in results["datasets"]]
    assert f"cheapest on {sum(agreed)} of {len(agreed)} data sets" in page.inner_text("#findings")


def test_a_link_to_a_data_set_lands_on_its_ranking_and_back_returns(visit, published):
    page = visit(published[0])
    overall = names(page)
    page.locator("#skills").get_by_role("link", name="grocery").click()
    assert page.inner_text("#about").startswith("623 series")
    assert page.evaluate("scrollY") == 0
    page.get_by_label("Data set").select_option("pasta")
    page.go_back()
    assert page.inner_text("#about").startswith("623 series")
    page.go_back()
    assert names(page) == overall


def test_a_scenario_is_carried_to_the_next_data_set_by_its_costs(visit, published):
    page = visit(at(published[0], "dataset=pasta&scenario=1,9,0"))
    chosen = page.locator("#scenario option:checked")
    page.get_by_label("Data set").select_option("grocery")
    assert (chosen.inner_text(), page.is_visible("#other-costs")) == (
        "Holding 1, stockout 9",
        False,
    )
    (row,) = (e for e in published[1]["datasets"][5]["entries"] if e["name"] == names(page)[0])
    figures = row["planner"]["scenarios"][1]
    for title, name in {
        "Covered, aim\xa075%": "service_achieved",
        "Fill rate": "fill_rate",
    }.items():
        assert column(page, "ranking", title)[0] == f"{figures[name]:.1%}"
    page.get_by_label("Data set").select_option("m3")
    assert chosen.inner_text() == "All 6 scenarios"
    assert "m3 has no scenario of the costs chosen" in page.inner_text("#other-costs")


def test_a_name_in_the_overall_table_leads_to_its_entry_and_its_files(visit, published):
    page, best = visit(published[0]), published[1]["overall"]["planner"]["models"][0]
    page.locator("#ranking tbody th button").first.click()
    page.locator(".details").get_by_role("link", name="pasta").click()
    assert page.locator("#ranking [aria-expanded=true] bdi").inner_text() == best["name"]
    link = page.get_by_role("link", name="forecasts.npz").get_attribute("href")
    assert link == f"../submissions/pasta/{best['id']}/forecasts.npz"
    links = page.locator("a:not([href^='#'], [href^=http])")
    for path in links.evaluate_all("all => all.map((link) => link.getAttribute('href'))"):
        assert (REPOSITORY / "leaderboard" / path.partition("#")[0]).is_file()


def test_on_github_pages_files_are_linked_in_the_repository(visit, published):
    place = {"hostname": "team.github.io", "pathname": "/bench/index.html"}
    link = visit(published[0]).evaluate("(place) => inRepository('a/f.npz', place)", place)
    assert link == "https://github.com/team/bench/raw/main/a/f.npz"


def test_the_steps_to_add_an_entry_are_one_click_away(visit, published):
    page = visit(at(published[0], "dataset=pasta"), PHONE)
    page.get_by_role("link", name="Add an entry").click()
    assert 0 <= page.locator("#add ol").bounding_box()["y"] < PHONE["height"]
    assert page.url.endswith("#dataset=pasta")


@pytest.mark.parametrize("viewport", [PHONE, DESKTOP], ids=["phone", "desktop"])
def test_the_published_page_fits_the_screen(visit, published, viewport):
    page = visit(published[0], viewport)
    assert overflowing(page) == []
    page.get_by_label("Data set").select_option("orange-juice")
    assert overflowing(page) == []
    verdict = page.locator("#verdict").bounding_box()
    assert verdict["y"] + verdict["height"] < viewport["height"]
    assert page.locator("#ranking").get_by_role("button", name="Cost", exact=True).is_visible()


def test_the_table_shows_the_results(visit, site):
    page, entries = visit(at(site, "m3/all/standard")), results_of(site)["datasets"][0]["entries"]
    assert names(page) == [entry["name"] for entry in entries[:5]]
    assert column(page, "ranking", "Skill")[0] == f"{entries[0]['overall']['skill']:.1%}"
    assert column(page, "ranking", "MSE rank")[0] == "\N{EN DASH}"  # It holds levels.
    assert column(page, "ranking", "Rank") == ["1", "2≈3", "3", "4", "5"]
    assert page.locator("tr", has_text="global").locator("bdi").all_inner_texts() == ["leaning"]
    points = [page.locator(f"#{plot} .point").count() for plot in ("accuracy", "tradeoff")]
    assert points == [4, 5]
    assert "pretrained may have seen this data" in page.inner_text("#entry-twin")
    page.get_by_label("Class").select_option("levels")
    assert names(page) == ["leaning"]


def test_the_sort_order_is_in_the_address(visit, site):
    page = visit(at(site, "dataset=m3&protocol=standard"))
    before = names(page)
    page.locator("#ranking").get_by_role("button", name="Entry").click()
    by_name = names(page)
    assert names(visit(page.url)) == by_name != before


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
    first = visit(site).inner_text("main")
    assert "No model has every data set yet" in first
    for view in ("nothing/99/none", "dataset=nothing&protocol=none&sort.ranking=-"):
        assert visit(at(site, view)).inner_text("main") == first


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
    assert page.inner_text("#accuracy .tip strong") in ("naive", "twin")
    page.keyboard.press("ArrowLeft")
    assert page.inner_text("#accuracy .tip strong") == "cold"


def test_text_stays_text_and_only_web_addresses_are_links(visit, site):
    page = visit(at(site))
    page.get_by_role("button", name=MARKUP).click()
    page.get_by_role("button", name="naive").click()
    assert page.locator(".details").last.inner_text().count(MARKUP) == 2
    assert "javascript:alert(1)" in page.locator(".details").last.inner_text()
    assert page.locator("img").count() == 0
    links = page.locator("main a:not([download], [href^='#'])").evaluate_all(
        "links => links.map((link) => link.href)"
    )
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
            assert len(names(page, "models")) == 5
            link = page.get_by_role("link", name="JSON").evaluate("link => link.pathname")
            assert link == "/leaderboard/results.json"
        finally:
            server.shutdown()
