import os
import shutil

import pytest
from board.entries import add, build, commit, git, naive


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """Two entries and their leaderboard. Not to be changed."""
    root = tmp_path_factory.mktemp("built")
    add(root, "naive")
    add(root, "high", 1.1 * naive())
    (root / "submissions" / "README.md").write_text("How to submit\n")
    build(root)
    return root


@pytest.fixture
def root(built, tmp_path, monkeypatch):
    """A copy of `built`, as the current folder."""
    root = shutil.copytree(built, tmp_path / "clone")
    monkeypatch.chdir(root)
    return root


@pytest.fixture
def repository(root, monkeypatch):
    """`root` as a git repository with one commit on main, untouched by the user's settings."""
    for name in [name for name in os.environ if name.startswith("GIT_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("GIT_CONFIG_GLOBAL", os.devnull)
    monkeypatch.setenv("GIT_CONFIG_NOSYSTEM", "1")
    for role in ("AUTHOR", "COMMITTER"):
        monkeypatch.setenv(f"GIT_{role}_NAME", "Test")
        monkeypatch.setenv(f"GIT_{role}_EMAIL", "test@example.org")
    (root / "code.py").write_text("print('the package')\n")
    git("init", "--initial-branch=main")
    commit("Start")
    return root
