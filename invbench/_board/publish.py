"""Rebuilding the leaderboard after a merge, and pushing it."""

from invbench._board.build import build_leaderboard, check_leaderboard
from invbench._board.git import git
from invbench._errors import InputError

_OUTPUT = "leaderboard"


def publish() -> str:
    """Rebuild `leaderboard/`, commit it, and push the current branch. Returns what was done.

    If another merge gets in first, this run gives way and forces nothing: that merge has a run of
    its own, with its own code and all the entries.
    """
    branch = git("branch", "--show-current")
    if not branch or git("status", "--porcelain"):
        raise InputError(
            "Publishing needs a branch with no uncommitted changes. "
            "To rebuild without committing, run `invbench leaderboard build`."
        )
    build_leaderboard()
    if faults := check_leaderboard():
        raise InputError(f"The leaderboard was not published: {faults[0]}")
    git("add", "--", _OUTPUT)
    if not git("status", "--porcelain", "--", _OUTPUT):
        return "The leaderboard is up to date."
    reason = f"Scored from the entries of {git('rev-parse', '--short', 'HEAD')}."
    git("commit", "-m", "Rebuild the leaderboard", "-m", reason, "--", _OUTPUT)
    try:
        git("push", "origin", f"HEAD:refs/heads/{branch}")
    except InputError:
        git("fetch", "origin", f"refs/heads/{branch}")
        if git("rev-list", "HEAD..FETCH_HEAD"):
            return f"Nothing was pushed: {branch} has moved on, and its next run will rebuild."
        raise
    return "The leaderboard was rebuilt and pushed."
