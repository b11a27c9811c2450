"""Draw leaderboard.png and report.png in this folder, from leaderboard/ and the sample files."""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

IMAGES = Path(__file__).resolve().parent
REPOSITORY = IMAGES.parents[1]
WIDTH = 1180
COMMANDS = (
    "sample",
    "score sample/backtest.csv --demand sample/sales.csv --items sample/items.csv "
    "--protocol planner --lost-sales --report report.html",
)


def draw(page: Page, source: Path, last: str, name: str, margin: int = 15) -> None:
    """Photograph a page from its top down to the element `last`."""
    page.goto(source.as_uri())
    bottom = page.locator(last).evaluate("element => element.getBoundingClientRect().bottom")
    clip = {"x": 0, "y": 0, "width": WIDTH, "height": bottom + margin}
    page.screenshot(path=IMAGES / name, clip=clip, full_page=True)
    print(f"Wrote {IMAGES / name}")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        for command in COMMANDS:
            arguments = [sys.executable, "-m", "invbench", *command.split()]
            subprocess.run(arguments, cwd=folder, check=True, capture_output=True)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH, "height": 800}, device_scale_factor=1.5)
        tenth = "main > .card tbody tr >> nth=9"
        draw(page, REPOSITORY / "leaderboard/index.html", tenth, "leaderboard.png", margin=0)
        draw(page, Path(folder, "report.html"), "#service", "report.png")


if __name__ == "__main__":
    main()
