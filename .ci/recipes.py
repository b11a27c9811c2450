"""Install each library of the recipes' page on its own, and run its recipe through to a score.

    python .ci/recipes.py [FOLDER [LIBRARY ...]]

Run it where invbench is installed. The environments stay in FOLDER, and are used again. They are
filled by uv if that is on the path, and else by pip. The recipe in R needs Rscript and fable.
"""

import json
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

PAGE = (Path(__file__).parents[1] / "docs/reference/recipes.md").read_text("utf-8")
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.S | re.M)
SERIES = 10


class NotInstalledError(Exception):
    pass


def run(command, folder, failure=RuntimeError):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise failure((done.stderr or done.stdout)[-1500:])
    return done.stdout


def interpreter(language, requirements, folder):
    """The command that runs a recipe, once its library is installed."""
    if language == "r":
        if not shutil.which("Rscript"):
            raise NotInstalledError("Rscript is not on the path.")
        run(["Rscript", "-e", "library(fable)"], folder, NotInstalledError)
        return "Rscript"
    uv, python = shutil.which("uv"), folder / "venv/bin/python"
    if not python.exists():
        venv.create(folder / "venv", with_pip=not uv)
    install = [uv, "pip", "install", "-p", python] if uv else [python, "-m", "pip", "install"]
    run([*install, "--quiet", *requirements], folder, NotInstalledError)
    return python


def score(section, introduction, folder):
    """The models that the page's own command ranks, after the page's own recipe."""
    shared = dict(BLOCK.findall(introduction))
    language, recipe = BLOCK.search(section).groups()
    requirements = re.search(r"Tested with `([^`]+)`", section)[1].split()
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "cv.csv").unlink(missing_ok=True)
    (folder / "recipe").write_text(recipe, "utf-8")
    program = interpreter(language, requirements, folder)
    run([sys.executable, "-c", shared["python"]], folder)
    run([program, "recipe"], folder)
    card = json.loads(run([sys.executable, "-m", *shlex.split(shared["sh"]), "--json"], folder))
    if card["warnings"] or {each["series_scored"] for each in card["results"]} != {SERIES}:
        raise RuntimeError(f"Not all {SERIES} series were scored cleanly: {card['warnings']}")
    return ", ".join(f"{each['name']} {each['skill']:.1%}" for each in card["results"])


def main(folder=None, *wanted):
    introduction, *sections = PAGE.split("\n## ")
    failed = False
    with tempfile.TemporaryDirectory() as temporary:
        for section in filter(BLOCK.search, sections):
            name = section.partition("\n")[0].lower()
            if wanted and name not in wanted:
                continue
            try:
                outcome = score(section, introduction, Path(folder or temporary).resolve() / name)
            except NotInstalledError as error:
                outcome = f"COULD NOT BE INSTALLED\n{error}"
            except RuntimeError as error:
                outcome, failed = f"FAILED\n{error}", True
            print(f"{name}: {outcome}", flush=True)
    return failed


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
