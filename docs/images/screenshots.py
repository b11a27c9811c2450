"""Draw leaderboard.png and report.png in this folder, from the entries in submissions/."""

import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

import invbench as ib
from invbench._board.entry import as_forecasts, read_entries

IMAGES = Path(__file__).resolve().parent
SUBMISSIONS = IMAGES.parents[1] / "submissions"
REPORTED = ("arima", "ets", "seasonal-naive", "theta")
WIDTH = 1180


def write_report(path: Path) -> None:
    task = ib.load_task("m3")
    models = {
        entry.metadata.name: as_forecasts(entry.tensors, task)
        for entry in read_entries(SUBMISSIONS)
        if entry.task.name == task.name and entry.slug in REPORTED
    }
    ib.write_report(ib.score(models, task), path)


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
        ib.build_leaderboard(submissions=SUBMISSIONS, output=folder)
        write_report(folder / "report.html")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH, "height": 800}, device_scale_factor=1.5)
        draw(page, folder / "index.html", "#plots-note", "leaderboard.png")
        draw(page, folder / "report.html", "#service", "report.png")


if __name__ == "__main__":
    main()
