import json
import shutil

import pytest
from board.entries import (
    REPOSITORY,
    add,
    commit,
    git,
    naive,
)

import invbench as ib
from invbench._board.formats import render

STORED = REPOSITORY / "tests/stored"


def edit_results(root, change):
    """Change the results, and write every file of the leaderboard to match."""
    results = json.loads((root / "leaderboard/results.json").read_text())
    change(results["datasets"][0]["entries"])
    for name, text in render(results).items():
        (root / "leaderboard" / name).write_bytes(text.encode())


def inflate(entries):
    entries[0]["overall"]["skill"] += 0.001


def test_check_passes_on_what_build_wrote_and_on_a_last_digit(cli, root):
    assert cli("leaderboard", "check").status == 0
    edit_results(root, lambda entries: entries[0]["scenarios"][3].update(total_cost=20596.2))
    assert cli("leaderboard", "check").status == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (inflate, "naive > overall > skill is 0.001, but recomputes to 0.0"),
        (lambda entries: entries.pop(), "high is missing"),
        (lambda entries: entries.reverse(), "the order differs"),
        (lambda entries: entries.append({**entries[0], "id": "ghost"}), "ghost should not be"),
        (lambda entries: entries[1]["overall"].update(rank=1), "rank is 1"),
        (lambda entries: entries[1].update(prize="gold"), "prize"),
    ],
)
def test_check_finds_changed_results(cli, root, change, message):
    edit_results(root, change)
    done = cli("leaderboard", "check")
    assert done.status == 1
    assert message in done.err


@pytest.mark.parametrize(
    "names", [["results.json"], ["overall.csv", "README.md", "index.html", "x.js"]]
)
def test_check_finds_a_changed_or_added_file(cli, root, names):
    for name in names:
        with (root / "leaderboard" / name).open("a") as file:
            file.write("more")
    done = cli("leaderboard", "check")
    assert done.status == 1
    assert [name for name in names if name in done.err] == names


def test_check_passes_on_a_checkout_with_the_line_ends_of_windows(cli, root):
    for path in [*root.glob("leaderboard/*"), *root.glob("submissions/*/*/entry.toml")]:
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert cli("leaderboard", "check").status == 0


@pytest.mark.parametrize(
    ("board", "in_csv", "in_readme", "in_page"),
    [
        ("board-1", "0.086933", "8.7%", "0.086933"),
        ("board-1", "leaning", "Rank", "costs least"),
        ("board-2-whole", "-0.134071", "-13.4%", "-0.134071"),
    ],
)
def test_every_file_of_an_older_board_is_still_checked(tmp_path, board, in_csv, in_readme, in_page):
    folder = shutil.copytree(STORED / board / "leaderboard", tmp_path / "board")
    edits = {"results.csv": in_csv, "README.md": in_readme, "index.html": in_page}
    for name, old in edits.items():
        (folder / name).write_bytes((folder / name).read_bytes().replace(old.encode(), b"0.9"))
    entries = STORED / board.removesuffix("-whole") / "submissions"
    faults = ib.check_leaderboard(submissions=entries, output=folder)
    assert faults == [f"{folder / name} is not what the results give." for name in edits]


def test_a_board_of_version_2_passes_and_hears_what_was_not_recomputed(cli, tmp_path):
    entries = shutil.copytree(STORED / "board-2/submissions", tmp_path / "submissions")
    check = ["leaderboard", "check", "--submissions", entries]
    done = cli(*check, "-o", STORED / "board-2-whole/leaderboard")
    assert (done.status, "not recomputed" in done.err) == (0, True)
    shutil.rmtree(entries / "m3-micro/spread")
    assert cli(*check, "-o", STORED / "board-2-whole/leaderboard").status == 1


def test_results_of_a_newer_schema_are_refused(cli, root):
    (root / "leaderboard/results.json").write_text('{"schema": 4}')
    done = cli("leaderboard", "check")
    assert done.status == 2
    assert "Update invbench" in done.err


def test_submissions_that_wait_for_a_rebuild_pass_only_when_allowed(cli, repository):
    for name in ("first", "second"):
        git("switch", "-c", name)
        add(repository, name)
        add(repository, "high", 1.2 * naive(), author=name, overwrite=True)
        commit()
        git("switch", "main")
        git("merge", "--no-ff", name)
        assert cli("leaderboard", "check").status == 1
        assert cli("leaderboard", "check", "--allow-pending").status == 0


@pytest.mark.parametrize("change", [inflate, lambda entries: entries.pop()])
def test_tampering_cannot_hide_behind_a_pending_submission(cli, repository, change):
    edit_results(repository, change)
    assert cli("leaderboard", "check", "--allow-pending").status == 1
    commit()
    add(repository, "new")
    commit()
    assert cli("leaderboard", "check", "--allow-pending").status == 1


def test_a_change_of_code_that_moves_a_figure_is_not_pending(cli, repository, monkeypatch):
    add(repository, "new")
    commit()
    monkeypatch.setattr("invbench._scoring.intervals.SEED", 1)
    assert cli("leaderboard", "check", "--allow-pending").status == 1


def test_a_pending_entry_must_be_valid(cli, repository):
    (add(repository, "new") / "forecasts.npz").write_bytes(b"PK")
    commit()
    assert cli("leaderboard", "check", "--allow-pending").status == 1


def test_a_shallow_clone_says_why_nothing_is_pending(cli, repository, tmp_path, monkeypatch):
    add(repository, "new")
    commit()
    git("clone", "--depth=1", repository.as_uri(), tmp_path / "shallow")
    monkeypatch.chdir(tmp_path / "shallow")
    done = cli("leaderboard", "check", "--allow-pending")
    assert done.status == 1
    assert "too shallow" in done.err


def test_nothing_is_pending_outside_a_repository(cli, root):
    add(root, "new")
    assert cli("leaderboard", "check", "--allow-pending").status == 1
