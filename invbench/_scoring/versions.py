"""What a paper cites. A version rises when the same forecasts would score otherwise."""

PROTOCOL_VERSIONS = {"planner": 2, "standard": 2, "paper-code": 1}

# It covers the ranked data sets, the protocols' versions, and how ranks and intervals are made.
BOARD_VERSION = 3


def versions_text(protocol: str, version: int, board: int | None) -> str:
    """The versions in words.

    >>> versions_text("planner", 2, 3)
    'planner protocol v2, leaderboard v3'
    """
    return f"{protocol} protocol v{version}" + (f", leaderboard v{board}" if board else "")
