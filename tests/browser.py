"""Fixtures that open a page in headless Chromium. A test module imports those it needs."""

import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

PHONE = {"width": 360, "height": 740}
DESKTOP = {"width": 1280, "height": 900}


@pytest.fixture(scope="module")
def tab():
    """One page for a whole module, as each new one costs a process; and the faults seen in it."""
    with sync_playwright() as playwright:
        installed = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
        path = next(filter(None, installed), playwright.chromium.executable_path)
        if not Path(path).exists():
            reason = "no Chromium: install it, or run `playwright install chromium`"
            (pytest.fail if "CI" in os.environ else pytest.skip)(reason)
        page, faults = playwright.chromium.launch(executable_path=path).new_page(), []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.on("request", lambda asked: asked.is_navigation_request() or faults.append(asked.url))
        yield page, faults


@pytest.fixture
def visit(tab):
    """Load a page afresh. The test fails if it logs an error, opens a dialog or loads anything."""
    page, faults = tab
    faults.clear()

    def load(address, viewport=DESKTOP):
        address = address.as_uri() if isinstance(address, Path) else address
        if page.url.partition("#")[0] == address.partition("#")[0]:
            page.goto("about:blank")
        page.set_viewport_size(viewport)
        page.goto(address)
        return page

    yield load
    assert not faults


def column(page, table, title):
    """The text of each cell under a heading."""
    titles = page.locator(f"#{table} thead th").all_text_contents()
    cells = page.locator(f"#{table} tbody tr:not(.details) > :nth-child({titles.index(title) + 1})")
    return [text.strip() for text in cells.all_inner_texts()]


def overflowing(page):
    """The page and the tables that would have to be scrolled sideways."""
    return page.evaluate(
        """[document.documentElement, ...document.querySelectorAll(".scroll")]
            .filter((box) => box.scrollWidth > box.clientWidth)
            .map((box) => box.firstElementChild.id || "page")"""
    )
