"""Draw leaderboard.png and report.png in this folder, from leaderboard/ and submissions/."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

import invbench as ib
from invbench._board.entry import read_entry

IMAGES = Path(__file__).resolve().parent
REPOSITORY = IMAGES.parents[1]
DATASET, REPORTED = "m3", ("arima", "holt-winters", "seasonal-naive", "theta")
WIDTH = 1180


def write_report(path: Path) -> None:
    task = ib.load_task(DATASET)
    entries = (read_entry(REPOSITORY / "submissions" / DATASET / slug, task) for slug in REPORTED)
    models = {entry.metadata.name: entry.forecasts for entry in entries}
    ib.write_report(ib.score(models, task, protocol="planner"), path)


def draw(page: Page, source: Path, last: str, name: str) -> None:
    """Photograph a page from its top down to the element `last`."""
    page.goto(source.as_uri())
    bottom = page.locator(last).evaluate("element => element.getBoundingClientRect().bottom")
    clip = {"x": 0, "y": 0, "width": WIDTH, "height": bottom + 15}
    page.screenshot(path=IMAGES / name, clip=clip, full_page=True)
    print(f"Wrote {IMAGES / name}")


def main() -> None:
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        folder = Path(name)
        write_report(folder / "report.html")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH, "height": 800}, device_scale_factor=1.5)
        draw(page, REPOSITORY / "leaderboard/index.html", "#across .pair", "leaderboard.png")
        draw(page, folder / "report.html", "#service", "report.png")


if __name__ == "__main__":
    main()
