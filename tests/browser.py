"""Fixtures that open a page in headless Chromium. A test module imports those it needs."""

import base64
import io
import os
import shutil
from pathlib import Path

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.ttLib.tables._g_l_y_f import Glyph
from playwright.sync_api import sync_playwright

PHONE = {"width": 360, "height": 740}
DESKTOP = {"width": 1280, "height": 900}

# In thousandths of the font's size. DejaVu Sans, the widest font in common use, has digits of 636.
WIDTHS = {"narrow": 390, "usual": 670, "broad": 1000}
NARROW, BROAD = " \xa0.,:;'()/-ijlft", "%+<=>mwMW\N{MINUS SIGN}\N{EN DASH}≈▲▼↑↓…"


def blank_font(scale):
    """A font of blank letters that are wide, in base 64."""
    letters = dict.fromkeys(range(32, 256), "usual")
    letters |= {ord(letter): "narrow" for letter in NARROW}
    letters |= {ord(letter): "broad" for letter in BROAD}
    widths = {".notdef": 1000, **WIDTHS}
    font = FontBuilder(1000)
    font.setupGlyphOrder(list(widths))
    font.setupCharacterMap(letters)
    font.setupGlyf({name: Glyph() for name in widths})
    font.setupHorizontalMetrics({name: (round(scale * width), 0) for name, width in widths.items()})
    font.setupHorizontalHeader(ascent=930, descent=-240)
    font.setupNameTable({"familyName": "Wide", "styleName": "Regular"})
    font.setupOS2()
    font.setupPost()
    font.save(file := io.BytesIO())
    return base64.b64encode(file.getvalue()).decode()


def wide_text():
    """A script that sets all text in that font, whatever fonts the machine has."""
    fonts = [["100 500", blank_font(1)], ["600 900", blank_font(1.1)]]
    return f"""
        for (const [weight, font] of {fonts}) {{
          const bytes = Uint8Array.from(atob(font), (letter) => letter.charCodeAt(0));
          document.fonts.add(new FontFace("Wide", bytes, {{ weight }}));
        }}
        const sheet = new CSSStyleSheet();
        sheet.replaceSync("* {{ font-family: Wide !important }}");
        document.adoptedStyleSheets = [sheet];
    """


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
        page.add_init_script(wide_text())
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
