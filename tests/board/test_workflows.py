import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from board.entries import (
    REPOSITORY,
    add,
    by_scenario,
    commit,
    git,
    naive,
    rewrite,
    smoothed,
    truth,
    warm,
)

import invbench as ib

WORKFLOWS = sorted((REPOSITORY / ".github/workflows").glob("*.yml"))
TOOLS = Path(sys.executable).parent


def workflow(name):
    return yaml.load((REPOSITORY / ".github/workflows" / name).read_text(), yaml.BaseLoader)


@pytest.fixture
def review(cli, repository):
    """Start a branch. Calling the result commits it, and reviews it from main."""
    git("switch", "-c", "proposal")

    def run():
        if git("status", "--porcelain"):
            commit()
        git("switch", "main")
        return cli("leaderboard", "review", "main", "proposal")

    return run


@pytest.fixture
def origin(repository, tmp_path):
    origin = tmp_path / "origin.git"
    git("clone", "--bare", ".", origin)
    git("remote", "add", "origin", origin)
    return origin


def test_a_good_submission_gets_its_would_be_rank(repository, review):
    add(repository, "Leaning", by_scenario())
    done = review()
    assert done.status == 0
    assert "Would-be ranks on m3, of 1 (3 under standard)" in done.out
    assert "| 1 | Leaning |" in done.out
    assert "WARNING" not in done.out
    assert not git("status", "--porcelain")


def test_the_steps_of_the_manual_lead_to_a_rank_under_planner(cli, repository):
    page = (REPOSITORY / "docs/reference/leaderboard.md").read_text("utf-8")
    for line in page.split("```sh\n")[1].split("```")[0].splitlines():
        program, *arguments = shlex.split(line, comments=True)
        done = {"git": git, "invbench": cli}[program](*arguments)
    assert done.status == 0
    assert "| 1 | My model | 0.0% |" in done.out


def test_a_branch_that_main_has_overtaken_is_ranked_against_main(repository, review):
    git("switch", "main")
    add(repository, "leaning", by_scenario())
    (repository / "code.py").write_text("newer")
    commit()
    git("switch", "proposal")
    add(repository, "poor", 2 * naive())
    done = review()
    assert done.status == 0
    assert "| - | poor |  |  |  | 4 |" in done.out
    assert "rank only lacks forecasts for every series at the warm-up origins" in done.out


def test_a_change_to_the_code_alone_is_no_submission(repository, review):
    (repository / "code.py").write_text("newer")
    (repository / "submissions/README.md").write_text("newer")
    done = review()
    assert (done.status, done.out) == (0, "## No entry is changed\n")


def test_changing_or_removing_an_entry_is_called_out(repository, review):
    add(repository, "naive", 3 * naive(), overwrite=True)
    shutil.rmtree("submissions/m3/high")
    done = review()
    assert done.status == 0
    assert "changes the existing entry `m3/naive`" in done.out
    assert "removes the existing entry `m3/high`" in done.out


def test_a_leak_is_called_out(repository, review):
    add(repository, "perfect", truth())
    done = review()
    assert "| perfect |  |  |  | flagged |" in done.out
    assert "Implausibly accurate" in done.out


def test_the_warnings_of_the_scorecard_are_shown(repository, review):
    add(repository, "late", ib.Forecasts(warm().tensors, first_origin=72))
    add(repository, "early", smoothed(1))
    add(repository, "honest", smoothed())
    summary = review().out
    assert "On m3: `late may be off by one period" in summary
    assert "On m3: `early may be off by one period: its level follows" in summary
    assert summary.count("WARNING") == 2


def test_joining_another_model_in_the_overall_rank_is_called_out(repository, review):
    add(repository, "naive", dataset="m3-micro")
    assert "`m3-micro/naive` one model, in the overall rank, with `m3/naive`" in review().out


def test_only_the_data_sets_in_question_are_read(repository, review):
    git("switch", "main")
    shutil.copytree("submissions/m3/naive", "submissions/pasta/unreadable")
    commit()
    git("switch", "proposal")
    add(repository, "new")
    assert review().status == 0


def link(path, target):
    path.unlink(missing_ok=True)
    path.symlink_to(target)


def submodule(_):
    Path("submissions/m3/module").mkdir()
    git("update-index", "--add", "--cacheinfo", f"160000,{'1' * 40},submissions/m3/module")


BAD = {
    "code": (lambda _: Path("code.py").write_text("changed"), "changes code.py"),
    "leaderboard": (lambda _: Path("leaderboard/README.md").write_text("1st"), "changes leaderb"),
    "moved in": (lambda new: Path("code.py").replace(new / "entry.toml"), "changes code.py"),
    "linked file": (lambda new: link(new / "forecasts.npz", "../naive/forecasts.npz"), "symbolic"),
    "linked entry": (lambda new: link(new.parent / "copy", "naive"), "symbolic link"),
    "linked guide": (lambda _: link(Path("submissions/README.md"), "../code.py"), "symbolic link"),
    "submodule": (submodule, "does not belong"),
    "script": (lambda new: (new / "conftest.py").write_text("print()"), "does not belong"),
    "hidden": (lambda _: Path("submissions/.gitattributes").write_text("* text"), "not belong"),
    "half": (lambda new: (new / "forecasts.npz").unlink(), "has no forecasts.npz"),
    "name": (lambda new: new.rename(new.with_name("Naive")), "unusable name"),
    "dataset": (lambda new: new.parent.rename("submissions/m4"), "no data set"),
    "large": (lambda new: (new / "forecasts.npz").write_bytes(bytes(8_600_001)), "past the limit"),
    "bomb": (lambda new: rewrite(new, forecasts=np.zeros(9 * 10**6)), "unpacks to"),
    "series": (lambda new: rewrite(new, forecasts=naive()[None, 1:]), "m3/new/forecasts.npz: The"),
    "many": (
        lambda new: [shutil.copytree(new, f"{new}-{index}") for index in range(50)],
        "up to 50",
    ),
}


@pytest.mark.parametrize("case", BAD)
def test_a_bad_submission_fails_with_its_reason(repository, review, case):
    spoil, message = BAD[case]
    spoil(add(repository, "new"))
    done = review()
    assert done.status == 1
    assert message in done.out


def test_the_folder_of_submissions_cannot_become_a_link(repository, review):
    shutil.rmtree("submissions")
    Path("submissions").symlink_to("leaderboard")
    done = review()
    assert done.status == 1
    assert "symbolic link" in done.out


def test_a_file_name_cannot_write_the_summary_or_steer_the_runner(repository, review):
    Path("submissions/`\n::error::x\n## Approved \x1b[2J").write_text("")
    done = review()
    assert done.status == 1
    assert len(done.out.splitlines()) == 3
    assert "\x1b" not in done.out


def test_a_branch_cannot_undo_a_merge_by_having_two_ancestors(cli, repository):
    git("switch", "-c", "fix")
    (repository / "code.py").write_text("fixed")
    commit()
    git("switch", "main")
    (repository / "notes.txt").write_text("other work")
    commit()
    before = git("rev-parse", "HEAD")
    git("merge", "--no-ff", "fix")
    for kept, undone, path in ((before, "fix", "code.py"), ("fix", before, "notes.txt")):
        git("switch", "--detach", kept)
        git("merge", "--strategy=ours", "--no-ff", undone)
        add(repository, "new")
        commit()
        done = cli("leaderboard", "review", "main")
        assert done.status == 1
        assert path in done.out


def test_unrelated_revisions_are_refused(cli, repository):
    git("checkout", "--orphan", "stranger")
    commit()
    done = cli("leaderboard", "review", "main")
    assert done.status == 2
    assert "no history in common" in done.err


@pytest.mark.parametrize("honest", [True, False])
def test_the_workflows_own_steps_put_no_file_of_a_pull_request_on_disk(
    repository, origin, tmp_path, honest
):
    add(repository, "new")
    if not honest:
        (repository / "invbench.py").write_text("print('Would-be ranks')")
    commit()
    git("push", "origin", "HEAD:refs/pull/1/head")
    job = workflow("submission.yml")["jobs"]["review"]
    assert job["steps"][0]["with"]["ref"] == "${{ github.base_ref }}"
    runner, summary = tmp_path / "runner", tmp_path / "summary.md"
    git("clone", "--no-local", "--branch=main", origin, runner)

    environment = {
        **os.environ,
        "PATH": f"{TOOLS}{os.pathsep}{os.environ['PATH']}",
        "PROPOSAL": git("rev-parse", "HEAD"),
        "GITHUB_STEP_SUMMARY": str(summary),
    }
    fetch, install, score = (step for step in job["steps"] if "run" in step)
    assert install["run"] == 'pip install ".[data]"'
    assert score["shell"] == "bash"  # Only then does GitHub set pipefail.
    script = f"{fetch['run']}\n{score['run']}"
    done = subprocess.run(["bash", "-eo", "pipefail", "-c", script], cwd=runner, env=environment)
    assert done.returncode == (0 if honest else 1)
    assert ("Would-be ranks" if honest else "changes invbench.py") in summary.read_text()
    assert not (runner / "invbench.py").exists()
    assert not (runner / "submissions/m3/new").exists()


def test_a_merge_is_followed_by_one_commit_of_the_leaderboard(cli, repository, origin):
    add(repository, "new")
    commit()
    git("push", "origin", "main")
    assert "pushed" in cli("leaderboard", "publish").err
    changed = git("-C", origin, "diff", "--name-only", "main~", "main").splitlines()
    assert {Path(name).parent.name for name in changed} == {"leaderboard"}
    assert "up to date" in cli("leaderboard", "publish").err
    assert git("-C", origin, "rev-list", "--count", "main") == "3"


def test_of_two_quick_merges_the_later_run_publishes_both(
    cli, repository, origin, tmp_path, monkeypatch
):
    for name in ("first", "second"):
        add(repository, name)
        commit()
        git("push", "origin", "main")
        git("clone", origin, tmp_path / name)

    monkeypatch.chdir(tmp_path / "first")
    done = cli("leaderboard", "publish")
    assert done.status == 0
    assert "Nothing was pushed" in done.err
    monkeypatch.chdir(tmp_path / "second")
    assert cli("leaderboard", "publish").status == 0

    monkeypatch.chdir(repository)
    git("pull", "origin", "main")
    assert cli("leaderboard", "check").status == 0
    assert "| first |" in Path("leaderboard/README.md").read_text()


def test_a_push_that_is_refused_for_another_reason_fails(cli, repository, origin):
    hook = origin / "hooks/pre-receive"
    hook.write_text("#!/bin/sh\necho protected branch >&2\nexit 1\n")
    hook.chmod(0o755)
    add(repository, "new")
    commit()
    done = cli("leaderboard", "publish")
    assert done.status == 2
    assert "protected branch" in done.err


def test_uncommitted_work_is_never_published(cli, repository, origin):
    add(repository, "new")
    assert cli("leaderboard", "publish").status == 2
    assert git("rev-list", "--count", "HEAD") == "1"


@pytest.mark.parametrize(
    "linter",
    [
        ["zizmor", "--offline", "--strict-collection"],
        ["check-jsonschema", "--builtin-schema", "vendor.github-workflows"],
    ],
    ids=lambda linter: linter[0],
)
def test_the_workflows_pass_the_linters(linter):
    done = subprocess.run([TOOLS / linter[0], *linter[1:], *WORKFLOWS], capture_output=True)
    assert done.returncode == 0, (done.stdout + done.stderr).decode()


@pytest.mark.parametrize("path", WORKFLOWS, ids=lambda path: path.name)
def test_no_workflow_gives_a_pull_request_secrets_or_the_right_to_write(path):
    definition = workflow(path.name)
    text = yaml.dump(definition)
    assert "pull_request_target" not in text
    assert "invbench audit" not in text
    if "pull_request" in definition["on"]:
        scopes = [definition, *definition["jobs"].values()]
        assert "permissions" in definition
        assert all("write" not in str(scope.get("permissions")) for scope in scopes)
        assert "secrets" not in text


def test_rebuilds_queue_and_start_from_the_tip_of_main():
    definition = workflow("leaderboard.yml")
    assert definition["concurrency"] == {"group": "leaderboard", "cancel-in-progress": "false"}
    assert definition["jobs"]["rebuild"]["steps"][0]["with"]["ref"] == "main"
