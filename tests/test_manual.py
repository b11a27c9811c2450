"""The manual's examples run as they are printed, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [
    *sorted(ROOT.glob("*.md")),
    ROOT / "submissions/README.md",
    *sorted(ROOT.glob("docs/*/*.md")),
]
RUN = [
    "docs/reference/adapt.md",
    "README.md",
    "docs/reference/api.md",
    "docs/reference/method.md",
    "docs/guides/planner.md",
    "docs/guides/researcher.md",
    "docs/reference/datasets.md",
    "docs/reference/order-forecasts.md",
    "docs/reference/orders.md",
    "docs/reference/protocols.md",
    "docs/reference/scoring.md",
    "docs/reference/tables.md",
    "docs/reference/todays-rule.md",
]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.S | re.M)
RETAIL = re.compile(r'(--dataset |invbench info (?=[a-z-]+\s)|load_task\(")(?!m3)')


def shows(printed, shown):
    """Whether the lines that a page shows were printed, in that order. "..." stands for a gap."""
    parts = (r"\s+".join(map(re.escape, part.split())) for part in shown.split("..."))
    return re.search(".*".join(parts), printed, re.S)


def commands(kind, block):
    """Each `invbench` command in a block, with the output that is shown for it."""
    block = block.replace("\\\n", " ")
    if kind == "console":
        return re.findall(r"^\$ invbench (.*)\n((?:(?!\$ ).*\n)*)", block, re.M)
    return [(line, "") for line in re.findall(r"^invbench (.*)", block, re.M) if kind == "sh"]


@pytest.mark.parametrize("page", RUN)
def test_a_page_prints_what_it_shows(page, cli, capsys, request, tmp_path, monkeypatch):
    text = (ROOT / page).read_text(encoding="utf-8")
    if RETAIL.search("".join(block for _, block in BLOCK.findall(text))):
        monkeypatch.setenv("INVBENCH_DATA", str(request.getfixturevalue("shared") / "data/board"))
    for entry in set(re.findall(r"submissions/[\w-]+/[\w-]+", text)):
        if (ROOT / entry).is_dir():
            shutil.copytree(ROOT / entry, tmp_path / entry)
    monkeypatch.chdir(tmp_path)
    names, printed, examples = {}, "", 0
    for kind, block in BLOCK.findall(text):
        if kind == "python":
            exec(block, names)
            printed, examples = capsys.readouterr().out, examples + 1
        elif kind == "text" and printed:
            assert shows(printed, block), printed
        else:
            printed = ""
        for command, shown in commands(kind, block):
            done = cli(*shlex.split(command, comments=True))
            assert done.status == 0, (command, done.err)
            assert shows(done.out + done.err, shown), (command, done.out + done.err)
            examples += 1
    assert examples


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text(encoding="utf-8")), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_every_link_leads_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"
